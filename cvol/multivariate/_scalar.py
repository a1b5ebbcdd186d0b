"""The likelihood of weights that are numbers, and its maximum."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from cvol._core.multivariate.cholesky import cholesky_for
from cvol._core.multivariate.density import Joint, Pairs, radial_logs
from cvol._core.multivariate.likelihood import Likelihood
from cvol._core.multivariate.search import minimize
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.multivariate._parts import Dynamics, scaled_to_unit

NU_RANGE = (2.05, 500.0)
FIRST_NU = 8.0
ON_BOUND = 1e-9

_COLUMNS = {"nu": 1, "alpha": 2, "beta": 3, "gamma": 4}  # of the kernel's scores
_STARTS = ((0.004, 0.99), (0.02, 0.96), (0.06, 0.88), (0.03, 0.5))
_PROMISING = 20.0  # a start further below the best optimum hardly ever climbs past it
_TIE = 1e-7
_SCOUTED_SERIES = 48


class Optimum(NamedTuple):
    """Where a search ended."""

    dynamics: Dynamics
    converged: bool
    at_bounds: tuple[str, ...]


def likelihood_of(shocks: Floats, normalized: bool, composite: bool) -> Likelihood:
    """Return the compiled likelihood: of all series together, or the composite one of pairs."""
    count = shocks.shape[1]
    density = Pairs(count, normalized) if composite else Joint(cholesky_for(count), normalized)
    return Likelihood(shocks, density)


class Moving:
    """The log density of each period under a recursion, and its derivatives."""

    def __init__(self, shocks: Floats, normalized: bool, composite: bool) -> None:
        self._kernel = likelihood_of(shocks, normalized, composite)

    def values(self, at: Dynamics) -> Floats:
        """Return the log densities."""
        return self._kernel.values(at.kernel(), at.start, at.nu)

    def scores(self, at: Dynamics) -> Floats:
        """Return a column of them, then of their derivatives in nu, alpha, beta and gamma."""
        return self._kernel.scalar_scores(at.kernel(), at.start, at.nu, at.fall_target)

    def shock_slopes(self, at: Dynamics) -> Floats:
        """Return the derivative of their sum in every shock."""
        return self._kernel.shock_slopes(at.kernel(), at.start, at.nu)


class Resting:
    """The same for a constant matrix, which is factored once. Only nu has a score."""

    def __init__(self, shocks: Floats, dynamics: Dynamics) -> None:
        matrix = scaled_to_unit(dynamics.start) if dynamics.normalized else dynamics.start
        self._root = np.linalg.cholesky(matrix)
        self._white = solve_triangular(self._root, shocks.T, lower=True)
        self._distances = np.einsum("it,it->t", self._white, self._white)

    def values(self, at: Dynamics) -> Floats:
        """Return the log densities."""
        return self.scores(at)[:, 0]

    def scores(self, at: Dynamics) -> Floats:
        """Return a column of them, and one of their derivatives in nu."""
        logs, _, by_nu = radial_logs(self._distances, len(self._root), at.nu)
        return np.column_stack([logs - np.log(np.diag(self._root)).sum(), by_nu])

    def shock_slopes(self, at: Dynamics) -> Floats:
        """Return the derivative of their sum in every shock."""
        weights = radial_logs(self._distances, len(self._root), at.nu)[1]
        return np.asarray(-solve_triangular(self._root.T, self._white * weights).T)


class ScalarLikelihood:
    """The likelihood as a function of the free parameters, in their own units."""

    def __init__(
        self, shocks: Floats, base: Dynamics, free: tuple[str, ...], composite: bool
    ) -> None:
        self.base, self.free = base, free
        rests = base.is_constant and set(free) <= {"nu"} and not composite
        self._shocks = (
            Resting(shocks, base) if rests else Moving(shocks, base.normalized, composite)
        )
        self._columns = [_COLUMNS[name] for name in free]

    def at(self, values: Floats) -> Dynamics:
        """Return the dynamics with these free parameters."""
        changes: dict[str, Any] = dict(zip(self.free, values.tolist(), strict=True))
        return replace(self.base, **changes)

    def value(self, values: Floats) -> float:
        """Return the log-likelihood, or NaN if a matrix is singular."""
        return float(self._shocks.values(self.at(values)).sum())

    def scores(self, values: Floats) -> tuple[float, Floats]:
        """Return it with a row of scores for each free parameter."""
        table = self._shocks.scores(self.at(values))
        return float(table[:, 0].sum()), np.ascontiguousarray(table.T[self._columns])

    def gradient(self, values: Floats) -> tuple[float, Floats]:
        """Return it with its gradient."""
        value, scores = self.scores(values)
        return value, scores.sum(axis=1)

    def shock_slopes(self, values: Floats) -> Floats:
        """Return its derivative in every shock."""
        return self._shocks.shock_slopes(self.at(values))


class _Search:
    """The variables are the free parameters, with 1 / nu for nu."""

    def __init__(
        self, likelihood: ScalarLikelihood, shares: Mapping[str, float], room: float
    ) -> None:
        self.likelihood, free = likelihood, likelihood.free
        self._is_nu = np.array([name == "nu" for name in free])
        self._lower = np.where(self._is_nu, 1 / NU_RANGE[1], 0.0)
        self._upper = np.where(self._is_nu, 1 / NU_RANGE[0], np.inf)
        identity, weights = np.eye(len(free)), [shares.get(name, 0.0) for name in free]
        self._normals = np.vstack([-identity, identity[self._is_nu], weights])
        self._limits = np.concatenate([-self._lower, self._upper[self._is_nu], [room]])
        self._labels = [*free, *["nu"] * ("nu" in free), "persistence" * any(weights)]

    def flipped(self, values: Floats) -> Floats:
        """Turn parameters into variables, or back."""
        return np.reciprocal(values, out=values.copy(), where=self._is_nu)

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        values = self.flipped(x)
        value, self._scores = self.likelihood.scores(values)
        self._scores *= np.where(self._is_nu, values**2, -1.0)[:, None]
        return -value, self._scores.sum(axis=1)

    def curvature(self) -> Floats:
        return self._scores @ self._scores.T

    def hessian(self, x: Floats) -> Floats | None:
        """Return the Hessian by differences of the gradient, if it is positive definite."""
        gradient = self.evaluate(x)[1]
        steps = 1e-3 / np.sqrt(np.diag(self.curvature()) + 1.0)
        rows = np.array([self.evaluate(x + shift)[1] - gradient for shift in np.diag(steps)])
        hessian = (rows / steps[:, None] + rows.T / steps) / 2
        return (
            hessian if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0 else None
        )

    def climb(self, x: Floats, curvature: Floats | None = None) -> tuple[Floats, float, bool]:
        return minimize(self, x, self._lower, self._upper, self._normals, self._limits, curvature)

    def at_bounds(self, x: Floats) -> tuple[str, ...]:
        slacks = zip(self._labels, self._limits - self._normals @ x, strict=True)
        return tuple(label for label, slack in slacks if label and slack < ON_BOUND)

    def best(self, starts: list[Floats]) -> tuple[Floats, float, bool]:
        """Climb from the likeliest start, and from others that might lead higher."""
        values = np.nan_to_num(
            [-self.likelihood.value(self.flipped(x)) for x in starts], nan=np.inf
        )
        first, *others = np.argsort(values, kind="stable")
        best = self.climb(starts[first])
        for number in others:
            if not best[2] or self.at_bounds(best[0]) or values[number] < best[1] + _PROMISING:
                found = self.climb(starts[number])
                if found[1] < best[1] + (_TIE if found[2] and not best[2] else -_TIE):
                    best = found
        return best


def maximize(shocks: Floats, base: Dynamics, free: tuple[str, ...], composite: bool) -> Optimum:
    """Return the maximum over the free parameters. In `base` they are 0, and the rest are held."""
    shares = {"alpha": 1.0, "beta": 1.0, "gamma": base.fall_share()}
    room = 1 - float(base.persistences()[0])
    if not free:
        return Optimum(base, True, ())
    search = _Search(ScalarLikelihood(shocks, base, free, composite), shares, max(room, 0.0))
    starts = _starts(free, shares, room)
    if composite and shocks.shape[1] > 2 * _SCOUTED_SERIES:
        # The optimum of some pairs is near that of all, and so is its curvature.
        ranked = np.argsort(np.mean(shocks**4, axis=0) / np.diag(base.start) ** 2)
        some = ranked[np.linspace(0, len(ranked) - 1, _SCOUTED_SERIES).astype(np.intp)]
        part = ScalarLikelihood(shocks[:, some].copy(), base.chosen(some), free, True)
        scout = _Search(part, shares, max(room, 0.0))
        x = scout.best(starts)[0]
        hessian = scout.hessian(x)
        x, value, converged = search.climb(
            x, None if hessian is None else hessian * len(ranked) / len(some)
        )
        if not converged or search.at_bounds(x):
            x, value, converged = search.best([x, *starts])
    else:
        x, value, converged = search.best(starts)
    if not np.isfinite(value):
        raise ModelError(
            "The likelihood is not finite at any starting value: a covariance matrix is singular. "
            "Drop assets that nearly repeat others, and check any fixed values."
        )
    if "beta" in free and search.likelihood.at(search.flipped(x)).is_constant:
        x[free.index("beta")] = 0.0  # which has no effect, and would otherwise be arbitrary
    return Optimum(search.likelihood.at(search.flipped(x)), converged, search.at_bounds(x))


def _starts(free: tuple[str, ...], shares: Mapping[str, float], room: float) -> list[Floats]:
    starts = []
    for news, beta in _STARTS:
        weights = {"alpha": news, "beta": beta}
        if "gamma" in free:
            weights |= {"alpha": 0.75 * news, "gamma": 0.25 * news / shares["gamma"]}
        used = sum(shares[name] * x for name, x in weights.items() if name in free)
        shrink = min(1.0, 0.995 * max(room, 0.0) / used) if used else 1.0
        starts.append(tuple(shrink * weights[x] if x != "nu" else 1 / FIRST_NU for x in free))
    return [np.array(start) for start in dict.fromkeys(starts)]
