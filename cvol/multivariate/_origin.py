"""Where a filtered sample of many series ends, and how it moves on by one period."""

import copy
from collections.abc import Hashable
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cvol._base.state import State
from cvol._core.numeric.online import Fleet, Status
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol._util.text import listed
from cvol.multivariate._losses import PortfolioLosses
from cvol.multivariate._own_distributions import OwnDistributions, Shape
from cvol.multivariate._panel import Labels, name_order
from cvol.multivariate._parts import (
    Dynamics,
    MarginOrigin,
    Mixing,
    scaled_to_unit,
)
from cvol.multivariate._past_returns import PastReturns
from cvol.multivariate._transform import Transform


@pickled_as("PortfolioOrigin")
class PortfolioOrigin:
    """All that forecasts and risk figures start from.

    `matrix` is the coming period's Q, and `pool` the latest z, scaled to unit variance.
    `last_losses` is the last simulation with what was asked of it, so that VaR and ES share one.
    `recorrelated` keeps the past shocks with today's correlations, once they have been found.
    """

    known_units: tuple[str | None, ...] = ()  # of each asset's returns, where cvol made them
    past_returns: PastReturns | None = None  # which a state of an earlier release lacks

    def __init__(
        self,
        assets: Labels,
        deviations: Floats,
        mixing: Mixing,
        margins: dict[Hashable, State],
        dynamics: Dynamics,
        matrix: Floats,
        pool: Floats,
        transform: Transform | None = None,
    ) -> None:
        self.assets, self.deviations, self.mixing = assets, deviations, mixing
        self.margins, self.dynamics, self.matrix = margins, dynamics, matrix
        self.transform = transform or Transform()
        self._ring, self._oldest = pool, 0
        self._fleet = Fleet([state._kernel for state in margins.values()])
        self._recursion = dynamics.kernel()
        self.last_losses: tuple[Hashable, PortfolioLosses] | None = None
        self.recorrelated: Floats | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        margins = {label: state.copy() for label, state in self.margins.items()}
        parts = self.mixing, margins, self.dynamics, self.matrix, self.pool, self.transform
        return (
            PortfolioOrigin,
            (self.assets, self.deviations, *parts),
            {"known_units": self.known_units, "past_returns": self.past_returns},
        )

    @property
    def pool(self) -> Floats:
        """A copy, oldest first."""
        return np.roll(self._ring, -self._oldest, axis=0)

    @property
    def pool_size(self) -> int:
        """Its number of rows."""
        return len(self._ring)

    @property
    def order(self) -> NDArray[np.intp]:
        """The order in which components take random numbers."""
        is_mixed = self.mixing.loadings is not None
        return np.arange(self.mixing.width) if is_mixed else name_order(self.assets)

    @property
    def may_misstate(self) -> bool:
        """Whether the joint distribution stands in for one that each asset's margin has."""
        has_own = bool(self.margins) and self.mixing.loadings is None
        return has_own and type(self.transform) is Transform

    @cached_property
    def own(self) -> OwnDistributions:
        """The margins' distributions."""
        return OwnDistributions(
            Shape.of_margin(x.model, x._origin.theta) for x in self.margins.values()
        )

    def copy(self) -> "PortfolioOrigin":
        """Return an independent one."""
        return copy.copy(self)

    def margin_origins(self) -> list[MarginOrigin]:
        """Return where each margin stands."""
        return [cast(MarginOrigin, state._origin) for state in self.margins.values()]

    def past_shocks(self) -> Floats:
        """Return the pool, which a state may have been told not to keep."""
        if not len(self._ring):
            raise ModelError(
                "This figure draws on past residuals, and the state keeps none. Make it with a "
                "window= above 0."
            )
        return self.pool

    def past_of(self, column: int) -> Floats:
        """Return one component's part of the pool, which may be empty."""
        return np.roll(self._ring[:, column], -self._oldest)

    def of_components(self) -> tuple[Floats, Floats]:
        """Return the coming mean and volatility of each component."""
        means, scales = np.zeros(self.mixing.width), np.ones(self.mixing.width)
        if count := len(self.margins):
            means[:count], scales[:count] = self._fleet.outlook(None)
        return means, scales

    def next_period(self) -> tuple[Floats, Floats]:
        """Return the coming returns' mean and covariance matrix."""
        means, scales = self.of_components()
        shocks = scaled_to_unit(self.matrix) if self.dynamics.normalized else self.matrix
        covariance = self.mixing.covariance(shocks * np.outer(scales, scales))
        check_variances(np.diag(covariance), self.assets, 1)
        return self.mixing.level + self.mixing.spread(means), covariance

    def absorb(self, returns: Floats, measures: Floats) -> None:
        """Move on by one period. After an error this is of no further use."""
        self.last_losses = self.recorrelated = None
        components, count = self.mixing.components(returns), len(self.margins)
        means, scales = self.of_components()
        shocks = (components - means) / scales
        refused = np.zeros(len(shocks), dtype=bool)
        if count:
            statuses = self._fleet.update(components[:count], None, measures)
            refused[:count] = statuses != Status.ACCEPTED
        units = shocks if self.dynamics.normalized else shocks / np.sqrt(np.diag(self.matrix))
        if not self.dynamics.is_constant:
            self.matrix = self._recursion.run(self.matrix, self.transform.shocks(shocks[None]))
        if (refused := refused | ~np.isfinite(np.diag(self.matrix))).any():
            whose = self.assets if self.mixing.loadings is not None else self.assets[refused]
            raise DataError(
                f"With these returns the variance of {listed(whose)} would not be finite and "
                "positive, so nothing was changed. Check them."
            )
        if self.past_returns is not None:
            self.past_returns = self.past_returns.followed_by(returns)
        if len(self._ring):
            self._ring[self._oldest] = units
            self._oldest = (self._oldest + 1) % len(self._ring)


def check_variances(variances: Floats, assets: Labels, step: int) -> None:
    """Refuse a forecast that has left the range of floating point."""
    if not (usable := np.isfinite(variances) & (variances > 0)).all():
        raise ModelError(
            f"The variance of {listed(assets[~usable])} is not finite and positive at step {step}: "
            "the parameters are explosive. Shorten the horizon, or use a stationary model."
        )
