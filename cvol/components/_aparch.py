"""APARCH, and TGARCH, its case with delta 1."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.aparch import AparchKernel, TgarchKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._util.arguments import DEFAULT_SEED
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import (
    CURVED_PERSISTENCE,
    Constraint,
    Curve,
    Purpose,
    at_least,
    at_most,
    shape_limits,
)
from cvol.components._garch import IN_SQUARES, STARTS, STARTS_WITHOUT_BETA
from cvol.components._orders import POSITIVE_OMEGA, LaggedVariance, not_negative
from cvol.components._recursion import Recursion

WIDEST_GAMMA = 1 - 1e-6  # at 1, the slope of (1 - gamma)^delta is 0 or infinite
DELTA_LIMITS = shape_limits("delta", above=0, lowest=0.5, highest=4)
_MEAN_NEWS = 0.85  # about E(|z| - gamma z)^delta at the starts
_LONG_RUN_PATHS = 2048
_LONGEST_SIMULATION = 40_000


@pickled_in("cvol")
@dataclass(frozen=True)
class TGARCH(LaggedVariance):
    """Zakoian's threshold GARCH, on the volatility ``s = sqrt(h)``.

    ``s[t] = omega + sum_i alpha_i (|e[t-i]| - gamma_i e[t-i]) + sum_j beta_j s[t-j]``

    `omega` is in the units of the returns. `gamma` lies in [-1, 1], and is positive if falls raise
    the volatility more than rises do.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _asymmetric: ClassVar[bool] = True

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return TgarchKernel(dist, self._shock_lags, self._state_lags)

    def _constraints(self) -> list[Constraint]:
        return [
            *POSITIVE_OMEGA,
            *not_negative(*self._alphas, *self._betas),
            *self._gamma_limits(1.0, Purpose.DEFINITION),
        ]

    def _gamma_limits(self, limit: float, purpose: Purpose) -> list[Constraint]:
        return [
            bound
            for name in self._gammas
            for bound in (at_least(name, -limit, purpose), at_most(name, limit, purpose))
        ]

    def _curve(self, skewed_shocks: bool) -> Curve:
        return CURVED_PERSISTENCE

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        return [
            # With alpha 0, gamma would have no effect, and so no direction in which to move.
            (omega, max(response / _MEAN_NEWS, 1e-4), 0.4 * len(self._gammas), beta)
            for omega, response, beta in (STARTS if self.q else STARTS_WITHOUT_BETA)
        ]

    def _remote_starts(self) -> list[Params]:
        return [
            self._share(omega, response, gamma * len(self._gammas), 1 - response)
            for omega, response in ((0.01, 0.1), (0.05, 0.4), (0.0005, 0.02))
            for gamma in (-0.9, 0.9)
        ]

    def _has_exact_forecast(self, params: Params) -> bool:
        return params.get("delta", 1.0) in (1.0, 2.0)

    def _typical_variance(self, recursion: Recursion) -> float:
        return resting_variance(recursion)

    def _long_run(self, recursion: Recursion) -> float:
        exact = exact_long_run(recursion)
        return _simulated_long_run(recursion) if exact is None else exact

    def _kurtosis(self, recursion: Recursion) -> float:
        delta = recursion.params.get("delta", 1.0)
        if delta == 2:
            return recursion.kurtosis_of_squares(*recursion.weights)
        if delta != 1 or self.p != 1 or self.q not in (0, 1):
            return math.nan
        # s' = omega + c s, where c = beta + weight |z| is independent of s
        weights = recursion.weights[:, 0]
        with np.errstate(invalid="ignore"):
            shock = [float(recursion.side_moments(k) @ weights**k) for k in range(5)]
        beta, state = float(recursion.betas.sum()), [1.0]
        gain = [
            sum(math.comb(k, j) * beta ** (k - j) * shock[j] for j in range(k + 1))
            for k in range(5)
        ]
        if not gain[4] < 1:
            return math.inf
        for k in range(1, 5):
            state.append(
                sum(math.comb(k, j) * gain[j] * state[j] for j in range(k)) / (1 - gain[k])
            )
        return float(sum(recursion.side_moments(4)) * state[4] / state[2] ** 2)


@pickled_in("cvol")
@dataclass(frozen=True)
class APARCH(TGARCH):
    """The asymmetric power ARCH of Ding, Granger and Engle, with ``s = sqrt(h)``.

    ``s[t]^delta = omega + sum_i alpha_i (|e[t-i]| - gamma_i e[t-i])^delta + sum_j beta_j
    s[t-j]^delta``

    `omega` is in the units of the returns to the power `delta`, which is estimated between 0.5
    and 4. `gamma` lies in [-1, 1], and is positive if falls raise the volatility more than rises
    do. Unless `delta` is 1 or 2, forecasts beyond one step are simulated.

    Parameters
    ----------
    p, q : int or sequence of int, default 1
        The number of shock lags and of variance lags, or the chosen ones.
    """

    _special_cases: ClassVar[tuple[str, ...]] = (*IN_SQUARES, "gjr", "tgarch")

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return AparchKernel(dist, self._shock_lags, self._state_lags)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), "delta")

    def _sharpness(self, params: Params) -> float:
        return sharpness(params["delta"])

    def _constraints(self) -> list[Constraint]:
        return [
            *super()._constraints(),
            *self._gamma_limits(WIDEST_GAMMA, Purpose.RANGE),
            *DELTA_LIMITS,
        ]

    def _share(self, omega: float, alpha: float, gamma: float, beta: float) -> dict[str, float]:
        return super()._share(omega, alpha, gamma, beta) | {"delta": 1.4}


def sharpness(delta: float) -> float:
    """Return `_sharpness` for news of this power."""
    return min(max(5 - 4 * delta, 0.0), 1.0) ** 2


def resting_variance(recursion: Recursion) -> float:
    """Return the variance at which a power of the volatility rests."""
    state = recursion.resting_state
    return float(state ** (2 / recursion.params.get("delta", 1.0))) if state >= 0 else math.nan


def exact_long_run(recursion: Recursion) -> float | None:
    """Return the limit of the variance forecast, if that has a closed form."""
    delta, typical = recursion.params.get("delta", 1.0), resting_variance(recursion)
    if delta == 2 or not 0 < typical < math.inf:
        return typical
    if delta == 1:
        return typical * recursion.square_factor(recursion.weights[0], recursion.weights[1], 1)
    return None


def _simulated_long_run(recursion: Recursion) -> float:
    """Return the mean variance of paths that have forgotten their start; NaN if that is too far."""
    delta, typical = recursion.params["delta"], resting_variance(recursion)
    # With the lags pooled, E h is finite just if the factor on the state has this moment below 1.
    z, masses = recursion.dist._nodes(recursion.params)
    weight = np.where(z < 0, recursion.weights[1].sum(), recursion.weights[0].sum())
    decay = masses @ (recursion.betas.sum() + weight * np.abs(z) ** delta) ** (2 / delta)
    if decay >= 1:
        return math.inf
    lags = max(len(recursion.betas), recursion.weights.shape[1])
    settling = 100 + math.ceil(7 * lags / (1 - max(decay, recursion.persistence)))
    if 2 * settling > _LONGEST_SIMULATION:
        return math.nan
    process = recursion.process(typical, 2 * settling)
    return float(
        process.simulate(DEFAULT_SEED, _LONG_RUN_PATHS, 2 * settling)[1][0, settling:].mean()
    )
