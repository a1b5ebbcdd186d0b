"""What `fit` and `fix` return, under arch's names."""

import math
from collections.abc import Callable
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.fit import normal_pvalue
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, finite_number
from cvol._util.pickling import pickled_in
from cvol.compat._data import Place
from cvol.compat._distributions import Normal
from cvol.compat._forecasts import SIMULATIONS, Forecasts, forecast
from cvol.compat._refusals import Strict
from cvol.compat._volatility import ConstantVariance
from cvol.garch._fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cvol.compat._display import ResultSummary
    from cvol.compat._model import MeanModel

_ESTIMATED_ONLY = ("std_err", "tvalues", "pvalues", "conf_int", "param_cov", "rsquared")


@pickled_in("cvol.compat")
class FixedResult(Strict):
    """A model at given parameters. Series are as long as y, and NaN outside the sample."""

    _counterpart = "the Fit that cvol.Model(...).fit(returns) gives"
    _instead: ClassVar = dict.fromkeys(_ESTIMATED_ONLY, "the result of fit(), not of fix()") | {
        "arch_lm_test": "cvol.diagnostics.arch_lm(result.std_resid, lags)",
        "excess_kurtosis": "cvol's Fit.kurtosis, or cvol.diagnostics.jarque_bera",
        "hedgehog_plot": "cvol.plots.fan(cvol.Model(...).fit(returns).forecast(horizon))",
        "hill_estimator": "cvol's Fit.value_at_risk(method='gpd'), which fits the tail",
        "optimization_result": "convergence_flag, or cvol's Fit.converged and Fit.at_bounds",
        "var_ratio": "cvol's Fit.diagnostics()",
    }

    def __init__(self, model: "MeanModel", fit: Fit) -> None:
        self._model, self._fit = model, fit

    def __repr__(self) -> str:
        return str(self.summary())

    @property
    def model(self) -> "MeanModel":
        """A copy of the model, as it was when this result was made."""
        return self._model

    @cached_property
    def params(self) -> "pd.Series[float]":
        """The parameters of the mean, the volatility and the distribution."""
        return self._params

    @property
    def _params(self) -> "pd.Series[float]":
        """The same afresh, since scripts edit `params` to make a scenario."""
        return self._by_name(
            self._model.distribution._from_engine(self._fit._estimate.theta)[0], "params"
        )

    @property
    def num_params(self) -> int:
        """Their number, k."""
        return len(self._fit._estimate.theta)

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return self._fit.nobs

    @property
    def loglikelihood(self) -> float:
        """The log-likelihood, with all constants."""
        return self._fit.loglik

    @property
    def aic(self) -> float:
        """``-2 loglikelihood + 2 k``."""
        return 2 * self.num_params - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        """``-2 loglikelihood + k ln(nobs)``."""
        return math.log(self.nobs) * self.num_params - 2 * self.loglikelihood

    @cached_property
    def conditional_volatility(self) -> Any:
        """``sqrt(h[t])``, in the units of y."""
        return self._by_row(self._fit._volatility, "cond_vol")

    @cached_property
    def resid(self) -> Any:
        """``e[t]``, in the units of y."""
        return self._by_row(self._fit._residuals, "resid")

    @cached_property
    def std_resid(self) -> Any:
        """``e[t] / sqrt(h[t])``."""
        return self._by_row(self._fit._residuals / self._fit._volatility, "std_resid")

    def forecast(
        self,
        params: ArrayLike | None = None,
        horizon: int = 1,
        start: Place = None,
        align: str = "origin",
        method: str = "analytic",
        simulations: int = SIMULATIONS,
        rng: Callable[[tuple[int, int]], Floats] | None = None,
        random_state: np.random.RandomState | None = None,
        *,
        reindex: bool = False,
        x: object = None,
    ) -> Forecasts:
        """Forecast from every row of y, from `start` on, with the data up to and including it.

        Parameters
        ----------
        params : sequence, optional
            Parameters to use in place of the result's.
        horizon : int, default 1
            The number of steps.
        start : int or date, optional
            The first origin; by default the last row of the sample.
        align : {"origin", "target"}, default "origin"
            Whether a forecast stands in the row that it is made at, or in the one that it is for.
        method : {"analytic", "simulation", "bootstrap"}, default "analytic"
            Exact, or the mean of paths whose shocks come from the distribution or from earlier
            residuals.
        simulations : int, default 1000
            The number of paths from each origin.
        rng : callable, optional
            For a simulation: gives the shocks of one origin, as ``rng((simulations, horizon))``.
        random_state : numpy.random.RandomState, optional
            For a bootstrap.
        reindex : bool, default False
            Keep the rows before `start`, as NaN.
        x : array or mapping, optional
            The expected values of each outside regressor, with a column for each step and a row
            for each origin or each row of y. For several, a stack or a mapping from their names.

        Returns
        -------
        forecasts
            With the frames ``mean``, ``variance`` and ``residual_variance``, and ``simulations``.
        """
        params = self._params if params is None else params
        choices = horizon, start, align, method, simulations, rng, random_state
        return forecast(self._model, params, *choices, reindex=reindex, x=x)

    def summary(self) -> "ResultSummary":
        """Describe the result as text, which a notebook shows as tables."""
        from cvol.compat._display import summarize

        return summarize(self)

    def plot(self, annualize: str | None = None, scale: float | None = None) -> "Figure":
        """Plot the standardized residuals above the volatility.

        Parameters
        ----------
        annualize : {"D", "W", "M"}, optional
            Multiply the variance by 252, 52 or 12.
        scale : float, optional
            Multiply it by this instead.
        """
        from cvol.compat._display import plot

        return plot(self, annualize, scale)

    def _by_name(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._model._all_names(), name=name, copy=True)

    def _by_row(self, values: Floats, name: str) -> Any:
        return self._model._data.padded(values, self._rows, name)

    @property
    def _rows(self) -> slice:
        return self._fit._sample.kept


