"""The logs of squared returns, on which every model of stochastic volatility runs."""

import math
from typing import NamedTuple

import numpy as np

from cvol._errors import DataError
from cvol._util.arguments import Floats

NOISE_MEAN = -1.2703628454614782  # of ln z^2 for a normal z: digamma(1/2) + ln 2
NOISE_VARIANCE = math.pi**2 / 2
ZERO_RULES = ("auto", "rounded", "missing")

_SMALLEST = 1e-6  # of the typical size; a return may equal the mean by chance
_STRETCH = 250  # returns over which a price's tick is taken as constant
_LATTICE = 1 / 3


class LogSquares(NamedTuple):
    """``ln (return - mean)^2``, NaN where a return says nothing of its variance."""

    values: Floats
    mean: float
    zeros_rounded: bool
    smallest: float  # a smaller distance from the mean counts as this

    @property
    def seen(self) -> Floats:
        """The values that are not missing."""
        return self.values[~np.isnan(self.values)]

    def require(self, fewest: int) -> None:
        """Refuse too few values that are not missing."""
        if (count := len(self.seen)) < fewest:
            raise DataError(
                f"Only {count} returns are not zero, and at least {fewest} are needed. Use returns "
                "over longer periods."
            )


def log_squares(returns: Floats, fitted: int, mean: str, zeros: str) -> LogSquares:
    """Return them, with the mean and the rule for zeros taken from the first `fitted` returns."""
    window = returns[:fitted]
    centre = float(window.mean()) if mean == "constant" else 0.0
    sizes = np.abs(returns - centre)
    smallest = _SMALLEST * float(sizes[:fitted].mean())
    values = 2 * np.log(np.maximum(sizes, smallest))
    is_zero = returns == 0
    if not is_zero.any():
        return LogSquares(values, centre, zeros == "rounded", smallest)
    ticks, is_lattice = _ticks(window)
    if rounded := _are_rounded(zeros, is_lattice):
        ticks = np.append(ticks, np.full(len(returns) - fitted, ticks[-1]))
        values[is_zero] = _within_half(ticks[is_zero])
    else:
        values[is_zero] = np.nan
    return LogSquares(values, centre, rounded, smallest)


def later_zero(window: Floats, zeros: str) -> float:
    """Return what `log_squares` makes of a zero that comes after this fitted window."""
    if zeros == "missing" or (zeros == "auto" and window.all()):
        return math.nan
    ticks, is_lattice = _ticks(window)
    return float(_within_half(ticks[-1])) if _are_rounded(zeros, is_lattice) else math.nan


def _are_rounded(zeros: str, is_lattice: bool) -> bool:
    return zeros == "rounded" or (zeros == "auto" and is_lattice)


def _within_half(ticks: Floats) -> Floats:
    """Return E ln x^2 for an x within half a tick of 0."""
    return np.asarray(2 * np.log(ticks / 2) - 2)


def _ticks(returns: Floats) -> tuple[Floats, bool]:
    """Return the size of a move of one tick by period, and whether the zeros come of rounding.

    Rounding that makes k zeros makes about 2k moves of one tick, so the k least moves are nearly
    equal. Among returns that were not rounded, the least is about 1 / k of the k-th.
    """
    ticks, evidence = [], 0.0
    for stretch in np.array_split(returns, max(1, len(returns) // _STRETCH)):
        moves = np.sort(np.abs(stretch[stretch != 0]))
        count, tick = len(stretch) - len(moves), math.nan
        if len(moves):
            tick = moves[min(count + 2, len(moves) // 2)]
            evidence += count * (moves[0] / tick - _LATTICE)
        ticks.append(np.full(len(stretch), tick))
    return np.concatenate(ticks), bool(evidence > 0)
