"""Realized GARCH."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.realized import RealizedKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import (
    CURVED_PERSISTENCE,
    Constraint,
    Curve,
    Purpose,
    at_least,
    unit_root_limits,
)
from cvol.components._distribution import Distribution
from cvol.components._lags import lags_text
from cvol.components._logarithmic import LogVariance
from cvol.components._recursion import Recursion
from cvol.components._symmetric import Normal

_MEASUREMENT = {"xi": 0.0, "phi": 1.0, "tau1": 0.0, "tau2": 0.0, "sigma_u": 0.5}  # as a start
_NEAR_UNIT_ROOT = 0.9999


@pickled_in("cvol")
@dataclass(frozen=True)
class RealizedGARCH(LogVariance):
    """The log-linear realized GARCH of Hansen, Huang and Shek, driven by a realized measure `x`.

    ``ln h[t] = omega + sum_i alpha_i ln x[t-i] + sum_j beta_j ln h[t-j]``

    ``ln x[t] = xi + phi ln h[t] + tau1 z[t] + tau2 (z[t]^2 - 1) + u[t]``

    `u` is normal with standard deviation `sigma_u`. Pass `x` as ``realized=``, each value dated
    like the return of the same period. `h` is in the squared units of the returns, whatever those
    of `x`. The persistence is ``sum(beta) + phi sum(alpha)``.

    The fit maximises the joint likelihood of the returns and ``ln x``. Compare it with other
    variances by `Fit.partial_loglik`, never by `Fit.loglik` or an information criterion.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of lags of the measure and of the variance, or the chosen ones.
    """

    _measured: ClassVar[bool] = True

    def __str__(self) -> str:
        return f"realgarch({lags_text(self._shock_lags)},{lags_text(self._state_lags)})"

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> RealizedKernel:
        return RealizedKernel(dist, self._shock_lags, self._state_lags)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), *_MEASUREMENT)

    def _constraints(self) -> list[Constraint]:
        lags = dict(zip(self._betas, self._state_lags, strict=True))
        return [
            *unit_root_limits("sum of betas", lags, 1.0, _NEAR_UNIT_ROOT, Purpose.RANGE),
            at_least("sigma_u", 0, Purpose.DEFINITION, strict=True),
            at_least("sigma_u", 1e-4, Purpose.RANGE),
        ]

    def _curve(self, skewed_shocks: bool) -> Curve:
        return CURVED_PERSISTENCE

    def _funnel(self) -> None:
        """Return none, since the memory also passes through the realized measure."""

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        return [(0.0, 0.4, 0.0, 0.55), (0.0, 0.1, 0.0, 0.88)]

    def _share(self, omega: float, alpha: float, gamma: float, beta: float) -> dict[str, float]:
        return super()._share(omega, alpha, gamma, beta) | _MEASUREMENT

    def _needs_residuals(self, dist: Distribution, params: Params) -> bool:
        return not isinstance(dist, Normal)

    def _shock_effects(self, recursion: Recursion, z: Floats) -> Floats:
        params = recursion.params
        return np.asarray(recursion.weights[0, 0] * (params["tau1"] + params["tau2"] * z) * z)

    def _expected_measure(self, params: Params, variance: Floats) -> Floats:
        return np.asarray(params["xi"] + params["phi"] * np.log(variance))

    def _memory_weights(self, recursion: Recursion) -> Floats:
        return recursion.state_weights

    def _resting_drive(self, recursion: Recursion) -> float:
        return float(recursion.intercept)

    def _kurtosis(self, recursion: Recursion) -> float:
        if not isinstance(recursion.dist, Normal):
            return math.nan
        if not self._fades(recursion):
            return math.inf
        params, (responses,) = recursion.params, self._responses(recursion)
        weights = np.outer([2, 1], responses)  # in h^2, and in h
        room = 1 - 2 * params["tau2"] * weights
        if (room <= 0).any():
            return math.inf
        spread = params["tau1"] ** 2 / room + params["sigma_u"] ** 2
        of_square, of_variance = (weights**2 * spread - np.log(room)).sum(axis=1) / 2
        return 3 * math.exp(min(of_square - 2 * of_variance, 700.0))
