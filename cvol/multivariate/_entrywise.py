"""The likelihood of weights that differ by entry, as in diagonal BEKK and VECH, and its maximum.

Each of alpha, beta, gamma and omega is F F' for a factor F, and so positive semi-definite. The
factor of omega is triangular. Those of the weights are too in VECH, and one column in BEKK.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from cvol._core.multivariate.likelihood import triangle_places
from cvol._core.multivariate.search import minimize
from cvol._util.arguments import Floats
from cvol.multivariate._parts import Dynamics, mean_products, symmetric_power, targeted
from cvol.multivariate._scalar import ScalarLikelihood, likelihood_of
from cvol.multivariate._scalar_search import NU_RANGE, ON_BOUND, Optimum, maximize

_KERNEL_ORDER = ("alpha", "beta", "gamma", "omega")
_PERIODS_AT_ONCE = 256
_SINGULAR = 1e-6  # an eigenvalue that the search was taking to zero
_MOST_ROUNDS = 5


def weight_names(asymmetric: bool) -> tuple[str, ...]:
    """Return the weights in the order of `params`."""
    return ("alpha", "gamma", "beta") if asymmetric else ("alpha", "beta")


def root_column(matrix: Floats) -> Floats:
    """Return the v, with a positive sum, of a matrix ``v v'``."""
    largest = int(np.argmax(np.diag(matrix)))
    column = matrix[largest] / (math.sqrt(matrix[largest, largest]) or 1.0)
    return np.asarray(column if column.sum() >= 0 else -column)


class Slopes:
    """Derivatives in each symmetric matrix X, as the M with ``d loglik = sum(M * dX)``."""

    def __init__(self, shocks: Floats) -> None:
        self._periods, count = shocks.shape
        self._kernel = likelihood_of(shocks, False, False)
        places, self._size = triangle_places(count)
        rows, columns = np.tril_indices(count)
        self._places = np.empty((count, count), dtype=np.intp)
        self._places[rows, columns] = self._places[columns, rows] = places
        self._halves = (1 + np.eye(count)) / 2

    def stretches(
        self, at: Dynamics, summed: bool
    ) -> Iterator[tuple[float, Floats, dict[str, Floats]]]:
        """Yield the log-likelihood and its derivatives in nu and the matrices, by period or not."""
        self._kernel.rewind(at.kernel(), at.start, at.nu)
        length = self._periods if summed else _PERIODS_AT_ONCE
        for _ in range(0, self._periods, length):
            table, entries = self._kernel.entry_scores(length, summed)
            slopes = entries.reshape(-1, 4, self._size)[:, :, self._places] * self._halves
            by_nu = table[:, 1:].sum(axis=0, keepdims=True) if summed else table[:, 1:]
            yield (
                table[:, 0].sum(),
                by_nu,
                dict(zip(_KERNEL_ORDER, slopes.swapaxes(0, 1), strict=True)),
            )


