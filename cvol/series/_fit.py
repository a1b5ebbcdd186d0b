"""The result of fitting or filtering a model of a series."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cvol._base.extension import as_periods
from cvol._base.fit import BaseFit, Estimate, explained_share
from cvol._base.sandwich import Derivatives
from cvol._errors import ModelError, warn
from cvol._util.arguments import Regressors, Returns, whole_number
from cvol._util.inputs import place
from cvol._util.pickling import pickled_in
from cvol._util.regressors import read_future
from cvol._util.sample import Sample
from cvol.series._data import Observations
from cvol.series._forecast import SeriesForecast
from cvol.series._model import OneStep, SeriesModel
from cvol.series._prediction import LONGEST_HORIZON, expectation, floor_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol._base.summary import SummaryParts

_OF_RETURNS = {
    "value_at_risk": "VaR",
    "expected_shortfall": "VaR",
    "state": "state",
    "diagnostics": "diagnostics",
    "half_life": "half_life",
}


class _NotOffered(AttributeError, ModelError):
    """An attribute that only a fit of returns has."""


@pickled_in("cvol")
class SeriesFit(BaseFit):
    """What `fit` and `filter` of `ARIMA`, `ARFIMAX` and `HAR` return.

    Forecasts and `fitted` are in the input's units. With a transform, the parameters, residuals,
    likelihood and criteria are those of the transformed series, and so cannot be compared with
    those under another transform.
    """

    _data: Observations  # saving reads it

    def __init__(self, model: SeriesModel, data: Observations, found: Estimate) -> None:
        super().__init__(found)
        self._model = model
        self._data = data

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in _OF_RETURNS:
                raise _NotOffered(str(self._model._refusal(_OF_RETURNS[name])))
            return object.__getattribute__(self, name)

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._model._counted(self._data))

    @property
    def observed(self) -> "pd.Series[float]":
        """The series itself, in the input's units and under its name, without any outer NaN."""
        sample = self._data.sample
        return pd.Series(sample.values, index=sample.index, name=sample.name, copy=True)

    @property
    def fitted(self) -> "pd.Series[float]":
        """The expectation of each value given those before it, in the input's units.

        NaN where lags are lacking. It is floored as a forecast is, with a warning.
        """
        values, floored = expectation(self._one_step.prediction, self._data)
        if floored.any():
            first = place(self._data.sample.index, int(np.argmax(floored)))
            warn(floor_warning(int(floored.sum()), "fitted value(s)", first))
        return self._data.sample.series(values, "fitted")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The one-step errors of the transformed series; NaN where there is none."""
        return self._data.sample.series(self._one_step.residuals, "residual")

    @property
    def error_variance(self) -> "pd.Series[float]":
        """The model's variance of each of `residuals`, which varies with GARCH errors."""
        return self._data.sample.series(self._one_step.prediction.error_variance, "error_variance")

    @property
    def std_residuals(self) -> "pd.Series[float]":
        """`residuals` over the root of `error_variance`, without units."""
        prediction, residuals = self._one_step
        z = residuals / np.sqrt(prediction.error_variance)
        return self._data.sample.series(z, "std_residual")

    @property
    def r_squared(self) -> float:
        """One less the mean square of `residuals` over the variance of what they are errors of."""
        prediction, residuals = self._one_step
        return explained_share(prediction.mean + residuals, residuals)

    def covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give `param_covariance`. For `HAR`, ``"robust"`` is White's."""
        return self.param_covariance(kind, lags=lags)

    def extend(self, new_values: Returns, **inputs: Any) -> Self:
        """Run these parameters on through new values, with no look-ahead.

        Parameters
        ----------
        new_values : Series, array, DataFrame or float
            Those that follow the fit's, in the form that the model's `fit` takes, or one period as
            a number or a table's row. Unless both have dates or other labels, the result numbers
            its rows.
        **inputs
            The new periods' values of the fit's other data, such as `x_mean` or `bipower`. A `HAR`
            with leverage needs `returns`, since a fit does not keep its last price.

        Returns
        -------
        SeriesFit
            Over the old and the new values together, with forecasts from the last of them. Its
            parameters and their standard errors are this fit's. This fit does not change.

        Raises
        ------
        DataError
            If the new values are not finite, or do not come after the fit's.

        Warns
        -----
        DataWarning
            If they come long after the fit's, or seem to be in other units.
        """
        given = {name: value for name, value in inputs.items() if value is not None}
        data = self._model._extended(self._data, as_periods(new_values, columns=["rv"]), **given)
        loglik = self._model._evaluate(data, self._theta).loglik
        extended = type(self)(self._model, data, self._estimate._replace(loglik=loglik))
        return extended._warned(list(data.warnings_of_last(len(data) - len(self._data))))

    def forecast(
        self, horizon: int = 1, *, x_mean: Regressors = None, x_variance: Regressors = None
    ) -> SeriesForecast:
        """Forecast the series for steps 1 to `horizon`, in the input's units.

        With `m` and `v` the mean and the error variance of the transformed series at a step, that
        is ``exp(m + v / 2)`` after ``transform="log"`` and ``m^2 + v`` after ``"sqrt"``.

        Parameters
        ----------
        horizon : int, default 1
            The number of periods, up to 1,000.
        x_mean, x_variance : optional
            As in `Fit.forecast`.

        Returns
        -------
        SeriesForecast

        Warns
        -----
        ModelWarning
            If the series is never negative and a forecast is not positive. The smallest positive
            value in the sample then stands in.
        """
        horizon, data = whole_number("horizon", horizon, 1, LONGEST_HORIZON), self._data
        future = read_future(data, horizon, x_mean, x_variance, data.sample.last_date)
        prediction = self._model._predict(self, future)
        return SeriesForecast(self, prediction, future)

    def plot(self, kind: str = "fitted", *, ax: "Axes | None" = None) -> "Figure":
        """Draw the fit, and return the figure.

        Parameters
        ----------
        kind : {"fitted", "residuals", "qq", "histogram"}, default "fitted"
            `cvol.plots.fitted` or `cvol.plots.residuals`; or `std_residuals` against the quantiles
            or the density of the errors' distribution, which is normal except in `ARFIMAX`.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        """
        from cvol.plots._by_kind import plot_fit

        return plot_fit(self, kind, ax)

    def _summary_parts(self, kind: str) -> "SummaryParts":
        from cvol._base.summary import SummaryParts, span_text, titled

        model, sample = self._model, self._sample
        counted = model._counted(self._data)
        span = span_text(sample.window(counted.start, counted.stop), 0)
        scale = (
            "Figures are in the units of the series."
            if model.transform is None
            else f"Figures are of the {model.transform} of the series; forecasts are in its units."
        )
        return SummaryParts(
            title=titled(sample, repr(model)),
            facts=[("Observations", f"{self.nobs:,}, {span}")],
            figures=[("R-squared", f"{self.r_squared:.4f}")],
            notes=[scale, *model._notes(self, kind)],
        )

    @cached_property
    def _one_step(self) -> OneStep:
        return self._model._one_step(self._data, self._theta)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._model._names(self._data)

    @property
    def _sample(self) -> Sample:
        return self._data.sample

    @property
    def _implied(self) -> tuple[str, ...]:
        return self._model._implied()

    @property
    def _parameter_count(self) -> int:
        return self._model._parameter_count(self)

    @property
    def _fitted_nobs(self) -> int | None:
        return self._sample.fitted and len(self._model._counted(self._data.fitted_part))

    def _derivatives(self) -> Derivatives:
        return self._model._derivatives(self._data.fitted_part, self._theta, self._free)
