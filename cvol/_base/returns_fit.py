"""What the fit of one series of returns gives, whatever its family."""

import math
from abc import abstractmethod
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cvol._base.fit import BaseFit, explained_share
from cvol._base.forecaster import Forecaster, StoredMultiples
from cvol._base.implausible_risk import UNEXPLAINED, Outline, collapse_warnings, next_risk_warnings
from cvol._base.origin import Origin
from cvol._base.position import recognized_units
from cvol._base.predictive import Mixture, Predictive
from cvol._core.numeric.online import Online
from cvol._core.statistics.screen import Screen
from cvol._core.statistics.watch import Watch
from cvol._errors import DataWarning, ModelError
from cvol._util.arguments import Floats, Regressors, Returns, whole_number
from cvol._util.limits import LONGEST_WINDOW
from cvol._util.sample import STALE_ENDING, Sample
from cvol._util.splits import split_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol._base.dates import DateGuard
    from cvol._base.state import State

_NORMAL_WIDTH = 4.653  # in volatilities, from the 1% quantile to the 99% one
_HEAVIEST = (2.0, 2.5)  # degrees of freedom, at which those quantiles close in on the mean


class ReturnsFit(BaseFit, Forecaster):
    """The fit of one series of returns. Every figure is in the returns' units."""

    @property
    @abstractmethod
    def persistence(self) -> float:
        """The share of a shock to the variance that is carried forward."""

    @property
    @abstractmethod
    def half_life(self) -> float:
        """The periods in which the effect of such a shock halves."""

    @property
    @abstractmethod
    def long_run_variance(self) -> float:
        """The limit of the variance forecast, in squared units; infinite if there is none."""

    @property
    def volatility(self) -> "pd.Series[float]":
        """The standard deviation of each return given those before it; NaN where held back."""
        return self._sample.series(self._volatility, "volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """Each return less its mean given those before it, in its units; NaN where held back."""
        return self._sample.series(self._residuals, "residual")

    @property
    def std_residuals(self) -> "pd.Series[float]":
        """`residuals` over `volatility`, without units.

        Where the volatility is hidden, their tails are fatter than those of the shocks.
        """
        return self._sample.series(self._residuals / self._volatility, "std_residual")

    @property
    def r_squared(self) -> float:
        """One less the mean square of `residuals` over the variance of the returns.

        It is 0, or slightly below, for a constant mean.
        """
        return explained_share(self._sample.values, self._residuals)

    def covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give `param_covariance`, the covariance matrix of the estimates."""
        return self.param_covariance(kind, lags=lags)

    def extend(
        self,
        new_returns: "Returns | float",
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        realized: "Returns | None" = None,
    ) -> Self:
        """Run these parameters on through new returns, with no look-ahead.

        The filter carries on from where this fit ends, so each new period's volatility rests on
        earlier returns alone. A model's `filter` would take its start-up from all that it is given.

        Parameters
        ----------
        new_returns : Series, array or float
            Those that follow the fit's, oldest first, in the same units. Unless both have dates or
            other labels, the result numbers its rows.
        x_mean, x_variance, realized : optional
            The new periods' values of whichever of these the fit has, as in `Model.fit`.

        Returns
        -------
        A fit of the same class
            Over the old and the new returns together, with forecasts from the last of them. Its
            parameters and their standard errors are this fit's. This fit does not change.

        Raises
        ------
        DataError
            If the new returns are not finite, or do not come after the fit's.

        Warns
        -----
        DataWarning, ModelWarning
            As `State.update` does.
        """
        from cvol._base.extension import as_periods, joined, new_data_warnings, read_new

        inputs = self.model._own_options(x_mean=x_mean, x_variance=x_variance, realized=realized)
        new = read_new(as_periods(new_returns), "returns")
        extended = self._extended(joined(self._sample, new), new, **inputs)
        sample, count = extended._sample, len(new.values)
        warnings = list(new_data_warnings(sample.values, sample.index, count))
        return extended._warned([*warnings, *extended._warnings_of_last(count)])

    def diagnostics(self, *, significance: float = 0.05) -> pd.DataFrame:
        """Test the residuals for what the model has missed, and its parameters for stability.

        Where the volatility is hidden, each return's distribution is a mixture. The tests then take
        the normal scores of the probability transform in place of the standardized residuals.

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
        from cvol.diagnostics._returns import diagnose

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
        from cvol._base.dates import DateGuard

        if not self.model._capabilities.online:
            raise self.model._refusal("state", "Use extend.")
        window = whole_number("window", window, 0, LONGEST_WINDOW)
        return self._state(window, DateGuard.at_end_of(self._sample.labels))

    def plot(self, kind: str = "volatility", *, ax: "Axes | None" = None) -> "Figure":
        """Draw one of the plots in `cvol.plots`, and return the figure.

        Parameters
        ----------
        kind : {"volatility", "qq", "histogram", "news_impact"}, default "volatility"
            Which plot. Only the fit of a `Model` has the last.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        """
        from cvol.plots._by_kind import plot_fit

        return plot_fit(self, kind, ax)

    @property
    @abstractmethod
    def _sample(self) -> Sample:
        """The returns, with any that are held back."""

    @property
    @abstractmethod
    def _residuals(self) -> Floats:
        """One for each of those."""

    @property
    @abstractmethod
    def _volatility(self) -> Floats:
        """One for each of those."""

    @abstractmethod
    def _find_origin(self) -> Origin:
        """Return `_origin`, without keeping it."""

    @abstractmethod
    def _predictives(self) -> Predictive:
        """Return the distribution of each of the `nobs` last returns, given those before it."""

    @abstractmethod
    def _scores(self) -> dict[str, Floats]:
        """Return the score of each of those returns, for free and for fixed parameters."""

    @abstractmethod
    def _variances_at(self, theta: Floats) -> Floats:
        """Return the variance of each of those returns, were these the parameters."""

    @abstractmethod
    def _extended(self, sample: Sample, new: Sample, **inputs: Any) -> Self:
        """Return the same estimates on a longer sample, which ends with `new`."""

    def _carried_on(self, window: int) -> tuple[Origin, Online]:
        """Return `Origin.carried_on`. It keeps nothing on the fit, since a book has thousands."""
        return self._find_origin().carried_on(window)

    def _past_values(self) -> tuple[Floats, Floats]:
        """Return the origin's `nobs` returns and standardized residuals, and keep nothing."""
        origin = self._find_origin()
        return origin.returns, origin.std_residuals

    def _state(self, window: int, guard: "DateGuard") -> "State":
        from cvol._base.state import Provenance, State

        sample = self._sample
        provenance = Provenance(
            name=sample.name,
            deviation=sample.deviation,
            nobs=self.nobs,
            converged=self._status in ("converged", "given"),
            warnings=tuple(self.warnings),
            units=self._known_units,
        )
        start, kernel = self._carried_on(window)
        kernel.remember(sample.values[-1], Screen(sample.values[-STALE_ENDING:]).last_run, 0)
        return State._of_kernel(start, kernel, guard, provenance, self._watch)

    @property
    def _unidentified(self) -> tuple[str, ...]:
        """The estimated parameters that only repeat another, whatever the data."""
        return ()

    def _probabilities(self) -> Floats:
        """Return the probability transform of the `nobs` last returns: uniform, under the model."""
        return self._predictives().cdf(self._sample.values[-self.nobs :])

    def _normal_scores(self) -> Floats:
        """Return the normal quantiles of `_probabilities`, each found from its nearer tail.

        They stop at 37.5 either way, where a probability leaves floating point.
        """
        from scipy.special import ndtri

        predictives, values = self._predictives(), self._sample.values[-self.nobs :]
        below = predictives.cdf(values)
        if isinstance(predictives, Mixture):
            above = predictives._mirrored().cdf(-values)
        else:
            above = 1 - below
        sizes = ndtri(np.maximum(np.minimum(below, above), np.finfo(float).tiny))
        return np.where(below < above, sizes, -sizes)

    @cached_property
    def _origin(self) -> Origin:
        return self._find_origin()

    @property
    def _fitted_nobs(self) -> int | None:
        sample = self._sample
        return sample.fitted and self.nobs - (len(sample.values) - sample.fitted)

    @property
    def _last_date(self) -> datetime | None:
        return self._sample.last_date

    @property
    def _return_deviation(self) -> float:
        return self._sample.deviation

    @property
    def _known_units(self) -> str | None:
        return recognized_units(self._sample.values)

    def _warnings_of_last(self, count: int) -> list[Warning]:
        """Return what a state would have said of the last returns, and of the next figure."""
        from cvol._base.plausibility import stale

        sample = self._sample
        texts = split_warnings(sample, len(sample.values) - count)
        if Screen(sample.values[-STALE_ENDING:]).last_run >= STALE_ENDING:
            texts.append(stale())
        return [*map(DataWarning, texts), *self._next_risk_warnings()]

    def _next_risk_warnings(self) -> list[Warning]:
        watch = self._watch
        return next_risk_warnings(self._sample, watch, self.model) if watch.finding else []

    def _judged(self) -> Self:
        outline = self._find_outline()
        self._watch = watch = self._new_watch(outline)
        if watch.finding:
            self._add_warnings(self._next_risk_warnings())
        _, _, lowest, unexplained = outline
        if watch.may_have_collapsed(lowest) and unexplained >= UNEXPLAINED:
            self._add_warnings(list(collapse_warnings(self)))
        return self

    def _drop_series(self) -> None:
        """Free what the filter left, which a book of thousands has no room for."""
        for name in ("_origin", "_filtered"):
            if isinstance(getattr(type(self), name, None), cached_property):
                vars(self).pop(name, None)

    @cached_property
    def _watch(self) -> Watch:  # type: ignore[override]
        return self._new_watch(self._find_outline())

    def _new_watch(self, outline: Outline) -> Watch:
        mean, volatility, _, unexplained = outline
        watch = Watch(self._sample.values)
        if unexplained < UNEXPLAINED or math.isnan(volatility):
            watch.multiple = math.nan
        elif not self._has_usual_tails:
            coming = self._origin.next_return()
            low, high = (coming.quantile(np.array(0.01), upper) for upper in (False, True))
            watch.multiple = float(high - low) / volatility / _NORMAL_WIDTH
        watch.judge(mean, volatility)
        return watch

    def _find_outline(self) -> Outline:
        values, residuals = self._sample.values[-self.nobs :], self._residuals[-self.nobs :]
        try:
            mean, volatility = self._next_period()
        except ModelError:  # it needs regressors, or has no figure to give
            mean = volatility = math.nan
        with np.errstate(all="ignore"):
            unexplained = float(residuals @ residuals / (values @ values))
        return mean, volatility, float(self._volatility[-self.nobs :].min()), unexplained

    @property
    def _has_usual_tails(self) -> bool:
        """Whether the 99% VaR is near that of a normal distribution, which spares finding it."""
        low, high = _HEAVIEST
        for name, value in zip(self._names, self._theta.tolist(), strict=False):
            if low < value < high and "nu" in name:
                return False
        return True

    @cached_property
    def _multiples(self) -> StoredMultiples:  # type: ignore[override]
        return {}
