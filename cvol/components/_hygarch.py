"""HYGARCH."""

import math
from dataclasses import dataclass
from typing import ClassVar

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.hygarch import HygarchKernel
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose, at_most
from cvol.components._garch import IN_SQUARES
from cvol.components._long_memory import FIGARCH
from cvol.components._orders import not_negative
from cvol.components._recursion import Recursion

_HIGHEST_AMPLITUDE = 10.0  # as d tends to 0, only its product with the amplitude is determined


@pickled_in("cvol")
@dataclass(frozen=True)
class HYGARCH(FIGARCH):
    """Davidson's hyperbolic GARCH, a mixture of GARCH and FIGARCH.

    ``h[t] = omega + beta(L) h[t] + (1 - beta(L) - (1 - phi(L)) f(L)) e[t]^2``, where
    ``f(L) = 1 + amplitude ((1 - L)^d - 1)``.

    With an `amplitude` of 1 it is `FIGARCH`, and with 0, or with ``d = 0``, it is GARCH. Below 1
    the variance is finite even without truncation; ``stationary=False`` lets it pass 1, up to 10.
    Units and the other limits are FIGARCH's.

    Parameters
    ----------
    p, q, truncation
        As in `FIGARCH`.
    """

    _special_cases: ClassVar[tuple[str, ...]] = (*IN_SQUARES, "figarch")
    _neutral_values: ClassVar[Params] = {"amplitude": 1.0}

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> HygarchKernel:
        return HygarchKernel(dist, self.p, self.q, self.truncation)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), "amplitude")

    def _first_weight_limits(self) -> list[Constraint]:
        return []  # the kernel's curved limit has it

    def _constraints(self) -> list[Constraint]:
        return [
            *super()._constraints(),
            *not_negative("amplitude"),
            at_most("amplitude", _HIGHEST_AMPLITUDE, Purpose.RANGE),
            at_most("amplitude", 1, Purpose.STATIONARITY),
        ]

    def _spare_starts(self) -> list[Params]:
        return [*super()._spare_starts(), self._at(0.003, 0.05, 1.0, 0.94)]

    def _at(self, omega: float, phi: float, d: float, beta: float) -> dict[str, float]:
        return super()._at(omega, phi, d, beta) | {"amplitude": 1.0}

    def _kurtosis(self, recursion: Recursion) -> float:
        if recursion.params["d"] > 0 and recursion.params["amplitude"] >= 1:
            return math.inf
        return recursion.kurtosis_of_squares(recursion.weights[0], recursion.weights[0])
