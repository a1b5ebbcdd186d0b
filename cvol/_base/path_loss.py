"""The loss over several periods: from weighted paths where they serve, or else from plain ones."""

import math
from functools import cached_property

import numpy as np

from cvol._base.caps import Cap
from cvol._base.forecast import require_tail_paths
from cvol._base.loss import NextLoss, PositionLoss, Ranker, finite, rank_share
from cvol._base.origin import Origin, Simulation
from cvol._base.position import Position
from cvol._base.risk_estimate import RiskEstimate, simulation_errors
from cvol._base.sampling import WHOLE, Aims, aims_for, designs, model_shocks
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.risk.shocks import ShockTable
from cvol._core.risk.source import PathSource
from cvol._core.risk.weighted import WeightedPaths
from cvol._util.arguments import Floats, confidence
from cvol._util.limits import require_simulable


def position_loss(
    origin: Origin,
    horizon: int,
    position: Position,
    method: str,
    simulation: Simulation,
    ranker: Ranker | None = None,
) -> PositionLoss:
    """Return the loss on one asset over any horizon."""
    if horizon == 1:
        return NextLoss(origin, position, method, ranker)
    return PathLoss(origin, horizon, position, method, simulation, ranker)


class PathLoss(PositionLoss):
    """Each figure depends on the arguments alone, and not on what was asked before it."""

    def __init__(
        self,
        origin: Origin,
        horizon: int,
        position: Position,
        method: str,
        simulation: Simulation,
        ranker: Ranker | None,
    ) -> None:
        if method == "parametric" and origin.needs_residuals:
            method = "fhs"
        super().__init__(origin, position, method, ranker)
        self._horizon, self._simulation = horizon, simulation
        self._weighted: dict[tuple[Aims, Position], WeightedPaths | None] = {}
        if method == "historical":
            require_simulable(simulation.paths, horizon)
        else:
            origin.require_simulable(simulation.paths, horizon)

    def value_at_risk(self, level: float) -> float:
        """Return the quantile over the paths."""
        return self._tail(confidence(level), False, Cap())[0]

    def shortfall(self, level: float) -> float:
        """Cap it, with a warning, where it would be infinite or rest on a few paths."""
        return self._tail(confidence(level), True, self._cap(self._horizon))[0]

    def estimate(self, level: float) -> RiskEstimate:
        """Add the errors of simulation."""
        edge, edge_error = self._tail(confidence(level), False, Cap(), with_error=True)
        beyond, beyond_error = self._tail(level, True, self._cap(self._horizon), with_error=True)
        return RiskEstimate(edge, beyond, edge_error, beyond_error)

    def moments(self) -> tuple[float, float]:
        """Return those of the summed return over the paths."""
        paths = self._weighted_paths(WHOLE, Position(short=True))
        if paths and math.isfinite(sum(found := paths.moments())):
            return found
        return float(self._plain_sums.mean()), float(self._plain_sums.std())

    def probability(self, value: float) -> float:
        """Rank it among the paths."""
        paths, count = self._weighted_paths(WHOLE, Position(short=True)), self._simulation.paths
        if paths and math.isfinite(share := paths.probability(value)):
            return float(rank_share(share * count, count))
        return float(rank_share(float(np.sum(self._plain_sums <= value)), count))

    def _tail(
        self, level: float, is_shortfall: bool, cap: Cap, with_error: bool = False
    ) -> tuple[float, float]:
        """Return the VaR or the ES, and its error if that is wanted."""
        require_tail_paths(self._simulation.paths, 1 - level)
        if paths := self._weighted_paths(aims_for(level, self._position.short), self._position):
            figure, error = paths.tail(level, is_shortfall, cap.share, with_error)
            if math.isfinite(figure):
                return figure, error
        losses = self._position.loss(self._plain_sums)
        figure = edge = finite(np.quantile(losses, level))
        if is_shortfall:
            if not cap.fat_tails and cap.matters(losses, edge):
                self.on_cap("")
            losses = np.minimum(losses, cap.highest(losses, edge))
            figure = finite(losses[losses >= edge].mean())
        if not with_error:
            return figure, math.nan
        with np.errstate(over="ignore", invalid="ignore"):  # in the error that is not wanted
            return figure, simulation_errors(losses, level)[is_shortfall]

    def _weighted_paths(self, aims: Aims, position: Position) -> WeightedPaths | None:
        if (aims, position) not in self._weighted:
            self._weighted[aims, position] = self._new_paths(aims, position)
        return self._weighted[aims, position]

    def _new_paths(self, aims: Aims, position: Position) -> WeightedPaths | None:
        origin, by_score = self._origin, self._method == "parametric"
        points = designs(self._simulation, self._horizon, aims, by_score)
        if not points or self._source is None:
            return None
        if by_score and (dist := origin.model._shock_distribution):
            shocks = model_shocks(dist, origin.params)
        else:
            shocks = ShockTable(self._pareto_grid if self._pareto else self._ascending)
        return WeightedPaths(self._source, shocks, points, self._simulation.paths, *position.terms)

    @cached_property
    def _source(self) -> PathSource | None:
        if self._method == "historical":
            return PathSource(self._horizon)
        return self._origin.path_source(self._horizon)

    @cached_property
    def _pareto_grid(self) -> Floats | None:
        return self._pareto.grid() if self._pareto else None

    @cached_property
    def _plain_sums(self) -> Floats:
        paths, key = self._simulation
        if self._method == "historical":
            return PathSource(self._horizon).sums(EmpiricalKernel(self._past), key, paths)
        shocks = self._past if self._from_past else self._pareto_grid
        return self._origin.summed_returns(self._simulation, self._horizon, shocks)
