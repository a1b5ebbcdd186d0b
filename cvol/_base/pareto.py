"""Standardized residuals with two generalized Pareto tails (McNeil and Frey, 2000)."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cvol._core.risk.tails import FEWEST_EXCESSES, TAIL_SHARE, pareto_tail
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats

_GRID_POINTS = 50_000


class Tail(NamedTuple):
    """``P(X > x) = share (1 + shape (x - threshold) / scale) ^ (-1 / shape)``.

    The fields are numbers, or arrays for many tails at once.
    """

    threshold: Any
    share: Any
    shape: Any
    scale: Any

    def quantile(self, probability: Floats | float) -> Floats:
        """Return the value with that probability above it."""
        from scipy.special import boxcox

        return np.asarray(
            self.threshold + self.scale * boxcox(self.share / probability, self.shape)
        )

    def mean_beyond(self, probability: Floats | float) -> Floats:
        """Return the mean above `quantile`, or NaN where that is infinite."""
        edge, room = self.quantile(probability), np.where(self.shape < 1, 1 - self.shape, np.nan)
        return np.asarray(edge + (self.scale + self.shape * (edge - self.threshold)) / room)

    def probability(self, value: Floats) -> Floats:
        """Return P(X > value), beyond the threshold."""
        stretch = self.shape * np.maximum(value - self.threshold, 0) / self.scale
        with np.errstate(divide="ignore"):  # past the end of a bounded tail
            return np.asarray(self.share * np.exp(-np.log1p(np.maximum(stretch, -1)) / self.shape))


def pareto_cdf(lower: Tail, upper: Tail, z: Floats, share_below: Floats) -> Floats:
    """Return P(Z <= z), given the share of the residuals that are no higher."""
    inside = np.where(-z > lower.threshold, lower.probability(-z), share_below)
    return np.where(z > upper.threshold, 1 - upper.probability(z), inside)


def require_in_tail(probability: float) -> None:
    """Refuse a level that the fitted tails do not reach."""
    if probability > TAIL_SHARE + 1e-12:
        raise ModelError(
            f"method='gpd' describes the worst {TAIL_SHARE:.0%} of outcomes, and level "
            f"{1 - probability:g} lies outside them. Use method='fhs'."
        )


def require_excesses(count: int, varies: bool = True) -> None:
    """Refuse residuals to which no tail can be fitted."""
    if not varies or int(TAIL_SHARE * count) < FEWEST_EXCESSES:
        raise DataError(
            f"A Pareto tail needs {FEWEST_EXCESSES / TAIL_SHARE:.0f} residuals that vary, and "
            f"there are {count}. Use a longer sample, or another method."
        )


class ParetoShocks:
    """The residuals as they are between the thresholds, and a fitted tail beyond each."""

    def __init__(self, ascending: Floats) -> None:
        self._ascending = ascending

    @cached_property
    def _upper(self) -> Tail:
        return self._fitted(upper=True)

    @cached_property
    def _lower(self) -> Tail:
        return self._fitted(upper=False)

    def quantile(self, probability: Floats, upper: bool) -> Floats:
        """Return the value with that probability beyond it."""
        tail = self._tail(float(np.max(probability)), upper)
        return tail.quantile(probability) * (1 if upper else -1)

    def tail_mean(self, probability: float, upper: bool) -> float:
        """Return the mean beyond `quantile`."""
        self.require_mean(upper)
        return float(self._tail(probability, upper).mean_beyond(probability)) * (1 if upper else -1)

    def require_mean(self, upper: bool) -> None:
        """Refuse a tail so heavy that the expected shortfall is infinite."""
        shape = (self._upper if upper else self._lower).shape
        if shape >= 1:
            raise DataError(
                f"The Pareto tail has shape {shape:.2f}, so its expected shortfall is infinite. "
                "Check the largest returns, or use method='fhs'."
            )

    def cdf(self, z: float) -> float:
        """Return P(Z <= z)."""
        share_below = np.mean(self._ascending <= z, keepdims=True)
        return float(pareto_cdf(self._lower, self._upper, np.array(z), share_below)[0])

    def grid(self) -> Floats:
        """Return equally likely values to draw paths from; each end is the mean of its stretch."""
        shares = (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS
        values: Floats = self._ascending[(shares * len(self._ascending)).astype(int)]
        for tail, sign, end in ((self._lower, -1, values), (self._upper, 1, values[::-1])):
            count = round(tail.share * _GRID_POINTS)
            end[:count] = sign * tail.quantile(shares[:count])
            if tail.shape < 1:
                end[0] = sign * tail.mean_beyond(1 / _GRID_POINTS)
        return values

    def _tail(self, probability: float, upper: bool) -> Tail:
        require_in_tail(probability)
        return self._upper if upper else self._lower

    def _fitted(self, upper: bool) -> Tail:
        tail = Tail(*pareto_tail(self._ascending, upper))
        require_excesses(len(self._ascending), varies=not np.isnan(tail.shape))
        return tail
