"""Which new returns and realized measures are hard to believe, and the warnings about them."""

import math
from typing import Any

import numpy as np

from cvol._base.model import BaseModel
from cvol._util.arguments import Floats
from cvol._util.sample import STALE_ENDING
from cvol.components._components import Params

IMPLAUSIBLE = 40.0  # in volatilities: percent for fractions, or a price for a return
_STRAY_FACTOR = 100.0  # between a realized measure and its expected level


def is_implausible(values: Floats, deviations: Floats, volatilities: Floats) -> Any:
    """Return which returns deserve the warning of `implausible`."""
    return np.abs(values) >= IMPLAUSIBLE * np.fmax(deviations, volatilities)


def implausible(subject: str) -> str:
    """Return the warning about returns that are too large to believe."""
    return (
        f"{subject} over {IMPLAUSIBLE:g} times the volatility. Check for a price, or a "
        "percentage, in place of a return in the fit's units."
    )


def is_stray(model: BaseModel[Any], params: Params, measures: Any, volatilities: Any) -> Any:
    """Return which log measures deserve the warning of `stray`."""
    gaps = measures - model._expected_measure(params, volatilities**2)
    return abs(gaps) > math.log(_STRAY_FACTOR)


def stray(subject: str) -> str:
    """Return the warning about realized measures that seem to be in other units."""
    return (
        f"{subject} over {_STRAY_FACTOR:g} times above or below its expected level. Check "
        "that it is the fit's measure, in the same units."
    )


def stale(whose: str = "") -> str:
    """Return the warning about returns that have stopped moving."""
    return (
        f"The last {STALE_ENDING} or more returns{whose} are all the same: a stale run, as in a "
        "trading halt. The volatility and the VaR understate the risk."
    )
