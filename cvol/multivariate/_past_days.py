"""An ensemble's risk: whole past days, rescaled by how far the holdings now move together."""

import math
from dataclasses import dataclass

import numpy as np

from cvol._base.caps import Cap
from cvol._core.ensemble.tails import age_weights, calibration_of
from cvol._errors import DataError
from cvol._util.arguments import Floats, confidence
from cvol.ensemble._members import CALIBRATION, DISTRIBUTION
from cvol.ensemble._setup import FEWEST_RETURNS
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses, finite
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._parts import Dynamics

# A residual counts for at most its margin's quantile at this probability. A jump of a hundred
# volatilities, as when a peg breaks, would otherwise be in one ten-day path of every hundred.
_RAREST = 1e-4
_REPEATS = 4  # of the average day, so that even the oldest can be drawn
_STEP = 1e-5  # of a difference in the log of a holding
_FEWEST_WORST = 25  # days, from which each asset's share of a loss is read


@dataclass(frozen=True)
class _Rescaled(Holdings):
    """Holdings whose losses are stretched about `centre`, by one factor or one for each row.

    `elasticities` are those of the factor to each holding. They sum to 0, so they only move losses
    from one asset to another, as Euler's rule asks.
    """

    factors: Floats
    elasticities: Floats | None
    centre: Floats

    def losses(self, returns: Floats) -> Floats:
        departures = self.factors * (super().losses(returns) - self.centre)
        if self.elasticities is not None:
            departures += self.elasticities * departures.sum(axis=1, keepdims=True)
        return self.centre + departures


class PastDays:
    """The scenarios of an origin, for some holdings."""

    def __init__(self, origin: PortfolioOrigin, holdings: Holdings) -> None:
        past = origin.past_shocks()
        if len(past) < FEWEST_RETURNS:
            raise DataError(
                f"An ensemble's risk needs at least {FEWEST_RETURNS} past periods, and the state "
                f"keeps {len(past)}. Make it with a larger window=."
            )
        (lowest, _), (highest, _) = origin.own.tails(_RAREST)
        self._origin, self._holdings, self._z = origin, holdings, past.clip(-lowest, highest)
        self._means, self._scales = origin.of_components()
        exposures = holdings.sizes * self._scales
        self._exposures = exposures / np.abs(exposures).max()

    def next_period(self, by_asset: bool) -> PortfolioLosses:
        """Return the loss over one period."""
        holdings = self._holdings
        centre = holdings.losses(self._means)
        rescaled = _Rescaled(holdings.sizes, holdings.unit, *self._factors(1, by_asset), centre)
        is_limited = holdings.unit.compounds and not holdings.exposure
        most = float(holdings.sizes.sum()) if is_limited else math.inf
        return _ParetoLosses(rescaled.losses(self._means + self._scales * self._z), centre, most)

    def for_paths(self, horizon: int, by_asset: bool) -> tuple[PortfolioOrigin, Holdings]:
        """Return an origin whose paths draw these days, and the holdings to put on it.

        The days bring their own correlations, which average out along a path. Each is repeated
        in step with the weight that it has over one period.
        """
        origin, holdings = self._origin, self._holdings
        constant = Dynamics(origin.dynamics.start, normalized=True)
        repeats = np.diff(np.rint(_REPEATS * age_weights(len(self._z)).cumsum()), prepend=0)
        days = np.repeat(self._z, repeats.astype(np.intp), axis=0)
        parts = origin.mixing, origin.margins, constant, constant.start, days
        stretch = *self._factors(horizon, by_asset), np.zeros(1)
        return (
            PortfolioOrigin(origin.assets, origin.deviations, *parts),
            _Rescaled(holdings.sizes, holdings.unit, *stretch),
        )

    def _factors(self, horizon: int, by_asset: bool) -> tuple[Floats, Floats | None]:
        """Return a column of what the losses are multiplied by, and its elasticities if wanted."""
        z, exposures = self._z, self._exposures
        sums, squares = z @ exposures, z**2 @ exposures**2
        factors = self._factors_at(sums, squares, horizon)
        if not by_asset:
            return factors[:, None], None
        elasticities = np.zeros((len(factors), len(exposures)))
        for column in np.flatnonzero(exposures).tolist():
            own = z[:, column] * exposures[column]
            moved = self._factors_at(sums + _STEP * own, squares + 2 * _STEP * own**2, horizon)
            elasticities[:, column] = np.log(moved / factors) / _STEP
        shares = np.abs(exposures) / np.abs(exposures).sum()  # of the differences' own error
        return factors[:, None], elasticities - elasticities.sum(axis=1, keepdims=True) * shares

    def _factors_at(self, sums: Floats, squares: Floats, horizon: int) -> Floats:
        """Take each day's ``x' z`` and ``sum (x z)^2``, in which the recursion is linear."""
        rows, weights = np.column_stack([sums, np.sqrt(squares)]), self._origin.dynamics
        usual = np.array([sums @ sums, squares.sum()]) / len(sums)
        dynamics = Dynamics(np.diag(usual), alpha=weights.alpha, beta=weights.beta)
        variances = np.empty(rows.shape)
        last = dynamics.kernel().run(dynamics.start, rows, variances)
        today = last[0, 0] / last[1, 1]
        if horizon == 1:
            return np.asarray(np.sqrt(today * variances[:, 1] / variances[:, 0]))
        fading = np.mean(dynamics.persistences()[0] ** np.arange(horizon), keepdims=True)
        ages = age_weights(len(sums))
        drawn = ages @ sums**2 / (ages @ squares)
        expected = fading * today + (1 - fading) * drawn
        return np.asarray(np.sqrt(expected / drawn))


