"""Value at Risk and expected shortfall of a position."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from cvol._base.forecast import require_tail_paths
from cvol._base.pareto import ParetoShocks
from cvol._base.position import Position
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, confidence, one_of, stream_key, whole_number
from cvol._util.limits import MOST_PATHS
from cvol.components._components import Params
from cvol.components._distribution import Law
from cvol.garch._origin import Origin, check_finite

METHODS = ("parametric", "fhs", "gpd", "historical")

_NEGLIGIBLE_SHARE = 1e-16  # of the tail
_CAPPED_SHARE = 1e-4  # of the tail, where the mean loss would be infinite


def loss_multiples(
    law: Law, params: Params, level: float, side: str
) -> tuple[float, Floats, Floats]:
    """Return a, b and c: for one period, VaR is ``a mean + b volatility``, and ES has c for b."""
    tail, short = 1 - confidence(level), one_of("side", side, ("long", "short")) == "short"
    return 1.0 if short else -1.0, *law._tail(tail, params, short)


class LossLaw(ABC):
    """The distribution of the loss on a position over the coming periods.

    The next return is ``mean + volatility * z``, and a subclass knows the law of z.
    """

    def __init__(
        self, horizon: int, position: Position, method: str, paths: int, seed: object
    ) -> None:
        self._horizon = horizon
        self._position = position
        self._pareto = ParetoShocks(self._past_shocks()) if method == "gpd" else None
        self._from_residuals = method in ("fhs", "historical")
        self._has_model = method != "historical"
        self._from_scenarios = self._from_residuals or horizon > 1
        self._paths = whole_number("paths", paths, 1, MOST_PATHS)
        self._key = stream_key(seed)

    def value_at_risk(self, level: float) -> float:
        """Return the quantile of the loss."""
        tail = 1 - confidence(level)
        if self._from_scenarios:
            return _finite(np.quantile(self._scenario_losses(tail), level))
        return _finite(self._loss_at(np.array(tail)))

    def shortfall(self, level: float) -> float:
        """Return the mean loss beyond the quantile."""
        tail = 1 - confidence(level)
        position = self._position
        fat_law = "" if self._from_residuals else "Pareto" if self._pareto else self._fat_law()
        capped = position.short and position.compounds and bool(fat_law)
        if capped:
            warn(
                ModelWarning(
                    f"In money, the expected shortfall of a short position is infinite under the "
                    f"{fat_law} law. This figure caps the worst "
                    f"{_CAPPED_SHARE:.2%} of the tail; method='fhs' needs no cap."
                )
            )
        if self._pareto:
            self._pareto.require_mean(position.short)
        if self._from_scenarios:
            losses = self._scenario_losses(tail)
            worst = losses[losses >= np.quantile(losses, level)]
            if capped:
                worst = np.minimum(worst, np.quantile(worst, 1 - _CAPPED_SHARE, method="lower"))
            return _finite(worst.mean())
        if position.compounds:
            return self._integrate_tail(tail, _CAPPED_SHARE if capped else _NEGLIGIBLE_SHARE)
        if self._pareto:
            z = self._pareto.tail_mean(tail, position.short)
        else:
            z = self._law_tail_mean(tail, position.short)
        mean, volatility = self._next_period
        return _finite(position.loss(np.array(mean + volatility * z)))

    def moments(self) -> tuple[float, float]:
        """Return the mean and the volatility of the return over the horizon."""
        if self._horizon == 1 and self._has_model:
            return self._next_period
        return float(self._scenarios.mean()), float(self._scenarios.std())

    def probability(self, value: float) -> float:
        """Return the probability of a return no higher than this."""
        if self._from_scenarios:  # its rank as one more scenario, so never 0 or 1
            return float((np.sum(self._scenarios <= value) + 0.5) / (len(self._scenarios) + 1))
        mean, volatility = self._next_period
        z = (value - mean) / volatility
        if self._pareto:
            return self._pareto.cdf(z)
        return self._law_cdf(z)

    @cached_property
    @abstractmethod
    def _next_period(self) -> tuple[float, float]: ...

    @abstractmethod
    def _past_shocks(self) -> Floats: ...

    @abstractmethod
    def _fat_law(self) -> str:
        """Return the law's name if some ``E exp(c z)`` is infinite under it, or else nothing."""

    @abstractmethod
    def _law_quantile(self, probability: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def _law_tail_mean(self, probability: float, upper: bool) -> float: ...

    @abstractmethod
    def _law_cdf(self, z: float) -> float: ...

    @abstractmethod
    def _summed_returns(self) -> Floats: ...

    def _loss_at(self, probability: Floats) -> Floats:
        """Return the one-period loss that is exceeded with each probability."""
        short = self._position.short
        if self._pareto:
            z = self._pareto.quantile(probability, short)
        else:
            z = self._law_quantile(probability, short)
        mean, volatility = self._next_period
        return self._position.loss(mean + volatility * z)

    def _integrate_tail(self, tail: float, last_share: float) -> float:
        """Average the loss over the tail by Gauss-Legendre in the log of the probability."""
        nodes, weights = np.polynomial.legendre.leggauss(96)
        half_width = -math.log(last_share) / 2
        shares = np.append(np.exp(-half_width * (1 + nodes)), last_share)
        return _finite(np.append(half_width * weights, 1.0) * shares @ self._loss_at(tail * shares))

    @cached_property
    def _scenarios(self) -> Floats:
        """Equally likely returns over the horizon."""
        if self._horizon > 1:
            return self._summed_returns()
        mean, volatility = self._next_period
        return mean + volatility * self._past_shocks()

    def _scenario_losses(self, tail: float) -> Floats:
        if self._horizon > 1:
            require_tail_paths(self._paths, tail)
        elif len(self._scenarios) * tail < 1 - 1e-9:
            raise DataError(
                f"{len(self._scenarios)} past values are too few for level {1 - tail:g}: none "
                "lies beyond it. Use a longer sample, a lower level or method='parametric'."
            )
        return self._position.loss(self._scenarios)


class Losses(LossLaw):
    """The same after the origin of a `Model`."""

    def __init__(
        self,
        origin: Origin,
        horizon: int,
        position: Position,
        method: str,
        paths: int,
        seed: object,
    ) -> None:
        self._origin, self._law = origin, origin.model.dist
        if method == "parametric" and horizon > 1 and origin.needs_residuals:
            method = "fhs"
        super().__init__(horizon, position, method, paths, seed)

    @cached_property
    def _next_period(self) -> tuple[float, float]:
        return self._origin.next_period()

    def _past_shocks(self) -> Floats:
        return self._origin.past_shocks()

    def _fat_law(self) -> str:
        return "" if self._law._thin_tailed(self._origin.params) else str(self._law)

    def _law_quantile(self, probability: Floats, upper: bool) -> Floats:
        return self._law._quantile(probability, self._origin.params, upper)

    def _law_tail_mean(self, probability: float, upper: bool) -> float:
        size = float(self._law._tail(probability, self._origin.params, upper)[1])
        return size if upper else -size

    def _law_cdf(self, z: float) -> float:
        return float(self._law._cdf(np.array(z), self._origin.params))

    def _summed_returns(self) -> Floats:
        self._origin.require_simulable(self._paths, self._horizon)
        shocks = self._past_shocks() if self._from_residuals else None
        process = self._origin.process(self._pareto.grid() if self._pareto else shocks)
        sums, means = process.simulate(self._key, self._paths, self._horizon)
        check_finite(np.zeros(self._horizon), means[0])
        return sums


def _finite(loss: Floats | np.float64) -> float:
    if not np.isfinite(loss):
        raise ModelError("The loss overflows. Check units=, and that the model is not explosive.")
    return float(loss)
