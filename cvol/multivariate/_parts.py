"""What every model of many series is made of.

    returns[t] = level + loadings @ components[t]
    components[t, j] = mean[t, j] + volatility[t, j] * z[t, j]

The first components may each have a margin, a `cvol.Model` or a `cvol.Ensemble`; for the rest the
mean is 0 and the volatility 1. The shocks u share one matrix recursion and one distribution. They
are the z themselves or, under a copula, the values that have the same probabilities.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cvol._core.multivariate.recursion import Recursion
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.ensemble._fit import EnsembleFit
from cvol.ensemble._model import Ensemble
from cvol.ensemble._origin import EnsembleOrigin
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.garch._origin import GarchOrigin

MarginModel: TypeAlias = Model | Ensemble
MarginFit: TypeAlias = Fit | EnsembleFit
MarginOrigin: TypeAlias = GarchOrigin | EnsembleOrigin
Weight: TypeAlias = "float | Floats"


@pickled_as("Mixing")
@dataclass(frozen=True)
class Mixing:
    """How components add up to returns. Without loadings, each asset is its own component."""

    level: Floats
    loadings: Floats | None = None

    @property
    def width(self) -> int:
        """The number of components."""
        return len(self.level) if self.loadings is None else int(self.loadings.shape[1])

    def components(self, returns: Floats) -> Floats:
        """Return the components of rows of returns."""
        return (
            returns - self.level if self.loadings is None else (returns - self.level) @ self._unmix
        )

    def spread(self, components: Floats) -> Floats:
        """Return what rows of components add to the returns."""
        return components if self.loadings is None else components @ self.loadings.T

    def variances(self, of_components: Floats) -> Floats:
        """Return the assets' variances. Components that have loadings are uncorrelated."""
        return of_components if self.loadings is None else of_components @ self.loadings.T**2

    def covariance(self, of_components: Floats) -> Floats:
        """Return the assets' covariance matrix."""
        if self.loadings is None:
            return of_components
        root = self.loadings * np.sqrt(np.diag(of_components))
        return root @ root.T

    @cached_property
    def _unmix(self) -> Floats:
        assert self.loadings is not None
        scales = np.linalg.norm(self.loadings, axis=1, keepdims=True)
        return np.asarray(np.linalg.pinv(self.loadings / scales).T / scales)


@pickled_as("PortfolioDynamics")
@dataclass(frozen=True)
class Dynamics:
    """``Q[t+1] = omega + alpha * u u' + gamma * n n' + beta * Q[t]``, with ``n = min(u[t], 0)``.

    The weights are all numbers, or all matrices. With numbers the intercept is targeted.
    """

    start: Floats
    normalized: bool = False  # Q gives only the correlations of u
    alpha: Weight = 0.0
    gamma: "Weight | None" = None
    beta: Weight = 0.0
    nu: float = math.inf
    fall_target: Floats | None = None  # the mean of n n'
    omega: Floats | None = None

    @property
    def is_scalar(self) -> bool:
        """Whether the weights are numbers."""
        return self.omega is None

    @property
    def is_constant(self) -> bool:
        """Whether Q stays at its start."""
        return self.is_scalar and not (self.alpha or self.gamma)

    @cached_property
    def intercept(self) -> Floats:
        """The intercept, be it given or targeted."""
        if self.omega is not None:
            return self.omega
        falls = (
            0.0 if self.gamma is None or self.fall_target is None else self.gamma * self.fall_target
        )
        return (1 - self.alpha - self.beta) * self.start - falls

    def kernel(self) -> Recursion:
        """Return a new compiled recursion."""
        return Recursion(self.intercept, self.alpha, self.gamma, self.beta, self.normalized)

    def fall_share(self) -> float:
        """Return what gamma counts for in the persistence, so that the intercept is definite."""
        from scipy.linalg import eigh

        if self.fall_target is None:
            return 0.5
        return max(0.5, float(eigh(self.fall_target, self.start, eigvals_only=True)[-1]))

    def persistences(self) -> Floats:
        """Return the share of a shock that each diagonal entry carries forward."""
        falls = 0.0 if self.gamma is None else self.fall_share() * self.gamma
        return np.diag(np.atleast_2d(self.alpha + self.beta + falls))

    def chosen(self, series: NDArray[np.intp]) -> "Dynamics":
        """Return the same for some series, in that order: each entry follows only its own two."""
        matrices: dict[str, Any] = {
            name: np.ascontiguousarray(value[np.ix_(series, series)])
            for name in ("start", "alpha", "gamma", "beta", "fall_target", "omega")
            if np.ndim(value := getattr(self, name)) == 2
        }
        return replace(self, **matrices)

    def expected(self, matrix: Floats) -> Iterator[Floats]:
        """Yield the covariance of u in the period of this Q, then its forecast for later ones."""
        rest = scaled_to_unit(self.start) if self.normalized else self.start
        matrix = scaled_to_unit(matrix) if self.normalized else matrix
        while True:
            yield matrix
            if self.normalized:  # Engle and Sheppard's rule: R reverts as Q would
                matrix = rest + (self.alpha + self.beta) * (matrix - rest)
            else:
                falls = 0.0 if self.gamma is None else self.gamma * _expected_falls(matrix)
                matrix = self.intercept + (self.alpha + self.beta) * matrix + falls


@dataclass(frozen=True)
class Parameters:
    """All that a filter needs, whatever the sample."""

    mixing: Mixing
    margins: dict[Hashable, tuple[MarginModel, Floats]]
    dynamics: Dynamics


def targeted(shocks: Floats, normalized: bool, asymmetric: bool) -> Dynamics:
    """Return dynamics that rest at the shocks' mean products."""
    if not asymmetric:
        return Dynamics(mean_products(shocks), normalized)
    falls = mean_products(np.minimum(shocks, 0.0))
    return Dynamics(mean_products(shocks), normalized, gamma=0.0, fall_target=falls)


def mean_products(rows: Floats) -> Floats:
    """Return the mean of each row's outer product."""
    return rows.T @ rows / len(rows)


def scaled_to_unit(matrices: Floats) -> Floats:
    """Return the correlations of one covariance matrix, or of many."""
    roots = np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))
    result = matrices / (roots[..., :, None] * roots[..., None, :])
    np.einsum("...ii->...i", result)[...] = 1.0
    return np.asarray(np.clip(result, -1.0, 1.0, out=result))


def symmetric_power(matrix: Floats, exponent: float) -> Floats:
    """Return a power of the positive part of a matrix, which treats all assets alike."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * values.clip(0.0) ** exponent @ vectors.T)


def _expected_falls(covariance: Floats) -> Floats:
    """Return E[n n'], which is the same under every elliptical distribution."""
    rho, roots = scaled_to_unit(covariance), np.sqrt(np.diag(covariance))
    shares = (np.sqrt(1 - rho**2) + rho * np.arccos(-rho)) / (2 * np.pi)
    return np.asarray(shares * np.outer(roots, roots))
