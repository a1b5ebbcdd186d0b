"""For tests that put jumps in their data, or take parameters that do not suit them."""

import pytest

GUARDS = ".*(times the volatility|like splits|The VaR after|rows the VaR|volatility collapses|implausibly)"
WILD = pytest.mark.filterwarnings(f"ignore:{GUARDS}")
