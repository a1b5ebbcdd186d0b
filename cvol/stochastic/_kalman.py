"""Stochastic volatility by quasi-maximum likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cvol._base.fit import Estimate
from cvol._core.stochastic.quasi import KalmanLikelihood
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol._util.sample import Sample
from cvol.stochastic._fit import SVFit
from cvol.stochastic._log_squares import NOISE_MEAN, NOISE_VARIANCE, LogSquares
from cvol.stochastic._model import QuasiModel
from cvol.stochastic._quasi import maximise, scores

_FIRST_ROOTS = (0.98, 0.8, 0.2, -0.7)
_SECOND_ROOTS = (0.0, 0.7, -0.5, -0.9)
_REACH = 20.0  # log-likelihood below the best, from which a start is still climbed
_LEAST_SPREAD = 0.1  # of the log variance, at a start


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class StochasticVolatility(QuasiModel[SVFit]):
    """Returns whose log variance is a hidden autoregression, fitted by the Kalman filter.

    ``y[t] = m + sqrt(h[t]) z[t]`` and ``ln h[t] - mu = sum_i phi_i (ln h[t-i] - mu) + sigma
    eta[t]``, with z and eta independent standard normal. `fit` maximises the quasi-likelihood that
    takes ``ln (y - m)^2`` as ``ln h`` plus a normal noise of mean -1.27 and variance ``pi^2 / 2``.
    Only `mu` has units: it is the log of a variance.

    Parameters
    ----------
    order : int, default 1
        The lags of the log variance, up to 10.
    mean : {"constant", "zero"}, default "constant"
        Whether m is the sample mean or zero.
    zeros : {"auto", "rounded", "missing"}, default "auto"
        A return of exactly zero is a move of less than half a tick, or a period without a price,
        such as a holiday. By default it is the first if the least moves lie on a lattice.
    update : {"kalman", "moments"}, default "kalman"
        How the filter and smoother take in a return, at the same estimates. ``"moments"`` uses the
        return's own density, and so answers a large one far more quickly than Kalman's.
    """

    _likelihood_note = (
        "The log-likelihood and the criteria are the Kalman filter's, of the log squared returns. "
        "They cannot be compared with those of a model of the returns, such as GARCH."
    )

    def __init__(
        self, order: int = 1, *, mean: str = "constant", zeros: str = "auto", update: str = "kalman"
    ) -> None:
        self._set(order, 1, mean, zeros)
        self._set_update(update)

    def _description(self) -> str:
        return f"stochastic volatility, AR({self.order}), by quasi-likelihood"

    def _maximize(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        logs = self._logs(sample)
        logs.require(self._shortest())
        return quasi_estimate(logs, self.param_names, held, start)

    def _loglik(self, theta: Floats, sample: Sample) -> float:
        return scores(KalmanLikelihood(self._logs(sample).values, self.order), theta)[0]

    def _scores(self, theta: Floats, sample: Sample) -> Floats:
        return scores(KalmanLikelihood(self._logs(sample).values, self.order), theta)[1]

    def _new_fit(self, sample: Sample, found: Estimate) -> SVFit:
        return SVFit(self, sample, found)


def quasi_estimate(
    logs: LogSquares, names: tuple[str, ...], held: Mapping[str, float], start: Mapping[str, float]
) -> Estimate:
    """Return the maximum of the Kalman likelihood. More lags start from the optimum of one."""
    seen, order = logs.seen, len(names) - 2
    mu, spread = float(seen.mean()) - NOISE_MEAN, max(seen.var() - NOISE_VARIANCE, _LEAST_SPREAD)
    spare = [0.0] * (order - 1)
    starts = [[mu, root, *spare, math.sqrt(spread * (1 - root**2))] for root in _FIRST_ROOTS]
    if order > 1:
        shared = {name: held[name] for name in ("mu", "sigma") if name in held}
        mu, root, sigma = quasi_estimate(logs, ("mu", "phi1", "sigma"), shared, {}).theta
        starts[:0] = [
            [mu, root + other, -root * other, *spare[1:], sigma * (1 - other)]
            for other in _SECOND_ROOTS
        ]
    return maximise(KalmanLikelihood(logs.values, order), names, starts, held, start, _REACH)
