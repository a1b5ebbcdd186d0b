"""A portfolio's risk, read off equally likely scenarios."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._base.caps import Cap
from cvol._base.loss import rank_share, require_past_tail
from cvol._base.risk_estimate import simulation_errors
from cvol._util.arguments import Floats, confidence
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses, finite


class Collected(NamedTuple):
    """The losses in some scenarios."""

    totals: Floats
    worst: Floats  # by asset, for the highest totals
    places: NDArray[np.intp]  # of those among the totals

    def followed_by(self, later: "Collected") -> "Collected":
        """Return the losses in these scenarios and in the later ones."""
        return Collected(
            np.concatenate([self.totals, later.totals]),
            np.vstack([self.worst, later.worst]),
            np.concatenate([self.places, later.places + len(self.totals)]),
        )


def worst_count(scenarios: int, tail: float) -> int:
    """Return of how many scenarios `by_asset` needs each asset's loss, for a tail that may be 0."""
    return math.ceil(2 * tail * scenarios) + 10 if tail else 0


def collect(returns: Iterable[Floats], holdings: Holdings, most: int) -> Collected:
    """Return the losses at batches of returns. At least the `most` worst are kept by asset."""
    totals, done = [], 0
    worst, places = [np.empty((0, len(holdings.sizes)))], [np.empty(0, dtype=np.intp)]
    for batch in returns:
        losses = holdings.losses(batch)
        totals.append(finite(losses.sum(axis=1)))
        if most:
            worst.append(losses)
            places.append(np.arange(done, done + len(batch)))
        if sum(map(len, worst)) > 2 * most:
            rows = np.vstack(worst)
            kept = np.argpartition(-rows.sum(axis=1), most)[:most]
            worst, places = [rows[kept]], [np.concatenate(places)[kept]]
        done += len(batch)
    return Collected(np.concatenate(totals), np.vstack(worst), np.concatenate(places))


class Scenarios(PortfolioLosses):
    """`totals` and `worst` are as in `Collected`, of simulated paths or else of past periods."""

    def __init__(self, totals: Floats, worst: Floats, *, simulated: bool, cap: Cap) -> None:
        self._totals, self._worst = totals, worst
        self._is_simulated, self.cap = simulated, cap
        self._last_edge = math.nan, math.nan  # a level and its VaR, which each figure starts from

    def value_at_risk(self, level: float) -> float:
        last_level, edge = self._last_edge
        if not self._is_simulated:
            require_past_tail(len(self._totals), confidence(level), "periods")
        if level != last_level:
            edge = float(np.quantile(self._totals, level))
            self._last_edge = level, edge
        return edge

    def shortfall(self, level: float) -> float:
        beyond = self._totals[self._totals >= self.value_at_risk(level)]
        return float(np.minimum(beyond, self.highest(level)).mean())

    def errors(self, level: float) -> tuple[float, float]:
        if not self._is_simulated:
            return 0.0, 0.0
        return simulation_errors(np.minimum(self._totals, self.highest(level)), level)

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        edge, cap = self.value_at_risk(level), self.highest(level)
        rows = self._worst[np.argsort(-self._worst.sum(axis=1), kind="stable")]
        totals, count = rows.sum(axis=1), int(np.count_nonzero(self._totals >= edge))
        shares = np.divide(cap, totals[:count], out=np.ones(count), where=totals[:count] > cap)
        beyond = np.mean(rows[:count] * shares[:, None], axis=0)
        # Each asset's line through the scenarios near the VaR. The lines add up to the total's.
        reach = max(count // 2, 5)
        near = slice(max(count - reach, 0), count + reach)
        gaps, at_edge = totals[near] - totals[near].mean(), rows[near].mean(axis=0)
        if np.ptp(totals[near]) > 0:
            at_edge += (
                (edge - totals[near].mean()) * (gaps @ (rows[near] - at_edge)) / (gaps @ gaps)
            )
        return at_edge, beyond

    def moments(self) -> tuple[float, float]:
        return -float(self._totals.mean()), float(self._totals.std())

    def probability(self, gain: float) -> float:
        return float(rank_share(float(np.sum(-self._totals <= gain)), len(self._totals)))

    def is_capped(self, level: float) -> bool:
        return self.cap.matters(self._totals, self.value_at_risk(level))

    def highest(self, level: float) -> float:
        """Return the most that a loss counts for in the shortfall."""
        return self.cap.highest(self._totals, self.value_at_risk(level))
