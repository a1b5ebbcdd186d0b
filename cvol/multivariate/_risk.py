"""Value at Risk and expected shortfall of a portfolio, in all and by asset."""

import copy
import math
from typing import Any

import numpy as np

from cvol._base.caps import CAPPED_SHARE, Cap
from cvol._base.forecast import require_tail_paths
from cvol._base.loss import NEGLIGIBLE_SHARE, tail_nodes
from cvol._base.model import RISK_METHODS, BaseModel
from cvol._base.origin import Simulation
from cvol._errors import DataError
from cvol._util.arguments import Floats, confidence, one_of, whole_number
from cvol._util.limits import LONGEST_HORIZON, MOST_PATHS
from cvol.components._distribution import Distribution
from cvol.components._symmetric import Normal, StudentT
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses, finite, summing_to
from cvol.multivariate._one_asset import OneAsset
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._own_series import own_losses
from cvol.multivariate._paths import Simulator
from cvol.multivariate._pool import is_pooled, one_period_scenarios
from cvol.multivariate._scenarios import Scenarios, collect, worst_count
from cvol.multivariate._screening import Screened, is_worth_screening
from cvol.multivariate._transform import Copula, EmpiricalCopula

_MOST_NEGLECTED = 0.01  # of the variance, which moves a quantile by half as much
_FAR_SHOCK = -3.0  # where that share is judged
_TURNS = 4  # each cuts the error of the direction some tenfold
_GRID = np.sinh(np.linspace(-4.5, 4.5, 721))


def read_method(model: BaseModel[Any], method: object) -> str:
    """Return a way to a portfolio's VaR, or say why the model has no such way."""
    offered = model._capabilities.risk_methods
    if isinstance(method, str) and method.lower() in RISK_METHODS:
        model._check_risk_method(method.lower(), horizon=1)
    return one_of("method", method, offered)


def read_request(
    model: BaseModel[Any], level: float, horizon: object, method: object, paths: object
) -> tuple[int, str, int]:
    """Return the horizon, the method and the paths of a risk figure, which need no data."""
    tail = 1 - confidence(level)
    horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    method = read_method(model, method)
    paths = whole_number("paths", paths, 1, MOST_PATHS)
    if horizon > 1:
        require_tail_paths(paths, tail)
    return horizon, method, paths


def losses_of(
    origin: PortfolioOrigin,
    holdings: Holdings,
    horizon: int,
    method: str,
    paths: int,
    key: int,
    tail: float,
    by_asset: bool = False,
) -> PortfolioLosses:
    """Return the distribution. `by_asset` can then be asked about `tail`, if it is wanted.

    `tail` is the least probability that will be asked about. Too few paths for it are refused
    before any is drawn.
    """
    kept_tail = tail * by_asset
    is_copula = isinstance(origin.transform, Copula)
    if is_copula and np.count_nonzero(holdings.sizes) == 1:
        return OneAsset(origin, holdings, horizon, method, Simulation(paths, key))
    is_ensemble = isinstance(origin.transform, EmpiricalCopula)
    if is_ensemble and (method == "parametric" or not holdings.sizes.any()):
        return own_losses(origin, holdings, horizon, Simulation(paths, key))
    pooled = is_pooled(origin, horizon, method)
    cap = Cap(holdings.exposure, "" if pooled else _fat_tails(origin, holdings))
    if horizon == 1 and pooled:
        returns = one_period_scenarios(origin)
        totals, worst, _ = collect([returns], holdings, worst_count(len(returns), kept_tail))
        return Scenarios(totals, worst, simulated=False, cap=Cap())
    has_formula = horizon == 1 and not is_copula
    if has_formula and (formula := _Elliptical(origin, holdings, cap)).is_accurate():
        return formula
    require_tail_paths(paths, tail)
    simulator = Simulator(origin, horizon, pooled, paths)
    if not has_formula and is_worth_screening(origin.mixing.width, horizon, paths):
        return Screened(simulator, holdings, paths, key, kept_tail=kept_tail, cap=cap)
    batches = simulator.batches(paths, key)
    totals, worst, _ = collect(batches, holdings, worst_count(paths, kept_tail))
    return Scenarios(totals, worst, simulated=True, cap=cap)


def _fat_tails(origin: PortfolioOrigin, holdings: Holdings) -> str:
    """Return the name of a distribution under which a short holding's mean loss is infinite."""
    if not holdings.exposure:
        return ""
    if not isinstance(origin.transform, Copula):
        return "t" if math.isfinite(origin.dynamics.nu) else ""
    own = origin.transform.own
    columns = np.flatnonzero(own.are_fat & (holdings.sizes < 0))
    return str(own.shapes[columns[0]].dist) if len(columns) else ""


