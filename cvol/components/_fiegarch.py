"""FIEGARCH."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._core.garch.variance.fiegarch import FiegarchKernel
from cvol._util.arguments import Floats, whole_number
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose, at_most
from cvol.components._egarch import EGARCH
from cvol.components._long_memory import (
    TRUNCATION,
    fractional_text,
    read_truncation,
    response_half_life,
)
from cvol.components._orders import not_negative
from cvol.components._recursion import Recursion

_STARTS = [  # alpha, gamma, beta, d. The memory may lie in d or in a beta near 1.
    (0.15, -0.08, 0.5, 0.55),
    (0.15, -0.08, 0.97, 0.02),
    (0.07, 0.0, 0.992, 0.0),
    (0.25, 0.0, -0.3, 0.6),
    (0.08, -0.03, 0.85, 0.35),
    (0.25, 0.0, 0.2, 0.1),
    (0.03, -0.02, 0.1, 0.9),
]


@pickled_in("cvol")
@dataclass(frozen=True)
class FIEGARCH(EGARCH):
    """The fractionally integrated EGARCH of Bollerslev and Mikkelsen.

    ``ln h[t] = omega + sum_j beta_j ln h[t-j] + (1 - L)^-d sum_i g_i(z[t-i])``

    `g` and the units are as in `EGARCH`, which it is at ``d = 0``. `d` lies in [0, 1]. Without
    truncation it would be stationary only below 0.5; every figure is that of the truncated filter.
    The persistence is the beta of an EGARCH in which a shock has the same total effect.

    Parameters
    ----------
    p, q : int, default 1
        The number of shock lags and of variance lags.
    truncation : int, default 1000
        How many lags of `z` the filter keeps.
    """

    p: int = 1
    q: int = 1
    truncation: int = TRUNCATION

    _special_cases: ClassVar[tuple[str, ...]] = ("egarch",)

    def __post_init__(self) -> None:
        self.__dict__.update(
            p=whole_number("p, the shock lags,", self.p, 1, 5),
            q=whole_number("q, the variance lags,", self.q, 0, 5),
            truncation=read_truncation(self.truncation),
        )

    def __str__(self) -> str:
        return fractional_text(self, self.p, self.q, self.truncation)

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return FiegarchKernel(dist, self.p, self.q, self.truncation, stationary)

    def _names(self) -> tuple[str, ...]:
        return ("omega", *self._alphas, *self._gammas, "d", *self._betas)

    def _constraints(self) -> list[Constraint]:
        return [*super()._constraints(), *not_negative("d"), at_most("d", 1, Purpose.DEFINITION)]

    def _funnel(self) -> None:
        """Return none, since the memory lies in d as much as in beta."""

    def _starts(self) -> list[Params]:
        return self._at(_STARTS[:1])

    def _spare_starts(self) -> list[Params]:
        return self._at(_STARTS[1:])

    def _remote_starts(self) -> list[Params]:
        return [{**start, "d": 0.0} for start in super()._remote_starts()]

    def _at(self, points: list[tuple[float, float, float, float]]) -> list[Params]:
        return [self._share(0.0, alpha, gamma, beta) | {"d": d} for alpha, gamma, beta, d in points]

    def _shock_effects(self, recursion: Recursion, z: Floats) -> Floats:
        params = recursion.params
        size, sign = (sum(params[name] for name in x) for x in (self._alphas, self._gammas))
        return np.asarray(size * np.abs(z) + sign * z)

    def _integration(self, recursion: Recursion) -> Floats:
        """Return the coefficients of (1 - L)^-d."""
        lags = np.arange(1, self.truncation)
        return np.append(1.0, np.cumprod((lags - 1 + recursion.params["d"]) / lags))

    def _persistence(self, recursion: Recursion) -> float:
        return float(1 - (1 - recursion.betas.sum()) / self._integration(recursion).sum())

    def _half_life(self, recursion: Recursion) -> float:
        if recursion.params["d"] == 0 or not self._fades(recursion):
            return super()._half_life(recursion)
        return response_half_life(self._integration(recursion), recursion.betas)
