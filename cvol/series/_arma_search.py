"""The search for the maximum of an exact ARMA likelihood, the same in any units."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from cvol._core.arima.exact import ExactArma
from cvol._core.arima.maximum import Climber, Optimum
from cvol._core.arima.prediction import innovations
from cvol._core.arima.standardized import Standardized
from cvol._core.arima.starts import admissible, two_stage_estimate, with_factors
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.series._arma_limits import active_limits, linear_limits, new_climber

_REAL_ROOTS = (0.7, -0.7, 0.97, -0.97)
_REAL_FACTORS = np.array([[1.0, -root] for root in _REAL_ROOTS])
_PEAK_RADII = (0.85, 0.98)
_PEAKS = 2  # for each radius
_DAMPING = np.array(_PEAK_RADII)[:, None] ** np.arange(256)
_SHORT_SAMPLE = 30  # observations for each lag
_SCATTERED = 12
_POOR_FIT = 10.0  # log-likelihood left in the errors
_NEAR_CIRCLE, _OFF_CIRCLE, _UP_TO_CIRCLE = 0.9, 0.93, 0.995  # radii of inverse roots
# Passes spent on smaller models, after which they are only scouted, and then not searched at all
_THOROUGH_PASSES, _MOST_PASSES = 2_000, 12_000


class ArmaSearch:
    """For values on a design, a row for each column. Its variables are of standardized data."""

    def __init__(self, values: Floats, design: Floats) -> None:
        self._standardized = standardized = Standardized(values, design)
        if not standardized.scale:
            raise DataError(
                "Differencing, the constant and any regressors explain the series exactly, so "
                "there is nothing to fit. Check that x_mean does not hold the series itself."
            )
        self._values, self._design = standardized.values, standardized.design
        self._columns = len(design)
        self._best = {(0, 0): Optimum(np.zeros(self._columns))}
        self._passes = 0

    def optima(
        self,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        known: Sequence[Floats] = (),
    ) -> list[Optimum]:
        """Return the optima, best first, reached from `known` weights and from its own starts."""
        if not (ar or ma):
            return [self._best[0, 0]]
        found, climber = self._climb(ar, ma, known)
        if found and ar and ma and climber.has_root_beyond(best := min(found), _NEAR_CIRCLE):
            found += climber.climb([self._start_beside(best, ma)])
        return sorted(found)

    def weights(self, optimum: Optimum) -> Floats:
        """Return its ar and then its ma weights."""
        return optimum.x[self._columns :]

    def theta(self, optimum: Optimum) -> Floats:
        """Return the design's coefficients, the weights and the variance, in the caller's units."""
        return self._standardized.theta(optimum.x, optimum.variance)

    def bounds(self, ar: tuple[int, ...], ma: tuple[int, ...], found: Optimum) -> tuple[str, ...]:
        """Return the labels of the limits on which an optimum lies."""
        return active_limits(linear_limits(ar, ma, self._columns), found)

    def _kernel(self, ar: tuple[int, ...], ma: tuple[int, ...]) -> ExactArma:
        return ExactArma(ar, ma, self._values, self._design)

    def _climb(
        self,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        known: Sequence[Floats] = (),
        roughly: bool = False,
    ) -> tuple[list[Optimum], Climber]:
        """Climb from as many starts as the model needs, and return the climber too."""
        # The smaller model comes first, so that only one kernel holds memory at a time.
        smaller = self._best_of(len(ar) - 1, len(ma) - 1) if _is_full(ar, ma) else None
        climber = new_climber(self._kernel(ar, ma), ar, ma)
        found = climber.climb([*known, self._consistent_start(ar, ma)], roughly)
        if ma and not (smaller and found and climber.is_plain(min(found), smaller)):
            found += climber.climb(self._further_starts(ar, ma), roughly)
            if not roughly and self._is_doubtful(ar, ma, found, climber):
                found += climber.climb(scattered_starts(ar, ma))
        self._passes += climber.passes
        return found, climber

    def _is_doubtful(
        self, ar: tuple[int, ...], ma: tuple[int, ...], found: list[Optimum], climber: Climber
    ) -> bool:
        if not found or len(self._values) < _SHORT_SAMPLE * (len(ar) + len(ma)):
            return True
        best = min(found)
        if not best.verified:
            return True
        if not set(ar).isdisjoint(ma):  # the starts have looked widely already
            return False
        if best.active or best.on_circle:
            return True
        is_near_circle = len(ma) > 1 and climber.has_root_beyond(best, _NEAR_CIRCLE)
        return is_near_circle and climber.misfit(best) > _POOR_FIT

    def _consistent_start(self, ar: tuple[int, ...], ma: tuple[int, ...]) -> Floats:
        return admissible(two_stage_estimate(self._values, ar, ma), ar, ma, 0.99)

    def _further_starts(self, ar: tuple[int, ...], ma: tuple[int, ...]) -> Iterator[Floats]:
        """Yield points where the two sides cancel.

        Further optima lie near such points: a smaller model's best, times a common factor.
        """
        p, q = len(ar), len(ma)
        if not _is_full(ar, ma):
            yield np.zeros(p + q)
            for lag in sorted(set(ar) & set(ma))[:2]:
                direction = np.append(np.equal(ar, lag), -1.0 * np.equal(ma, lag))
                yield from (root * direction for root in _REAL_ROOTS)
            return
        smaller = self.weights(self._best_of(p - 1, q - 1))
        yield from with_factors(smaller, p - 1, _REAL_FACTORS)
        if min(p, q) > 1:
            smaller = self.weights(self._best_of(p - 2, q - 2))
            yield from with_factors(smaller, p - 2, _cycles(self._errors(p - 2, smaller)))

    def _errors(self, p: int, weights: Floats) -> Floats:
        """Return the standardized errors of the model with p ar weights, and then the ma ones."""
        if not len(weights):
            return self._values
        theta = np.concatenate([np.zeros(self._columns), weights, [1.0]])
        errors, ratios = innovations(self._kernel(_up_to(p), _up_to(len(weights) - p)), theta)
        return np.asarray(errors / np.sqrt(ratios))

    def _start_beside(self, best: Optimum, ma: tuple[int, ...]) -> Floats:
        """Return it with the moving average's roots moved off the unit circle, or up to it."""
        start = best.x.copy()
        beyond = start[-len(ma) :] / _NEAR_CIRCLE ** np.array(ma)
        radius = _OFF_CIRCLE if best.active or best.on_circle else _UP_TO_CIRCLE
        start[-len(ma) :] = admissible(beyond, (), ma, radius)
        return start

    def _best_of(self, p: int, q: int) -> Optimum:
        """Return that of a smaller model, or a stand-in whose value nothing beats."""
        if (p, q) in self._best:
            return self._best[p, q]
        smaller = self._best_of(p - 1, q - 1) if p and q else None
        found: list[Optimum] = []
        if self._passes < _MOST_PASSES:
            found, _ = self._climb(_up_to(p), _up_to(q), roughly=self._passes > _THOROUGH_PASSES)
        if found:
            self._best[p, q] = min(found)
        elif smaller:
            padded = np.insert(smaller.x, [self._columns + p - 1, len(smaller.x)], 0.0)
            self._best[p, q] = Optimum(padded, -math.inf)
        else:
            self._best[p, q] = Optimum(np.zeros(self._columns + p + q), -math.inf)
        return self._best[p, q]


