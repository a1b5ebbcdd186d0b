"""A Gaussian log variance in state-space form, with its filter and what follows an origin."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cvol._base.origin import Future, Moments, Track
from cvol._base.predictive import Mixture
from cvol._core.stochastic.states import Transition
from cvol._util.arguments import Floats
from cvol.components._symmetric import Normal
from cvol.stochastic._log_squares import LogSquares

_LOGIT_STEP = 1.25
_RATES = 1 / (1 + np.exp(-_LOGIT_STEP * np.arange(-4, 13)))  # the slowest lasts 3 million periods
_FRACTIONAL_DOUBLINGS = 12  # a fractional filter starts 4,096 periods before the first return
_MOST_DOUBLINGS = 50
_NODES = 32
_BINS = 600


class Dynamics:
    """``(1 - phi(L)) (1 - L)^d (ln h - mu) = sigma eta``; see `Transition` for the state.

    The weight of lag k in ``(1 - L)^-d`` is the k-th moment of a beta law with shapes d and 1 - d.
    Quadrature of that law turns the filter into a sum of geometric ones, each a state.
    """

    def __init__(self, mu: float, phi: Floats, sigma: float, d: float = 0.0) -> None:
        self.mu, self.sigma, self.d = mu, sigma, d
        phi = phi if len(phi) else np.zeros(1)
        lags, rates = len(phi), _RATES if d else np.empty(0)
        shares = _LOGIT_STEP * math.sin(math.pi * d) / math.pi * rates**d * (1 - rates) ** (1 - d)
        shares[-1:] /= -math.expm1(_LOGIT_STEP * (d - 1))  # the last stands for all slower ones
        self.top = np.append(phi, shares * rates)
        self.load = np.concatenate([[1.0], np.zeros(lags - 1), np.ones(len(rates))])
        places = np.arange(len(self.top), dtype=np.intc)
        self._source = np.maximum(places - (places < lags), 0)
        self._rate = np.append(np.ones(lags), rates)

    def kernel(self) -> Transition:
        """Return a new one, since it has scratch memory that threads cannot share."""
        return Transition(self.top, self._source, self._rate, self.load)

    @cached_property
    def matrix(self) -> Floats:
        """The transition's."""
        matrix = np.zeros((len(self.top), len(self.top)))
        matrix[np.arange(len(self.top)), self._source] = self._rate
        matrix[0] = self.top
        return matrix

    @cached_property
    def start(self) -> Floats:
        """The first state's covariance if sigma is 1; with d = 0, the stationary one."""
        covariance, power = np.outer(self.load, self.load), self.matrix
        for _ in range(_FRACTIONAL_DOUBLINGS if self.d else _MOST_DOUBLINGS):
            covariance, power = covariance + power @ covariance @ power.T, power @ power
            if np.abs(power).max() < 1e-9:
                break
        return np.asarray((covariance + covariance.T) / 2)

    def future(self, mean: float, state: Floats, covariance: Floats) -> "GaussianFuture":
        """Return what follows a predicted state, whose covariance is over sigma squared."""
        case = np.concatenate([[self.mu, self.sigma], self.top, state])
        return GaussianFuture(self, mean, case[None], covariance)


