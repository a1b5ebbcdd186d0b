"""A run of the filter of a Gaussian log variance, and its smoother."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cvol._base.latent_model import LatentFilterResult
from cvol._base.predictive import Mixture
from cvol._util.arguments import Floats
from cvol.stochastic._log_squares import later_zero, log_squares
from cvol.stochastic._origin import KalmanOrigin, normal_mixture, normal_nodes

if TYPE_CHECKING:
    from cvol.stochastic._model import SVModel


class KalmanResult(LatentFilterResult):
    """In a model that is `_matched`, each update takes the moments of the exact posterior."""

    def __init__(self, model: "SVModel[Any]", theta: Floats, values: Floats, fitted: int) -> None:
        self._model, self._theta, self._window = model, theta, values[:fitted]
        self.dynamics = dynamics = model._dynamics(theta)
        self.logs = log_squares(values, fitted, model.mean, model.zeros)
        self._gaps = self.logs.values - dynamics.mu
        self.loglik, moments, self._states, self._covariances = self._run(fitted, model._matched)
        if model._matched:
            self.loglik -= dynamics.mu / 2 * len(self.logs.seen)
        moments[::2] += dynamics.mu
        self.predicted, self.filtered = moments[:2], moments[2:]  # each a mean and a variance
        self.mean = np.full(len(values), self.logs.mean)
        with np.errstate(over="ignore"):
            self.variance = np.exp(moments[0] + moments[1] / 2)

    def predictives(self, first: int, stop: int) -> Mixture:
        centres, variances = self.predicted[:, first:stop]
        logs, masses = normal_nodes(centres, np.sqrt(np.maximum(variances, 0.0)))
        return normal_mixture(self.logs.mean, logs, masses, unbounded=self.dynamics.sigma > 0)

    def origin(self, known: int, returns: Floats, std_residuals: Floats) -> KalmanOrigin:
        """At the end of the run, it also has the prediction that shows whether Kalman's lags."""
        row = known - len(self._window)
        predictions = [np.vstack([self._states[row], self._covariances[row]])]
        if known == len(self._gaps) and not self._model._matched:
            _, _, (state,), (covariance,) = self._run(known, matched=True)
            predictions.append(np.vstack([state, covariance]))
        return KalmanOrigin(
            model=self._model,
            theta=self._theta,
            returns=returns,
            std_residuals=std_residuals,
            dynamics=self.dynamics,
            predictions=np.array(predictions),
            reading=self._reading,
        )

    def smoothed(self) -> Floats:
        """Return the Kalman smoother's mean and variance of the log variance."""
        gaps, matched = self._gaps, self._model._matched
        columns = np.empty((len(gaps), len(self.dynamics.top)))
        _, moments, _, _ = self._run(len(gaps), matched, columns)
        moments = self.dynamics.kernel().smooth(gaps, moments[0], columns, matched)
        moments[0] += self.dynamics.mu
        return moments

    @cached_property
    def _reading(self) -> Floats:
        zero = later_zero(self._window, self._model.zeros)
        return np.array([self.logs.mean, self.logs.smallest, zero])

    def _run(
        self, first_kept: int, matched: bool, columns: Floats | None = None
    ) -> tuple[float, Floats, Floats, Floats]:
        shock_variance = self.dynamics.sigma**2
        start = shock_variance * self.dynamics.start
        kernel = self.dynamics.kernel()
        return kernel.filter(self._gaps, shock_variance, start, first_kept, matched, columns)
