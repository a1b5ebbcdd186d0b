"""Judge each asset's new returns and next figure, and a portfolio's, as those of one series are."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from cvol._base.implausible_risk import JUDGED_LEVELS, highest_loss, risk_warning, times
from cvol._base.model import BaseModel
from cvol._base.plausibility import (
    by_asset,
    is_worth_telling,
    lasting,
    suspect_warning,
    with_warning,
)
from cvol._base.position import Position
from cvol._core.statistics.watch import Finding, Watch, Watches, judge_rows
from cvol._errors import ModelWarning, warn
from cvol._util.arguments import Floats
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._past_returns import JUDGED_PERIODS

_FEWEST_JUDGED = 50  # periods


def first_watches(returns: Floats, origin: PortfolioOrigin) -> Floats:
    """Return a row of `Watch.numbers` for each asset, at the end of a fit's returns."""
    if _has_own_margins(origin):
        return np.array([state._watch.numbers for state in origin.margins.values()])
    return np.array([Watch(np.ascontiguousarray(column)).numbers for column in returns.T])


def highest_sum(
    ceilings: Floats, holdings: Holdings, level: float, horizon: int, is_shortfall: bool
) -> float:
    """Return the highest plausible VaR or ES of a portfolio: that with no diversification."""
    moves = highest_loss(ceilings, level, horizon, Position(short=True), is_shortfall)
    return float(holdings.losses(np.array([moves, -moves])).max(axis=0).sum())


def implausible_ratio(
    origin: PortfolioOrigin, holdings: Holdings, losses: PortfolioLosses, level: float, horizon: int
) -> float | None:
    """Return the VaR over what the holdings' recent gains suggest, if a backtest would doubt it."""
    if origin.past_returns is None:
        return None
    returns = origin.past_returns.rows[-JUDGED_PERIODS:]
    gains = holdings.gains(returns, origin.deviations)
    if len(gains) < _FEWEST_JUDGED or not np.isfinite(gains).all():
        return None
    is_quantile = JUDGED_LEVELS[0] <= level <= JUDGED_LEVELS[1]
    figure = losses.value_at_risk(level) if is_quantile else losses.moments()[1]
    volatilities = math.sqrt(horizon) * (float(ndtri(level)) if is_quantile else 1.0)
    if not gains.any():
        return math.inf if figure else None
    ratio = _doubted_ratio(gains, figure / volatilities, horizon)
    if ratio is None or not holdings.unit.compounds:
        return ratio
    # In money a large move is curved and a hedge drifts apart, which may yet account for it.
    size = holdings.as_one(returns, gains, len(gains))
    if ratio > 1:
        volatilities *= holdings.drift(returns, size, horizon)
    if is_quantile:
        if figure / size >= 1:
            return ratio if ratio > 1 else None
        figure = -size * math.log1p(-figure / size)
    in_logs = _doubted_ratio(size * np.log1p(gains / size), figure / volatilities, horizon)
    return None if in_logs is None or (in_logs > 1) != (ratio > 1) else ratio


def _doubted_ratio(gains: Floats, volatility: float, horizon: int) -> float | None:
    (finding,) = judge_rows(np.append(gains, 0.0), len(gains), np.array([volatility]), horizon > 1)
    is_doubted = finding in (Finding.TOO_HIGH, Finding.TOO_LOW)
    return volatility / Watch(gains).recent if is_doubted else None


def unlike_own_past(ratio: float, model: BaseModel[Any], method: str) -> ModelWarning:
    """Return the warning for an `implausible_ratio`."""
    remedy = "Compare with multivariate.Ensemble(), which is fitted to those returns."
    if model._is_recommended:
        remedy = "Check them for a jump or a halt." if method == "parametric" else "Drop method=."
    size = f"{times(ratio)} what their own recent returns suggest"
    if math.isinf(ratio):
        size = "their own recent returns are all 0"
    how = "high" if ratio > 1 else "low"
    return ModelWarning(f"The risk of these holdings is implausibly {how}: {size}. {remedy}")


def _has_own_margins(origin: PortfolioOrigin) -> bool:
    """Return whether each asset has a margin, and not each factor or none."""
    return origin.mixing.loadings is None and len(origin.margins) == len(origin.assets)


class AssetWatches:
    """A watch for each asset. A state of an earlier release has none to give, only deviations."""

    def __init__(
        self, model: BaseModel[Any], origin: PortfolioOrigin, numbers: Floats | None
    ) -> None:
        self._model, self._assets = model, origin.assets
        self._has_margins = _has_own_margins(origin)
        if numbers is None:
            watches = [Watch.at_level(deviation) for deviation in origin.deviations.tolist()]
        else:
            watches = [Watch.of(row) for row in numbers.tolist()]
        self._watches = Watches(watches)

    @property
    def numbers(self) -> Floats:
        """All that they hold, a row for each."""
        return np.array([watch.numbers for watch in self._watches.members])

    @property
    def ceilings(self) -> Floats:
        """The highest plausible volatility of each."""
        return self._watches.ceilings()

    def suspect(self, values: Floats, where: str) -> list[Warning]:
        """Issue and return any warning about the coming returns. Nothing changes."""
        members = self._watches.members
        found = [
            (self._assets[x], suspect_warning(members[x], float(values[x]), where))
            for x in self._watches.suspects(np.ascontiguousarray(values))
        ]
        warnings = list(by_asset(found)) if found else []
        for warning in warnings:
            warn(warning)
        return warnings

    def see(
        self,
        values: Floats,
        origin: PortfolioOrigin,
        where: str,
        kept: tuple[str, ...],
        suspects: list[Warning],
    ) -> tuple[tuple[str, ...], list[Warning]]:
        """Take returns that the origin has taken, and the warnings of `suspect` about them.

        Returns the texts to keep from now on, and the warnings to issue about the next figures.
        """
        moments = np.array(origin.of_components()) if self._has_margins else None
        places = self._watches.see(np.ascontiguousarray(values), moments)
        if not (places or suspects):
            return kept, []
        members, told = self._watches.members, list(map(str, suspects))
        places = [x for x in places if is_worth_telling(members[x], told, where)]
        found = {x: (self._assets[x], risk_warning(members[x], self._model, where)) for x in places}
        for warning in (*suspects, *by_asset([found[x] for x in places if members[x].is_new])):
            kept = with_warning(kept, warning)
        return kept, list(by_asset(list(found.values())))

    def lasting(self, last: str) -> list[str]:
        """Return the text for each margin whose VaR is still implausible."""
        pairs = zip(self._assets, self._watches.members, strict=True)
        return [f"{name}: {x}" for name, watch in pairs for x in lasting(watch, self._model, last)]
