"""Forecasts of a series."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import ModelError, warn
from cvol._util.arguments import Floats, confidence
from cvol._util.pickling import pickled_in
from cvol.series._data import untransformed
from cvol.series._prediction import Prediction, floor_warning, forecast_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol.series._fit import SeriesFit


@pickled_in("cvol")
class SeriesForecast:
    """What `SeriesFit.forecast` returns. Series are indexed by step, from 1."""

    def __init__(self, fit: "SeriesFit", prediction: Prediction, future: Floats) -> None:
        self._fit, self._prediction, self._future = fit, prediction, future
        self._values, self._floored = forecast_values(prediction, fit._data)
        if self._floored.any():
            first = f"step {np.argmax(self._floored) + 1}"
            warn(floor_warning(int(self._floored.sum()), "forecast(s)", first))

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.6g}".format, max_rows=60)
        return f"Forecast ({self.method})\n{table}"

    @property
    def fit(self) -> "SeriesFit":
        """The fit from whose last value it starts."""
        return self._fit

    @property
    def method(self) -> str:
        """How it was found: ``"exact"``, or as `HAR` and `ARFIMAX` describe."""
        return self._prediction.method

    @property
    def mean(self) -> "pd.Series[float]":
        """The expected value of the series at each step, in the input's units."""
        return self._series(self._values, "mean")

    @property
    def variance(self) -> "pd.Series[float]":
        """`mean`, under the name that `Forecast` gives it, for a series that is a variance.

        It is not the uncertainty of the forecast, which is `error_variance`.
        """
        if self._fit._data.floor is None:
            raise ModelError(
                "The series has negative values, so it is not a variance. Use .mean for its "
                "forecast, and .error_variance for the variance about that. For a variance in "
                "logs, fit the variance itself with transform='log'."
            )
        return self._series(self._values, "variance")

    @property
    def volatility(self) -> "pd.Series[float]":
        """The square root of `variance`, per period and not annualised."""
        return (self.variance**0.5).rename("volatility")

    @property
    def floored(self) -> "pd.Series[bool]":
        """Where `mean` is the sample's smallest positive value, as the model's was not positive."""
        return self._series(self._floored, "floored")

    @property
    def transformed_mean(self) -> "pd.Series[float]":
        """The expectation of the series as it is modelled, such as its log. It is never floored."""
        return self._series(self._prediction.mean, "transformed_mean")

    @property
    def error_variance(self) -> "pd.Series[float]":
        """The variance about `transformed_mean`, with the parameters taken as known."""
        return self._series(self._prediction.error_variance, "error_variance")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Give central prediction intervals for the series at each step.

        Errors of the transformed series are taken as normal; in `ARFIMAX` they follow its own
        variance and distribution. That is a poor guide for a variance without a transform.

        Parameters
        ----------
        level : float, default 0.95
            The probability that the value falls inside.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, in the input's units. For a series that is never
            negative they stop at 0.
        """
        fit, data = self._fit, self._fit._data
        edges = fit._model._edges(fit, self._prediction, self._future, confidence(level))
        if data.transform == "log":
            edges = untransformed(edges, data.transform)
        elif data.floor is not None:
            edges = untransformed(np.maximum(edges, 0.0), data.transform)
        return pd.DataFrame(edges, index=self.mean.index, columns=["lower", "upper"])

    def to_frame(self) -> pd.DataFrame:
        """Give `mean`, `transformed_mean`, `error_variance` and `floored` as one table."""
        columns = [self.mean, self.transformed_mean, self.error_variance]
        return pd.concat(columns, axis=1).assign(floored=self._floored)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.series_forecast`, and return the figure."""
        from cvol.plots import series_forecast

        return series_forecast(self, ax=ax)

    def _series(self, values: NDArray[Any], name: str) -> "pd.Series[Any]":
        steps = pd.RangeIndex(1, len(values) + 1, name="step")
        return pd.Series(values, index=steps, name=name, copy=True)
