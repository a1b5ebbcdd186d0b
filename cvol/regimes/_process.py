"""A switching model at given parameters: its moments, which are linear in one vector, and paths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._base.predictive import Mixture
from cvol._core.regimes.paths import Paths
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.components._components import INTEGRATED, Params
from cvol.components._distribution import Distribution


@pickled_as("Recursions")
class Recursions(NamedTuple):
    """Either model's variance, in the form that `Paths` describes."""

    scales: Floats
    omegas: Floats
    weights: Floats


@pickled_as("RegimeProcess")
@dataclass(frozen=True)
class Process:
    """Its moments are ``E[(1, history); s = k]`` for each regime k of the coming period."""

    mean: float
    recursions: Recursions
    transitions: Floats
    dist: Distribution
    dist_params: Params

    @property
    def depth(self) -> int:
        """The longest lag."""
        return int(self.recursions.weights.shape[2])

    @cached_property
    def shares(self) -> Floats:
        """The long-run probability of each regime."""
        count = len(self.transitions)
        spread = np.eye(count) - self.transitions + 1
        return np.asarray(np.linalg.solve(spread.T, np.ones(count)).clip(0), dtype=np.float64)

    @cached_property
    def persistence(self) -> float:
        """The factor by which the effect of a shock on the expected variance ends up shrinking."""
        return float(np.abs(np.linalg.eigvals(self._feedback)).max(initial=0.0))

    @property
    def long_run_variance(self) -> float:
        """The mean of the variance in the long run."""
        if self.persistence >= INTEGRATED:
            return math.inf
        return float(self._loads @ self._resting_moments())

    def mixture(self, probabilities: Floats, variances: Floats) -> Mixture:
        """Return the distribution of a return, given each state's probability and variance."""
        means = np.full(probabilities.shape, self.mean)
        return Mixture(probabilities, means, np.sqrt(variances), self.dist, self.dist_params)

    def paths(self) -> Paths:
        """Return a new simulator."""
        shocks = self.dist._prepared(self.dist_params)
        return Paths(shocks, self.mean, *self.recursions, self.transitions)

    def at_rest(self) -> tuple[Floats, Floats]:
        """Return the long-run shares and each regime's mean history, or zeros if it has none."""
        count = len(self.shares)
        histories = np.zeros((count, *self.recursions.weights.shape[1:]))
        if self.persistence < INTEGRATED:
            moments = self._resting_moments().reshape(count, -1)
            means = moments[:, 1:].clip(0) / self.shares.clip(1e-12)[:, None]
            histories = means.reshape(histories.shape)
        return self.shares, histories

    def expect(self, probabilities: Floats, histories: Floats, horizon: int) -> Floats:
        """Return each step's expected variance, from the states that `Paths.simulate` takes."""
        count, variances = len(probabilities), np.empty(horizon)
        terms = np.column_stack([np.ones(count), histories.reshape(count, -1)])
        terms = (probabilities[:, None] * terms).reshape(len(self.transitions), -1, terms.shape[1])
        moments, loads, step = terms.sum(axis=1).reshape(-1), self._loads, self._step
        with np.errstate(over="ignore", invalid="ignore"):
            for ahead in range(horizon):
                variances[ahead], moments = loads @ moments, step @ moments
        return variances

    @cached_property
    def _rows(self) -> Floats:
        """Each recursion as weights on (1, history)."""
        _, omegas, weights = self.recursions
        return np.column_stack([omegas, weights.reshape(len(omegas), -1)])

    @cached_property
    def _loads(self) -> Floats:
        """The coming variance as weights on the moments."""
        return np.asarray(self.recursions.scales[:, None] * self._rows).reshape(-1)

    @cached_property
    def _step(self) -> Floats:
        """The matrix that takes the moments one period on."""
        count, (recursions, size) = len(self.transitions), self._rows.shape
        depth = self.depth
        updates = np.tile(np.eye(size, k=-1), (count, 1, 1))  # each lag grows older
        updates[:, 0, 0] = 1.0
        if depth:
            falls = self.dist._prepared(self.dist_params).partial_moment(2.0, False)
            newest = updates[:, 1::depth]
            newest[:, :recursions] = self._rows
            newest[:, -2], newest[:, -1] = self._rows, falls * self._rows
        step = np.einsum("jk,jab->kajb", self.transitions, updates)
        return np.asarray(step).reshape(count * size, count * size)

    @property
    def _is_history(self) -> NDArray[np.bool_]:
        return np.asarray(np.arange(len(self._step)) % self._rows.shape[1] > 0)

    @property
    def _feedback(self) -> Floats:
        return self._step[np.ix_(self._is_history, self._is_history)]

    def _resting_moments(self) -> Floats:
        moments, lagged = np.zeros(len(self._step)), self._is_history
        moments[~lagged] = self.shares
        gap = np.eye(lagged.sum()) - self._feedback
        moments[lagged] = np.linalg.solve(gap, (self._step @ moments)[lagged])
        return moments
