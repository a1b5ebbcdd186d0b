"""What can be asked about a set of assets in the periods after the last observation."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.caps import warn_of_cap
from cvol._base.implausible_risk import too_high
from cvol._base.risk_estimate import RiskEstimate
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    Seed,
    confidence,
    flag,
    stream_key,
    whole_number,
)
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.text import listed
from cvol.multivariate._forecast import MultivariateForecast
from cvol.multivariate._holdings import ByAsset, read_holdings
from cvol.multivariate._losses import PortfolioLosses
from cvol.multivariate._misstated import SHORTFALL, VAR, find_misstated
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import DEPENDENT, Labels, columns_of
from cvol.multivariate._parts import scaled_to_unit
from cvol.multivariate._risk import losses_of, read_request
from cvol.multivariate._watches import highest_sum, implausible_ratio, unlike_own_past

_NEARLY_THE_SAME = 0.999  # a correlation
_MOST_KEPT_PATHS = 250_000  # some megabytes


class PortfolioForecaster(ABC):
    """Forecasts and portfolio risk, for anything that knows where a filtered sample ends."""

    @property
    @abstractmethod
    def model(self) -> Any:
        """The model."""

    @property
    @abstractmethod
    def _origin(self) -> PortfolioOrigin: ...

    @property
    @abstractmethod
    def _ceilings(self) -> Floats:
        """The highest plausible volatility of each asset."""

    @property
    def next_volatility(self) -> "pd.Series[float]":
        """Each asset's volatility in the next period, in its returns' units."""
        variances = np.diag(self._origin.next_period()[1])
        return pd.Series(np.sqrt(variances), self._origin.assets, name="volatility")

    def covariance(self) -> pd.DataFrame:
        """Give the covariance matrix of the next period's returns, in their squared units."""
        assets = self._origin.assets
        return pd.DataFrame(self._origin.next_period()[1], assets, assets)

    def correlation(self) -> pd.DataFrame:
        """Give the correlation matrix of the next period's returns."""
        assets = self._origin.assets
        return pd.DataFrame(scaled_to_unit(self._origin.next_period()[1]), assets, assets)

    def forecast(
        self, horizon: int = 1, *, paths: int = DEFAULT_PATHS, seed: Seed = DEFAULT_SEED
    ) -> MultivariateForecast:
        """Forecast the means and the covariance matrix for steps 1 to `horizon`.

        Parameters
        ----------
        horizon, paths, seed
            As in `cvol.Fit.forecast`.

        Returns
        -------
        MultivariateForecast
        """
        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        return MultivariateForecast(self._origin.copy(), horizon, paths, seed)

    def value_at_risk(
        self,
        weights: "ByAsset | None" = None,
        level: float = 0.99,
        horizon: int = 1,
        *,
        positions: "ByAsset | None" = None,
        value: float | None = None,
        units: str | None = None,
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> float:
        """Give the portfolio's loss that is exceeded with probability ``1 - level``.

        With weights alone the loss is ``-sum(weight * r)``, in the returns' units. In money it is
        ``-sum(position * (exp(r) - 1))``. Over many periods r is each asset's summed return, and
        the portfolio is not rebalanced.

        Every figure from scenarios uses that loss exactly, as does the one-period parametric one
        in return units. In money, that one is the expected loss given that ``sum(position * r)``
        is at its quantile; it is exact for one asset, and is simulated instead wherever it would
        leave out over 1% of the loss's variance. `CopulaGARCH` simulates even one period.

        Parameters
        ----------
        weights : Series, mapping or array, optional
            Every asset's share, negative if short. They are not rescaled: the rest is cash.
        level : float, default 0.99
            The confidence, from 0.5 to below 1.
        horizon : int, default 1
            The number of periods that the portfolio is held.
        positions : Series, mapping or array, optional
            Money in each asset, in place of `weights` and `value`. With ``units="absolute"``, the
            gain from a change of 1 in each, such as barrels held or minus a DV01.
        value : float, optional
            The size of the portfolio, which makes the result money.
        units : {"log", "log-percent", "simple", "simple-percent", "absolute"}, optional
            What the returns are, for a result in money, as in `cvol.Fit.value_at_risk`.
        method : {"parametric", "fhs"}, default "parametric"
            Shocks from the joint distribution, or filtered historical simulation: whole days of
            past standardized residuals, given today's volatilities and correlations. EGARCH margins
            with fat tails take the residuals in place of the distribution beyond one period. The
            default of an `Ensemble` is its own distribution, which is already calibrated.
        paths : int, default 100,000
            Whatever is simulated is at least as precise as this many independent paths make it.
        seed : int or numpy.random.Generator, default 0
            Fixed by default, so that a job run twice reports the same number.

        Returns
        -------
        float
            Positive for a loss.

        Raises
        ------
        DataError
            If the weights name an unknown asset, leave one out, or look like percent or money.

        Warns
        -----
        ModelWarning
            If the joint distribution misstates the tail that a held asset has in its own margin,
            by over 10% and by enough to matter here. `CopulaGARCH` keeps each asset's own.
            Also if the figure is implausibly high or low beside the holdings' own past returns.
        """
        options = (positions, value, units, method, paths, seed)
        return self._losses((VAR,), weights, level, horizon, *options).value_at_risk(level)

    def expected_shortfall(
        self,
        weights: "ByAsset | None" = None,
        level: float = 0.975,
        horizon: int = 1,
        *,
        positions: "ByAsset | None" = None,
        value: float | None = None,
        units: str | None = None,
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> float:
        """Give the portfolio's mean loss beyond the VaR, ``E[loss | loss >= VaR]``.

        The arguments and the units are as in `value_at_risk`.

        Warns
        -----
        ModelWarning
            If short positions in money are capped, as in `cvol.Fit.expected_shortfall`.
        """
        options = (positions, value, units, method, paths, seed)
        return self._losses((SHORTFALL,), weights, level, horizon, *options).shortfall(level)

    def risk(
        self,
        weights: "ByAsset | None" = None,
        level: float = 0.99,
        horizon: int = 1,
        *,
        positions: "ByAsset | None" = None,
        value: float | None = None,
        units: str | None = None,
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> RiskEstimate:
        """Give the VaR and the ES, both at `level`, with their standard errors of simulation.

        The arguments and the units are as in `value_at_risk`, and the warning as in
        `expected_shortfall`.

        Returns
        -------
        cvol.RiskEstimate
            Its errors are 0 if nothing is simulated.
        """
        options = (positions, value, units, method, paths, seed)
        return self._losses((VAR, SHORTFALL), weights, level, horizon, *options).estimate(level)

    def contributions(
        self,
        weights: "ByAsset | None" = None,
        level: float = 0.99,
        horizon: int = 1,
        *,
        positions: "ByAsset | None" = None,
        value: float | None = None,
        units: str | None = None,
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> pd.DataFrame:
        """Give each asset's part in the VaR and in the ES, both at `level`.

        These are Euler's: the asset's expected loss when the portfolio loses the VaR, or more than
        it. From scenarios, the first is read off a regression line through those near the VaR.
        The arguments and the units are as in `value_at_risk`.

        Returns
        -------
        DataFrame
            By asset, ``value_at_risk`` and ``expected_shortfall``. Each sums to the portfolio's
            at the same `level`; the method `expected_shortfall` has another default, 0.975.
        """
        options = (positions, value, units, method, paths, seed)
        losses = self._losses((VAR, SHORTFALL), weights, level, horizon, *options, by_asset=True)
        parts = losses.by_asset(level)
        columns = ["value_at_risk", "expected_shortfall"]
        return pd.DataFrame(np.column_stack(parts) + 0.0, self._origin.assets, columns)

    def minimum_variance(self, *, long_only: bool = False) -> "pd.Series[float]":
        """Give the weights, summing to 1, with the least variance in the next period.

        Parameters
        ----------
        long_only : bool, default False
            Allow no negative weight. Otherwise the weights are ``H^-1 1 / (1' H^-1 1)``.

        Returns
        -------
        Series
        """
        from scipy.optimize import nnls

        assets, covariance = self._origin.assets, self._origin.next_period()[1]
        scales, correlation = np.sqrt(np.diag(covariance)), self._definite(covariance, assets)
        ones = scales.min() / scales
        if flag("long_only", long_only):
            # Scaled to sum to 1, the minimum of x' R x / 2 - ones' x over x >= 0 is the one wanted.
            root = np.linalg.cholesky(correlation)
            solution = nnls(root.T, np.linalg.solve(root, ones), maxiter=50 * len(ones))[0]
        else:
            solution = np.linalg.solve(correlation, ones)
        return pd.Series(solution * ones / (solution @ ones), assets, name="weight")

    def hedge_ratios(
        self, asset: Hashable, hedges: Iterable[Hashable] | None = None
    ) -> "pd.Series[float]":
        """Give how much of each hedge to sell, per unit of an asset, for the least next variance.

        Parameters
        ----------
        asset : label
            The asset that is held.
        hedges : label or list of labels, optional
            By default all the others. For one, the ratio is ``H[asset, hedge] / H[hedge, hedge]``.

        Returns
        -------
        Series
            By hedge, in money per unit of money if all returns are in the same units.
        """
        assets, covariance = self._origin.assets, self._origin.next_period()[1]
        (held,) = columns_of([asset], assets, "asset")
        others = np.delete(np.arange(len(assets)), held)
        columns = others if hedges is None else columns_of(hedges, assets, "hedges")
        if held in columns:
            raise ModelError(f"{asset} cannot hedge itself. Leave it out of hedges.")
        scales = np.sqrt(np.diag(covariance))[columns]
        correlation = self._definite(covariance[np.ix_(columns, columns)], assets[columns])
        ratios = np.linalg.solve(correlation, covariance[columns, held] / scales) / scales
        return pd.Series(ratios, assets[columns], name="hedge_ratio")

    def _definite(self, covariance: Floats, assets: Labels) -> Floats:
        """Return the correlations, if they are fit to be inverted."""
        correlation, dynamics = scaled_to_unit(covariance), self._origin.dynamics
        if np.linalg.eigvalsh(correlation)[0] < DEPENDENT:
            raise DataError(
                f"The covariance matrix of {listed(assets)} is singular, so some mix of them seems "
                "to have no risk. Use fewer assets, a longer sample, or DCC."
            )
        if len(twins := np.argwhere(np.triu(np.abs(correlation), 1) > _NEARLY_THE_SAME)):
            pairs = listed(f"{assets[i]} and {assets[j]}" for i, j in twins)
            warn(
                ModelWarning(
                    f"{pairs} move almost as one, like an asset given twice, so their shares in "
                    "the result rest on rounding and noise. Drop one."
                )
            )
        if (
            dynamics.is_scalar
            and not dynamics.is_constant
            and dynamics.persistences()[0] > 1 - 1e-9
        ):
            memory = float((1 + dynamics.beta) / max(1 - float(dynamics.beta), 1e-12))
            if 2 * len(assets) > memory:
                warn(
                    ModelWarning(
                        f"The model remembers about {memory:.0f} periods, too few to weigh "
                        f"{len(assets)} assets: the result fits noise. Use DCC, or a higher decay."
                    )
                )
        return correlation

    def _losses(
        self,
        figures: tuple[int, ...],
        weights: object,
        level: float,
        horizon: int,
        positions: object,
        value: float | None,
        units: str | None,
        method: str,
        paths: int,
        seed: object,
        by_asset: bool = False,
    ) -> PortfolioLosses:
        """Return the distribution, having warned of whatever ails these figures of it."""
        horizon, method, paths = read_request(self.model, level, horizon, method, paths)
        key, tail, origin = stream_key(seed), 1 - confidence(level), self._origin
        holdings = read_holdings(
            weights,
            positions,
            value,
            units,
            horizon,
            origin.assets,
            origin.deviations,
            origin.known_units,
            self.model._answers_flat_holdings,
        )
        request = (horizon, method, paths, key)
        if by_asset or horizon == 1 or paths > _MOST_KEPT_PATHS:
            losses = losses_of(origin, holdings, *request, tail, by_asset)
        else:
            question, last = (holdings.sizes.tobytes(), holdings.unit, *request), origin.last_losses
            if last is None or last[0] != question:
                last = origin.last_losses = question, losses_of(origin, holdings, *request, tail)
            losses = last[1]
        if misstated := find_misstated(origin, holdings, horizon, method, tail, figures):
            warn(misstated.warning(origin.assets))
        if SHORTFALL in figures and losses.is_capped(level):
            warn_of_cap(losses.cap.fat_tails)
        if horizon > 1:
            is_shortfall = VAR not in figures
            figure = losses.shortfall(level) if is_shortfall else losses.value_at_risk(level)
            if figure > highest_sum(self._ceilings, holdings, level, horizon, is_shortfall):
                warn(too_high(f"The {'ES' if is_shortfall else 'VaR'}", horizon, self.model))
                return losses
        ratio = implausible_ratio(origin, holdings, losses, level, horizon)
        # An asset has no ceiling if its mean explains most of its returns.
        if ratio is not None and not np.isnan(self._ceilings[holdings.sizes != 0]).any():
            warn(unlike_own_past(ratio, self.model, method))
        return losses
