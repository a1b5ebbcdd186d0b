"""Hamilton and Susmel's switching ARCH."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvol._core.regimes.variances import ScaledArch
from cvol._errors import ModelError
from cvol._util.arguments import Floats, flag, whole_number
from cvol._util.pickling import pickled_in
from cvol.components._components import Mean, Params
from cvol.components._constraints import Constraint, Purpose, at_least, at_most
from cvol.components._distribution import Distribution
from cvol.components._lags import named
from cvol.components._orders import POSITIVE_OMEGA, not_negative
from cvol.regimes._model import LONGEST_LAG, SwitchingModel
from cvol.regimes._process import Recursions
from cvol.regimes._starts import WITHOUT_MEMORY, Start

_MOST_STATES = 256
_LARGEST_SCALE = 1e12


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class SWARCH(SwitchingModel):
    """Hamilton and Susmel's (1994) model: an ARCH process, scaled by a hidden Markov chain s.

    ``y[t] = mu + sqrt(g[s[t]]) u[t]``, with ``u[t] = sqrt(h[t]) z[t]`` and

    ``h[t] = omega + sum_i alpha_i u[t-i]^2 + gamma1 1[u[t-1] < 0] u[t-1]^2``

    Regime 1 is the calmest and has g = 1, so ``g2`` is how many times larger the variance is in
    regime 2. ``p12`` is the probability of moving from regime 1 to regime 2, and `omega` is in the
    squared units of the returns. The likelihood is exact: the filter follows all
    ``regimes^(p + 1)`` sequences of recent regimes, which may number up to 256.

    Parameters
    ----------
    regimes : int, default 2
        From 1, which gives the plain ARCH `Model`, to 6.
    p : int, default 1
        The number of shock lags.
    dist : str or distribution object, default "normal"
        The distribution of `z`, as in `Model`.
    leverage : bool, default False
        Include ``gamma1``.
    mean : {"constant", "zero"}, default "constant"
        The same in all regimes.
    stationary : bool, default True
        Keep the estimated ``sum(alpha) + gamma1 E[z^2; z < 0]`` at or below 1.
    """

    regimes: int
    p: int
    dist: Distribution
    leverage: bool
    mean: Mean
    stationary: bool

    def __init__(
        self,
        regimes: int = 2,
        p: int = 1,
        dist: str | Distribution = "normal",
        *,
        leverage: bool = False,
        mean: str | Mean = "constant",
        stationary: bool = True,
    ) -> None:
        self._take(regimes, mean, dist, stationary)
        self.__dict__.update(
            p=whole_number("p", p, 1, LONGEST_LAG), leverage=flag("leverage", leverage)
        )
        if (states := self.regimes ** (self.p + 1)) > _MOST_STATES:
            raise ModelError(
                f"{regimes} regimes and {p} lags make {states:,} sequences of regimes to follow, "
                f"and the most is {_MOST_STATES:,}. Use fewer of either, or MSGARCH."
            )

    def __repr__(self) -> str:
        leverage = ", leverage=True" if self.leverage else ""
        return f"SWARCH({self.regimes}, p={self.p}{leverage}, {self._options_text()})"

    def _description(self) -> str:
        leverage = " with leverage" if self.leverage else ""
        return f"SWARCH({self.regimes},{self.p}){leverage}, {self.dist} distribution"

    @property
    def _alphas(self) -> tuple[str, ...]:
        return named("alpha", range(1, self.p + 1))

    @property
    def _scales(self) -> tuple[str, ...]:
        return named("g", range(2, self.regimes + 1))

    def _variance_names(self) -> tuple[str, ...]:
        return ("omega", *self._alphas, *("gamma1",) * self.leverage, *self._scales)

    def _searched_in_logs(self) -> tuple[str, ...]:
        return ("omega", *self._scales, *super()._searched_in_logs()) if self._scales else ()

    def _variance_lag_count(self) -> int:
        return self.p

    def _variance_kernel(self) -> ScaledArch:
        return ScaledArch(self.regimes, self.p, self.leverage)

    def _variance_constraints(self, floor: float) -> list[Constraint]:
        weights = dict.fromkeys(self._alphas, 1.0)
        limits = [*POSITIVE_OMEGA, at_least("omega", floor, Purpose.RANGE), *not_negative(*weights)]
        if self.leverage:
            weights["gamma1"] = 0.5
            falls = {"alpha1": -1.0, "gamma1": -1.0}
            limits.append(Constraint("gamma1", falls, 0.0, Purpose.DEFINITION))
        for name in self._scales:
            limits.append(at_least(name, 0, Purpose.DEFINITION, strict=True))
            limits += at_least(name, 1, Purpose.RANGE), at_most(name, _LARGEST_SCALE, Purpose.RANGE)
        return [*limits, Constraint("persistence", weights, 1.0, Purpose.STATIONARITY)]

    def _start_table(self) -> Sequence[Start]:
        return WITHOUT_MEMORY

    def _variance_start(self, levels: Floats, responses: Floats, memories: Floats) -> Params:
        response = float(responses.mean())
        return {
            "omega": levels[0] * (1 - response),
            **dict.fromkeys(self._alphas, response / self.p),
            "gamma1": 0.0,
            **dict(zip(self._scales, levels[1:] / levels[0], strict=True)),
        }

    def _recursions(self, params: Params) -> Recursions:
        weights = np.zeros((1, 3, self.p))
        weights[0, 1] = [params[name] for name in self._alphas]
        weights[0, 2, 0] = params.get("gamma1", 0.0)
        return Recursions(self._every_scale(params), np.array([params["omega"]]), weights)

    def _variances_reordered(self, params: Params, order: Sequence[int]) -> Params:
        first, *others = self._every_scale(params)[list(order)].tolist()
        scales = {name: x / first for name, x in zip(self._scales, others, strict=True)}
        return {"omega": params["omega"] * first, **scales}

    def _every_scale(self, params: Params) -> Floats:
        return np.array([1.0, *(params[name] for name in self._scales)])
