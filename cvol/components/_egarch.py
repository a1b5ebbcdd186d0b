"""EGARCH."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._core.garch.variance.egarch import EgarchKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose, unit_root_limits
from cvol.components._distribution import Distribution
from cvol.components._logarithmic import LogVariance
from cvol.components._recursion import Recursion

_STARTS = [  # alpha, gamma, beta
    (0.13, -0.04, 0.985),
    (0.03, -0.02, 0.997),
    (0.25, 0.0, 0.3),
    (0.15, -0.05, 0.8),
    (0.08, 0.05, 0.99),
    (0.1, 0.0, -0.3),
    (0.02, 0.0, -0.9),
]
_GUARDED_PERSISTENCE = 0.98


@pickled_in("cvol")
@dataclass(frozen=True)
class EGARCH(LogVariance):
    """Nelson's exponential GARCH.

    ``ln h[t] = omega + sum_i g_i(z[t-i]) + sum_j beta_j ln h[t-j]``, where
    ``g_i(z) = alpha_i (|z| - E|z|) + gamma_i z``.

    `alpha` is the effect of a shock's size and `gamma` that of its sign. ``E|z|`` is taken under
    the model's own distribution, and `h` is in the squared units of the returns.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _asymmetric: ClassVar[bool] = True
    _leading_starts: ClassVar[int] = 2

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return EgarchKernel(dist, self._shock_lags, self._state_lags, stationary)

    def _constraints(self) -> list[Constraint]:
        lags = dict(zip(self._betas, self._state_lags, strict=True))
        # Where large shocks lower the variance, the filter can feed on its own errors.
        label = self._alphas[0] if len(self._alphas) == 1 else "sum of alphas"
        return [
            *unit_root_limits("persistence", lags, 1.0, 1.0, Purpose.STATIONARITY),
            Constraint(label, dict.fromkeys(self._alphas, -1.0), 0.0, Purpose.GUARD),
            Constraint("persistence", dict.fromkeys(lags, -1.0), 0.0, Purpose.GUARD),
            Constraint(
                "persistence", dict.fromkeys(lags, 1.0), _GUARDED_PERSISTENCE, Purpose.GUARD
            ),
        ]

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        return [(0.0, *sums) for sums in _STARTS]

    def _remote_starts(self) -> list[Params]:
        return [
            self._share(0.05, alpha, sign * alpha, beta)
            for alpha, beta in ((0.2, 0.99), (0.8, 0.95), (0.8, 0.5))
            for sign in (-0.6, 0.6)
        ]

    def _needs_residuals(self, dist: Distribution, params: Params) -> bool:
        return not dist._thin_tailed(params)

    def _shock_effects(self, recursion: Recursion, z: Floats) -> Floats:
        size, sign = recursion.weights.sum(axis=1)
        return np.asarray(size * np.abs(z) + sign * z)

    def _memory_weights(self, recursion: Recursion) -> Floats:
        return np.asarray(recursion.betas)

    def _resting_drive(self, recursion: Recursion) -> float:
        return float(recursion.intercept + recursion.news_weights.sum())

    def _kurtosis(self, recursion: Recursion) -> float:
        if not self._fades(recursion) or self._needs_residuals(recursion.dist, recursion.params):
            return math.inf
        responses = self._responses(recursion)
        of_squares = self._log_mean_exp(recursion, 2 * responses)
        with np.errstate(over="ignore"):
            factor = np.exp(of_squares - 2 * self._log_mean_exp(recursion, responses))
        return float(sum(recursion.side_moments(4)) * factor)

    def _log_mean_exp(self, recursion: Recursion, responses: Floats) -> float:
        """Return ln E exp of the sum of independent news, with these weights by channel."""
        return recursion.shocks.log_exponential_moments(*responses)