class EntryLikelihood:
    """The likelihood as a function of the parameters that `params` shows, in their own units."""

    def __init__(self, shocks: Floats, base: Dynamics, rank_one: bool, free_nu: bool) -> None:
        self._slopes, self._base, self._free_nu = Slopes(shocks), base, free_nu
        names = weight_names(base.gamma is not None)
        self._is_column = dict.fromkeys(names, rank_one) | {"omega": False}
        self._upper = np.triu_indices(shocks.shape[1])

    def gradient(self, values: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""
        ((value, scores),) = self._stretches(values, True)
        return value, scores[0]

    def scores(self, values: Floats) -> tuple[float, Floats]:
        """Return it with a row of scores for each parameter."""
        logliks, scores = zip(*self._stretches(values, False), strict=True)
        return sum(logliks), np.vstack(scores).T

    def _stretches(self, values: Floats, summed: bool) -> Iterator[tuple[float, Floats]]:
        count, (rows, columns) = len(self._base.start), self._upper
        sizes = [count if is_column else len(rows) for is_column in self._is_column.values()]
        parts = dict(zip(self._is_column, np.split(values, np.cumsum(sizes)), strict=False))
        changes: dict[str, Any] = {"nu": values[-1]} if self._free_nu else {}
        for name, part in parts.items():
            changes[name] = (
                np.outer(part, part) if self._is_column[name] else np.empty((count, count))
            )
            if not self._is_column[name]:
                changes[name][rows, columns] = changes[name][columns, rows] = part
        for value, by_nu, slopes in self._slopes.stretches(replace(self._base, **changes), summed):
            scores = [
                2 * slopes[name] @ part
                if self._is_column[name]
                else slopes[name][:, rows, columns] * (1 + (rows != columns))
                for name, part in parts.items()
            ]
            yield value, np.hstack([*scores, *[by_nu] * self._free_nu])


class _Search:
    """Side by side, the weights' factors have a row for each asset, whose squared length is its
    persistence. The variables are those rows' directions and lengths, omega's factor, and 1 / nu.
    """  # noqa: D205

    def __init__(self, shocks: Floats, base: Dynamics, rank_one: bool, free_nu: bool) -> None:
        self._slopes, self._base, self._free_nu = Slopes(shocks), base, free_nu
        self._count = count = shocks.shape[1]
        self._triangle = np.tri(count, dtype=bool)
        shape = self._triangle[:, :1] if rank_one else self._triangle
        self._names = weight_names(base.gamma is not None)
        self._mask = np.tile(shape, len(self._names))
        self._gains = [2.0 if name == "gamma" else 1.0 for name in self._names]  # half are falls
        self._cuts = np.cumsum([self._mask.sum(), count, self._triangle.sum()])
        self._lengths = slice(self._cuts[0], self._cuts[1])

    def variables(self, factors: list[Floats], omega: Floats) -> Floats:
        rows = np.hstack(
            [x / math.sqrt(gain) for x, gain in zip(factors, self._gains, strict=True)]
        )
        lengths = np.linalg.norm(rows, axis=1)
        parts = [(rows / lengths[:, None])[self._mask], lengths]
        parts += [np.linalg.cholesky(omega)[self._triangle], [1 / self._base.nu] * self._free_nu]
        return np.concatenate(parts)

    def place(self, x: Floats) -> Dynamics:
        raw, self._root = np.zeros(self._mask.shape), np.zeros(self._triangle.shape)
        raw[self._mask], lengths, self._root[self._triangle], shape = np.split(x, self._cuts)
        norms = np.linalg.norm(raw, axis=1, keepdims=True)
        self._directions, self._stretch = raw / norms, lengths[:, None] / norms
        self._rows = raw * self._stretch
        self._factors = np.hsplit(self._rows, len(self._names))
        changes: dict[str, Any] = {
            name: gain * factor @ factor.T
            for name, gain, factor in zip(self._names, self._gains, self._factors, strict=True)
        }
        nu = 1 / float(shape[0]) if self._free_nu else self._base.nu
        self._at = replace(self._base, omega=self._root @ self._root.T, nu=nu, **changes)
        return self._at

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        ((value, by_nu, self._summed),) = self._slopes.stretches(self.place(x), True)
        with np.errstate(all="ignore"):  # outside the domain, where the value is NaN too
            return -value, -self._scores(by_nu, self._summed)[0]

    def curvature(self) -> Floats:
        """Return the scores' outer product, plus the bend of X = F F' itself.

        The scores vanish with a column of F, as they do wherever the best X is singular.
        """
        total = self._bend()
        for _, by_nu, slopes in self._slopes.stretches(self._at, False):
            scores = self._scores(by_nu, slopes)
            total += scores.T @ scores
        # Lengthening a direction changes nothing, so no step should do it.
        owners = np.nonzero(self._mask)[0]
        idle, inside = self._directions[self._mask], slice(self._cuts[0])
        total[inside, inside] += 100 * np.outer(idle, idle) * (owners[:, None] == owners)
        return total

    def climb(self, x: Floats) -> tuple[Floats, float, bool]:
        lower, upper = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        lower[self._lengths], upper[self._lengths] = 0.0, 1.0
        if self._free_nu:
            lower[-1], upper[-1] = 1 / NU_RANGE[1], 1 / NU_RANGE[0]
        bounded = np.isfinite(lower)
        rows = np.eye(len(x))[bounded]
        normals, limits = np.vstack([-rows, rows]), np.append(-lower[bounded], upper[bounded])
        value, converged = math.inf, False
        for _ in range(_MOST_ROUNDS):
            before = value
            x, value, converged, _ = minimize(self, x, lower, upper, normals, limits)
            if converged or not value < before:
                break
        return x, value, converged

    def _by_rows(self, slopes: dict[str, Floats]) -> Floats:
        parts = zip(self._names, self._gains, self._factors, strict=True)
        return np.concatenate([2 * gain * slopes[name] @ x for name, gain, x in parts], axis=-1)

    def _by_variables(self, by_rows: Floats) -> Floats:
        along = (by_rows * self._directions).sum(axis=-1)
        across = (by_rows - along[..., None] * self._directions) * self._stretch
        return np.hstack([across[:, self._mask], along])

    def _scores(self, by_nu: Floats, slopes: dict[str, Floats]) -> Floats:
        by_root = (2 * slopes["omega"] @ self._root)[:, self._triangle]
        by_shape = [-by_nu * self._at.nu**2] if self._free_nu else []
        return np.hstack([self._by_variables(self._by_rows(slopes)), by_root, *by_shape])

    def _bend(self) -> Floats:
        # Where a row's length is held at 1, its multiplier bends every factor in that row.
        pushes = (self._by_rows(self._summed)[0] * self._rows).sum(axis=1)
        prices = np.diag(pushes * (np.linalg.norm(self._rows, axis=1) > 1 - ON_BOUND))
        bends = [
            symmetric_power(prices - 2 * gain * self._summed[name][0], 1)
            for name, gain in zip(self._names, self._gains, strict=True)
        ]
        width = self._mask.shape[1] // len(bends)
        rows, columns = np.nonzero(self._mask)
        units = np.zeros((len(rows), *self._mask.shape))
        units[np.arange(len(rows)), rows, columns] = 1.0
        jacobian = self._by_variables(units)
        of_rows = np.array(bends)[(columns // width)[:, None], rows[:, None], rows]
        of_rows *= columns[:, None] == columns
        rows, columns = np.nonzero(self._triangle)
        of_root = symmetric_power(-2 * self._summed["omega"][0], 1)[np.ix_(rows, rows)]
        of_root *= columns[:, None] == columns
        last = [np.zeros((1, 1))] * self._free_nu
        return np.asarray(block_diag(jacobian.T @ of_rows @ jacobian, of_root, *last))


def maximize_entries(
    shocks: Floats,
    assets: list[Hashable],
    order: NDArray[np.intp],
    asymmetric: bool,
    rank_one: bool,
    nu: float | None,
) -> Optimum:
    """Return the maximum, with nu free if None. The search takes the assets in `order`."""
    scales = np.sqrt(np.mean(shocks**2, axis=0))
    units = np.ascontiguousarray((shocks / scales)[:, order])
    names, count = weight_names(asymmetric), len(order)
    base = replace(targeted(units, False, asymmetric), nu=nu or math.inf)
    likelihood = ScalarLikelihood(units, base, (*names, *["nu"] * (nu is None)), False)
    scalar = maximize(likelihood, units, False).dynamics
    # At a weight of 0 every slope in its factor is 0, so the start must be well inside.
    weights = np.array([max(getattr(scalar, name), 0.003) for name in names])
    weights[-1] = weights[-1] if weights[-1] > 0.003 else 0.8
    persistence = weights @ [0.5 if name == "gamma" else 1.0 for name in names]
    weights *= min(1.0, 0.997 / persistence)
    base = Dynamics(scalar.start, gamma=scalar.gamma, nu=scalar.nu)
    search = _Search(units, base, True, nu is None)
    columns = [np.full((count, 1), math.sqrt(weight)) for weight in weights]
    x, _, converged = search.climb(
        search.variables(columns, max(1 - persistence, 0.003) * base.start)
    )
    found = search.place(x)
    if not rank_one:
        search = _Search(units, replace(base, nu=found.nu), False, nu is None)
        factors: list[Any] = [
            np.linalg.cholesky(_inside(getattr(found, name), name)) for name in names
        ]
        x, _, converged = search.climb(search.variables(factors, _inside(found.intercept, "omega")))
        found = search.place(x)
    found = found.chosen(np.argsort(order))
    integrated = np.flatnonzero(found.persistences() > 1 - ON_BOUND)
    at_bounds = [f"persistence[{assets[i]}]" for i in integrated]
    at_bounds += [
        name
        for name in (*names * (not rank_one), "omega")
        if np.linalg.eigvalsh(getattr(found, name))[0] < _SINGULAR
    ]
    at_bounds += ["nu"] * (nu is None and not NU_RANGE[0] + 1e-6 < found.nu < NU_RANGE[1] - 1e-6)
    omega = found.intercept * np.outer(scales, scales)
    return Optimum(
        replace(found, start=mean_products(shocks), omega=omega), converged, tuple(at_bounds)
    )


def _inside(matrix: Floats, name: str) -> Floats:
    """Return a positive definite matrix near this one, with no larger diagonal to speak of."""
    share = 0.001 if name == "beta" else 0.03
    return (1 - share) * matrix + np.diag(share * np.diag(matrix) + 1e-5)
