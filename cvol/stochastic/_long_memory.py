"""Long-memory stochastic volatility by Whittle's likelihood (Breidt, Crato and de Lima, 1998)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentModel
from cvol._base.sandwich import Covariance, Derivatives
from cvol._core.stochastic.quasi import WhittleLikelihood
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.sample import Sample
from cvol.components._long_memory import response_half_life
from cvol.stochastic._fit import SVFit
from cvol.stochastic._log_squares import NOISE_MEAN, NOISE_VARIANCE
from cvol.stochastic._log_variance import Dynamics
from cvol.stochastic._model import QuasiModel
from cvol.stochastic._quasi import maximise, scores

_NOISE_CUMULANT = math.pi**4  # the fourth, of ln z^2
_STARTS = ((0.45, 0.0, 0.4), (0.1, 0.0, 0.6), (0.8, 0.0, 0.1))  # d, phi1, sigma
_STARTS_WITH_LAGS = ((0.0, 0.98, 0.15), (0.3, 0.9, 0.1), (0.5, -0.7, 0.6))
_HIGHEST_NORMAL_D = 0.75
_FREQUENCIES = 200_000
_LONGEST_HALF_LIFE = 100_000
_BY_FREQUENCY = "Whittle's likelihood has a term for each frequency, and none for each period"


class _WhittleDerivatives(Derivatives):
    """Expected ones, from the spectrum. The noise's fourth cumulant adds to the outer product."""

    def __init__(
        self, model: "LongMemorySV", sample: Sample, theta: Floats, free: list[int]
    ) -> None:
        super().__init__(free)
        kernel = model._kernel(sample)
        scores(kernel, theta[1:])
        self._spectrum, gradients = kernel.spectrum_and_slopes()
        gradients[-1] *= 2 * theta[-1]  # the kernel has sigma squared
        self._gradients = gradients[[k - 1 for k in free]]
        self._nobs = len(model._logs(sample).seen)

    def scores(self) -> Floats:
        raise NotImplementedError("the terms are frequencies, not periods")

    def hessian(self) -> Floats:
        return self._gradients @ self._gradients.T

    @cached_property
    def outer_product(self) -> Floats:
        weights = self._gradients @ (1 / self._spectrum)
        return self.hessian() + _NOISE_CUMULANT / self._nobs * np.outer(weights, weights)


