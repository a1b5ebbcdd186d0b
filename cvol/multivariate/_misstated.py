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
from cvol.multivariate._pool import is_pooled, recorrelated

_MOST_GAPS = 0.1, 0.15  # by figure: between the two for an asset, as a share of its own
_MOST_GAP_IF_NORMAL = 0.3  # whoever joins normal margins by a t means to have fatter tails
_MATERIAL = 0.05  # for those gaps together, as a share of the sum of all the holdings' own figures
_SMALL = 0.1  # of the exposures: the mixing of a smaller holding's past residuals matters little
_DOMINANT = 0.25  # of the exposures: only such an asset is worth a simulation of its own
_PATHS, _GRID = 20_000, 2000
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
    pooled, tail = is_pooled(origin, horizon, method), min(tail, _WIDEST_TAIL)
    if _is_faithful(origin, horizon, pooled, tail):
        return None
    exposures = np.abs(holdings.sizes) * origin.of_components()[1]
    exposures /= exposures.sum()
    columns = np.flatnonzero(exposures > (_SMALL if pooled else 0.0))
    if not len(columns):
        return None
    exposures, are_short = exposures[columns], holdings.sizes[columns] < 0
    own, joint = _one_period(origin, columns, are_short, pooled, tail)
    if horizon > 1:  # where the shocks also drive the variance, which can widen a small gap
        for k in np.flatnonzero(exposures >= _DOMINANT).tolist():
            asked = columns[k], bool(are_short[k]), horizon, pooled, tail
            own[:, k], joint[:, k] = _over_horizon(origin, *asked)
    gaps = _wide_gaps(own, joint, origin.own.are_normal[columns] & (not pooled))
    for figure in figures:
        sizes = exposures * gaps[figure]
        if sizes.sum() > _MATERIAL * np.average(np.abs(own[figure]), weights=exposures):
            order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
            ratio = joint[figure, order[0]] / own[figure, order[0]]
            return Misstated(columns[order], float(ratio), figure, pooled)
    return None


def _is_faithful(origin: PortfolioOrigin, horizon: int, pooled: bool, tail: float) -> bool:
    """Return whether no holdings can have a misstated tail, where that is quick to tell."""
    if pooled:
        return origin.dynamics.is_constant or not has_past_tail(origin.pool_size, 1 - tail)
    if horizon > 1:
        return math.isinf(origin.dynamics.nu) and bool(origin.own.are_normal.all())
    return _have_no_wide_gap(origin.own, origin.dynamics.nu, tail)


@lru_cache(maxsize=8)
def _have_no_wide_gap(own: OwnDistributions, nu: float, tail: float) -> bool:
    joint = _joint_distribution(nu).tails(tail)
    return not _wide_gaps(own.tails(tail), joint, own.are_normal).any()


def _wide_gaps(own: Floats, joint: Floats, is_lenient: NDArray[np.bool_]) -> Floats:
    """Return the gaps by figure and asset, with 0 for any that is narrow."""
    gaps = np.abs(joint - own)
    most = np.where(is_lenient, _MOST_GAP_IF_NORMAL, np.array(_MOST_GAPS)[:, None])
    return np.where((gaps > most * own) & (own > 0), gaps, 0.0)


def _one_period(
    origin: PortfolioOrigin,
    columns: NDArray[np.intp],
    are_short: NDArray[np.bool_],
    pooled: bool,
    tail: float,
) -> tuple[Floats, Floats]:
    """Return these assets' own figures and the joint model's, by figure and asset, in z."""
    if pooled:
        signs = np.where(are_short, 1.0, -1.0)
        own, mixed = (x[:, columns] * signs for x in (origin.past_shocks(), recorrelated(origin)))
        return _past_tails(own, tail), _past_tails(mixed, tail)
    joint = _joint_distribution(origin.dynamics.nu).tails(tail)[0]
    own = origin.own.tails(tail)[are_short.astype(np.intp), :, columns].T
    return own, np.repeat(joint, len(columns), axis=1)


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
    return shape.dist._quantile((np.arange(_GRID) + 0.5) / _GRID, shape.params)


@lru_cache(maxsize=8)
def _joint_distribution(nu: float) -> OwnDistributions:
    return OwnDistributions([Shape.of_joint(nu)])


def _past_tails(losses: Floats, tail: float) -> Floats:
    """Return a row of each column's quantile, and one of its mean beyond that."""
    rank, part = divmod((len(losses) - 1) * (1 - tail), 1)
    worst = np.sort(losses, axis=0)[int(rank) :]
    return np.array([worst[0] + part * (worst[1] - worst[0]), worst[1:].mean(axis=0)])
