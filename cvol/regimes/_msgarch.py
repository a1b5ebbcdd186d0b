"""Markov-switching GARCH in the form of Haas, Mittnik and Paolella."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cvol._core.regimes.variances import ParallelGarch
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Mean, Params, Variance
from cvol.components._constraints import Constraint, Purpose
from cvol.components._distribution import Distribution
from cvol.components._garch import ARCH, GARCH, GJR, ConstantVariance
from cvol.components._text import VARIANCES, parse
from cvol.regimes._model import LONGEST_LAG, SwitchingModel
from cvol.regimes._process import Recursions
from cvol.regimes._starts import WITH_MEMORY, WITHOUT_MEMORY, Start


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class MSGARCH(SwitchingModel):
    """Markov-switching GARCH: ``y[t] = mu + sqrt(h[s[t], t]) z[t]``, s a hidden Markov chain.

    Each regime k runs its own recursion in every period, on the residuals ``e = y - mu``:

    ``h[k, t] = omega[k] + alpha1[k] e[t-1]^2 + beta1[k] h[k, t-1]``

    This is the form of Haas, Mittnik and Paolella (2004). No variance depends on past regimes, so
    the likelihood is exact. ``p12`` is the probability of moving from regime 1 to regime 2, and
    ``omega[k]`` is in the squared units of the returns. Regime 1 is the calmest.

    Parameters
    ----------
    regimes : int, default 2
        From 1, which gives the plain `Model`, to 6.
    variance : str or variance object, default "garch(1,1)"
        The recursion: ``"constant"``, ``"arch(p)"``, ``"garch(p,q)"`` or ``"gjr(p,q)"``.
    dist : str or distribution object, default "normal"
        The distribution of `z`, as in `Model`. All regimes share its parameters.
    mean : {"constant", "zero"}, default "constant"
        The same in all regimes.
    stationary : bool, default True
        Keep the estimated persistence of every regime at or below 1. Without this a regime may be
        explosive while the whole is not; see `RegimeFit.persistence`.
    """

    regimes: int
    variance: GARCH | ConstantVariance
    dist: Distribution
    mean: Mean
    stationary: bool

    def __init__(
        self,
        regimes: int = 2,
        variance: str | Variance = "garch(1,1)",
        dist: str | Distribution = "normal",
        *,
        mean: str | Mean = "constant",
        stationary: bool = True,
    ) -> None:
        self._take(regimes, mean, dist, stationary)
        if not isinstance(variance, Variance):
            variance = parse("variance", variance, VARIANCES)
        if type(variance) not in (ConstantVariance, ARCH, GARCH, GJR):
            raise ModelError(
                f"MSGARCH cannot switch {variance}. Choose constant, arch, garch or gjr."
            )
        self.__dict__["variance"] = variance
        if self._depth > LONGEST_LAG:
            raise ModelError(
                f"MSGARCH takes lags up to {LONGEST_LAG}. Shorten those of {variance}."
            )

    def __repr__(self) -> str:
        return f"MSGARCH({self.regimes}, variance='{self.variance}', {self._options_text()})"

    def _description(self) -> str:
        return f"{self.regimes}-regime switching {self.variance} variance, {self.dist} distribution"

    @property
    def _lags(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        if isinstance(self.variance, GARCH):
            return self.variance._shock_lags, self.variance._state_lags
        return (), ()

    @property
    def _depth(self) -> int:
        return max(sum(self._lags, (0,)))

    def _variance_names(self) -> tuple[str, ...]:
        return tuple(_of(name, k) for k in range(self.regimes) for name in self.variance._names())

    def _variance_lag_count(self) -> int:
        return self.variance._lag_count()

    def _variance_kernel(self) -> ParallelGarch:
        return ParallelGarch(self.regimes, *self._lags, isinstance(self.variance, GJR))

    def _variance_constraints(self, floor: float) -> list[Constraint]:
        limits, betas = self.variance._constraints(), [f"beta{lag}" for lag in self._lags[1]]
        if floor:  # with no shocks, the variance settles at omega / (1 - sum(beta))
            weights = {"omega": -1.0} | dict.fromkeys(betas, -floor)
            limits.append(Constraint("omega", weights, -floor, Purpose.RANGE))
        if floor and betas and not self.stationary:  # or it grows whatever the returns are
            limits.append(Constraint(betas[0], dict.fromkeys(betas, 1.0), 1.0, Purpose.RANGE))
        return [
            replace(x, label=_of(x.label, k), weights={_of(n, k): w for n, w in x.weights.items()})
            for k in range(self.regimes)
            for x in limits
        ]

    def _start_table(self) -> Sequence[Start]:
        return WITH_MEMORY if self._lags[1] else WITHOUT_MEMORY

    def _variance_start(self, levels: Floats, responses: Floats, memories: Floats) -> Params:
        start: dict[str, float] = {}
        for k, (level, response, memory) in enumerate(
            zip(levels, responses, memories, strict=True)
        ):
            own = {"omega": level}
            if isinstance(self.variance, GARCH):
                # Every regime feeds on the same residuals, whose variance is 1.
                rest = level * (1 - memory)
                response = min(response, 0.8 * rest)
                alpha = response / 2 if isinstance(self.variance, GJR) else response
                omega = rest * max(1 - response / rest, 0.2) if memory else level * (1 - response)
                own = self.variance._share(omega, alpha, response, memory)
            start |= {_of(name, k): value for name, value in own.items()}
        return start

    def _recursions(self, params: Params) -> Recursions:
        count = self.regimes
        weights = np.zeros((count, count + 2, self._depth))
        for k, lag in np.ndindex(count, self._depth):
            for line, stem in ((k, "beta"), (count, "alpha"), (count + 1, "gamma")):
                weights[k, line, lag] = params.get(_of(f"{stem}{lag + 1}", k), 0.0)
        omegas = np.array([params[_of("omega", k)] for k in range(count)])
        return Recursions(np.ones(count), omegas, weights)

    def _variances_reordered(self, params: Params, order: Sequence[int]) -> Params:
        names = self.variance._names()
        return {_of(x, new): params[_of(x, old)] for new, old in enumerate(order) for x in names}


def _of(name: str, regime: int) -> str:
    return f"{name}[{regime + 1}]"
