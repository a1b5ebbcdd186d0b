"""An ensemble's risk: the holdings are one asset, whose returns are their own past gains.

Whatever a hedge cancelled on a past day then stays cancelled, as it would not if each asset were
given today's volatility by itself.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cvol._base.caps import Cap
from cvol._base.origin import Simulation
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.sample import read_values
from cvol.ensemble._fit import EnsembleFit
from cvol.ensemble._members import CALIBRATION, DISTRIBUTION
from cvol.ensemble._model import Ensemble
from cvol.ensemble._origin import EnsembleOrigin
from cvol.ensemble._setup import FEWEST_RETURNS, EnsembleSetup
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses, finite, summing_to
from cvol.multivariate._one_asset import AsOneAsset
from cvol.multivariate._origin import PortfolioOrigin

_KEPT_FITS = 32  # so that other figures of the same holdings, and later periods, need no search
_STEP = 0.05  # of the series' size: a smaller one would see only the residuals nearest a threshold


def own_losses(
    origin: PortfolioOrigin, holdings: Holdings, horizon: int, simulation: Simulation
) -> PortfolioLosses:
    """Return the distribution that the margins' model gives these holdings."""
    past = origin.past_returns
    if past is None or len(past.rows) < FEWEST_RETURNS:
        raise DataError(
            f"An ensemble's risk needs at least {FEWEST_RETURNS} past periods, and the state "
            f"keeps {len(past.rows) if past else 0}. Make it with a larger window=."
        )
    # Each part by itself, so that no later period changes the last digits of those that are fitted
    parts = np.split(past.rows, [past.fitted])
    early, late = (finite(holdings.gains(x, origin.deviations)) for x in parts)
    gains = np.concatenate([early, late])
    if not gains.any():
        return Riskless(len(holdings.sizes))
    fitted = len(early) if np.ptp(early) else len(gains)
    model = next(iter(origin.margins.values())).model
    size = holdings.as_one(past.rows, gains, fitted)
    series = _Series(model, holdings.returns_at(gains / size), fitted)
    return _OwnLosses(series, size, holdings, past.rows, horizon=horizon, simulation=simulation)


@lru_cache(maxsize=_KEPT_FITS)
def _fit_of(model: Ensemble, values: bytes) -> EnsembleFit:
    return model._problem(np.frombuffer(values)).fit()


class _Series:
    """Returns, with an ensemble that is fitted to the first of them and runs on through all."""

    def __init__(self, model: Ensemble, values: Floats, fitted: int) -> None:
        self.values, self._fitted = values, fitted
        self._fit = _fit_of(model, values[:fitted].tobytes())

    def origin(self) -> EnsembleOrigin:
        """Return where it ends."""
        if self._fitted == len(self.values):
            return self._fit._origin
        return EnsembleFit(self._setup(self.values), self._fit._estimate)._origin

    def changes(self, direction: Floats, tail: float, is_short: bool, horizon: int) -> Floats:
        """Return the derivatives of the VaR and the ES, as these values are added."""
        if not direction.any():
            return np.zeros(2)
        step = _STEP * math.sqrt(self.values @ self.values / (direction @ direction))
        above, below = (
            self._figures(self.values + x * direction, tail, is_short, horizon)
            for x in (step, -step)
        )
        return np.asarray((above - below) / (2 * step))

    def _figures(self, values: Floats, tail: float, is_short: bool, horizon: int) -> Floats:
        """Hold the members' parameters, calibrate afresh, and scale by the root of time."""
        theta = self._fit._theta.copy()
        theta[-len(CALIBRATION) :] = np.nan
        mean, volatility = self._setup(values).run_filter(theta).next_period
        if horizon > 1:  # a change in the shape of one period's tail mostly averages out
            theta = self._fit._theta
        params = dict(zip(CALIBRATION, theta[-len(CALIBRATION) :].tolist(), strict=True))
        multiples = math.sqrt(horizon) * np.array(DISTRIBUTION._tail(tail, params, is_short))
        return np.asarray(horizon * (mean if is_short else -mean) + volatility * multiples)

    def _setup(self, values: Floats) -> EnsembleSetup:
        sample, _ = read_values(values[: self._fitted], "returns", "")
        whole = replace(sample, values=values, given_length=len(values), fitted=self._fitted)
        return replace(self._fit._setup, sample=whole)


class _OwnLosses(AsOneAsset):
    """`returns` are the assets' own, in the periods of the series."""

    def __init__(
        self,
        series: _Series,
        size: float,
        holdings: Holdings,
        returns: Floats,
        *,
        horizon: int,
        simulation: Simulation,
    ) -> None:
        stretch = holdings.drift(returns, size, horizon)
        unit = replace(holdings.unit, fraction=holdings.unit.fraction * stretch)
        super().__init__(series.origin(), size, unit, horizon, "parametric", simulation)
        self._series, self._holdings, self._returns = series, holdings, returns
        self._horizon = horizon

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        """Take Euler's rule: the change in each figure as one holding grows.

        An asset's part of the series is a multiple of the whole, which scales the figure, and a
        rest, which changes its shape. The multiples sum to 1, and the rests to 0.
        """
        values, unit, size = self._series.values, self._unit, self._size
        parts = -self._holdings.losses(self._returns) / (size * self._holdings.unit.fraction)
        totals = parts.sum(axis=1)
        parts *= np.divide(values, totals, out=np.ones(len(values)), where=values != 0)[:, None]
        betas = values @ parts / (values @ values)
        rests = parts.T - np.outer(betas, values)
        asked = 1 - level, size < 0, self._horizon
        changes = np.array([self._series.changes(rest, *asked) for rest in rests]).T
        figures = np.array([self.value_at_risk(level), self.shortfall(level)])
        worth = np.abs(size - unit.compounds * figures)  # of the one asset, after each loss
        changes *= (worth * unit.fraction)[:, None]
        at_edge, beyond = summing_to(figures, np.outer(figures, betas) + changes)
        return at_edge, beyond


class Riskless(PortfolioLosses):
    """That of holdings which have never gained or lost: none at all, or a perfect hedge."""

    def __init__(self, count: int) -> None:
        self._count, self.cap = count, Cap()

    def value_at_risk(self, level: float) -> float:
        return 0.0

    def shortfall(self, level: float) -> float:
        return 0.0

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        return np.zeros(self._count), np.zeros(self._count)

    def moments(self) -> tuple[float, float]:
        return 0.0, 0.0

    def probability(self, gain: float) -> float:
        return (1 + float(np.sign(gain))) / 2
