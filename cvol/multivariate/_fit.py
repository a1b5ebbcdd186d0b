"""The result of fitting or filtering many series. All but the estimates is found lazily."""

import math
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from cvol._base.extension import new_data_warnings
from cvol._base.fit import BaseFit, Estimate, explained_share
from cvol._base.plausibility import by_asset
from cvol._base.sandwich import Covariance, Derivatives
from cvol._errors import DataWarning
from cvol._util.arguments import Floats, whole_number
from cvol._util.pickling import pickled_in
from cvol._util.sample import read_values
from cvol._util.splits import split_warnings
from cvol.components._components import half_life
from cvol.garch._fit import Fit
from cvol.multivariate._filter import FilterResult, run_filter
from cvol.multivariate._forecaster import PortfolioForecaster
from cvol.multivariate._margins import rerun_margins
from cvol.multivariate._model import MultivariateModel, second_step_inputs
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._own_distributions import Shape
from cvol.multivariate._panel import Labels, Panel, Table, read_later_panel
from cvol.multivariate._parts import (
    Dynamics,
    MarginFit,
    Mixing,
    Parameters,
)
from cvol.multivariate._past_returns import JUDGED_PERIODS, PastReturns
from cvol.multivariate._scalar import ScalarLikelihood
from cvol.multivariate._transform import Copula, EmpiricalCopula, Transform
from cvol.multivariate._watches import AssetWatches, first_watches

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol._base.summary import Summary, SummaryParts
    from cvol.multivariate._state import MultivariateState


class FitContents(NamedTuple):
    """All that makes a fit of a given model again."""

    panel: Panel
    mixing: Mixing
    margins: dict[Hashable, MarginFit]
    dynamics: Dynamics
    joint: Estimate  # of the second step, with the status and the warnings of the whole

    @property
    def init(self) -> str | float:
        """How the margins start."""
        return next((x._setup.init for x in self.margins.values() if isinstance(x, Fit)), "sample")

    def fit(self, model: MultivariateModel) -> "MultivariateFit":
        """Return the fit."""
        return MultivariateFit(
            model,
            self.panel,
            mixing=self.mixing,
            margins=self.margins,
            dynamics=self.dynamics,
            verdict=self.joint.status,
            at_bounds=self.joint.at_bounds,
            fixed=self.joint.fixed,
            cautions=self.joint.warnings,
        )


