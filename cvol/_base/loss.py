"""Value at Risk and expected shortfall of a position, from the origin of any family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cvol._base.caps import Cap, warn_of_cap
from cvol._base.forecast import require_tail_paths
from cvol._base.origin import Origin, require_past
from cvol._base.pareto import ParetoShocks, require_excesses, require_in_tail
from cvol._base.position import Position
from cvol._base.predictive import Predictive
from cvol._base.risk_estimate import RiskEstimate
from cvol._core.risk.tails import empirical_tail
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, confidence

# Gives the past returns, if told True, or else the standardized residuals, in ascending order
Ranker: TypeAlias = Callable[[bool], Floats]

NEGLIGIBLE_SHARE = 1e-16  # of the tail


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

    def estimate(self, level: float) -> RiskEstimate:
        """Return both figures. One that simulates adds their errors."""
        return RiskEstimate(self.value_at_risk(level), self.shortfall(level))


class PositionLoss(LossDistribution):
    """The loss on one asset, by a method that its family has.

    A `ranker` spares the sorting of the origin's past values.
    """

    def __init__(
        self, origin: Origin, position: Position, method: str, ranker: Ranker | None
    ) -> None:
        self._origin, self._position, self._method = origin, position, method
        self.on_cap: Callable[[str], None] = warn_of_cap  # a portfolio warns by itself
        self._from_past = method in ("fhs", "historical")
        if method != "parametric":
            of_returns = method == "historical"
            self._past = require_past(origin.returns if of_returns else origin.std_residuals)
            self._ascending = ranker(of_returns) if ranker else np.sort(self._past)
        self._pareto = ParetoShocks(self._ascending) if method == "gpd" else None

    @cached_property
    def _next_return(self) -> Predictive:
        return self._origin.next_return()

    def _cap(self, horizon: int) -> Cap:
        """Return what an ES does with the worst losses, and warn if it would be infinite."""
        position, fat_tails = self._position, ""
        is_unlimited = position.short and position.compounds
        if is_unlimited and not self._from_past:
            fat_tails = "Pareto" if self._pareto else self._next_return.fat_tails(horizon)
        if fat_tails:
            self.on_cap(fat_tails)
        if self._pareto:
            self._pareto.require_mean(position.short)
        is_capped = is_unlimited and (fat_tails or horizon > 1)  # one period's mean is exact
        return Cap(position.value, fat_tails) if is_capped else Cap()


class NextLoss(PositionLoss):
    """Over one period, for which nothing is simulated."""

    def value_at_risk(self, level: float) -> float:
        """Read it off the past values, or else the next return's distribution."""
        tail = 1 - confidence(level)
        return finite(self._past_tail(level)[0] if self._from_past else self._loss_at(tail))

    def shortfall(self, level: float) -> float:
        """Cap it, with a warning, where it would be infinite."""
        tail, position = 1 - confidence(level), self._position
        cap = self._cap(1)
        if self._from_past:
            return finite(self._past_tail(level)[1])
        if position.compounds:
            shares, masses = tail_nodes(cap.share or NEGLIGIBLE_SHARE)
            losses = self._loss_at(tail * shares)
            return finite(masses @ np.minimum(losses, cap.ceiling(losses.min())))
        if self._pareto:
            beyond = self._scaled(np.array(self._pareto.tail_mean(tail, position.short)))
        else:
            _, beyond = self._next_return.tail(tail, position.short)
        return finite(position.loss(beyond))

    def moments(self) -> tuple[float, float]:
        """Take the model's own, if the method uses it."""
        if self._method == "historical":
            return float(self._past.mean()), float(self._past.std())
        return self._next_period

    def probability(self, value: float) -> float:
        """Rank it among any past values."""
        if self._method == "parametric":
            return float(self._next_return.cdf(np.array(value)))
        if self._method != "historical":
            mean, volatility = self._next_period
            value = (value - mean) / volatility
        if self._pareto:
            return self._pareto.cdf(value)
        return float(rank_share(float(np.sum(self._past <= value)), len(self._past)))

    @cached_property
    def _next_period(self) -> tuple[float, float]:
        return self._origin.next_period()

    def _scaled(self, past: Floats) -> Floats:
        """Return the next returns that these residuals, or past returns, stand for."""
        if self._method == "historical":
            return past
        mean, volatility = self._next_period
        return mean + volatility * past

    def _loss_at(self, probability: Floats | float) -> Floats:
        """Return the loss that is exceeded with each probability."""
        short, shares = self._position.short, np.asarray(probability)
        if self._pareto:
            return self._position.loss(self._scaled(self._pareto.quantile(shares, short)))
        return self._position.loss(self._next_return.quantile(shares, short))

    def _past_tail(self, level: float) -> Floats:
        """Return the VaR and the ES of the scenarios that the past values give."""
        position = self._position
        require_past_tail(len(self._past), level)
        if position.compounds:
            losses = position.loss(self._scaled(self._ascending))
            ascending = losses if position.short else losses[::-1].copy()
            return np.array(empirical_tail(ascending, level, True))
        values = np.array(empirical_tail(self._ascending, level, position.short))
        return position.loss(self._scaled(values))


def rank_share(no_higher: Floats | float, count: Floats | int) -> Floats:
    """Return an outcome's rank as one more of the scenarios, which is never 0 or 1."""
    return np.asarray((no_higher + 0.5) / (count + 1))


def has_past_tail(count: Floats | int, level: float) -> NDArray[np.bool_]:
    """Return whether any of so many past values lies beyond the level."""
    return np.asarray(count * (1 - level) >= 1 - 1e-9)


def require_past_tail(count: int, level: float, what: str = "values") -> None:
    """Refuse past values of which none does."""
    if not has_past_tail(count, level):
        raise DataError(
            f"{count} past {what} are too few for level {level:g}: none lies beyond it. Use a "
            "longer sample, a lower level or method='parametric'."
        )


def require_answerable(level: float, horizon: int, method: str, paths: int, count: int) -> None:
    """Refuse beforehand what no origin with up to `count` past values can give."""
    if horizon > 1:
        require_tail_paths(paths, 1 - level)
    elif method == "gpd":
        require_in_tail(1 - level)
    elif method != "parametric":
        require_past_tail(count, level)
    if method == "gpd":
        require_excesses(count)


@cache
def tail_nodes(last_share: float) -> tuple[Floats, Floats]:
    """Return shares of a tail and their masses, by Gauss-Legendre in the log of the share."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half_width = -math.log(last_share) / 2
    shares = np.append(np.exp(-half_width * (1 + nodes)), last_share)
    return shares, np.append(half_width * weights, 1.0) * shares


def finite(loss: Floats | float) -> float:
    """Return a loss, or refuse one that has overflowed."""
    if not math.isfinite(loss):
        raise ModelError("The loss overflows. Check units=, and that the model is not explosive.")
    return float(loss)
