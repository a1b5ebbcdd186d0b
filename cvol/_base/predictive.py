"""The distribution of the next return: a scaled shock, or a mixture if its scale is uncertain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats
from cvol.components._distribution import Distribution

_HALVINGS = 60


class Predictive(ABC):
    """The distribution of one return, or of many at once, with a figure for each."""

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation."""

    @abstractmethod
    def cdf(self, value: Floats) -> Floats:
        """Return the probability of a return no higher than the value."""

    @abstractmethod
    def quantile(self, probability: Floats, upper: bool = False) -> Floats:
        """Return the value with that probability below it or, if `upper`, above it."""

    @abstractmethod
    def tail(self, probability: float, upper: bool) -> tuple[Floats, Floats]:
        """Return `quantile`, and the mean return beyond it."""

    @abstractmethod
    def fat_tails(self, horizon: int) -> str:
        """Return its name if some ``E exp(c r)`` is infinite over the horizon, or else nothing."""


@dataclass(frozen=True)
class Scaled(Predictive):
    """The return is ``mean + volatility * z``, with z from `dist`.

    For many returns, each parameter is an array, and `sets` says which entry serves each return.
    """

    mean: Floats
    volatility: Floats
    dist: Distribution
    params: Mapping[str, Any]
    sets: NDArray[np.intp] | None = None

    def moments(self) -> tuple[Floats, Floats]:
        """Return them as they were given."""
        return self.mean, self.volatility

    def cdf(self, value: Floats) -> Floats:
        """Return that of the standardized value."""
        params: dict[str, Any] = {x: self._by_return(self.params[x]) for x in self.dist._names()}
        return self.dist._cdf(np.asarray((value - self.mean) / self.volatility), params)

    def quantile(self, probability: Floats, upper: bool = False) -> Floats:
        """Scale that of z."""
        return self._scaled(self.dist._quantile(probability, self.params, upper))

    def tail(self, probability: float, upper: bool) -> tuple[Floats, Floats]:
        """Scale those of z."""
        edge, beyond = self.dist._tail(probability, self.params, upper)
        sign = 1.0 if upper else -1.0
        return self._scaled(sign * edge), self._scaled(sign * beyond)

    def fat_tails(self, horizon: int) -> str:
        """Return the name of z's distribution, unless that has thin tails."""
        return "" if self.dist._thin_tailed(self.params) else str(self.dist)

    def _scaled(self, z: Floats) -> Floats:
        return self.mean + self.volatility * self._by_return(z)

    def _by_return(self, values: Floats) -> Floats:
        return values if self.sets is None or not np.ndim(values) else values[self.sets]


@dataclass(frozen=True)
class Mixture(Predictive):
    """With probability ``weights[k]`` the return is ``means[k] + scales[k] z``, z from `dist`.

    The three arrays have one shape. Components lie along its last axis, and any axis before that
    counts periods. Each parameter of `dist` is one number, or an array of that shape too.
    """

    weights: Floats
    means: Floats
    scales: Floats
    dist: Distribution
    params: Mapping[str, Any]
    unbounded: bool = False  # whether the components stand for scales that have no upper limit

    @classmethod
    def stack(cls, parts: Sequence["Mixture"]) -> "Mixture":
        """Return mixtures of one distribution and size as one, with the rows of each in turn."""
        params = {
            name: np.vstack([np.broadcast_to(x.params[name], x.weights.shape) for x in parts])
            for name in parts[0].params
        }
        return replace(
            parts[0],
            weights=np.vstack([part.weights for part in parts]),
            means=np.vstack([part.means for part in parts]),
            scales=np.vstack([part.scales for part in parts]),
            params=params,
        )

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation."""
        mean = self._average(self.means)
        return mean, np.sqrt(self._average(self.scales**2 + (self.means - mean[..., None]) ** 2))

    def cdf(self, value: Floats) -> Floats:
        """Average those of the components."""
        return self._average(self.dist._cdf(self._standardized(value), self.params))

    def quantile(self, probability: Floats, upper: bool = False) -> Floats:
        """Find it by bisection, between the quantiles of the components."""
        if upper:
            return -self._mirrored().quantile(probability)
        z = self.dist._lower_quantile(probability[..., None], self.params)
        edges = self.means + self.scales * z
        low, high = edges.min(axis=-1), edges.max(axis=-1)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = self.cdf(middle) < probability
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray((low + high) / 2)

    def tail(self, probability: float, upper: bool) -> tuple[Floats, Floats]:
        """Add up what each component has beyond the quantile."""
        if upper:
            edge, beyond = self._mirrored().tail(probability, False)
            return -edge, -beyond
        edge = self.quantile(np.array(probability))
        z = self._standardized(edge)
        shares, parts = self.dist._cdf(z, self.params), self.dist._lower_part(z, self.params)
        return edge, self._average(self.means * shares + self.scales * parts) / probability

    def fat_tails(self, horizon: int) -> str:
        """Return nothing only for one period, with bounded scales and thin-tailed components."""
        columns = {name: np.broadcast_to(x, self.weights.shape) for name, x in self.params.items()}
        are_thin = all(
            self.dist._thin_tailed({name: float(x[place]) for name, x in columns.items()})
            for place in np.ndindex(self.weights.shape)
        )
        return "" if are_thin and horizon == 1 and not self.unbounded else "predictive"

    def _mirrored(self) -> "Mixture":
        return replace(self, means=-self.means, params=self.dist._mirrored(self.params))

    def _standardized(self, value: Floats) -> Floats:
        return (value[..., None] - self.means) / self.scales

    def _average(self, values: Floats) -> Floats:
        return np.asarray((self.weights * values).sum(axis=-1))
