"""Whether the joint model gives the held assets other tails than their own margins do."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._base.loss import has_past_tail
from cvol._base.origin import Simulation
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._errors import ModelWarning
from cvol._util.arguments import Floats
from cvol._util.text import listed
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._own_distributions import OwnDistributions, Shape
from cvol.multivariate._panel import Labels
from cvol.multivariate._paths import is_pooled, recorrelated

_MOST_GAPS = 0.1, 0.15  # by figure: between the two for an asset, as a share of its own
_MOST_GAP_IF_NORMAL = 0.3  # whoever joins normal margins by a t means to have fatter tails
_MATERIAL = 0.05  # for those gaps together, as a share of the sum of all the holdings' own figures
_DOMINANT = 0.25  # of the exposures: only such an asset is worth a simulation of its own
_PATHS, _GRID = 20_000, 1000
_WIDEST_TAIL = 0.05  # nearer the median a quantile is too small to compare by ratio
_REMEDY = "Use multivariate.CopulaGARCH, in which each asset keeps its own distribution."

VAR, SHORTFALL = 0, 1


class Misstated(NamedTuple):
    """The columns of such assets, the worst first, and its figure over its own."""

    columns: NDArray[np.intp]
    ratio: float
    figure: int
    pooled: bool

    def warning(self, assets: Labels) -> ModelWarning:
        """Return what a caller is told."""
        worst, *others = assets[self.columns]
        figure = "VaR" if self.figure == VAR else "shortfall"
        cause = (
            "Taking today's correlations mixes the assets' past residuals"
            if self.pooled
            else "The joint distribution has one shape for all assets"
        )
        likewise = f" Likewise {listed(others)}." if others else ""
        return ModelWarning(
            f"{cause}, and gives {worst} a {figure} of about {self.ratio:.2g} times that "
            f"of its own margin.{likewise} {_REMEDY}"
        )


def in_some_periods(count: int, periods: int) -> ModelWarning:
    """Return what a backtest says."""
    return ModelWarning(
        f"In {count:,} of {periods:,} periods, the joint model gives a held asset a VaR that is "
        f"over {_MOST_GAPS[VAR]:.0%} away from that of its own margin. {_REMEDY}"
    )


def find_misstated(
    origin: PortfolioOrigin,
    holdings: Holdings,
    horizon: int,
    method: str,
    tail: float,
    figures: tuple[int, ...],
) -> Misstated | None:
    """Return the first of these figures that is misstated by enough to matter, if any is."""
    if not origin.may_misstate:
        return None
    if (pooled := is_pooled(origin, horizon, method)) and origin.dynamics.is_constant:
        return None
    held, tail = np.flatnonzero(holdings.sizes), min(tail, _WIDEST_TAIL)
    sizes = holdings.sizes[held]
    if pooled:
        past = origin.past_shocks()
        if not has_past_tail(len(past), 1 - tail):
            return None
        signs = -np.sign(sizes)
        own, joint = (_past_tails(x[:, held] * signs, tail) for x in (past, recorrelated(origin)))
    else:
        own = origin.own.tails(tail)[(sizes < 0).astype(np.intp), :, held].T
        joint = _joint_distribution(origin.dynamics.nu).tails(tail)[0]
    exposures = np.abs(sizes) * origin.of_components()[1][held]
    joint = np.broadcast_to(joint, own.shape).copy()
    if horizon > 1:  # where the shocks also drive the variance, which can widen a small gap
        for k in np.flatnonzero(exposures >= _DOMINANT * exposures.sum()).tolist():
            asked = held[k], bool(sizes[k] < 0), horizon, pooled, tail
            own[:, k], joint[:, k] = _over_horizon(origin, *asked)
    is_lenient = origin.own.are_normal[held] & (not pooled)
    for figure in figures:
        gaps = np.abs(joint[figure] - own[figure])
        most = np.where(is_lenient, _MOST_GAP_IF_NORMAL, _MOST_GAPS[figure])
        gaps[(gaps <= most * own[figure]) | (own[figure] <= 0)] = 0.0
        if exposures @ gaps > _MATERIAL * exposures @ np.abs(own[figure]):
            order = np.argsort(-exposures * gaps, kind="stable")[: np.count_nonzero(gaps)]
            ratio = joint[figure, order[0]] / own[figure, order[0]]
            return Misstated(held[order], float(ratio), figure, pooled)
    return None


def _over_horizon(
    origin: PortfolioOrigin, column: int, short: bool, horizon: int, pooled: bool, tail: float
) -> Floats:
    """Return one margin's figures on its own shocks and on the joint model's, in units of z."""
    margin, position = origin.margin_origins()[column], Position(short)
    if pooled:
        shocks = origin.past_shocks()[:, column], recorrelated(origin)[:, column]
    else:
        shocks = _grid(origin.own.shapes[column]), _grid(Shape.of_joint(origin.dynamics.nu))
    rows = []
    for values in shocks:
        own = replace(margin, std_residuals=values.copy())
        paths = Simulation(max(_PATHS, math.ceil(100 / tail)), 0)
        loss = position_loss(own, horizon, position, "fhs", paths)
        rows.append([loss.value_at_risk(1 - tail), loss.shortfall(1 - tail)])
    return np.divide(rows, margin.next_period()[1] * math.sqrt(horizon))


def _grid(shape: Shape) -> Floats:
    """Return equally likely values of a distribution."""
    return shape.both_tails((np.arange(_GRID) + 0.5) / (2 * _GRID)).reshape(-1)


@lru_cache(maxsize=8)
def _joint_distribution(nu: float) -> OwnDistributions:
    return OwnDistributions([Shape.of_joint(nu)])


def _past_tails(losses: Floats, tail: float) -> Floats:
    """Return a row of each column's quantile, and one of its mean beyond that."""
    edges = np.quantile(losses, 1 - tail, axis=0)
    return np.array([edges, np.mean(losses, axis=0, where=losses >= edges)])