@pickled_in("cvol.multivariate")
class MultivariateFit(BaseFit, PortfolioForecaster):
    """What a multivariate model's `fit` and `filter` return, in the returns' units."""

    def __init__(
        self,
        model: MultivariateModel,
        panel: Panel,
        mixing: Mixing,
        margins: dict[Hashable, MarginFit],
        dynamics: Dynamics,
        verdict: str,
        at_bounds: tuple[str, ...],
        fixed: tuple[str, ...],
        cautions: Sequence[Warning],
    ) -> None:
        """`at_bounds` and `fixed` are the second step's."""
        self._model, self._panel, self._mixing = model, panel, mixing
        self._margins, self._dynamics = margins, dynamics
        self._joint_bounds, self._joint_fixed = at_bounds, fixed
        self._joint = model._searched(dynamics, list(panel.assets))
        named = dict(self._joint)
        for label, fit in margins.items():
            own = fit._estimate
            names = (f"{name}[{label}]" for name in fit._names)
            named |= zip(names, own.theta.tolist(), strict=True)
            at_bounds += tuple(f"{name}[{label}]" for name in own.at_bounds)
            fixed += tuple(f"{name}[{label}]" for name in own.fixed)
        self._step_names = tuple(named)
        theta = np.array(list(named.values()), dtype=np.float64)
        super().__init__(Estimate(theta, math.nan, verdict, at_bounds, fixed, cautions))

    def __repr__(self) -> str:
        size = f"{len(self.assets):,} assets, {self.nobs:,} observations"
        return f"<MultivariateFit of {self.model._description()}: {size}>"

    @property
    def model(self) -> MultivariateModel:
        """The model."""
        return self._model

    @property
    def assets(self) -> Labels:
        """The assets, in the order of the returns' columns."""
        return self._panel.assets.copy()

    @property
    def margins(self) -> Mapping[Hashable, MarginFit]:
        """The first step's fits, by asset or as ``"factor 1"`` and so on; empty if none."""
        return MappingProxyType(self._margins)

    @property
    def nobs(self) -> int:
        """The number of periods in the likelihood."""
        return len(self._panel.values)

    @property
    def params(self) -> "pd.Series[float]":
        """The joint parameters, the margins' like ``omega[IBM]``, then the sample moments."""
        named = dict(zip(self._names, self._theta.tolist(), strict=True))
        named |= self._model._from_moments(self._parameters, list(self._panel.assets))
        return pd.Series(named, name="params")

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of all the returns together, even after a composite fit.

        NaN if a covariance matrix is singular, as with EWMA on many assets.
        """
        filtered, loadings = self._filtered, self._mixing.loadings
        if self._mixing.width < len(self._panel.assets):
            return math.nan
        total = ScalarLikelihood(filtered.shocks, self._dynamics, (), False).value(np.empty(0))
        total += self._model._log_jacobian(filtered.standardized, filtered.shocks, self._parameters)
        mixing = 0.0 if loadings is None else np.linalg.slogdet(loadings)[1]
        return float(total - np.log(filtered.scales).sum() - self.nobs * mixing)

    @property
    def persistence(self) -> float:
        """The share of a shock to the joint recursion that is carried forward.

        ``alpha + beta``, plus gamma times about a half; the largest if they differ by asset.
        """
        return float(self._dynamics.persistences().max())

    @property
    def half_life(self) -> float:
        """The periods in which the slowest part of a shock's effect on the covariances halves.

        It is the longest of ``ln(1/2) / ln(persistence)`` and the half-lives of the `margins`.
        """
        return max([half_life(self.persistence), *(x.half_life for x in self._margins.values())])

    @property
    def r_squared(self) -> "pd.Series[float]":
        """For each asset, one less the mean square of `residuals` over its returns' variance."""
        pairs = zip(self._panel.values.T, self.residuals.to_numpy().T, strict=True)
        return pd.Series([explained_share(*pair) for pair in pairs], self.assets, name="r_squared")

    @property
    def volatility(self) -> pd.DataFrame:
        """Each asset's volatility in each period, known the period before."""
        filtered = self._filtered
        return self._panel.frame(
            np.sqrt(self._mixing.variances(filtered.variances * filtered.scales**2))
        )

    @property
    def residuals(self) -> pd.DataFrame:
        """The returns less their conditional means."""
        filtered = self._filtered
        return self._panel.frame(self._mixing.spread(filtered.standardized * filtered.scales))

    @property
    def std_residuals(self) -> pd.DataFrame:
        """`residuals` over `volatility`, without units. They are still correlated."""
        return self.residuals / self.volatility

    def covariance_history(self, assets: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Build the covariance matrix of every period, known the period before.

        Parameters
        ----------
        assets : list, optional
            By default all. The result holds periods times their number squared values.

        Returns
        -------
        DataFrame
            Indexed by period and asset, like pandas' rolling covariances: ``.loc[date]`` is one
            matrix, and ``.xs("A", level="asset")["B"]`` one pair through time.
        """
        return self._filtered.history(assets, correlations=False)

    def correlation_history(self, assets: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Build the correlation matrix of every period, laid out as `covariance_history` is."""
        return self._filtered.history(assets, correlations=True)

    def std_errors(
        self, kind: str | None = "robust", *, lags: int | None = None
    ) -> "pd.Series[float]":
        """Give standard errors of the joint parameters and the margins'.

        The joint ones include the error of the margins' estimates. Parameters that are sample
        moments, such as the targets, are taken as known and have none.

        Parameters
        ----------
        kind : {"robust", "hac"}, default "robust"
            Sandwiches that hold if the distribution is wrong; see `cvol.Fit.param_covariance`.
        lags : int, optional
            The Newey-West lags of ``"hac"``.

        Returns
        -------
        Series
            By parameter, each in that parameter's units.

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, where the usual theory fails, or is not determined.
        """
        return super().std_errors(kind, lags=lags)

    def param_covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the estimates that have `std_errors`.

        It has the covariances between the margins, and between those and the joint parameters.
        That of the returns is `covariance`.

        Parameters
        ----------
        kind, lags
            As in `std_errors`.

        Returns
        -------
        DataFrame
            In the products of the parameters' units; NaN for a parameter without an error.
        """
        from cvol.multivariate._inference import with_cross_terms

        blocks = super().param_covariance(kind, lags=lags)
        whole = with_cross_terms(self._fitted_part, blocks.to_numpy(), self._kind(kind), lags)
        return pd.DataFrame(whole, blocks.index, blocks.columns)

    def summary(self, kind: str | None = "robust") -> "Summary":
        """Describe the fit as text, which a notebook shows as tables; see `std_errors`."""
        return super().summary(kind)

    def extend(self, new_returns: Table, *, realized: pd.DataFrame | None = None) -> Self:
        """Run these parameters on through new returns, with no look-ahead.

        Parameters
        ----------
        new_returns : DataFrame or array
            The periods that follow the fit's, with a return for every asset. One period may be a
            row of a table. Unless both have dates or other labels, the result numbers its rows.
        realized : DataFrame, optional
            The new periods' measures, if the fit has any.

        Returns
        -------
        MultivariateFit
            Over the old and the new periods together, with forecasts from the last of them. Its
            parameters and their standard errors are this fit's. This fit does not change.

        Raises
        ------
        DataError
            If a new return is missing or not finite, or they do not come after the fit's.

        Warns
        -----
        DataWarning
            As `cvol.State.update` does, naming the assets.
        """
        new = read_later_panel(new_returns, realized, self._panel.assets)
        extended = self._on(self._panel.joined(new))
        panel, count = extended._panel, len(new.values)
        warnings = list(new_data_warnings(panel.values, panel.index, count))
        found = {label: fit._warnings_of_last(count) for label, fit in extended._margins.items()}
        for asset, column in zip(panel.assets, panel.values.T, strict=True):
            if asset not in found:
                sample = replace(read_values(column, "returns", "")[0], labels=panel.index)
                found[asset] = list(map(DataWarning, split_warnings(sample, self.nobs)))
        warnings += by_asset([(label, x) for label, own in found.items() for x in own])
        return extended._warned(warnings)

    def state(self, *, window: int = 10_000) -> "MultivariateState":
        """Give a small, mutable object that carries on from the last returns.

        Parameters
        ----------
        window : int, default 10,000
            The most periods of standardized residuals that it keeps, for ``method="fhs"``. An
            `Ensemble` also keeps so many returns, on which its default figures rest.

        Returns
        -------
        MultivariateState
        """
        from cvol.multivariate._state import state_of

        return state_of(self, whole_number("window", window, 0, 10**9))

    def diagnostics(self, *, significance: float = 0.05) -> pd.DataFrame:
        """Test each asset's standardized residuals, and then all of them together.

        Each asset is tested against the marginal of the joint distribution, which is the one that
        the risk figures assume, whatever that of its own margin. Under a copula that is its own.

        Parameters
        ----------
        significance : float, default 0.05
            A test with a p-value below this counts as rejected.

        Returns
        -------
        DataFrame
            With the columns of `cvol.Fit.diagnostics`. An asset's rows begin with its name, and
            the last two are `cvol.multivariate.portmanteau` of the values and of their squares.
        """
        from cvol.diagnostics._portfolios import diagnose

        return diagnose(self, significance)

    def plot(
        self,
        pairs: Iterable[tuple[Hashable, Hashable]] | str | None = None,
        *,
        kind: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw one of the plots in `cvol.plots`, and return the figure.

        Parameters
        ----------
        pairs : list of pairs of assets, or str, optional
            Those whose correlations to draw, as in `cvol.plots.correlation_history`. Text is taken
            as `kind`, so that ``plot("qq")`` works as it does on every other fit.
        kind : {"correlations", "qq", "histogram"}, optional
            Which plot; by default the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        """
        from cvol.plots._by_kind import plot_portfolio

        return plot_portfolio(self, pairs, kind, ax)

    @property
    def _marginal(self) -> Shape | None:
        """The distribution of every asset's standardized residual, unless each has its own."""
        return None if isinstance(self._transform, Copula) else Shape.of_joint(self._dynamics.nu)

    @property
    def _normal_scores(self) -> Floats:
        """Those of the standardized residuals, where each asset has its own distribution."""
        return second_step_inputs(self._model, self._filtered.standardized, self._margins)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._step_names

    @property
    def _parameter_count(self) -> int:
        first = sum(fit._parameter_count for fit in self._margins.values())
        moments = self._model._moment_count(self._dynamics, len(self._panel.assets))
        return first + len(self._joint) - len(self._joint_fixed) + moments

    @property
    def _implied(self) -> tuple[str, ...]:
        margins = self._margins.items()
        return tuple(f"{name}[{label}]" for label, fit in margins for name in fit._implied)

    @property
    def _fitted_nobs(self) -> int | None:
        return self._panel.fitted

    @property
    def _fitted_part(self) -> Self:
        """The fit on the periods that the estimates rest on."""
        fitted = self._panel.fitted
        return self if fitted is None else self._on(self._panel.window(0, fitted))

    def _on(self, panel: Panel) -> Self:
        """Return the same estimates on other periods."""
        found = {
            label: (fit.model, fit._estimate._replace(loglik=math.nan))
            for label, fit in self._margins.items()
        }
        components = self._mixing.components(panel.values)
        margins = rerun_margins(found, components, panel, self._contents.init)
        return cast(Self, self._contents._replace(panel=panel, margins=margins).fit(self._model))

    @property
    def _contents(self) -> FitContents:
        """All that makes it again."""
        joint = Estimate(
            theta=np.array(list(self._joint.values())),
            loglik=math.nan,
            status=self._status,
            at_bounds=self._joint_bounds,
            fixed=self._joint_fixed,
            warnings=self._warnings,
        )
        return FitContents(self._panel, self._mixing, self._margins, self._dynamics, joint)

    def _derivatives(self) -> Derivatives:
        """Return those of the second step."""
        from cvol.multivariate._inference import JointDerivatives

        return JointDerivatives(self._fitted_part)

    def _find_covariance(self, kind: str, lags: int | None) -> Covariance:
        """Return it within the joint parameters and within each margin, which is far quicker."""
        from cvol.multivariate._inference import block_covariance

        return block_covariance(self, kind, lags)

    def _summary_parts(self, kind: str) -> "SummaryParts":
        from cvol.multivariate._inference import summary_parts

        return summary_parts(self)

    @property
    def _parameters(self) -> Parameters:
        margins = {label: (fit.model, fit._estimate.theta) for label, fit in self._margins.items()}
        return Parameters(self._mixing, margins, self._dynamics)

    @cached_property
    def _filtered(self) -> FilterResult:
        return run_filter(self._panel, self._mixing, self._margins, self._dynamics, self._transform)

    @cached_property
    def _transform(self) -> Transform:
        return self._model._transform(self._parameters.margins, self._dynamics.nu)

    @cached_property
    def _origin(self) -> PortfolioOrigin:
        return self._origin_with(sys.maxsize)

    @cached_property
    def _ceilings(self) -> Floats:
        watched = first_watches(self._panel.values, self._origin)
        return AssetWatches(self.model, self._origin, watched).ceilings

    def _origin_with(self, window: int) -> PortfolioOrigin:
        """Return a new one, with at most that many past shocks."""
        states = {label: fit.state(window=0) for label, fit in self._margins.items()}
        filtered, kept, panel = self._filtered, slice(max(self.nobs - window, 0), None), self._panel
        pool = filtered.standardized[kept] / np.sqrt(filtered.variances[kept])
        parts = self._mixing, states, self._dynamics, filtered.matrix, pool, self._transform
        origin = PortfolioOrigin(panel.assets, panel.values.std(axis=0), *parts)
        origin.known_units = panel.known_units
        room = window if isinstance(self._transform, EmpiricalCopula) else JUDGED_PERIODS
        rows = np.array(panel.values[max(self.nobs - room, 0) :], order="C")
        origin.past_returns = PastReturns(rows, room, panel.fitted or self.nobs)
        return origin
