"""The search for the maximum of an exact ARMA likelihood, with weights or the variance held."""

from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from cvol._core.arima.maximum import Climber, Optimum
from cvol._util.arguments import Floats
from cvol.series._arma_held import held_side
from cvol.series._arma_limits import Limits, active_limits, barrier_order, linear_limits
from cvol.series._arma_search import ArmaSearch, scattered_starts


class ConstrainedSearch(ArmaSearch):
    """Held coefficients are not its affair: their terms must be out of the values and design."""

    def __init__(
        self,
        values: Floats,
        design: Floats,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        held: Mapping[str, float],
    ) -> None:
        super().__init__(values, design)
        self._ar = held_side("ar", ar, held)
        self._ma = held_side("ma", ma, held)
        self._free = np.array(self._ar.free + self._ma.free, dtype=bool)
        self._anchor = np.append(self._ar.anchor, self._ma.anchor)
        self._variance = held.get("sigma2", 0.0) / self._standardized.scale**2

    def best(self) -> tuple[Optimum, tuple[str, ...]] | None:
        """Return the best optimum and the labels of the limits on which it lies, if it has any."""
        ar, ma = self._ar.lags, self._ma.lags
        if not (self._free.any() or (self._columns and ar + ma)):
            return Optimum(np.append(np.zeros(self._columns), self._anchor)), ()
        held = tuple((self._columns + np.flatnonzero(~self._free)).tolist())
        rows = self._free_limits(held)
        moving = ma if any(self._ma.free) else ()
        kernel = self._kernel(ar, ma)
        climber = Climber(
            kernel, rows.normals, rows.limits, barrier_order(moving), held, self._variance
        )
        starts = [self._anchor, *map(self._start_near, self._guesses())]
        found = climber.climb(starts)
        if not found:
            return None
        best = min(found)
        return best, active_limits(rows, best)

    def _free_limits(self, held: tuple[int, ...]) -> Limits:
        """Return the limits that the held weights, at these positions, leave to the others."""
        normals, limits, labels = linear_limits(self._ar.lags, self._ma.lags, self._columns)
        limits = limits - normals[:, held] @ self._anchor[~self._free]
        normals = normals.copy()
        normals[:, held] = 0.0
        kept = np.flatnonzero(normals.any(axis=1))
        return Limits(normals[kept], limits[kept], [labels[row] for row in kept])

    def _guesses(self) -> Iterator[Floats]:
        """Yield the optima with nothing held, those without the held lags, and many starts."""
        ar, ma = self._ar.lags, self._ma.lags
        if not self._free.any():
            return
        yield from map(self.weights, self.optima(ar, ma))
        if not self._free.all():
            fewer = tuple(compress(ar, self._ar.free)), tuple(compress(ma, self._ma.free))
            for optimum in self.optima(*fewer):
                weights = self._anchor.copy()
                weights[self._free] = self.weights(optimum)
                yield weights
        yield self._consistent_start(ar, ma)
        if ma:
            yield from self._further_starts(ar, ma)
        yield from scattered_starts(ar, ma)

    def _start_near(self, weights: Floats) -> Floats:
        ar, ma = np.split(weights, [len(self._ar.lags)])
        return np.append(self._ar.start_near(ar), self._ma.start_near(ma))
