"""Standardized residuals with two generalized Pareto tails (McNeil and Frey, 2000)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats

TAIL_SHARE = 0.1
_FEWEST_EXCESSES = 20
_LOWEST_SHAPE = -0.5  # below it the maximum of the likelihood is irregular
_GRID_POINTS = 50_000


@dataclass(frozen=True)
class Tail:
    """``P(X > x) = share (1 + shape (x - threshold) / scale) ^ (-1 / shape)``."""

    threshold: float
    share: float
    shape: float
    scale: float

    def quantile(self, probability: Floats) -> Floats:
        """Return the value with that probability above it."""
        from scipy.special import boxcox

        return np.asarray(
            self.threshold + self.scale * boxcox(self.share / probability, self.shape)
        )

    def mean_beyond(self, probability: float) -> float:
        """Return the mean above `quantile`."""
        edge = float(self.quantile(np.array(probability)))
        return edge + (self.scale + self.shape * (edge - self.threshold)) / (1 - self.shape)

    def probability(self, value: float) -> float:
        """Return P(X > value), beyond the threshold."""
        excess = (value - self.threshold) / self.scale
        if self.shape * excess <= -1:
            return 0.0
        return self.share * math.exp(-math.log1p(self.shape * excess) / self.shape)


def fit_tail(ascending: Floats) -> Tail:
    """Return the maximum-likelihood tail of the largest tenth of the values."""
    from scipy.optimize import minimize_scalar

    count = int(TAIL_SHARE * len(ascending))
    if count < _FEWEST_EXCESSES or ascending[-1] == ascending[-count - 1]:
        raise DataError(
            f"A Pareto tail needs {_FEWEST_EXCESSES / TAIL_SHARE:.0f} residuals that vary, and "
            f"there are {len(ascending)}. Use a longer sample, or another method."
        )
    threshold = float(ascending[-count - 1])
    excesses = ascending[-count:] - threshold

    # Given the ratio of shape to scale, the best shape is the mean of ln(1 + ratio x).
    def shape_and_scale(log_stretch: float) -> tuple[float, float]:
        ratio = math.expm1(log_stretch or 1e-12) / excesses[-1]
        shape = max(float(np.log1p(ratio * excesses).mean()), _LOWEST_SHAPE)
        return shape, shape / ratio

    def loss(log_stretch: float) -> float:
        shape, scale = shape_and_scale(log_stretch)
        return math.log(scale) + (1 + 1 / shape) * float(np.log1p(shape / scale * excesses).mean())

    best = minimize_scalar(loss, bounds=(-12, 12), method="bounded", options={"xatol": 1e-8})
    return Tail(threshold, count / len(ascending), *shape_and_scale(float(best.x)))


class ParetoShocks:
    """The residuals as they are between the thresholds, and a fitted tail beyond each."""

    def __init__(self, std_residuals: Floats) -> None:
        self._ascending = np.sort(std_residuals)

    @cached_property
    def _upper(self) -> Tail:
        return fit_tail(self._ascending)

    @cached_property
    def _lower(self) -> Tail:
        return fit_tail(-self._ascending[::-1])

    def quantile(self, probability: Floats, upper: bool) -> Floats:
        """Return the value with that probability beyond it."""
        tail = self._tail(float(np.max(probability)), upper)
        return tail.quantile(probability) * (1 if upper else -1)

    def tail_mean(self, probability: float, upper: bool) -> float:
        """Return the mean beyond `quantile`."""
        self.require_mean(upper)
        return self._tail(probability, upper).mean_beyond(probability) * (1 if upper else -1)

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
        if z > self._upper.threshold:
            return 1 - self._upper.probability(z)
        if -z > self._lower.threshold:
            return self._lower.probability(-z)
        return float(np.mean(self._ascending <= z))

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
        if probability > TAIL_SHARE + 1e-12:
            raise ModelError(
                f"method='gpd' describes the worst {TAIL_SHARE:.0%} of outcomes, and level "
                f"{1 - probability:g} lies outside them. Use method='fhs'."
            )
        return self._upper if upper else self._lower
