"""Value at Risk and expected shortfall of a position, from the origin of any family."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property

import numpy as np

from cvol._base.forecast import require_tail_paths
from cvol._base.origin import Origin, Simulation, require_past
from cvol._base.pareto import ParetoShocks
from cvol._base.position import Position
from cvol._base.predictive import Predictive
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.garch.process import Process
from cvol._core.garch.system import Premium, System
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, confidence
from cvol._util.limits import require_simulable
from cvol.components._garch import ConstantVariance
from cvol.components._means import ZeroMean
from cvol.components._symmetric import Normal

NEGLIGIBLE_SHARE = 1e-16  # of the tail
CAPPED_SHARE = 1e-4  # of the tail, where the mean loss would be infinite


class LossDistribution(ABC):
    """That of a position or a portfolio, over the coming periods."""

    @abstractmethod
    def value_at_risk(self, level: float) -> float:
        """Return the quantile of the loss."""

    @abstractmethod
    def shortfall(self, level: float) -> float:
        """Return the mean loss beyond the quantile."""

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """Return the mean and the volatility of the return over the horizon."""

    @abstractmethod
    def probability(self, value: float) -> float:
        """Return the probability of a return no higher than this."""


class PositionLoss(LossDistribution):
    """The loss on one asset, by a method that its family has."""

    def __init__(
        self, origin: Origin, horizon: int, position: Position, method: str, simulation: Simulation
    ) -> None:
        if method == "parametric" and horizon > 1 and origin.needs_residuals:
            method = "fhs"
        self._origin, self._horizon, self._position = origin, horizon, position
        self._method, self._simulation = method, simulation
        self._pareto = ParetoShocks(self._past_shocks()) if method == "gpd" else None
        self._from_past = method in ("fhs", "historical")
        self._from_scenarios = self._from_past or horizon > 1

    def value_at_risk(self, level: float) -> float:
        """Read it off the scenarios, or else the next return's distribution."""
        tail = 1 - confidence(level)
        if self._from_scenarios:
            return _finite(np.quantile(self._scenario_losses(tail), level))
        return _finite(self._loss_at(np.array(tail)))

    def shortfall(self, level: float) -> float:
        """Cap it, with a warning, where it would be infinite."""
        tail, position = 1 - confidence(level), self._position
        fat_tails = self._fat_tails() if position.short and position.compounds else ""
        if fat_tails:
            warn(
                ModelWarning(
                    f"In money, the expected shortfall of a short position is infinite under the "
                    f"{fat_tails} distribution. This figure caps the worst "
                    f"{CAPPED_SHARE:.2%} of the tail; method='fhs' needs no cap."
                )
            )
        if self._pareto:
            self._pareto.require_mean(position.short)
        if self._from_scenarios:
            losses = self._scenario_losses(tail)
            worst = losses[losses >= np.quantile(losses, level)]
            if fat_tails:
                worst = np.minimum(worst, np.quantile(worst, 1 - CAPPED_SHARE, method="lower"))
            return _finite(worst.mean())
        if position.compounds:
            shares, masses = tail_nodes(CAPPED_SHARE if fat_tails else NEGLIGIBLE_SHARE)
            return _finite(masses @ self._loss_at(tail * shares))
        if self._pareto:
            beyond = self._scaled(np.array(self._pareto.tail_mean(tail, position.short)))
        else:
            _, beyond = self._next_return.tail(tail, position.short)
        return _finite(position.loss(beyond))

    def moments(self) -> tuple[float, float]:
        """Take the model's own for one period, and otherwise those of the scenarios."""
        if self._horizon == 1 and self._method != "historical":
            return self._next_period
        return float(self._scenarios.mean()), float(self._scenarios.std())

    def probability(self, value: float) -> float:
        """Among scenarios, take its rank as one more of them, so that it is never 0 or 1."""
        if self._from_scenarios:
            return float((np.sum(self._scenarios <= value) + 0.5) / (len(self._scenarios) + 1))
        if self._pareto:
            mean, volatility = self._next_period
            return self._pareto.cdf((value - mean) / volatility)
        return float(self._next_return.cdf(np.array(value)))

    @cached_property
    def _next_return(self) -> Predictive:
        return self._origin.next_return()

    @cached_property
    def _next_period(self) -> tuple[float, float]:
        return self._origin.next_period()

    def _scaled(self, z: Floats) -> Floats:
        mean, volatility = self._next_period
        return mean + volatility * z

    def _past_shocks(self) -> Floats:
        return require_past(self._origin.std_residuals)

    def _fat_tails(self) -> str:
        if self._from_past:
            return ""
        return "Pareto" if self._pareto else self._next_return.fat_tails(self._horizon)

    def _loss_at(self, probability: Floats) -> Floats:
        """Return the one-period loss that is exceeded with each probability."""
        short = self._position.short
        if self._pareto:
            return self._position.loss(self._scaled(self._pareto.quantile(probability, short)))
        return self._position.loss(self._next_return.quantile(probability, short))

    @cached_property
    def _scenarios(self) -> Floats:
        """Equally likely returns over the horizon."""
        origin, horizon = self._origin, self._horizon
        if self._method == "historical":
            return _resampled_sums(require_past(origin.returns), horizon, self._simulation)
        if horizon == 1:
            return self._scaled(self._past_shocks())
        origin.require_simulable(self._simulation.paths, horizon)
        shocks = self._past_shocks() if self._from_past else None
        if self._pareto:
            shocks = self._pareto.grid()
        return origin.summed_returns(self._simulation, horizon, shocks)

    def _scenario_losses(self, tail: float) -> Floats:
        if self._horizon > 1:
            require_tail_paths(self._simulation.paths, tail)
        elif len(self._scenarios) * tail < 1 - 1e-9:
            raise DataError(
                f"{len(self._scenarios)} past values are too few for level {1 - tail:g}: none "
                "lies beyond it. Use a longer sample, a lower level or method='parametric'."
            )
        return self._position.loss(self._scenarios)


@cache
def tail_nodes(last_share: float) -> tuple[Floats, Floats]:
    """Return shares of a tail and their masses, by Gauss-Legendre in the log of the share."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half_width = -math.log(last_share) / 2
    shares = np.append(np.exp(-half_width * (1 + nodes)), last_share)
    return shares, np.append(half_width * weights, 1.0) * shares


def _resampled_sums(returns: Floats, horizon: int, simulation: Simulation) -> Floats:
    """Return sums of returns drawn with replacement: paths of unit variance, with those shocks."""
    if horizon == 1:
        return returns
    require_simulable(simulation.paths, horizon)
    normal = Normal()._kernel()
    variance = ConstantVariance()._kernel(normal, True)
    system = System(ZeroMean()._kernel(), variance, normal, Premium.NO_PREMIUM, 0, 0)
    process = Process(system, np.ones(1), np.ones((4, 1)), EmpiricalKernel(returns), None)
    return process.simulate(simulation.key, simulation.paths, horizon)[0]


def _finite(loss: Floats | np.float64) -> float:
    if not np.isfinite(loss):
        raise ModelError("The loss overflows. Check units=, and that the model is not explosive.")
    return float(loss)
