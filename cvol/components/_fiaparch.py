"""FIAPARCH."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.fiaparch import FiaparchKernel
from cvol._util.pickling import pickled_in
from cvol.components._aparch import (
    DELTA_LIMITS,
    WIDEST_GAMMA,
    exact_long_run,
    resting_variance,
    sharpness,
)
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Curve, Purpose, at_least, at_most
from cvol.components._garch import IN_SQUARES
from cvol.components._long_memory import FIGARCH
from cvol.components._recursion import Recursion

_USUAL_SHAPE = {"gamma1": 0.4, "delta": 1.4}
_APARCH = [  # omega, phi, beta, delta
    (0.006, 1.005, 0.95, 0.9),
    (0.01, 0.99, 0.95, 2.0),
    (0.02, 0.92, 0.89, 3.5),
]


@pickled_in("cvol")
@dataclass(frozen=True)
class FIAPARCH(FIGARCH):
    """Tse's fractionally integrated APARCH, with ``s = sqrt(h)``.

    ``s[t]^delta = omega + beta(L) s[t]^delta + (1 - beta(L) - (1 - phi(L)) (1 - L)^d) n[t]``,
    where ``n = (|e| - gamma1 e)^delta``.

    `omega`, `gamma1` and `delta` are as in `APARCH`, which it is at ``d = 0`` with
    ``alpha1 = phi1 - beta1``. With ``gamma1 = 0`` and ``delta = 2`` it is `FIGARCH`, whose limits
    it shares. The persistence is that of the truncated filter. Unless `delta` is 1 or 2, forecasts
    beyond one step are simulated, and the long-run variance is NaN.

    Parameters
    ----------
    p, q, truncation
        As in `FIGARCH`.
    """

    _special_cases: ClassVar[tuple[str, ...]] = (*IN_SQUARES, "gjr", "tgarch", "aparch", "figarch")
    _highest_phi: ClassVar[float] = 2.0  # a stationary APARCH may have alpha + beta above 1

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> FiaparchKernel:
        return FiaparchKernel(dist, self.p, self.q, self.truncation, stationary)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), "gamma1", "delta")

    def _sharpness(self, params: Params) -> float:
        return sharpness(params["delta"])

    def _constraints(self) -> list[Constraint]:
        constraints = [*super()._constraints(), *DELTA_LIMITS]
        for limit, purpose in ((1.0, Purpose.DEFINITION), (WIDEST_GAMMA, Purpose.RANGE)):
            constraints += [at_least("gamma1", -limit, purpose), at_most("gamma1", limit, purpose)]
        return constraints

    def _curve(self, skewed_shocks: bool) -> Curve:
        return replace(super()._curve(skewed_shocks), joins_persistence=True)

    def _starts(self) -> list[Params]:
        return [{**start, **_USUAL_SHAPE} for start in super()._starts()]

    def _spare_starts(self) -> list[Params]:
        # Those of APARCH take gamma1 from the best optimum so far.
        short = [self._at(omega, phi, 0.0, beta) | {"delta": x} for omega, phi, beta, x in _APARCH]
        return [*({**start, **_USUAL_SHAPE} for start in super()._spare_starts()), *short]

    def _has_exact_forecast(self, params: Params) -> bool:
        return params["delta"] in (1.0, 2.0)

    def _typical_variance(self, recursion: Recursion) -> float:
        return resting_variance(recursion)

    def _long_run(self, recursion: Recursion) -> float:
        exact = exact_long_run(recursion)
        return math.nan if exact is None else exact

    def _kurtosis(self, recursion: Recursion) -> float:
        if recursion.params["delta"] != 2:
            return math.nan
        is_long = recursion.params["d"] > 0
        return math.inf if is_long else recursion.kurtosis_of_squares(*recursion.weights)
