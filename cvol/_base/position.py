"""From a return to the loss on a position."""

from dataclasses import dataclass

import numpy as np

from cvol._core.statistics.ratios import are_log_ratios
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, finite_number, one_of

UNITS = ("log", "log-percent", "simple", "simple-percent", "absolute")
LIKE_PERCENT = 0.2  # few assets move 20% in a typical period, and most move 0.2%


@dataclass(frozen=True)
class Position:
    """A side, and a size that turns returns into money."""

    short: bool
    value: float = 1.0
    fraction: float = 1.0  # of one unit of return
    compounds: bool = False  # log returns, to be turned into a change of price

    @property
    def terms(self) -> tuple[float, float]:
        """`size` and `rate` in the loss ``size (exp(rate r) - 1)``; ``size r`` at a rate of 0."""
        size = self.value if self.short else -self.value
        return (size, self.fraction) if self.compounds else (size * self.fraction, 0.0)

    def loss(self, returns: Floats) -> Floats:
        """Return the loss at each return."""
        change = returns * self.fraction
        with np.errstate(over="ignore"):
            gain = self.value * (np.expm1(change) if self.compounds else change)
        return gain if self.short else -gain


def recognized_units(returns: Floats) -> str | None:
    """Return the units of returns that `log_returns` made, and None for any others.

    The values themselves are the evidence. A mark beside them would be lost in an array or a file,
    and would outlive a change of scale.
    """
    for scale in (100.0, 1.0, -100.0, -1.0):  # the last two are of the inverse quote
        if are_log_ratios(returns, scale):
            return "log" if abs(scale) == 1 else "log-percent"
    return None


def read_position(
    side: str,
    value: float | None,
    units: str | None,
    horizon: int,
    deviation: float,
    known_units: str | None = None,
) -> Position:
    """Return the position that the arguments describe, for returns of that standard deviation.

    `known_units` serve if the caller names none.
    """
    short = one_of("side", side, ("long", "short")) == "short"
    if value is None:
        if units is not None:
            raise ModelError("units only says how to turn returns into money. Pass value= too.")
        return Position(short)
    if finite_number("value", value) <= 0:
        raise ModelError(
            f"value is the size of the position and must be positive, not {value}. "
            "For a short position pass side='short'."
        )
    units = known_units if units is None else units
    if units is None and deviation > LIKE_PERCENT:
        raise DataError(
            f"These returns look like percent (standard deviation {deviation:.3g}), and value= "
            "assumes log returns in fractions. Pass units='log-percent', units='log' if they are "
            "fractions, or units='absolute' if they are changes in a price or a yield."
        )
    if units is None and deviation > LIKE_PERCENT / 2:
        warn(
            DataWarning(
                f"These returns are taken as fractions, which makes their standard deviation "
                f"{deviation:.0%}. If they are percent, pass units='log-percent'; units='log' "
                "confirms fractions."
            )
        )
    units = "log" if units is None else one_of("units", units, UNITS)
    compounds = units.startswith("log")
    if horizon > 1 and units.startswith("simple"):
        raise ModelError(
            "Simple returns do not add up over periods, so they give no money figure for "
            f"horizon={horizon}. Fit the model to cvol.log_returns or, if these are changes in a "
            "price or a yield, pass units='absolute'."
        )
    return Position(short, float(value), 0.01 if units.endswith("percent") else 1.0, compounds)
