"""The result of fitting or filtering a model of a series."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvol._base.fit import Estimates
from cvol._errors import warn
from cvol._util.arguments import Floats, whole_number
from cvol._util.inputs import place
from cvol.components._regressors import read_future
from cvol.garch._model import Regressors
from cvol.series._data import Observations
from cvol.series._forecast import SeriesForecast
from cvol.series._model import Estimate, OneStep, SeriesModel
from cvol.series._prediction import LONGEST_HORIZON, expectation, floor_warning

if TYPE_CHECKING:
    from cvol._base.summary import Summary


class SeriesFit(Estimates):
    """What `fit` and `filter` of `ARIMA`, `ARFIMAX` and `HAR` return.

    Forecasts and `fitted` are in the input's units. With a transform, the parameters, residuals,
    likelihood and criteria are those of the transformed series, and so cannot be compared with
    those under another transform.
    """

    def __init__(self, model: SeriesModel, data: Observations, found: Estimate) -> None:
        super().__init__(
            found.theta, found.loglik, found.verdict, found.at_bounds, found.fixed, found.cautions
        )
        self._model = model
        self._data = data

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in self.__dict__.items() if name != "_one_step"}

    def __repr__(self) -> str:
        return f"<SeriesFit of {self.model!r}: {self.nobs} observations, loglik {self.loglik:.4f}>"

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._model._counted(self._data))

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
        spread = float(np.nanvar(prediction.mean + residuals))
        return 1 - float(np.nanmean(residuals**2)) / spread if spread else np.nan

    def covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the estimates.

        Parameters
        ----------
        kind : {"robust", "hessian", "opg", "hac"}, optional
            As in `Fit.covariance`. By default ``"robust"``, but Newey and West's ``"hac"`` for
            `HAR`, where ``"robust"`` is White's and there is no ``"opg"``.
        lags : int, optional
            For ``"hac"`` only. By default ``floor(1.2 nobs^(1/3))``, and for a `HAR` of several
            days at least twice their number.

        Returns
        -------
        DataFrame

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, or is not determined.
        """
        return self._covariance_table(self._kind(kind), lags)

    def std_errors(self, kind: str | None = None, *, lags: int | None = None) -> "pd.Series[float]":
        """Give standard errors, the roots of the diagonal of `covariance`, by parameter."""
        return self._error_series(self._kind(kind), lags)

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
        future = read_future(data, horizon, x_mean, x_variance, data.last_date)
        prediction = self._model._predict(data, self._theta, future)
        return SeriesForecast(self, prediction, future)

    def summary(self, kind: str | None = None) -> "Summary":
        """Describe the fit, with standard errors of the given kind; see `covariance`.

        Returns
        -------
        str
            Plain text, which a notebook shows as tables.
        """
        from cvol._base.summary import compose, span_text, titled

        model, sample, kind = self._model, self._data.sample, self._kind(kind)
        counted = model._counted(self._data)
        span = span_text(sample.window(counted.start, counted.stop), 0)
        scale = (
            "Figures are in the units of the series."
            if model.transform is None
            else f"Figures are of the {model.transform} of the series; forecasts are in its units."
        )
        return compose(
            self,
            kind,
            titled(sample, repr(model)),
            [("Observations", f"{self.nobs:,}, {span}")],
            [("R-squared", f"{self.r_squared:.4f}")],
            [scale, *model._notes(self, kind)],
            dict.fromkeys(model._implied(), "implied"),
        )

    @cached_property
    def _one_step(self) -> OneStep:
        return self._model._one_step(self._data, self._theta)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._model._names(self._data)

    @property
    def _estimated(self) -> tuple[str, ...]:
        """The parameters that were free to move."""
        held = (*self._fixed, *self._model._implied())
        return tuple(name for name in self._names if name not in held)

    @property
    def _parameter_count(self) -> int:
        return self._model._parameter_count(self)

    @property
    def _covariance_kinds(self) -> tuple[str, ...]:
        return self._model._covariance_kinds

    def _kind(self, kind: str | None) -> str:
        return self._covariance_kinds[0] if kind is None else kind

    def _find_covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]:
        return self._model._covariance(self, kind, lags)
