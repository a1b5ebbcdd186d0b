"""Variances whose shocks never fade: IGARCH and EWMA."""

from dataclasses import dataclass
from typing import ClassVar

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.garch import EwmaKernel, IntegratedKernel
from cvol._errors import ModelError
from cvol._util.arguments import finite_number
from cvol._util.pickling import pickled_in
from cvol.components._components import Params, Variance
from cvol.components._constraints import Constraint, Purpose, at_least, at_most
from cvol.components._orders import POSITIVE_OMEGA, LaggedVariance, not_negative


@pickled_in("cvol")
@dataclass(frozen=True)
class IGARCH(LaggedVariance):
    """Integrated GARCH: ``h[t] = omega + sum_i alpha_i e[t-i]^2 + sum_j beta_j h[t-j]``.

    The last `beta` makes ``sum(alpha) + sum(beta)`` equal 1, and is not counted as a parameter.
    `omega`, in the squared units of the returns, is what the forecast gains each period.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _can_target: ClassVar[bool] = False
    _fewest_betas: ClassVar[int] = 1
    _special_cases: ClassVar[tuple[str, ...]] = ("ewma",)

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> IntegratedKernel:
        return IntegratedKernel(dist, self._shock_lags, self._state_lags)

    def _derive(self, params: Params) -> dict[str, float]:
        *others, last = self._names()[1:]
        return {last: max(1 - sum(params[name] for name in others), 0.0)}

    def _constraints(self) -> list[Constraint]:
        *others, last = self._names()[1:]
        return [
            *POSITIVE_OMEGA,
            *not_negative(*others),
            Constraint(last, dict.fromkeys(others, 1.0), 1.0, Purpose.DEFINITION),
        ]

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        pairs = [(0.01, 0.1), (1e-4, 0.001), (0.002, 0.03), (0.1, 0.4), (0.5, 0.9)]
        return [(omega, alpha, 0.0, 1 - alpha) for omega, alpha in pairs]


@pickled_in("cvol")
@dataclass(frozen=True)
class EWMA(Variance):
    """The RiskMetrics average: ``h[t] = decay h[t-1] + (1 - decay) e[t-1]^2``.

    Parameters
    ----------
    decay : float or None, default 0.94
        Between 0 and 1, without units. None estimates it; in text, ``"ewma(estimated)"``.
    """

    decay: float | None = 0.94

    _can_target: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.decay is not None:
            self.__dict__["decay"] = finite_number("decay", self.decay)
            if not 0 < self.decay < 1:
                raise ModelError(f"decay must lie between 0 and 1, such as 0.94, not {self.decay}.")

    def __str__(self) -> str:
        return f"ewma({self.decay or 'estimated'})"

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> EwmaKernel:
        return EwmaKernel(dist)

    def _names(self) -> tuple[str, ...]:
        return ("decay",)

    def _derive(self, params: Params) -> dict[str, float]:
        return {} if self.decay is None else {"decay": self.decay}

    def _lag_count(self) -> int:
        return 2

    def _constraints(self) -> list[Constraint]:
        return [
            at_least("decay", 0, Purpose.DEFINITION, strict=True),
            at_least("decay", 0.01, Purpose.RANGE),
            at_most("decay", 1, Purpose.DEFINITION),
        ]

    def _starts(self) -> list[Params]:
        return [{"decay": 0.94}]

    def _spare_starts(self) -> list[Params]:
        return [{"decay": decay} for decay in (1.0, 0.99, 0.8)]