def _up_to(order: int) -> tuple[int, ...]:
    return tuple(range(1, order + 1))


def _is_full(ar: tuple[int, ...], ma: tuple[int, ...]) -> bool:
    """Return whether there are two sides, each with every lag up to its order."""
    return bool(ar and ma) and (ar[-1], ma[-1]) == (len(ar), len(ma))


@lru_cache(maxsize=256)
def scattered_starts(ar: tuple[int, ...], ma: tuple[int, ...]) -> list[Floats]:
    """Return fixed starts that are spread over the admissible region."""
    count = len(ar) + len(ma)
    draws = np.random.default_rng(0).uniform(-1, 1, (_SCATTERED, count))
    return [admissible(draw, ar, ma, 0.95) for draw in draws]


def _cycles(errors: Floats) -> Floats:
    """Return pairs of complex roots at the frequencies where the errors are least like noise."""
    errors = errors[-2048:]
    sums = np.correlate(np.concatenate([errors[1:], np.zeros(_DAMPING.shape[1])]), errors)
    factors = []
    for radius, scores in zip(_PEAK_RADII, np.abs(np.fft.rfft(sums * _DAMPING, 1024)), strict=True):
        inner = scores[1:-1]
        peaks = 1 + np.flatnonzero((inner > scores[:-2]) & (inner >= scores[2:]))
        for peak in peaks[np.argsort(-scores[peaks])[:_PEAKS]].tolist():
            factors.append([1.0, -2 * radius * math.cos(math.pi * peak / 512), radius**2])
    return np.array(factors).reshape(-1, 3)
