"""The result of fitting or filtering. Everything but the estimates is computed on first use."""

import math
from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.fit import Estimates
from cvol._base.forecaster import Outlook
from cvol._base.sandwich import KINDS, covariance_with_caveat, new_scores
from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number, one_of
from cvol._util.inputs import as_floats
from cvol.garch._model import Model
from cvol.garch._origin import Origin
from cvol.garch._setup import Setup, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol._base.state import State
    from cvol._base.summary import Summary


class Fit(Estimates, Outlook):
    """What `Model.fit` and `Model.filter` return. Every figure is in the returns' units."""

    def __init__(
        self,
        setup: Setup,
        theta: Floats,
        loglik: float,
        verdict: str,
        at_bounds: tuple[str, ...],
        fixed: tuple[str, ...],
        cautions: Iterable[Warning],
    ) -> None:
        super().__init__(theta, loglik, verdict, at_bounds, fixed, cautions)
        self._setup = setup
        self._multiples = {}

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in self.__dict__.items() if name not in ("_trace", "_origin")}

    def __repr__(self) -> str:
        return f"<Fit of {self.model!r}: {self.nobs} observations, loglik {self.loglik:.4f}>"

    @property
    def model(self) -> Model:
        """The model."""
        return self._setup.model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return self._setup.nobs

    @property
    def partial_loglik(self) -> float:
        """The log-likelihood of the returns alone, ``sum_t ln f(z[t]) - ln(h[t]) / 2``.

        It is `loglik` unless the model has a realized measure, whose density that includes. Only
        this figure can be compared with a model of returns alone; it is not what was maximised.
        """
        if self._setup.realized is None:
            return self.loglik
        densities = self.model.dist.logpdf(self._origin.std_residuals, **self._law_params)
        return float(np.sum(densities - np.log(self._trace.volatility[self._setup.hold_back :])))

    @property
    def persistence(self) -> float:
        """The share of a variance shock that is carried forward; see each variance model."""
        return self._setup.layout.variance._persistence(self._origin.recursion())

    @property
    def half_life(self) -> float:
        """The periods in which a variance shock halves, ``ln(1/2) / ln(persistence)``.

        EGARCH and realized GARCH use the largest root of their autoregression in ``ln h``, and the
        fractional models the path of a shock's effect. Infinite if shocks never fade.
        """
        return self._setup.layout.variance._half_life(self._origin.recursion())

    @property
    def long_run_variance(self) -> float:
        """The limit of the variance forecast, in squared units; infinite if there is none.

        Regressors stay at their sample means, and it is NaN if it would then be negative. APARCH's
        has no closed form and is simulated; it is NaN if shocks fade too slowly for that, as in
        FIAPARCH. It is also NaN in RCA with an in-mean term.
        """
        if self._origin.needs_residuals:
            self._origin.warn_about_shocks()
        return self._long_run

    @cached_property
    def _long_run(self) -> float:
        variance = self._setup.layout.variance._long_run(self._origin.recursion())
        return variance if variance >= 0 else math.nan

    @property
    def kurtosis(self) -> float:
        """The model's ``E e^4 / (E e^2)^2``, which is 3 for normal residuals of constant variance.

        For GARCH(1,1) it is ``k (1 - p^2) / (1 - p^2 - (k - 1) alpha^2)``, with p the persistence
        and k the law's kurtosis. Infinite where the fourth moment is. NaN where there is no closed
        form: with variance regressors, in APARCH, in TGARCH with several lags, in CHARMA with
        cross terms, in RCA, and in realized GARCH with a law that is not normal.
        """
        if self._setup.layout.x_variance:
            return math.nan
        return self._setup.layout.variance._kurtosis(self._origin.recursion())

    def news_impact(
        self, shocks: ArrayLike | None = None, *, variance: float | None = None
    ) -> "pd.Series[float]":
        """Give the news impact curve: the next variance as a function of today's residual.

        Parameters
        ----------
        shocks : array, optional
            Residuals, in the returns' units. By default 201 across four volatilities each way.
        variance : float, optional
            Today's variance, and that of all earlier periods. By default the long-run variance or,
            where there is none, the sample's mean variance.

        Returns
        -------
        Series
            ``h[t+1]`` in squared units, indexed by ``e[t]``.
        """
        if variance is None:
            variance = self._long_run
            if not 0 < variance < math.inf:
                variance = float(np.nanmean(self._trace.volatility**2))
        elif finite_number("variance", variance) <= 0:
            raise ModelError(f"variance must be positive, not {variance}.")
        if shocks is None:
            shocks = np.linspace(-4, 4, 201) * math.sqrt(variance)
        residuals = as_floats(shocks, "shocks").reshape(-1)
        curve = self._origin.recursion().process(variance, 1).impact(residuals)
        return pd.Series(curve, index=pd.Index(residuals, name="shock"), name="variance")

    @property
    def volatility(self) -> "pd.Series[float]":
        """``sqrt(h[t])`` in the returns' units, known the period before t; NaN where held back."""
        return self._setup.sample.series(self._trace.volatility, "volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """``e[t]``, the return less its conditional mean, in its units; NaN where held back."""
        return self._setup.sample.series(self._trace.residuals, "residual")

    @property
    def std_residuals(self) -> "pd.Series[float]":
        """``z[t] = e[t] / sqrt(h[t])``, without units; NaN where held back."""
        trace = self._trace
        return self._setup.sample.series(trace.residuals / trace.volatility, "std_residual")

    def covariance(self, kind: str = "robust", *, lags: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the estimates.

        With H minus the Hessian and G the sum of the scores' outer products:

        - ``"hessian"``: ``H^-1``
        - ``"opg"``: ``G^-1``
        - ``"robust"``: ``H^-1 G H^-1``, valid if the law is wrong
        - ``"hac"``: the same with a Newey-West sum in place of G
        - ``"bw"``: Bollerslev and Wooldridge's, with the conditional information in place of H

        Parameters
        ----------
        kind : str, default "robust"
            One of the above.
        lags : int, optional
            For ``"hac"`` only; by default ``floor(1.2 nobs^(1/3))``.

        Returns
        -------
        DataFrame
            NaN for fixed parameters, and for any that the data do not determine.

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, where the usual theory fails, or is not determined.
        """
        return self._covariance_table(kind, lags)

    def std_errors(self, kind: str = "robust", *, lags: int | None = None) -> "pd.Series[float]":
        """Give standard errors, the roots of the diagonal of `covariance`.

        Parameters
        ----------
        kind : {"robust", "hessian", "opg", "hac", "bw"}, default "robust"
            See `covariance`.
        lags : int, optional
            The Newey-West lags of ``"hac"``.

        Returns
        -------
        Series
            By parameter, each in that parameter's units.
        """
        return self._error_series(kind, lags)

    def summary(self, kind: str = "robust") -> "Summary":
        """Describe the fit, with standard errors of the given kind.

        Returns
        -------
        str
            Plain text, which a notebook shows as tables.
        """
        from cvol._base.summary import summarize

        return summarize(self, kind)

    def diagnostics(self, *, significance: float = 0.05) -> pd.DataFrame:
        """Test the residuals for what the model has missed, and its parameters for stability.

        Parameters
        ----------
        significance : float, default 0.05
            A test with a p-value below this counts as rejected.

        Returns
        -------
        DataFrame
            A row for each test: ``statistic``, ``pvalue``, ``rejected``, ``null``, and the
            ``meaning`` of a rejection. A test that cannot run has NaN, and ``meaning`` says why.
        """
        from cvol.diagnostics._table import diagnose

        return diagnose(self, significance)

    def state(self, *, window: int = 10_000) -> "State":
        """Give a small, mutable object that carries on from the last return.

        Parameters
        ----------
        window : int, default 10,000
            The most returns and standardized residuals that it keeps, for the historical, filtered
            and Pareto methods. It starts with the fit's, and each update replaces the oldest.

        Returns
        -------
        State
        """
        from cvol._base.state import state_of

        return state_of(self, window)

    def plot(self, kind: str = "volatility", *, ax: "Axes | None" = None) -> "Figure":
        """Draw one of the plots in `cvol.plots`, and return the figure.

        Parameters
        ----------
        kind : {"volatility", "qq", "histogram", "news_impact"}, default "volatility"
            Which plot.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        """
        from cvol import plots

        kinds = ("volatility", "qq", "histogram", "news_impact")
        figure: Figure = getattr(plots, one_of("kind", kind, kinds))(self, ax=ax)
        return figure

    @property
    def _law_params(self) -> dict[str, float]:
        return {name: self._origin.params[name] for name in self.model.dist._names()}

    @cached_property
    def _trace(self) -> Trace:
        return self._setup.trace(self._theta)

    @cached_property
    def _origin(self) -> Origin:
        return self._setup.origin(self._theta, self._trace)

    @property
    def _last_date(self) -> datetime | None:
        labels = self._setup.sample.labels
        return labels[-1] if isinstance(labels, pd.DatetimeIndex) else None

    @property
    def _return_deviation(self) -> float:
        return self._setup.sample.deviation

    @property
    def _estimated(self) -> tuple[str, ...]:
        """The parameters that were free to move."""
        held = (*self._fixed, *self._setup.unsearched)
        return tuple(name for name in self._setup.layout.names if name not in held)

    def _scores(self) -> dict[str, Floats]:
        """Return each counted observation's score, for free and for fixed parameters."""
        setup = self._setup.off_kinks(self._trace)
        scores = new_scores(setup, self._theta).by_observation(self._theta)
        pairs = zip(self._setup.layout.names, scores, strict=True)
        return {name: row for name, row in pairs if name not in self._setup.unsearched}

    @property
    def _names(self) -> tuple[str, ...]:
        return self._setup.layout.names

    @property
    def _parameter_count(self) -> int:
        # A targeted omega is taken from the data too, and so is no cheaper than an estimated one.
        return len(self._estimated) + self._setup.targeted

    @property
    def _covariance_kinds(self) -> tuple[str, ...]:
        return KINDS

    def _find_covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]:
        return covariance_with_caveat(
            self._setup, self._theta, self._estimated, self._at_bounds, kind, lags
        )
