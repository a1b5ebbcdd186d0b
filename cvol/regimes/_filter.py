"""A run of Hamilton's filter."""

from typing import TYPE_CHECKING

import numpy as np

from cvol._base.latent_model import LatentFilterResult
from cvol._base.predictive import Mixture
from cvol._core.regimes.periods import Periods
from cvol._util.arguments import Floats
from cvol.regimes._origin import RegimeOrigin

if TYPE_CHECKING:
    from cvol.regimes._model import SwitchingModel


class RegimeFilterResult(LatentFilterResult):
    """Tables have a row for each period and a column for each hidden state; see `Hamilton`."""

    def __init__(self, model: "SwitchingModel", theta: Floats, values: Floats, fitted: int) -> None:
        self._model, self._theta, self._values = model, theta, values
        self.process = model._process(theta)
        tables = Periods(model._hamilton(values, fitted)).trace(theta)
        self.loglik, self.variances, self.predicted, self.filtered = tables
        self.mean = np.full(len(values), self.process.mean)
        self.variance = np.einsum("ts,ts->t", self.predicted[:-1], self.variances[:-1])

    def predictives(self, first: int, stop: int) -> Mixture:
        return self.process.mixture(self.predicted[first:stop], self.variances[first:stop])

    def origin(self, known: int, returns: Floats, std_residuals: Floats) -> RegimeOrigin:
        first = known - self.process.depth
        return RegimeOrigin(
            model=self._model,
            theta=self._theta,
            returns=returns,
            std_residuals=std_residuals,
            process=self.process,
            probabilities=self.predicted[known].copy(),
            variances=self.variances[first : known + 1].copy(),
            residuals=self._values[first:known] - self.process.mean,
        )

    def by_regime(self, table: Floats) -> Floats:
        """Return probabilities of states as those of their present regimes."""
        return np.asarray(table.reshape(len(table), len(self.process.transitions), -1).sum(axis=2))

    def levels(self) -> Floats:
        """Return the variance that each regime would have given, averaged over the periods."""
        scales, omegas, _ = self.process.recursions
        if len(omegas) == len(scales) == self.variances.shape[1]:
            return np.asarray(self.variances[:-1].mean(axis=0))
        unscaled = self.by_regime(self.predicted * self.variances)[:-1] / scales
        return np.asarray(scales * unscaled.sum(axis=1).mean())
