"""A run of Hamilton's filter, and what follows from any point of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cvol._base.origin import Future, Moments, Track
from cvol._base.predictive import Mixture
from cvol._util.arguments import Floats
from cvol.regimes._process import Process


class RegimeTrack(Track):
    """Tables have a row for each period and a column for each hidden state; see `Hamilton`."""

    def __init__(
        self,
        process: Process,
        values: Floats,
        loglik: float,
        variances: Floats,
        predicted: Floats,
        filtered: Floats,
    ) -> None:
        self.process, self.values, self.loglik = process, values, loglik
        self.variances, self.predicted, self.filtered = variances, predicted, filtered
        self.mean = np.full(len(values), process.mean)
        self.variance = np.einsum("ts,ts->t", predicted[:-1], variances[:-1])

    def future(self, known: int) -> Future:
        """Return what follows the first `known` returns, using no later one."""
        return _RegimeFuture(self, known)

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

    def histories(self, known: int) -> Floats:
        """Return the history in each state of the period after the first `known` returns."""
        recursions, lines, depth = self.process.recursions.weights.shape
        past = known - 1 - np.arange(depth)
        residuals = self.values[past] - self.process.mean
        histories = np.zeros((self.variances.shape[1], lines, depth))
        if recursions == self.variances.shape[1]:
            histories[:, :recursions] = self.variances[past].T
        histories[:, -2] = residuals**2 / self._past_scales
        histories[:, -1] = histories[:, -2] * (residuals < 0)
        return histories

    @cached_property
    def _past_scales(self) -> Floats:
        """By state and lag. A state with no memory belongs to a model whose scales are all 1."""
        scales, _, weights = self.process.recursions
        places = len(scales) ** np.arange(weights.shape[2])[::-1]
        return scales[np.arange(self.variances.shape[1])[:, None] // places % len(scales)]


@dataclass(frozen=True)
class _RegimeFuture(Future):
    track: RegimeTrack
    known: int

    def next_return(self) -> Mixture:
        process, weights = self.track.process, self.track.predicted[self.known]
        means, variances = np.full(len(weights), process.mean), self.track.variances[self.known]
        return Mixture(weights, means, np.sqrt(variances), process.law, process.law_params)

    def expect(self, horizon: int) -> Moments:
        variance = self.track.process.expect(*self._states(), horizon)
        return Moments(np.full(horizon, self.track.process.mean), variance, variance)

    def simulate(
        self,
        key: int,
        paths: int,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        simulator = self.track.process.paths()
        return simulator.simulate(*self._states(), key, paths, steps, returns, variances)

    def _states(self) -> tuple[Floats, Floats]:
        return self.track.predicted[self.known], self.track.histories(self.known)