class _Elliptical(PortfolioLosses):
    """One period, in closed form. The weighted sum of returns is ``mean + volatility * z``.

    Given z, the returns have the mean ``means + slopes * z``. In money, the loss is taken to be
    its expectation given z, to second order in what z leaves unexplained.
    """

    def __init__(self, origin: PortfolioOrigin, holdings: Holdings, cap: Cap) -> None:
        means, covariance = origin.next_period()
        held = self._held = np.flatnonzero(holdings.sizes)
        self._count, self._sizes, self._unit = len(means), holdings.sizes[held], holdings.unit
        self._means, covariance = means[held], covariance[np.ix_(held, held)]
        self._covariance = covariance
        self._volatility = math.sqrt(max(float(self._sizes @ covariance @ self._sizes), 0.0))
        if self._volatility < 1e-7 * np.abs(self._sizes) @ np.sqrt(np.diag(covariance)):
            raise DataError(
                "These holdings have no variance under the model: its covariance matrix is "
                "singular, and they lie in its blind spot. Use a longer sample, or fewer assets."
            )
        self._point_along(self._sizes)
        self._nu, self.cap = origin.dynamics.nu, cap
        self._last_edge = math.nan, math.nan  # a level and its VaR, judged and then given
        self._shocks: Distribution = StudentT() if math.isfinite(self._nu) else Normal()
        self._params = {"nu": self._nu} if math.isfinite(self._nu) else {}

    def is_accurate(self) -> bool:
        """Return whether the loss varies so little, given z, that its quantile is z's."""
        if not self._unit.compounds:
            return True
        with np.errstate(all="ignore"):
            grown = self._sizes * np.exp(
                self._unit.fraction * (self._means + _FAR_SHOCK * self._slopes)
            )
            spread = self._unexplained * self._spread(np.array(_FAR_SHOCK))
            neglected = grown @ (spread + spread**2 / 2) @ grown
            return bool(
                neglected <= _MOST_NEGLECTED * (self._unit.fraction * grown @ self._slopes) ** 2
                and grown @ self._slopes > 0
            )

    def value_at_risk(self, level: float) -> float:
        if level != self._last_edge[0]:
            self._last_edge = level, float(self._at_edge(level).sum())
        return self._last_edge[1]

    def shortfall(self, level: float) -> float:
        return float(self._beyond(level).sum())

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        parts = np.zeros((2, self._count))
        found = np.array([self._at_edge(level), self._beyond(level)])
        if self._unit.compounds:
            # An error in z's direction is of second order in the total, but of first in the parts.
            turned = self._turned_to_edge(level)
            better = np.array([turned._at_edge(level), turned._beyond(level)])
            found = summing_to(found.sum(axis=1), better)
        parts[:, self._held] = found
        return parts[0], parts[1]

    def moments(self) -> tuple[float, float]:
        fraction = self._unit.fraction
        variances = np.diag(self._unexplained) + (fraction * self._slopes) ** 2
        mean = self._sizes @ (fraction * self._means + self._unit.compounds * variances / 2)
        return float(mean), fraction * self._volatility

    def probability(self, gain: float) -> float:
        if self._unit.compounds:
            gains = -self._losses(_GRID).sum(axis=1)
            middle = len(_GRID) // 2  # far out, a hedge may make the curve turn back
            gains[middle:] = np.fmax.accumulate(gains[middle:])
            gains[middle::-1] = np.fmin.accumulate(gains[middle::-1])
            z = np.interp(gain, gains, _GRID)
        else:
            mean, volatility = self.moments()
            z = np.float64((gain - mean) / volatility)
        return float(self._shocks._cdf(np.array(z), self._params))

    def _point_along(self, sizes: Floats) -> None:
        """Let z be the standardized sum of the returns with these weights."""
        covariances = self._covariance @ sizes
        self._slopes = covariances / math.sqrt(sizes @ covariances)
        explained = np.outer(self._slopes, self._slopes)
        self._unexplained = (self._covariance - explained) * self._unit.fraction**2

    def _turned_to_edge(self, level: float) -> "_Elliptical":
        """Return a copy whose z weighs each position by what it is worth at the VaR."""
        turned, z = copy.copy(self), self._shocks._quantile(np.array(1 - level), self._params)
        for _ in range(_TURNS):
            growth = np.exp(self._unit.fraction * (self._means + z * turned._slopes))
            turned._point_along(self._sizes * growth)
        return turned

    def _spread(self, z: Floats) -> Floats:
        """Return the factor by which z scales the unexplained covariance."""
        return 1 + (z * z - 1) / (self._nu - 1)

    def _losses(self, z: Floats) -> Floats:
        """Return each asset's expected loss at each z."""
        returns = self._means + self._slopes * z[..., None]
        if self._unit.compounds:
            convexity = np.diag(self._unexplained).clip(0.0) * self._spread(z)[..., None] / 2
            returns = returns + np.log1p(convexity) / self._unit.fraction
        return self._sizes * self._unit.loss(returns)

    def _at_edge(self, level: float) -> Floats:
        tail = np.array(1 - confidence(level))
        return finite(self._losses(self._shocks._quantile(tail, self._params)))

    def _beyond(self, level: float) -> Floats:
        tail = 1 - confidence(level)
        if not self._unit.compounds:
            return self._losses(-self._shocks._tail(tail, self._params, False)[1])
        # Under the t distribution, an asset that rises as the portfolio falls has no finite mean
        # price.
        is_cut = self.cap.fat_tails or (self._params and (self._slopes < 0).any())
        shares, masses = tail_nodes(CAPPED_SHARE if is_cut else NEGLIGIBLE_SHARE)
        losses = self._losses(self._shocks._quantile(tail * shares, self._params))
        if self.cap.fat_tails:
            ceiling = self.cap.ceiling(self.value_at_risk(level))
            masses = masses * (ceiling / np.maximum(finite(losses).sum(axis=1), ceiling))
        return finite(masses @ losses)