@pickled_as("LongMemorySVFit")
class LongMemorySVFit(SVFit):
    """The fit of `LongMemorySV`. Its `covariance` has the kinds ``"robust"`` and ``"hessian"``.

    The second is the inverse of Whittle's information. The first adds the effect of the fourth
    cumulant of ``ln z^2``, which is far from normal.
    """

    @property
    def persistence(self) -> float:
        """1 if d is above 0, since shocks then fade more slowly than at any fixed rate."""
        return 1.0 if self._theta[1] else super().persistence

    @property
    def half_life(self) -> float:
        """The periods until a shock's effect on ``ln h`` stays below half its peak."""
        if not (d := self._theta[1]):
            return super().half_life
        lags = np.arange(1, _LONGEST_HALF_LIFE)
        weights = np.append(1.0, np.cumprod((lags - 1 + d) / lags))
        periods = response_half_life(weights, self._theta[self.model._phi])
        return periods if periods < _LONGEST_HALF_LIFE - 1 else math.inf

    @property
    def long_run_variance(self) -> float:
        """``exp(mu + Var(ln h) / 2)``, in squared units; infinite from d = 0.5 on."""
        mu, d, *phi, sigma = self._theta
        if not 0 < d < 0.5:
            return math.inf if d else super().long_run_variance
        # Frequencies of pi u^power, for evenly spaced u, take the pole out of the spectrum.
        shares, power = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES, 4 / (1 - 2 * d)
        angles = math.pi * shares**power
        gains = np.abs(np.polyval([*(-x for x in phi[::-1]), 1.0], np.exp(1j * angles))) ** 2
        smooth_part = (math.pi * np.sinc(angles / (2 * math.pi))) ** (-2 * d)
        spread = np.mean(power * shares**3 * smooth_part / gains)
        log = mu + sigma**2 * spread / 2
        return math.exp(log) if log < 709 else math.inf

    def _derivatives(self) -> Derivatives:
        free = [k for k in self._free if k]  # mu is a sample mean
        return _WhittleDerivatives(self.model, self._sample.fitted_part, self._theta, free)

    def _find_covariance(self, kind: str, lags: int | None) -> Covariance:
        _, d, *phi, sigma = self._theta
        matrix, warning = super()._find_covariance(kind, lags)
        free = [k for k in self._free if k]
        nobs = len(self.model._logs(self._sample.fitted_part).seen)
        if "mu" not in self._fixed and d < 0.5:
            # A sample mean is independent of the periodogram, at least for a normal series.
            shape = math.gamma(1 - 2 * d) / (math.gamma(1 + d) * math.gamma(1 - d) * (1 + 2 * d))
            matrix[0, free] = matrix[free, 0] = 0.0
            level = (sigma / (1 - sum(phi))) ** 2 * shape * nobs ** (2 * d)
            matrix[0, 0] = (level + NOISE_VARIANCE) / nobs
        if d >= _HIGHEST_NORMAL_D and "d" not in self._fixed:
            warning = f"{warning} From d = 0.75 on, Whittle's estimates are not normal.".strip()
        return Covariance(matrix, warning)

    def _figures(self) -> list[tuple[str, str]]:
        return [row for row in super()._figures() if not row[0].startswith(("Persist", "Half"))]

    def _notes(self) -> list[str]:
        wanders = (
            "With d of 0.5 or more the log variance is not stationary, though shocks fade: mu is "
            "only its sample average, with no standard error."
        )
        return [*super()._notes(), wanders] if self._theta[1] >= 0.5 else super()._notes()


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class LongMemorySV(QuasiModel[LongMemorySVFit]):
    """Stochastic volatility whose log variance is fractionally integrated.

    As `StochasticVolatility`, with ``(1 - sum_i phi_i L^i) (1 - L)^d (ln h[t] - mu) = sigma
    eta[t]`` and d from 0 to below 1. `fit` takes `mu` from the mean of the log squared returns, and
    the rest from Whittle's likelihood, ``-sum_j ln(2 pi g[j]) + I[j] / g[j]``. There I is the
    squared Fourier transform of the n log squares over n, and g is 2 pi times their spectrum.

    Parameters
    ----------
    order : int, default 0
        The autoregressive lags, up to 10.
    mean, zeros, update
        As in `StochasticVolatility`. Whittle's likelihood closes the gap that a missing return
        leaves; the filter keeps it.
    """

    _capabilities = replace(
        LatentModel._capabilities,
        std_errors=("robust", "hessian"),
        reasons={
            **LatentModel._capabilities.reasons,
            **dict.fromkeys(("kind='opg'", "kind='hac'", "scores"), _BY_FREQUENCY),
        },
    )
    _leading = ("mu", "d")
    _likelihood_note = (
        "The log-likelihood and the criteria are Whittle's, of the log squared returns. Compare "
        "them only with those of another LongMemorySV, such as one with d fixed at 0."
    )

    def __init__(
        self, order: int = 0, *, mean: str = "constant", zeros: str = "auto", update: str = "kalman"
    ) -> None:
        self._set(order, 0, mean, zeros)
        self._set_update(update)

    def _description(self) -> str:
        return f"long-memory stochastic volatility, ARFIMA({self.order},d,0), by Whittle"

    def _dynamics(self, theta: Floats) -> Dynamics:
        return Dynamics(theta[0], theta[self._phi], theta[-1], theta[1])

    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        super()._check(argument, values)
        if not 0 <= values.get("d", 0.0) < 1:
            raise ModelError(
                f"{argument} has d = {values['d']:g}, but it must be from 0 to below 1. Change it."
            )

    def _kernel(self, sample: Sample) -> WhittleLikelihood:
        logs = self._logs(sample)
        logs.require(3)
        seen = logs.seen
        transform = np.fft.rfft(seen - seen.mean())[1 : (len(seen) + 1) // 2]
        return WhittleLikelihood(np.abs(transform) ** 2 / len(seen), len(seen), self.order)

    def _maximize(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        logs, names = self._logs(sample), self.param_names[1:]
        logs.require(self._shortest())
        if "mu" in start and len(start) < len(self.param_names):
            raise ModelError("start names mu, which is a sample mean and needs none. Leave it out.")
        kernel = self._kernel(sample)
        if held.keys() >= set(names):
            theta = np.array([held[name] for name in names])
            found = Estimate(theta, scores(kernel, theta)[0])
        else:
            starts = [
                [d, *[phi, *[0.0] * self.order][: self.order], sigma]
                for d, phi, sigma in _STARTS + (_STARTS_WITH_LAGS if self.order else ())
            ]
            found = maximise(kernel, names, starts, held, start)
        mu = held.get("mu", logs.seen.mean() - NOISE_MEAN)
        return found._replace(theta=np.append(mu, found.theta), fixed=tuple(held))

    def _loglik(self, theta: Floats, sample: Sample) -> float:
        return scores(self._kernel(sample), theta[1:])[0]

    def _new_fit(self, sample: Sample, found: Estimate) -> LongMemorySVFit:
        return LongMemorySVFit(self, sample, found)
