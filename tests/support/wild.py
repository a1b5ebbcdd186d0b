"""For tests that put jumps in their data, or take parameters that do not suit them."""

import pytest

WILD = pytest.mark.filterwarnings(
    "ignore:.*(times the volatility|like splits|rests on one jump|implausibly|volatility collapses)"
)
