"""What is known of a switching model at a forecast origin, and what follows from it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from cvol._base.origin import Moments, Origin, Simulation
from cvol._base.predictive import Mixture
from cvol._core.numeric.online import Online
from cvol._core.regimes.online import HamiltonOnline
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.regimes._process import Process

if TYPE_CHECKING:
    from cvol.regimes._model import SwitchingModel


@pickled_as("RegimeOrigin")
@dataclass(frozen=True, kw_only=True)
class RegimeOrigin(Origin):
    """`HamiltonOnline` describes the arrays, which saved states hold."""

    process: Process
    probabilities: Floats
    variances: Floats
    residuals: Floats

    def next_return(self) -> Mixture:
        return self.process.mixture(self.probabilities, self.variances[-1])

    def expect(self, horizon: int, simulation: Simulation, method: str | None = None) -> Moments:
        variance = self.process.expect(self.probabilities, self._histories(), horizon)
        return Moments(np.full(horizon, self.process.mean), variance)

    def simulate(
        self,
        simulation: Simulation,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        paths, key = simulation
        start = self.probabilities, self._histories()
        return self.process.paths().simulate(*start, key, paths, steps, returns, variances)

    def check_saved(self) -> None:
        if not ((self.probabilities >= 0).all() and abs(self.probabilities.sum() - 1) < 1e-6):
            raise ValueError("its regimes' probabilities are negative, or do not sum to 1")
        is_finite = np.isfinite(self.variances).all() and np.isfinite(self.residuals).all()
        if not (is_finite and (self.variances >= 0).all()):
            raise ValueError("its regimes' variances or its residuals are out of range")
        super().check_saved()

    def kernel(self) -> HamiltonOnline:
        unused_returns = np.ones(self.process.depth + 1)
        return HamiltonOnline(
            cast("SwitchingModel", self.model)._hamilton(unused_returns),
            self.theta,
            probabilities=self.probabilities,
            variances=self.variances,
            residuals=self.residuals,
        )

    def reached_by(self, kernel: Online) -> Self:
        probabilities, variances, residuals = cast(HamiltonOnline, kernel).history()
        return replace(self, probabilities=probabilities, variances=variances, residuals=residuals)

    def _histories(self) -> Floats:
        """Return the history in each state of the coming period, as `Paths` takes it."""
        scales, _, weights = self.process.recursions
        recursions, lines, depth = weights.shape
        states, newest_first = len(self.probabilities), self.residuals[::-1]
        histories = np.zeros((states, lines, depth))
        if recursions == states:
            histories[:, :recursions] = self.variances[:-1][::-1].T
        # A state with no memory of earlier regimes belongs to a model whose scales are all 1.
        places = len(scales) ** np.arange(depth)[::-1]
        past_scales = scales[np.arange(states)[:, None] // places % len(scales)]
        histories[:, -2] = newest_first**2 / past_scales
        histories[:, -1] = histories[:, -2] * (newest_first < 0)
        return histories