@pickled_in("cvol.compat")
class Result(FixedResult):
    """A model at its maximum-likelihood estimates."""

    def __init__(self, model: "MeanModel", fit: Fit, cov_type: str) -> None:
        super().__init__(model, fit)
        self._cov_type = cov_type

    @property
    def cov_type(self) -> str:
        """``"robust"`` or ``"classic"``."""
        return self._cov_type

    @property
    def convergence_flag(self) -> int:
        """0 if the first-order conditions hold, and 1 if not."""
        return int(not self._fit.converged)

    @property
    def fit_start(self) -> int:
        """The first row in the likelihood."""
        return int(self._rows.start)

    @property
    def fit_stop(self) -> int:
        """The row after the last."""
        return int(self._rows.stop)

    @property
    def scale(self) -> float:
        """What ``rescale=True`` multiplied y by. Every figure is for the product."""
        return self._model._data.scale

    @property
    def rsquared(self) -> float:
        """The share of y's sum of squares that the regressors explain; 0 without any."""
        if not self._model._columns:
            return 0.0
        values, residuals = self._fit._sample.values, self._fit._residuals
        values = values - self._spans_constant * values.mean()
        return float(1 - residuals @ residuals / (values @ values))

    @property
    def rsquared_adj(self) -> float:
        """The same, allowing for the number of the mean's parameters."""
        freedom = self.nobs - self._model.num_params
        return 1 - (1 - self.rsquared) * (self.nobs - self._spans_constant) / freedom

    @cached_property
    def param_cov(self) -> pd.DataFrame:
        """The covariance of the estimates. It warns if one is on a bound."""
        matrix, warning = self._covariance
        if warning:
            warn(ModelWarning(warning))
        names = self._params.index
        return pd.DataFrame(matrix, names, names, copy=True)

    @cached_property
    def std_err(self) -> "pd.Series[float]":
        """The standard errors."""
        return self._by_name(np.sqrt(np.diag(self.param_cov)), "std_err")

    @cached_property
    def tvalues(self) -> "pd.Series[float]":
        """Each estimate over its standard error."""
        return (self._params / self.std_err).rename("tvalues")

    @cached_property
    def pvalues(self) -> "pd.Series[float]":
        """The chance of a larger size of t, under the normal distribution."""
        return self.tvalues.map(normal_pvalue).rename("pvalues")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give the ``lower`` and ``upper`` ends of intervals that miss with probability `alpha`."""
        if not 0 < finite_number("alpha", alpha) < 1:
            raise ModelError(f"alpha must lie between 0 and 1, not at {alpha}.")
        reach = -NormalDist().inv_cdf(alpha / 2) * self.std_err
        params = self._params
        return pd.DataFrame({"lower": params - reach, "upper": params + reach})

    @cached_property
    def _spans_constant(self) -> bool:
        if self._model._constant or not self._model._columns:
            return self._model._constant
        design = self._model._design(self._rows).T
        design /= np.abs(design).max(axis=0)
        fitted = design @ np.linalg.lstsq(design, np.ones(self.nobs), rcond=None)[0]
        return bool(np.allclose(fitted, 1))

    @cached_property
    def _covariance(self) -> tuple[Floats, str]:
        is_robust, model = self._cov_type == "robust", self._model
        matrix, warning = self._fit._covariance("robust" if is_robust else "hessian")
        slopes = model.distribution._from_engine(self._fit._estimate.theta)[1]
        parts = type(model.volatility), type(model.distribution)
        # arch divides the scores' products by nobs - 1, except in plain least squares.
        if is_robust and parts != (ConstantVariance, Normal):
            matrix = matrix * (self.nobs / (self.nobs - 1))
        return matrix * np.outer(slopes, slopes), warning
