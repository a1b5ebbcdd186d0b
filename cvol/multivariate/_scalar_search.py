"""The maximum of the likelihood of weights that are numbers."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cvol._core.multivariate.search import minimize
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.multivariate._parts import Dynamics
from cvol.multivariate._scalar import ScalarLikelihood

NU_RANGE = (2.05, 500.0)
FIRST_NU = 8.0
ON_BOUND = 1e-9

_STARTS = ((0.004, 0.99), (0.005, 0.96), (0.02, 0.96), (0.06, 0.88), (0.015, 0.5))
_PROMISING = 20.0  # a start further below the best optimum hardly ever climbs past it
_TIE = 1e-7
_SCOUTED_SERIES = 48
_KNEES = {"alpha": 0.01, "gamma": 0.01, "beta": 0.002}  # below these a variable is about linear


class Optimum(NamedTuple):
    """Where a search ended."""

    dynamics: Dynamics
    converged: bool
    at_bounds: tuple[str, ...]


class _Summit(NamedTuple):
    """Where one climb ended. The value is the log-likelihood's negative."""

    x: Floats
    value: float
    converged: bool
    curvature: Floats


class _Search:
    """Its variables straighten the ridge that bends towards ``alpha + beta = 1``.

    Each weight in turn takes a share of the persistence that is left. Its variable is
    ``ln(1 + share / knee)``, and beta's is that of the share that it leaves. nu's is 1 / nu.
    """

    def __init__(
        self, likelihood: ScalarLikelihood, shares: Mapping[str, float], room: float
    ) -> None:
        self.likelihood, self._shares, self._room = likelihood, shares, room
        self._free = free = likelihood.free
        self._lower = np.array([1 / NU_RANGE[1] if name == "nu" else 0.0 for name in free])
        self._upper = np.array(
            [1 / NU_RANGE[0] if name == "nu" else math.log1p(1 / _KNEES[name]) for name in free]
        )
        self._normals = np.vstack([-np.eye(len(free)), np.eye(len(free))])
        self._limits = np.concatenate([-self._lower, self._upper])

    def variables(self, values: Floats) -> Floats:
        """Return the variables at these parameters."""
        left, x = self._room, []
        for name, value in zip(self._free, values.tolist(), strict=True):
            if name == "nu":
                x.append(1 / value)
                continue
            share = min(self._shares[name] * value / left, 1.0) if left > 0 else 0.0
            x.append(math.log1p((1 - share if name == "beta" else share) / _KNEES[name]))
            left *= 1 - share
        return np.array(x)

    def parameters(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the parameters, and a row of each one's derivatives in the variables."""
        values, jacobian = np.empty(len(x)), np.zeros((len(x), len(x)))
        left, by_left = self._room, np.zeros(len(x))
        for k, (name, variable) in enumerate(zip(self._free, x.tolist(), strict=True)):
            if name == "nu":
                values[k], jacobian[k, k] = 1 / variable, -1 / variable**2
                continue
            share = 1.0 if variable >= self._upper[k] else _KNEES[name] * math.expm1(variable)
            slope = share + _KNEES[name]
            if name == "beta":
                share, slope = 1 - share, -slope
            by_taken = share * by_left
            by_taken[k] = left * slope
            values[k] = left * share / self._shares[name]
            jacobian[k] = by_taken / self._shares[name]
            left, by_left = left * (1 - share), by_left - by_taken
        return values, jacobian

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        values, jacobian = self.parameters(x)
        value, scores = self.likelihood.scores(values)
        self._scores = jacobian.T @ scores
        return -value, -self._scores.sum(axis=1)

    def curvature(self) -> Floats:
        return self._scores @ self._scores.T

    def hessian(self, x: Floats) -> Floats | None:
        """Return the Hessian by differences of the gradient, if it is positive definite."""
        if (x <= self._lower).any() or (x >= self._upper - 1e-3).any():
            return None
        gradient = self.evaluate(x)[1]
        steps = 1e-3 / np.sqrt(np.diag(self.curvature()) + 1.0)
        rows = np.array([self.evaluate(x + shift)[1] - gradient for shift in np.diag(steps)])
        hessian = (rows / steps[:, None] + rows.T / steps) / 2
        return (
            hessian if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0 else None
        )

    def climb(
        self, x: Floats, curvature: Floats | None = None, rival: _Summit | None = None
    ) -> _Summit:
        region = self._lower, self._upper, self._normals, self._limits
        return _Summit(*minimize(self, x, *region, curvature, rival))

    def at_bounds(self, values: Floats) -> tuple[str, ...]:
        named = dict(zip(self._free, values.tolist(), strict=True))
        nu = named.pop("nu", FIRST_NU)
        slacks = named | {"nu": min(abs(1 / nu - 1 / bound) for bound in NU_RANGE)}
        if named:
            slacks["persistence"] = self._room - sum(self._shares[x] * w for x, w in named.items())
        return tuple(label for label, slack in slacks.items() if slack < ON_BOUND)

    def is_inside(self, summit: _Summit) -> bool:
        """Return whether a climb has found an optimum off the bounds."""
        return summit.converged and not self.at_bounds(self.parameters(summit.x)[0])

    def best(self, starts: list[Floats]) -> _Summit:
        """Climb from the likeliest start, and from others that might lead higher."""
        values = np.array([-self.likelihood.value(self.parameters(x)[0]) for x in starts])
        values[np.isnan(values)] = np.inf
        first, *others = np.argsort(values, kind="stable")
        best = self.climb(starts[first])
        for number in others:
            is_inside = self.is_inside(best)
            if not is_inside or values[number] < best.value + _PROMISING:
                found = self.climb(starts[number], rival=best if is_inside else None)
                gains_status = found.converged and not best.converged
                if found.value < best.value + (_TIE if gains_status else -_TIE):
                    best = found
        return best


def maximize(likelihood: ScalarLikelihood, shocks: Floats, composite: bool) -> Optimum:
    """Return the maximum over the free parameters. In its base they are 0, and the rest held."""
    base, free = likelihood.base, likelihood.free
    if not free:
        return Optimum(likelihood.at(np.empty(0)), True, ())
    shares = {"alpha": 1.0, "beta": 1.0, "gamma": base.fall_share()}
    room = max(1 - float(base.persistences()[0]), 0.0)
    search = _Search(likelihood, shares, room)
    starts = [search.variables(values) for values in _starts(free, shares, room)]
    if composite and shocks.shape[1] > 2 * _SCOUTED_SERIES:
        # The optimum of some pairs is near that of all, and so is its curvature.
        ranked = np.argsort(np.mean(shocks**4, axis=0) / np.diag(base.start) ** 2)
        some = ranked[np.linspace(0, len(ranked) - 1, _SCOUTED_SERIES).astype(np.intp)]
        scout = _Search(likelihood.of_some(some), shares, room)
        x = scout.best(starts).x
        hessian = scout.hessian(x)
        best = search.climb(x, None if hessian is None else hessian * len(ranked) / len(some))
        if not search.is_inside(best):
            best = search.best([best.x, *starts])
    else:
        best = search.best(starts)
    if not np.isfinite(best.value):
        raise ModelError(
            "The likelihood is not finite at any starting value: a covariance matrix is singular. "
            "Drop assets that nearly repeat others, and check any fixed values."
        )
    values = search.parameters(best.x)[0]
    if "beta" in free and search.likelihood.at(values).is_constant:
        values[free.index("beta")] = 0.0  # which has no effect, and would otherwise be arbitrary
    return Optimum(search.likelihood.at(values), best.converged, search.at_bounds(values))


def _starts(free: tuple[str, ...], shares: Mapping[str, float], room: float) -> list[Floats]:
    starts = []
    for news, beta in _STARTS:
        weights = {"alpha": news, "beta": beta}
        if "gamma" in free:
            weights |= {"alpha": 0.75 * news, "gamma": 0.25 * news / shares["gamma"]}
        used = sum(shares[name] * x for name, x in weights.items() if name in free)
        shrink = min(1.0, 0.995 * room / used) if used else 1.0
        starts.append(tuple(shrink * weights[x] if x != "nu" else FIRST_NU for x in free))
    return [np.array(start) for start in dict.fromkeys(starts)]