class _ParetoLosses(PortfolioLosses):
    """The distribution that an ensemble gives its residuals, fitted to rows of losses by asset.

    `centre` is each asset's loss at its expected return, and `most` is all that can be lost.
    """

    def __init__(self, losses: Floats, centre: Floats, most: float) -> None:
        self._losses, self._centre, self._most, self.cap = losses, centre, most, Cap()
        gains = -finite(losses.sum(axis=1))
        unit = float(
            np.abs(gains + centre.sum()).mean()
        )  # near a volatility, as the kernel expects
        self._params = dict(zip(CALIBRATION, calibration_of(gains / unit), strict=True))
        self._mean, self._volatility = unit * self._params["shift"], unit * self._params["scale"]

    def value_at_risk(self, level: float) -> float:
        edge = DISTRIBUTION._quantile(np.array(1 - confidence(level)), self._params)
        return self._loss_at(float(edge))

    def shortfall(self, level: float) -> float:
        _, beyond = DISTRIBUTION._tail(1 - confidence(level), self._params, False)
        return self._loss_at(-float(beyond))

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        """Split each figure as the worst days split their losses; twice as many for the VaR."""
        departures = self._losses - self._centre
        totals = departures.sum(axis=1)
        count = max(math.ceil((1 - level) * len(totals)), _FEWEST_WORST)
        worst = np.argsort(-totals, kind="stable")[: max(np.count_nonzero(totals > 0), 1)]

        def split(figure: float, days: int) -> Floats:
            shares = departures[worst[:days]].sum(axis=0) / totals[worst[:days]].sum()
            return np.asarray(self._centre + shares * (figure - self._centre.sum()))

        return split(self.value_at_risk(level), 2 * count), split(self.shortfall(level), count)

    def moments(self) -> tuple[float, float]:
        return self._mean, self._volatility

    def probability(self, gain: float) -> float:
        z = np.array((gain - self._mean) / self._volatility)
        return float(DISTRIBUTION._cdf(z, self._params))

    def _loss_at(self, z: float) -> float:
        return min(-self._mean - self._volatility * z, self._most)
