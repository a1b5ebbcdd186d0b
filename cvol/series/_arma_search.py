"""The search for the maximum of an exact ARMA likelihood, the same in any units."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cvol._core.arima.exact import ExactArma
from cvol._core.arima.maximum import Climber
from cvol._core.arima.prediction import innovations
from cvol._core.arima.starts import admissible, two_stage_estimate, with_factors
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.components._lags import named
from cvol.components._means import root_limits

_LIMIT = 1 - 1e-6  # the exact likelihood often peaks at a unit root of the moving average
_ON_BOUND = 1e-9
_ON_CIRCLE = 1 - 1e-4  # the barrier leaves a root this near
_TIE = 1e-7
_REAL_ROOTS = (0.7, -0.7, 0.97, -0.97)
_REAL_FACTORS = np.array([[1.0, -root] for root in _REAL_ROOTS])
_PEAK_RADII = (0.85, 0.98)
_PEAKS = 2  # for each radius
_DAMPING = np.array(_PEAK_RADII)[:, None] ** np.arange(256)
_SHORT_SAMPLE = 30  # observations for each lag
_SCATTERED = 12
_MOST_FOLLOWED = 4  # optima carried from one window to the next
_WORTH_FOLLOWING = 3.0  # log-likelihood below the best


class Optimum(NamedTuple):
    """Where a climb ended. `value` is minus the log-likelihood, but for a constant."""

    value: float
    verified: bool
    x: Floats


class Limits(NamedTuple):
    """The rows of ``normals @ x <= limits``, each with a label for `at_bounds`."""

    normals: Floats
    limits: Floats
    labels: list[str]


class ArmaSearch:
    """For values on a design, a row for each column. Its variables are of standardized data."""

    def __init__(self, values: Floats, design: Floats) -> None:
        length = len(values)
        self._columns = len(design)
        self._sizes = np.abs(design).max(axis=1, initial=1e-300)
        basis, triangle = _orthonormal((design / self._sizes[:, None]).T)
        self._triangle, self._loadings = triangle, values @ basis
        left = values - basis @ self._loadings
        self._scale = math.sqrt(left @ left / length)
        if not self._scale > 1e-11 * np.abs(values).max():
            raise DataError(
                "Differencing, the constant and any regressors explain the series exactly, so "
                "there is nothing to fit. Check that x_mean does not hold the series itself."
            )
        self._values = left / self._scale
        self._design = np.ascontiguousarray(basis.T) * math.sqrt(length)
        self._best: dict[tuple[int, int], Floats] = {(0, 0): np.empty(0)}

    def optima(
        self,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        known: Sequence[Floats] = (),
    ) -> list[Optimum]:
        """Return the optima, best first, reached from `known` weights and from its own starts."""
        if not (ar or ma):
            return [Optimum(0.0, True, np.zeros(self._columns))]
        climber = _climber(self._kernel(ar, ma), ar, ma)
        found = self._climb(climber, [*known, *self._starts(ar, ma)])
        if ma and self._is_doubtful(ar, ma, found):
            found += self._climb(climber, scattered_starts(ar, ma))
        return sorted(found, key=standing)

    def weights(self, optimum: Optimum) -> Floats:
        """Return its ar and then its ma weights."""
        return optimum.x[self._columns :]

    def parameters(self, optimum: Optimum) -> Floats:
        """Return the design's coefficients in the caller's units, and the weights."""
        shift = optimum.x[: self._columns] * self._scale * math.sqrt(len(self._values))
        coefficients = np.linalg.solve(self._triangle, self._loadings + shift) / self._sizes
        return np.append(coefficients, self.weights(optimum))

    def bounds(self, ar: tuple[int, ...], ma: tuple[int, ...], found: Optimum) -> tuple[str, ...]:
        """Return the labels of the limits on which an optimum lies."""
        return active_limits(linear_limits(ar, ma, self._columns), ma, found.x)

    def _kernel(self, ar: tuple[int, ...], ma: tuple[int, ...]) -> ExactArma:
        return ExactArma(ar, ma, self._values, self._design)

    def _climb(self, climber: Climber, starts: Sequence[Floats]) -> list[Optimum]:
        points = np.zeros((len(starts), self._columns + len(starts[0])))
        points[:, self._columns :] = starts
        return _reached(climber, points)

    def _is_doubtful(self, ar: tuple[int, ...], ma: tuple[int, ...], found: list[Optimum]) -> bool:
        if not found or len(self._values) < _SHORT_SAMPLE * (len(ar) + len(ma)):
            return True
        best = min(found, key=standing)
        has_ridge = bool(set(ar) & set(ma))  # whose starts have looked widely already
        return not best.verified or (not has_ridge and bool(self.bounds(ar, ma, best)))

    def _starts(self, ar: tuple[int, ...], ma: tuple[int, ...]) -> Iterator[Floats]:
        """Yield a consistent estimate, then points where the two sides cancel.

        Further optima lie near such points: a smaller model's best, times a common factor.
        """
        p, q = len(ar), len(ma)
        yield admissible(two_stage_estimate(self._values, ar, ma), ar, ma, 0.99)
        if not ma:
            return
        if not ar or (ar[-1], ma[-1]) != (p, q):
            yield np.zeros(p + q)
            for lag in sorted(set(ar) & set(ma))[:2]:
                direction = np.append(np.equal(ar, lag), -1.0 * np.equal(ma, lag))
                yield from (root * direction for root in _REAL_ROOTS)
            return
        smaller = self._best_weights(p - 1, q - 1)
        yield from with_factors(smaller, p - 1, _REAL_FACTORS)
        if min(p, q) > 1:
            smaller = self._best_weights(p - 2, q - 2)
            theta = np.concatenate([np.zeros(self._columns), smaller, [1.0]])
            errors, ratios = innovations(self._kernel(ar[:-2], ma[:-2]), theta)
            yield from with_factors(smaller, p - 2, _cycles(errors / np.sqrt(ratios)))

    def _best_weights(self, p: int, q: int) -> Floats:
        if (p, q) not in self._best:
            found = self.optima(tuple(range(1, p + 1)), tuple(range(1, q + 1)))
            self._best[p, q] = self.weights(found[0]) if found else np.zeros(p + q)
        return self._best[p, q]


class ArmaFollower:
    """Carries optima from one window of the values to the next, with no starts of its own.

    `theta` is that of the best optimum in the window before, and `known` are all their weights.
    """

    def __init__(
        self,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        values: Floats,
        theta: Floats,
        known: list[Floats],
    ) -> None:
        self._columns = columns = len(theta) - 1 - len(ar + ma)  # 1 with a constant
        self._centre, self._scale = float(theta[:columns].sum()), math.sqrt(theta[-1])
        values = (values - self._centre) / self._scale
        self._kernel = ExactArma(ar, ma, values, np.ones((columns, len(values))))
        self._climber = _climber(self._kernel, ar, ma)
        self._points = np.hstack([np.zeros((len(known), columns)), known])

    @property
    def known(self) -> list[Floats]:
        """The weights of the optima that it last reached."""
        return list(self._points[:, self._columns :])

    def follow(self, first: int, stop: int) -> Floats | None:
        """Return the best theta in this window, unless it could not be verified."""
        self._kernel.look_at(first, stop)
        self._climber.forget()
        optima = sorted(_reached(self._climber, self._points), key=standing)
        if not (optima and optima[0].verified):
            return None
        self._points, x = np.array([x.x for x in worth_following(optima)]), optima[0].x
        theta = np.empty(len(x) + 1)
        theta[:-1], theta[-1] = x, self._kernel.residual_variance(x) * self._scale**2
        if self._columns:
            theta[0] = self._centre + self._scale * x[0]
        return theta


def worth_following(optima: list[Optimum]) -> list[Optimum]:
    """Return those, of optima sorted best first, that may be best in a later window."""
    distinct = {round(x.value, 3): x for x in reversed(optima)}  # climbs to one end almost alike
    leading = sorted(distinct.values(), key=lambda x: x.value)[:_MOST_FOLLOWED]
    return [x for x in leading if x.value < optima[0].value + _WORTH_FOLLOWING]


def active_limits(rows: Limits, ma: tuple[int, ...], x: Floats) -> tuple[str, ...]:
    """Return the labels of those on which x lies, and of any barrier on these last lags of it."""
    normals, limits, labels = rows
    active = [labels[row] for row in np.flatnonzero(limits - normals @ x < _ON_BOUND)]
    if barrier_order(ma) and largest_root(ma, x[-len(ma) :]) > _ON_CIRCLE:
        active.append("ma roots")
    return tuple(dict.fromkeys(active))


def _orthonormal(columns: Floats) -> tuple[Floats, Floats]:
    """Return the QR factors. For a constant alone, LAPACK would cost as much as a climb."""
    if columns.shape[1] > 1:
        basis, triangle = np.linalg.qr(columns)
        return np.asarray(basis, np.float64), np.asarray(triangle, np.float64)
    triangle = np.sqrt(columns.T @ columns)
    return columns / triangle.diagonal(), triangle


def _climber(kernel: ExactArma, ar: tuple[int, ...], ma: tuple[int, ...]) -> Climber:
    normals, limits, _ = linear_limits(ar, ma, kernel.size - len(ar + ma))
    return Climber(kernel, normals, limits, barrier_order(ma))


def _reached(climber: Climber, points: Floats) -> list[Optimum]:
    rows = climber.climb(points)
    ends = enumerate(rows[:, :2].tolist())
    return [Optimum(x, bool(sure), rows[at, 2:]) for at, (x, sure) in ends if not math.isnan(x)]


def barrier_order(ma: tuple[int, ...]) -> int:
    """Return the longest lag if linear limits cannot keep these invertible, and otherwise 0."""
    return ma[-1] if len(ma) > 1 and ma[-1] > 2 else 0


def largest_root(lags: tuple[int, ...], weights: Floats) -> float:
    """Return the largest inverse root of ``1 + sum weight L^lag``."""
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[[0, *lags]] = 1, *weights
    return float(np.abs(np.roots(polynomial)).max(initial=0.0))


def standing(optimum: Optimum) -> float:
    """Return the key that sorts the best first, and a verified one before its equal."""
    return optimum.value - _TIE * optimum.verified


@lru_cache(maxsize=256)
def linear_limits(ar: tuple[int, ...], ma: tuple[int, ...], columns: int) -> Limits:
    """Return those on the weights, in variables that begin with this many coefficients."""
    names = ("",) * columns + named("ar", ar) + named("ma", ma)
    rows = root_limits(ar, ma, _LIMIT)
    normals = np.array([[row.weights.get(name, 0.0) for name in names] for row in rows])
    limits = np.array([row.limit for row in rows], dtype=np.float64)
    return Limits(normals.reshape(len(rows), len(names)), limits, [row.label for row in rows])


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
