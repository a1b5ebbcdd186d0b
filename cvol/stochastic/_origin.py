"""What is known of a Gaussian log variance at a forecast origin, and what follows from it."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from cvol._base.origin import Moments, Origin, Simulation
from cvol._base.predictive import Mixture
from cvol._core.numeric.online import Online
from cvol._core.stochastic.online import KalmanOnline
from cvol._util.arguments import Floats
from cvol._util.matrices import is_covariance
from cvol._util.pickling import pickled_as
from cvol.components._symmetric import Normal
from cvol.stochastic._log_variance import Dynamics

if TYPE_CHECKING:
    from cvol.stochastic._model import SVModel

_NODES = 32
_BINS = 600
_GROSS_RATIO = 2.0


@dataclass(frozen=True, kw_only=True)
class LogVarianceOrigin(Origin):
    """One or more equally likely cases, in each of which the log variance's path is normal."""

    dynamics: Dynamics

    @property
    @abstractmethod
    def mean(self) -> float:
        """That of the returns."""

    @property
    @abstractmethod
    def cases(self) -> Floats:
        """A row for each; see `Transition.simulate`."""

    @property
    @abstractmethod
    def uncertainty(self) -> Floats:
        """The covariance of the first state, over sigma squared."""

    def next_return(self) -> Mixture:
        """Integrate over the log variance by Gauss-Hermite quadrature."""
        cases, uncertainty = self.cases, self.uncertainty
        centres = cases[:, 0] + cases[:, 2 + len(uncertainty)]
        spreads = cases[:, 1] * math.sqrt(max(uncertainty[0, 0], 0.0))
        logs, masses = normal_nodes(centres, spreads)
        if len(cases) > 1:
            logs, masses = _binned(logs.ravel(), masses.ravel() / len(cases))
        return normal_mixture(self.mean, logs.ravel(), masses.ravel(), bool(spreads.any()))

    def expect(self, horizon: int, simulation: Simulation, method: str | None = None) -> Moments:
        """Average ``exp(m + v / 2)`` over the cases, where ln h has mean m and variance v."""
        mu, sigma = self.cases[:, :2].T
        top, state = np.hsplit(self.cases[:, 2:], 2)
        response = np.zeros_like(top)  # of a step's log variance to the first state
        response[:, 0], from_shocks, variance = 1.0, np.zeros(len(top)), np.empty(horizon)
        for step in range(horizon):
            spread = (response @ self.uncertainty * response).sum(axis=1) + from_shocks
            logs = mu + (response * state).sum(axis=1) + sigma**2 * spread / 2
            variance[step] = np.exp(logs).sum() / len(logs)
            from_shocks += (response @ self.dynamics.load) ** 2
            response = response[:, :1] * top + response[:, 1:] @ self.dynamics.matrix[1:]
        return Moments(np.full(horizon, self.mean), variance)

    def simulate(
        self,
        simulation: Simulation,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Draw each path's case, first state and shocks."""
        values, vectors = np.linalg.eigh(self.uncertainty)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T  # no sign is arbitrary in it
        paths, key = simulation
        kernel = self.dynamics.kernel()
        sums = kernel.simulate(self.cases, root, key, paths, steps, returns, variances)
        if returns is not None:
            returns += self.mean
        return sums + steps * self.mean


@pickled_as("KalmanOrigin")
@dataclass(frozen=True, kw_only=True)
class KalmanOrigin(LogVarianceOrigin):
    """Where a filter stands. `KalmanOnline` describes the arrays, which saved states hold."""

    predictions: Floats
    reading: Floats  # the returns' mean, `smallest` and `zero_log_square`

    @property
    def mean(self) -> float:
        return float(self.reading[0])

    @property
    def cases(self) -> Floats:
        dynamics, state = self.dynamics, self.predictions[0, 0]
        return np.concatenate([[dynamics.mu, dynamics.sigma], dynamics.top, state])[None]

    @property
    def uncertainty(self) -> Floats:
        return np.asarray(self.predictions[0, 1:] / (self.dynamics.sigma**2 or 1.0))

    def warning(self, resampling: bool) -> str:
        """Say so if Kalman's filter is far behind the one that uses the returns' own density."""
        log_variances = self.predictions[:, 0, 0] + self.predictions[:, 1, 0] / 2
        log_ratio = (log_variances[-1] - log_variances[0]) / 2
        if not log_ratio > math.log(_GROSS_RATIO):
            return ""
        return (
            "The Kalman filter lags behind the latest large returns: by their own density, the "
            f"next volatility is {math.exp(min(log_ratio, 700)):.1f} times its forecast. Make the "
            "model with update='moments'."
        )

    def check_saved(self) -> None:
        mean, smallest, zero_log_square = self.reading.tolist()
        if not (math.isfinite(mean) and 0 < smallest < math.inf) or math.isinf(zero_log_square):
            raise ValueError(f"its filter cannot read returns by {self.reading.tolist()}")
        count, size = 1 if cast("SVModel[Any]", self.model)._matched else 2, len(self.dynamics.top)
        if self.predictions.shape != (count, size + 1, size):
            raise ValueError("its filter's predictions do not suit its model")
        if not (
            np.isfinite(self.predictions).all() and all(map(is_covariance, self.predictions[:, 1:]))
        ):
            raise ValueError("its filter's predictions are no means and covariances")
        super().check_saved()

    def kernel(self) -> KalmanOnline:
        dynamics = self.dynamics
        mean, smallest, zero_log_square = self.reading.tolist()
        return KalmanOnline(
            dynamics.kernel(),
            mu=dynamics.mu,
            sigma=dynamics.sigma,
            matched=cast("SVModel[Any]", self.model)._matched,
            predictions=self.predictions,
            mean=mean,
            smallest=smallest,
            zero_log_square=zero_log_square,
        )

    def reached_by(self, kernel: Online) -> Self:
        return replace(self, predictions=cast(KalmanOnline, kernel).predictions())


@pickled_as("DrawnOrigin")
@dataclass(frozen=True, kw_only=True)
class DrawnOrigin(LogVarianceOrigin):
    """Cases that are given outright, such as one for each posterior draw."""

    returns_mean: float
    draws: Floats
    first_uncertainty: Floats

    @property
    def mean(self) -> float:
        return self.returns_mean

    @property
    def cases(self) -> Floats:
        return self.draws

    @property
    def uncertainty(self) -> Floats:
        return self.first_uncertainty


def normal_nodes(centres: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Return a row of values, and one of their masses, for each normal log variance."""
    nodes, masses = _standard_nodes()
    return centres[:, None] + spreads[:, None] * nodes, np.tile(masses, (len(centres), 1))


def normal_mixture(mean: float, logs: Floats, masses: Floats, unbounded: bool) -> Mixture:
    """Return the distribution of a normal return whose log variance takes these values."""
    means = np.full(logs.shape, mean)
    return Mixture(masses, means, np.exp(logs / 2), Normal(), params={}, unbounded=unbounded)


@cache
def _standard_nodes() -> tuple[Floats, Floats]:
    nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)
    return nodes, masses / masses.sum()


def _binned(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Return the masses on a fine grid, each split between its neighbours to keep its mean."""
    grid, step = np.linspace(values.min(), values.max() + 1e-9, _BINS, retstep=True)
    below, beyond = np.divmod((values - grid[0]) / step, 1)
    places = below.astype(np.intp).clip(0, _BINS - 2)
    lower = np.bincount(places, masses * (1 - beyond), _BINS)
    return grid, np.asarray(lower + np.bincount(places + 1, masses * beyond, _BINS), dtype=float)
