"""The likelihood of weights that are numbers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from cvol._core.multivariate.cholesky import MOST_SIDE_BY_SIDE, cholesky_for
from cvol._core.multivariate.density import Joint, Pairs, radial_logs
from cvol._core.multivariate.likelihood import Likelihood
from cvol._core.multivariate.stretches import Stretches
from cvol._util.arguments import Floats
from cvol.multivariate._parts import Dynamics, scaled_to_unit

_COLUMNS = {"nu": 1, "alpha": 2, "beta": 3, "gamma": 4}  # of the kernel's scores


def likelihood_of(shocks: Floats, normalized: bool, composite: bool) -> Likelihood:
    """Return the compiled likelihood: of all series together, or the composite one of pairs."""
    count = shocks.shape[1]
    density = Pairs(count, normalized) if composite else Joint(cholesky_for(count), normalized)
    return Likelihood(shocks, density)


class Moving:
    """The log density of each period under a recursion, and its derivatives."""

    def __init__(self, shocks: Floats, normalized: bool, composite: bool) -> None:
        self._kernel = likelihood_of(shocks, normalized, composite)
        fits_lanes = not composite and shocks.shape[1] <= MOST_SIDE_BY_SIDE
        self._for_numbers = Stretches(shocks, normalized) if fits_lanes else self._kernel

    def values(self, at: Dynamics) -> Floats:
        """Return the log densities."""
        kernel = self._for_numbers if at.is_scalar else self._kernel
        return kernel.values(at.kernel(), at.start, at.nu)

    def scores(self, at: Dynamics) -> Floats:
        """Return a column of them, then of their derivatives in nu, alpha, beta and gamma."""
        return self._for_numbers.scalar_scores(at.kernel(), at.start, at.nu, at.fall_target)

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
        self._inputs, self._composite = shocks, composite
        self._columns = [_COLUMNS[name] for name in free]

    @cached_property
    def _shocks(self) -> Resting | Moving:
        if self.base.is_constant and set(self.free) <= {"nu"} and not self._composite:
            return Resting(self._inputs, self.base)
        return Moving(self._inputs, self.base.normalized, self._composite)

    def of_some(self, series: NDArray[np.intp]) -> "ScalarLikelihood":
        """Return the same for these series alone."""
        shocks, base = self._inputs[:, series].copy(), self.base.chosen(series)
        return ScalarLikelihood(shocks, base, self.free, self._composite)

    def at(self, values: Floats) -> Dynamics:
        """Return the dynamics with these free parameters."""
        changes: dict[str, Any] = dict(zip(self.free, values.tolist(), strict=True))
        return replace(self.base, **changes)

    def value(self, values: Floats) -> float:
        """Return the log-likelihood, or NaN if a matrix is singular."""
        return float(self.values(values).sum())

    def values(self, values: Floats) -> Floats:
        """Return its term for each period."""
        return self._shocks.values(self.at(values))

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