@dataclass(frozen=True)
class GaussianFuture(Future):
    """One or more equally likely cases, in each of which the log variance's path is normal."""

    dynamics: Dynamics
    mean: float  # of the returns
    cases: Floats  # see Transition.simulate
    covariance: Floats  # of the first state, over sigma squared

    def next_return(self) -> Mixture:
        """Integrate over the log variance by Gauss-Hermite quadrature."""
        (nodes, masses), cases = _normal_nodes(), self.cases
        centres = cases[:, 0] + cases[:, 2 + len(self.covariance)]
        spreads = cases[:, 1] * math.sqrt(max(self.covariance[0, 0], 0.0))
        logs = (centres[:, None] + spreads[:, None] * nodes).reshape(-1)
        if len(cases) > 1:
            logs, masses = _binned(logs, np.tile(masses / len(cases), len(cases)))
        means = np.full(len(logs), self.mean)
        return Mixture(masses, means, np.exp(logs / 2), Normal(), {}, endless=bool(spreads.any()))

    def expect(self, horizon: int) -> Moments:
        """Average ``exp(m + v / 2)`` over the cases, where ln h has mean m and variance v."""
        mu, sigma = self.cases[:, :2].T
        top, state = np.hsplit(self.cases[:, 2:], 2)
        response = np.zeros_like(top)  # of a step's log variance to the first state
        response[:, 0], from_shocks, variance = 1.0, np.zeros(len(top)), np.empty(horizon)
        for step in range(horizon):
            spread = (response @ self.covariance * response).sum(axis=1) + from_shocks
            logs = mu + (response * state).sum(axis=1) + sigma**2 * spread / 2
            variance[step] = np.exp(logs).sum() / len(logs)
            from_shocks += (response @ self.dynamics.load) ** 2
            response = response[:, :1] * top + response[:, 1:] @ self.dynamics.matrix[1:]
        return Moments(np.full(horizon, self.mean), variance, variance)

    def simulate(
        self,
        key: int,
        paths: int,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Draw each path's case, first state and shocks."""
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T  # no sign is arbitrary in it
        kernel = self.dynamics.kernel()
        sums = kernel.simulate(self.cases, root, key, paths, steps, returns, variances)
        if returns is not None:
            returns += self.mean
        return sums + steps * self.mean


class KalmanTrack(Track):
    """With `matched`, each update takes the moments of the exact posterior in place of Kalman's."""

    def __init__(self, dynamics: Dynamics, logs: LogSquares, fitted: int, matched: bool) -> None:
        self.dynamics, self.logs, self._fitted, self._matched = dynamics, logs, fitted, matched
        self._gaps, self._shock = logs.values - dynamics.mu, dynamics.sigma**2
        self.loglik, moments, self._states, self._covariances = dynamics.kernel().filter(
            self._gaps, self._shock, self._shock * dynamics.start, fitted, matched
        )
        if matched:
            self.loglik -= dynamics.mu / 2 * len(logs.seen)
        moments[::2] += dynamics.mu
        self.predicted, self.filtered = moments[:2], moments[2:]  # each a mean and a variance
        self.mean = np.full(len(self._gaps), logs.mean)
        with np.errstate(over="ignore"):
            self.variance = np.exp(moments[0] + moments[1] / 2)

    def future(self, known: int) -> GaussianFuture:
        """Only origins from the end of the fitted window on are kept."""
        row = known - self._fitted
        covariance = self._covariances[row] / (self._shock or 1.0)
        return self.dynamics.future(self.logs.mean, self._states[row], covariance)

    def smoothed(self) -> Floats:
        """Return the Kalman smoother's mean and variance of the log variance."""
        dynamics, gaps, kernel = self.dynamics, self._gaps, self.dynamics.kernel()
        columns, start = np.empty((len(gaps), len(dynamics.top))), self._shock * dynamics.start
        moments = kernel.filter(gaps, self._shock, start, len(gaps), self._matched, columns)[1]
        moments = kernel.smooth(gaps, moments[0], columns, self._matched)
        moments[0] += dynamics.mu
        return moments


@cache
def _normal_nodes() -> tuple[Floats, Floats]:
    nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)
    return nodes, masses / masses.sum()


def _binned(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Return a law on a fine grid, each mass split between its neighbours to keep its mean."""
    grid, step = np.linspace(values.min(), values.max() + 1e-9, _BINS, retstep=True)
    below, beyond = np.divmod((values - grid[0]) / step, 1)
    places = below.astype(np.intp).clip(0, _BINS - 2)
    lower = np.bincount(places, masses * (1 - beyond), _BINS)
    return grid, np.asarray(lower + np.bincount(places + 1, masses * beyond, _BINS), dtype=float)
