"""The law of the next return, where its volatility is uncertain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvol._util.arguments import Floats
from cvol.components._distribution import Law

_HALVINGS = 60


@dataclass(frozen=True)
class Mixture:
    """With probability ``weights[k]`` the return is ``means[k] + scales[k] z``, z from `law`.

    The three arrays have one shape. Components lie along its last axis, and any axis before that
    counts periods. Each of the law's parameters is one number, or an array of that shape too.
    """

    weights: Floats
    means: Floats
    scales: Floats
    law: Law
    params: Mapping[str, Any]
    endless: bool = False  # whether the components stand for scales that have no upper limit

    @classmethod
    def stack(cls, periods: Sequence["Mixture"]) -> "Mixture":
        """Return mixtures of one law and size as one, with a row for each."""
        first = periods[0]
        params = {
            name: np.array([np.broadcast_to(x.params[name], x.weights.shape) for x in periods])
            for name in first.params
        }
        weights, means, scales = np.stack([(x.weights, x.means, x.scales) for x in periods], axis=1)
        return cls(weights, means, scales, first.law, params, first.endless)

    @property
    def thin_tailed(self) -> bool:
        """Whether ``E exp(c return)`` is finite for every c."""
        columns = {name: np.broadcast_to(x, self.weights.shape) for name, x in self.params.items()}
        return not self.endless and all(
            self.law._thin_tailed({name: float(x[place]) for name, x in columns.items()})
            for place in np.ndindex(self.weights.shape)
        )

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation."""
        mean = self._average(self.means)
        return mean, np.sqrt(self._average(self.scales**2 + (self.means - mean[..., None]) ** 2))

    def mirrored(self) -> "Mixture":
        """Return the law of minus the return."""
        params = self.law._mirrored(self.params)
        return Mixture(self.weights, -self.means, self.scales, self.law, params, self.endless)

    def cdf(self, value: Floats) -> Floats:
        """Return the probability of a return no higher than each value."""
        return self._average(self.law._cdf(self._standardized(value), self.params))

    def quantile(self, probability: Floats) -> Floats:
        """Return the value with each probability below it, which the components' own enclose."""
        z = self.law._lower_quantile(probability[..., None], self.params)
        edges = self.means + self.scales * z
        low, high = edges.min(axis=-1), edges.max(axis=-1)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = self.cdf(middle) < probability
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray((low + high) / 2)

    def lower_part(self, edge: Floats) -> Floats:
        """Return ``E[return; return < edge]``."""
        z, law = self._standardized(edge), self.law
        shares, parts = law._cdf(z, self.params), law._lower_part(z, self.params)
        return self._average(self.means * shares + self.scales * parts)

    def _standardized(self, value: Floats) -> Floats:
        return (value[..., None] - self.means) / self.scales

    def _average(self, values: Floats) -> Floats:
        return np.asarray((self.weights * values).sum(axis=-1))
