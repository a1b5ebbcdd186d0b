"""Variances that remember longer than GARCH: the component model and FIGARCH."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._core.garch.variance.figarch import FigarchKernel
from cvol._core.garch.variance.garch import ComponentKernel
from cvol._util.arguments import Floats, whole_number
from cvol._util.pickling import pickled_in
from cvol.components._components import Params, Variance
from cvol.components._constraints import Constraint, Curve, Purpose, at_least, at_most
from cvol.components._garch import IN_SQUARES
from cvol.components._lags import named
from cvol.components._orders import POSITIVE_OMEGA, not_negative
from cvol.components._recursion import Recursion

TRUNCATION = 1000
_NEAR_ONE = 0.9999
_LONGEST_HALF_LIFE = 10_000


@pickled_in("cvol")
@dataclass(frozen=True)
class CGARCH(Variance):
    """Engle and Lee's component GARCH: a slow trend `q`, and a departure that fades faster.

    ``q[t] = omega + rho q[t-1] + phi (e[t-1]^2 - h[t-1])``

    ``h[t] = q[t] + alpha1 (e[t-1]^2 - q[t-1]) + beta1 (h[t-1] - q[t-1])``

    `omega` is in the squared units of the returns, and regressors enter `q`. The variance stays
    positive as ``alpha1 + beta1 <= rho`` and ``phi <= beta1``. The persistence is `rho`.
    """

    _special_cases: ClassVar[tuple[str, ...]] = IN_SQUARES

    def __str__(self) -> str:
        return "cgarch"

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> ComponentKernel:
        return ComponentKernel(dist)

    def _names(self) -> tuple[str, ...]:
        return ("omega", "alpha1", "beta1", "rho", "phi")

    def _lag_count(self) -> int:
        return 2

    def _constraints(self) -> list[Constraint]:
        fast = {"alpha1": 1.0, "beta1": 1.0}
        return [
            *POSITIVE_OMEGA,
            *not_negative("alpha1", "phi"),
            Constraint("beta1", {"phi": 1.0, "beta1": -1.0}, 0.0, Purpose.DEFINITION),
            Constraint("rho", fast | {"rho": -1.0}, 0.0, Purpose.DEFINITION),
            Constraint("beta1", fast, _NEAR_ONE, Purpose.RANGE),
            Constraint("persistence", {"rho": 1.0}, 1.0, Purpose.STATIONARITY),
        ]

    def _starts(self) -> list[Params]:
        return self._at((0.06, 0.85, 0.995, 0.03), (0.08, 0.3, 0.98, 0.06))

    def _spare_starts(self) -> list[Params]:
        return self._at(
            (0.1, 0.02, 0.995, 0.01),
            (0.08, 0.8, 0.9999, 0.001),
            (0.1, 0.5, 0.9999, 0.001),
            (0.03, 0.94, 0.999, 0.005),
            (0.05, 0.945, 0.9999, 0.0),
            (0.05, 0.3, 0.7, 0.1),
        )

    def _at(self, *points: tuple[float, float, float, float]) -> list[Params]:
        return [dict(zip(self._names(), (1 - point[2], *point), strict=True)) for point in points]

    def _persistence(self, recursion: Recursion) -> float:
        return recursion.params["rho"]


@pickled_in("cvol")
@dataclass(frozen=True)
class FIGARCH(Variance):
    """The fractionally integrated GARCH of Baillie, Bollerslev and Mikkelsen.

    ``h[t] = omega + beta(L) h[t] + (1 - beta(L) - (1 - phi(L)) (1 - L)^d) e[t]^2``

    `omega` is in the squared units of the returns and `d` lies in [0, 1]. No past shock may lower
    the variance, which is the exact condition for it to stay positive. The persistence and the
    long-run variance are those of the truncated filter; without truncation they are 1 and infinite.

    Parameters
    ----------
    p, q : int, default 1
        The number of lags in ``phi(L)`` and in ``beta(L)``.
    truncation : int, default 1000
        How many lags of ``e^2`` the filter keeps.
    """

    p: int = 1
    q: int = 1
    truncation: int = TRUNCATION

    _special_cases: ClassVar[tuple[str, ...]] = IN_SQUARES
    _highest_phi: ClassVar[float] = _NEAR_ONE

    def __post_init__(self) -> None:
        self.__dict__.update(
            p=whole_number("p, the lags of phi,", self.p, 0, 5),
            q=whole_number("q, the variance lags,", self.q, 0, 5),
            truncation=read_truncation(self.truncation),
        )

    def __str__(self) -> str:
        return fractional_text(self, self.p, self.q, self.truncation)

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return FigarchKernel(dist, self.p, self.q, self.truncation)

    @property
    def _phis(self) -> tuple[str, ...]:
        return named("phi", range(1, self.p + 1))

    @property
    def _betas(self) -> tuple[str, ...]:
        return named("beta", range(1, self.q + 1))

    def _names(self) -> tuple[str, ...]:
        return ("omega", *self._phis, "d", *self._betas)

    def _lag_count(self) -> int:
        return self.p + self.q

    def _counterparts(self, name: str) -> tuple[str, ...]:
        return tuple(other.replace("alpha", "phi") for other in super()._counterparts(name))

    def _first_weight_limits(self) -> list[Constraint]:
        first = dict.fromkeys((*self._phis[:1], "d"), -1.0) | dict.fromkeys(self._betas[:1], 1.0)
        return [Constraint("shock weights", first, 0.0, Purpose.DEFINITION)] * (len(first) > 1)

    def _constraints(self) -> list[Constraint]:
        return [
            *POSITIVE_OMEGA,
            *not_negative("d", *self._betas),
            at_most("d", 1, Purpose.DEFINITION),
            *self._first_weight_limits(),
            *(at_least(name, -1, Purpose.RANGE) for name in self._phis),
            *(
                Constraint(names[0], dict.fromkeys(names, 1.0), highest, Purpose.RANGE)
                for names, highest in ((self._phis, self._highest_phi), (self._betas, _NEAR_ONE))
                if names
            ),
        ]

    def _curve(self, skewed_shocks: bool) -> Curve:
        return Curve("shock weights", "no negative weight on a past shock", Purpose.DEFINITION)

    def _starts(self) -> list[Params]:
        return [self._at(0.04, 0.15, 0.45, 0.5)]

    def _spare_starts(self) -> list[Params]:
        points = [
            (0.005, 0.99, 0.08, 0.95),
            (0.0005, 0.9995, 0.01, 0.99),
            (0.3, 0.1, 0.12, 0.02),
            (0.01, 0.05, 0.9, 0.9),
            (0.002, 0.975, 0.4, 0.99),
            (0.35, 0.65, 0.0, 0.57),
        ]
        return [self._at(*point) for point in points]

    def _at(self, omega: float, phi: float, d: float, beta: float) -> dict[str, float]:
        phi = min(phi, 0.1 * d) if not self.q else phi
        start = dict.fromkeys((*self._phis, *self._betas), 0.0) | {"omega": omega, "d": d}
        start |= dict.fromkeys(self._phis[:1], phi)
        return start | dict.fromkeys(self._betas[:1], beta if self.p else min(beta, 0.8 * d))

    def _half_life(self, recursion: Recursion) -> float:
        return response_half_life(recursion.news_weights, recursion.state_weights)

    def _kurtosis(self, recursion: Recursion) -> float:
        return math.inf if recursion.params["d"] > 0 else super()._kurtosis(recursion)


def read_truncation(given: object) -> int:
    """Return how many lags a fractional filter keeps."""
    return whole_number("truncation", given, 10, 10_000)


def fractional_text(variance: Variance, p: object, q: object, truncation: int) -> str:
    """Return the text form of a variance with a fractional filter."""
    unusual = "" if truncation == TRUNCATION else f",{truncation}"
    return f"{type(variance).__name__.lower()}({p},{q}{unusual})"


def response_half_life(news_weights: Floats, state_weights: Floats) -> float:
    """Return the periods until a shock's effect stays below half its peak."""
    from scipy.signal import lfilter

    weights = np.pad(news_weights, (0, _LONGEST_HALF_LIFE))
    response = lfilter([1.0], np.append(1, -state_weights), weights)
    if not np.isfinite(response).all():
        return math.inf
    (above,) = np.nonzero(response > response.max() / 2)
    if not len(above) or above[-1] == len(response) - 1:
        return math.inf if len(above) else 0.0
    last = response[above[-1] : above[-1] + 2]
    return float(above[-1] + (last[0] - response.max() / 2) / (last[0] - last[1]))
