"""Holdings of a single asset, in a model where that keeps its own distribution."""

import math
from dataclasses import replace

import numpy as np

from cvol._base.caps import Cap
from cvol._base.origin import Origin, Simulation
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._base.risk_estimate import RiskEstimate
from cvol._util.arguments import Floats
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses
from cvol.multivariate._origin import PortfolioOrigin


class AsOneAsset(PortfolioLosses):
    """The loss on `size` of the one series that ends at `origin`, which is exact for one period."""

    def __init__(
        self,
        origin: Origin,
        size: float,
        unit: Position,
        horizon: int,
        method: str,
        simulation: Simulation,
    ) -> None:
        self._size, self._unit, self.cap = size, unit, Cap()
        position = replace(unit, short=size < 0, value=abs(size))
        self._loss = position_loss(origin, horizon, position, method, simulation)
        self._loss.on_cap = self._note_cap
        self._is_capped = False

    def value_at_risk(self, level: float) -> float:
        return self._loss.value_at_risk(level)

    def shortfall(self, level: float) -> float:
        return self._loss.shortfall(level)

    def estimate(self, level: float) -> RiskEstimate:
        return self._loss.estimate(level)

    def is_capped(self, level: float) -> bool:
        self._is_capped = False
        if self._size < 0 and self._unit.compounds:
            self.shortfall(level)
        return self._is_capped

    def moments(self) -> tuple[float, float]:
        mean, volatility = (self._unit.fraction * x for x in self._loss.moments())
        convexity = self._unit.compounds * volatility**2 / 2
        return self._size * (mean + convexity), abs(self._size) * volatility

    def probability(self, gain: float) -> float:
        change = gain / self._size
        if self._unit.compounds:
            change = math.log1p(change) if change > -1 else -math.inf
        below = self._loss.probability(change / self._unit.fraction)
        return below if self._size > 0 else 1 - below

    def _note_cap(self, fat_tails: str) -> None:
        self._is_capped, self.cap = True, Cap(abs(self._size), fat_tails)


class OneAsset(AsOneAsset):
    """The loss as its margin gives it."""

    def __init__(
        self,
        origin: PortfolioOrigin,
        holdings: Holdings,
        horizon: int,
        method: str,
        simulation: Simulation,
    ) -> None:
        (column,) = np.flatnonzero(holdings.sizes).tolist()
        margin = replace(origin.margin_origins()[column], std_residuals=origin.past_of(column))
        size, self._is_held = float(holdings.sizes[column]), holdings.sizes != 0
        super().__init__(margin, size, holdings.unit, horizon, method, simulation)

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        return self._is_held * self.value_at_risk(level), self._is_held * self.shortfall(level)
