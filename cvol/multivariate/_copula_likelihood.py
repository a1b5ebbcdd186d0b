"""The likelihood of a copula: that of its shocks together, less that of each alone."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats
from cvol.multivariate._own_distributions import Shape
from cvol.multivariate._parts import Dynamics, mean_products
from cvol.multivariate._scalar import ScalarLikelihood
from cvol.multivariate._transform import curve_from

_BITS = 9  # the table of the t's quantiles then errs by about 1e-6, and smoothly in nu
_STEP = 1e-5  # of the difference in 1 / nu
_KEPT = 3  # values of nu: one, and a step to each side


class CopulaLikelihood(ScalarLikelihood):
    """It takes normal scores, since the shocks move with nu. So does the target, if `targeted`."""

    def __init__(
        self,
        scores: Floats,
        base: Dynamics,
        free: tuple[str, ...],
        composite: bool,
        targeted: bool = False,
    ) -> None:
        self.base, self.free = base, free
        self._normal_scores, self._composite, self._targeted = scores, composite, targeted
        self._is_weight = np.array([name != "nu" for name in free], dtype=bool)
        self._curve_to = curve_from(Shape.of_joint(math.inf), _BITS)
        self._by_nu: dict[float, tuple[ScalarLikelihood, Floats, Floats]] = {}

    def of_some(self, series: NDArray[np.intp]) -> "CopulaLikelihood":
        scores, base = self._normal_scores[:, series].copy(), self.base.chosen(series)
        return CopulaLikelihood(scores, base, self.free, self._composite, self._targeted)

    def at(self, values: Floats) -> Dynamics:
        return self._given(self._nu(values))[0].at(values[self._is_weight])

    def values(self, values: Floats) -> Floats:
        return self._at_nu(values, self._nu(values))

    def scores(self, values: Floats) -> tuple[float, Floats]:
        nu, scores = self._nu(values), np.empty((len(values), len(self._normal_scores)))
        joint, alone, _ = self._given(nu)
        value, scores[self._is_weight] = joint.scores(values[self._is_weight])
        if "nu" in self.free:
            above, below = (self._at_nu(values, 1 / (1 / nu + x)) for x in (_STEP, -_STEP))
            scores[~self._is_weight] = (below - above) / (2 * _STEP * nu**2)
        return value - float(alone.sum()), scores

    def shock_slopes(self, values: Floats) -> Floats:
        """Return its derivative in every normal score."""
        nu = self._nu(values)
        joint, _, shocks = self._given(nu)
        slopes = joint.shock_slopes(values[self._is_weight])
        if not math.isfinite(nu):
            return slopes + shocks
        slopes = slopes + (nu + 1) * shocks / (nu - 2 + shocks**2)
        logs = log_densities(self._normal_scores, math.inf) - log_densities(shocks, nu)
        return np.asarray(slopes * np.exp(logs))

    def _nu(self, values: Floats) -> float:
        return float(values[self.free.index("nu")]) if "nu" in self.free else self.base.nu

    def _at_nu(self, values: Floats, nu: float) -> Floats:
        joint, alone, _ = self._given(nu)
        return joint.values(values[self._is_weight]) - alone

    def _given(self, nu: float) -> tuple[ScalarLikelihood, Floats, Floats]:
        """Return the shocks' joint likelihood, the sum of their own by period, and the shocks."""
        if nu not in self._by_nu:
            shocks = self._normal_scores.copy()
            if math.isfinite(nu):
                self._curve_to(Shape.of_joint(nu)).apply(shocks)
            start = mean_products(shocks) if self._targeted else self.base.start
            weights = tuple(name for name in self.free if name != "nu")
            base = replace(self.base, start=start, nu=nu)
            joint = ScalarLikelihood(shocks, base, weights, self._composite)
            if len(self._by_nu) == _KEPT:
                del self._by_nu[next(iter(self._by_nu))]
            self._by_nu[nu] = joint, log_densities(shocks, nu).sum(axis=1), shocks
        return self._by_nu[nu]


def log_densities(shocks: Floats, nu: float) -> Floats:
    """Return that of each shock alone, under the joint distribution's marginal."""
    if not math.isfinite(nu):
        return -0.5 * (shocks**2 + math.log(2 * math.pi))
    dist, params = Shape.of_joint(nu)
    return np.asarray(dist.logpdf(0.0, **params) - (nu + 1) / 2 * np.log1p(shocks**2 / (nu - 2)))
