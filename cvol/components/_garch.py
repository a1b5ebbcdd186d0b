"""The constant variance, ARCH, GARCH and GJR."""

from dataclasses import dataclass, field
from typing import ClassVar

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.garch import GarchKernel
from cvol._util.pickling import pickled_in
from cvol.components._components import Params, Variance
from cvol.components._constraints import CURVED_PERSISTENCE, Constraint, Curve, Purpose
from cvol.components._lags import lags_text
from cvol.components._orders import POSITIVE_OMEGA, LaggedVariance, not_negative

IN_SQUARES = ("arch", "garch", "igarch", "ewma")  # the families that are cases of GARCH

# (omega, response to a shock, beta): one for each kind of optimum that short samples have.
# The spare ones begin with the two ends of beta's range, whose climbs pass by the rest.
STARTS = [
    (0.02, 0.09, 0.89),
    (0.8, 0.2, 0.0),
    (0.0001, 0.0, 0.9999),
    (0.005, 0.03, 0.965),
    (0.3, 0.1, 0.6),
    (0.001, 0.0, 0.9999),
    (0.001, 0.005, 0.994),
    (0.95, 0.05, 0.0),
    (0.01, 0.0, 0.99),
    (0.1, 0.9, 0.0),
]
STARTS_WITHOUT_BETA = [(0.6, 0.4, 0.0), (0.95, 0.05, 0.0), (0.1, 0.9, 0.0)]


@pickled_in("cvol")
@dataclass(frozen=True)
class ConstantVariance(Variance):
    """No clustering: ``h[t] = omega``, in the squared units of the returns."""

    def __str__(self) -> str:
        return "constant"

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> GarchKernel:
        return GarchKernel(dist, (), (), False)

    def _names(self) -> tuple[str, ...]:
        return ("omega",)

    def _constraints(self) -> list[Constraint]:
        return [*POSITIVE_OMEGA]

    def _starts(self) -> list[Params]:
        return [{"omega": 1.0}]


@pickled_in("cvol")
@dataclass(frozen=True)
class GARCH(LaggedVariance):
    """Bollerslev's GARCH: ``h[t] = omega + sum_i alpha_i e[t-i]^2 + sum_j beta_j h[t-j]``.

    `omega` is in the squared units of the returns. No parameter is negative, and the persistence
    is ``sum(alpha) + sum(beta)``.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _special_cases: ClassVar[tuple[str, ...]] = IN_SQUARES
    _leading_starts: ClassVar[int] = 2

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> GarchKernel:
        return GarchKernel(dist, self._shock_lags, self._state_lags, self._asymmetric)

    def _constraints(self) -> list[Constraint]:
        weights = {name: 0.5 if name in self._gammas else 1.0 for name in self._names()[1:]}
        return [
            *POSITIVE_OMEGA,
            *not_negative(*self._alphas, *self._betas),
            *(
                Constraint(gamma, {alpha: -1.0, gamma: -1.0}, 0.0, Purpose.DEFINITION)
                for alpha, gamma in zip(self._alphas, self._gammas, strict=False)
            ),
            Constraint("persistence", weights, 1.0, Purpose.STATIONARITY),
        ]

    def _curve(self, skewed_shocks: bool) -> Curve | None:
        return CURVED_PERSISTENCE if skewed_shocks and self._asymmetric else None

    def _narrowing(self) -> tuple[str, ...]:
        return ("omega", *self._alphas, *self._gammas)

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        alpha_share = 0.5 if self._asymmetric else 1.0
        return [
            (omega, alpha_share * response, response, beta)
            for omega, response, beta in (STARTS if self.q else STARTS_WITHOUT_BETA)
        ]

    def _remote_starts(self) -> list[Params]:
        # Integrated, and in GJR with the whole response on falls or on rises
        return [
            self._share(omega, rise * response, 2 * (1 - rise) * response, 1 - response)
            for omega, response in ((0.01, 0.1), (0.05, 0.4), (0.3, 0.8), (0.0005, 0.02))
            for rise in ((0.0, 2.0) if self._asymmetric else (1.0,))
        ]


@pickled_in("cvol")
@dataclass(frozen=True)
class ARCH(GARCH):
    """Engle's ARCH: ``h[t] = omega + sum_i alpha_i e[t-i]^2``, a GARCH with no variance lags.

    Parameters
    ----------
    p : int or sequence of int, default 1
        The number of shock lags, or the chosen ones.
    """

    q: int = field(default=0, init=False, repr=False)

    _special_cases: ClassVar[tuple[str, ...]] = ("garch",)

    def __str__(self) -> str:
        return f"arch({lags_text(self._shock_lags)})"


@pickled_in("cvol")
@dataclass(frozen=True)
class GJR(GARCH):
    """The asymmetric GARCH of Glosten, Jagannathan and Runkle.

    ``h[t] = omega + sum_i (alpha_i + gamma_i 1[e[t-i] < 0]) e[t-i]^2 + sum_j beta_j h[t-j]``

    `omega` is in the squared units of the returns. `gamma` may be negative while
    ``alpha + gamma >= 0``. The persistence weights it by ``E[z^2; z < 0]``.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _asymmetric: ClassVar[bool] = True
    _leading_starts: ClassVar[int] = 3
