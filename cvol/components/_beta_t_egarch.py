"""Beta-t-EGARCH."""

from dataclasses import dataclass
from typing import ClassVar

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.beta_t_egarch import BetaTKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._distribution import Distribution
from cvol.components._egarch import EGARCH
from cvol.components._recursion import Recursion

_USUAL_NU = 6.0  # about that of daily returns
_STARTS = [  # alpha, gamma, beta
    (0.07, -0.025, 0.98),
    (0.02, -0.015, 0.997),
    (0.15, 0.0, 0.3),
    (0.1, -0.03, 0.8),
    (0.05, 0.03, 0.99),
    (0.06, 0.0, -0.3),
    (0.01, 0.0, -0.9),
]


@pickled_in("cvol")
@dataclass(frozen=True)
class BetaTEGARCH(EGARCH):
    """Harvey and Chakravarty's score-driven EGARCH, in which the effect of one shock is bounded.

    ``ln h[t] = omega + sum_i g_i(z[t-i]) + sum_j beta_j ln h[t-j]``, where
    ``g_i(z) = alpha_i u + gamma_i sgn(z) (u + 1)`` and ``u = (nu + 1) z^2 / (nu - 2 + z^2) - 1``.

    `u` lies between -1 and `nu`, so the expected variance is finite under any tails. `alpha` is
    the effect of a shock's size and `gamma` that of its sign, and `h` is in the squared units of
    the returns. Under the t, skewed t and generalized t distributions `nu` is their own, and under
    any other it is 6. With ``dist="t"`` this is the published model.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.

    References
    ----------
    Harvey, A. and Chakravarty, T. (2008). Beta-t-(E)GARCH. Cambridge Working Papers in Economics
    0840.

    Harvey, A. and Sucarrat, G. (2014). EGARCH models with fat tails, skewness and leverage.
    Computational Statistics and Data Analysis 76, 320-338.
    """

    _bounded: ClassVar[bool] = True

    @property
    def _text_name(self) -> str:
        return "beta-t-egarch"

    def _kernel(
        self, dist: DistributionKernel, stationary: bool, nu: float = _USUAL_NU
    ) -> BetaTKernel:
        return BetaTKernel(dist, self._shock_lags, self._state_lags, stationary, nu)

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        return [(0.0, *sums) for sums in _STARTS]

    def _remote_starts(self) -> list[Params]:
        return [
            self._share(0.0, alpha, sign * alpha, beta)
            for alpha, beta in ((0.1, 0.99), (0.4, 0.95), (0.4, 0.5))
            for sign in (-0.6, 0.6)
        ]

    def _needs_residuals(self, dist: Distribution, params: Params) -> bool:
        return False

    def _log_mean_exp(self, recursion: Recursion, responses: Floats) -> float:
        shocks = recursion.shocks
        nu = recursion.params["nu"] if shocks.has_degrees_of_freedom else _USUAL_NU
        return self._kernel(shocks, True, nu).log_exponential_moments(shocks, *responses)
