"""A model that holds its data, as arch's do: a regression, a volatility and a distribution."""

import math
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import DataError, ModelError, warn
from cvol._util.arguments import Floats, finite_number, flag, one_of, whole_number
from cvol._util.inputs import as_floats
from cvol._util.sample import read_sample
from cvol.compat._data import Bands, Data, Place, read_data
from cvol.compat._distributions import Distribution, Normal
from cvol.compat._forecasts import Forecasts, forecast
from cvol.compat._refusals import Strict, refuse_unused
from cvol.compat._results import FixedResult, Result
from cvol.compat._search import best_fit
from cvol.compat._simulation import simulate
from cvol.compat._volatility import ConstantVariance, VolatilityProcess
from cvol.components._components import Variance
from cvol.components._distribution import Distribution as Shocks
from cvol.components._layout import Layout
from cvol.garch._fitting import evaluate
from cvol.garch._model import Model
from cvol.garch._setup import Setup

_GOOD_VARIANCES = (0.1, 10_000.0)  # rescale=True brings the residuals' variance between these


@lru_cache(maxsize=256)
def _layout(constant: bool, columns: tuple[str, ...], variance: Variance, dist: Shocks) -> Layout:
    return Layout(Model("constant" if constant else "zero", variance, dist), columns)


class MeanModel(Strict):
    """Lags of y enter the engine as regressors, so the constant is an intercept."""

    _counterpart = "cvol.Model, and the Fit that its fit() or filter() returns"
    _instead: ClassVar = {
        "append": "cvol.Model(...).fit(returns).state(), and its update()",
        "compute_param_cov": "the result's param_cov, or cvol's Fit.covariance()",
        "resids": "fix(params).resid, or cvol.Model(...).filter(returns, params).residuals",
    }
    _settable = ("volatility", "distribution")
    _name: ClassVar[str]
    _constant_name: ClassVar[str] = "Const"
    _loaded: Data | None

    def __init__(
        self,
        y: object,
        x: object,
        bands: Bands,
        constant: bool,
        hold_back: int | None,
        volatility: VolatilityProcess | None,
        distribution: Distribution | None,
        rescale: bool | None,
    ) -> None:
        self._bands, self._constant = bands, flag("constant", constant)
        self._rescale = rescale is not None and flag("rescale", rescale)
        self._hold_back = longest = max((last for _, last in bands), default=0)
        if hold_back is not None:
            self._hold_back = max(whole_number("hold_back", hold_back, 0, 2**31), longest)
        self.volatility = ConstantVariance() if volatility is None else volatility
        self.distribution = Normal() if distribution is None else distribution
        refuse_unused("A model without y", "pass x to simulate", x=y is None and x is not None)
        self._y, self._x = y, x
        self._loaded, self._outside = (None, []) if y is None else read_data(y, x, bands)
        name = "y" if self._loaded is None else str(self._loaded.name)
        name = f"{name[:4]}...{name[-3:]}" if len(name) > 10 else name
        self._columns = (*(f"{name}[{self._band_text(*band)}]" for band in bands), *self._outside)
        if len(set(self._columns)) < len(self._columns):
            raise DataError(f"The regressors {self._columns} repeat a name. Give each once.")
        self._span = slice(self._hold_back, None)  # the rows of the last fit

    def __repr__(self) -> str:
        return f"{self.name} with {self._volatility!r} and {self._distribution!r} shocks"

    @property
    def name(self) -> str:
        """The name of the mean."""
        return self._name

    @property
    def y(self) -> Any:
        """The data, as given; after a fit with ``rescale=True``, as rescaled."""
        data = self._loaded
        if data is None or data.scale == 1:
            return self._y
        return data.padded(data.values, slice(None), str(data.name))

    @property
    def x(self) -> Any:
        """The outside regressors, as given."""
        return self._x

    @property
    def volatility(self) -> VolatilityProcess:
        """The volatility process, which can be replaced."""
        return self._volatility

    @volatility.setter
    def volatility(self, process: VolatilityProcess) -> None:
        _require_own("volatility", process, VolatilityProcess)
        self._volatility = process

    @property
    def distribution(self) -> Distribution:
        """The distribution of the shocks, which can be replaced."""
        return self._distribution

    @distribution.setter
    def distribution(self, dist: Distribution) -> None:
        _require_own("distribution", dist, Distribution)
        self._distribution = dist

    @property
    def num_params(self) -> int:
        """The number of the mean's parameters."""
        return self._constant + len(self._columns)

    def parameter_names(self) -> list[str]:
        """Give the names of the mean's parameters, in order."""
        return [*[self._constant_name] * self._constant, *self._columns]

    def fit(
        self,
        update_freq: int = 1,
        disp: str | bool = "final",
        starting_values: ArrayLike | None = None,
        cov_type: str = "robust",
        show_warning: bool = True,
        first_obs: Place = None,
        last_obs: Place = None,
        tol: None = None,
        options: None = None,
        backcast: float | None = None,
    ) -> Result:
        """Maximise the log-likelihood, ``sum_t ln f(z[t]) - ln(h[t]) / 2``.

        Parameters
        ----------
        update_freq : int, default 1
            Unless it is 0, the final report says that the search has no iterations to show.
        disp : {"final", "off"} or bool, default "final"
            Whether to print that report.
        starting_values : sequence, optional
            Every parameter in order, tried before the model's own starts.
        cov_type : {"robust", "classic"}, default "robust"
            The sandwich, or the inverse of minus the Hessian.
        show_warning : bool, default True
            Whether to warn about the search. Warnings about the data are always given.
        first_obs, last_obs : int or date, optional
            The ends of the sample, as in a slice. Lags and `hold_back` count from `first_obs`.
        tol, options : None
            Refused, as they belong to SciPy's optimizer.
        backcast : float, optional
            The variance before the sample, in squared units.
        """
        refuse_unused(
            "cvol's search, which checks the first-order conditions itself,",
            "steer it with starting_values, or start= in cvol.Model.fit",
            tol=tol is not None,
            options=bool(options),
        )
        update_freq = whole_number("update_freq", update_freq, 0, 2**63)
        is_shown = disp if disp in (0, 1) else one_of("disp", disp, ("final", "off")) == "final"
        cov_type = one_of("cov_type", cov_type, ("robust", "classic"))
        show_warning = flag("show_warning", show_warning)
        if backcast is not None and finite_number("backcast", backcast) <= 0:
            raise ModelError(f"backcast is a variance, and must be positive, not {backcast}.")
        start = None if starting_values is None else self._theta("starting_values", starting_values)
        own = self._on_rows(first_obs, last_obs)
        if self._rescale:
            own._bring_to_scale()
            self._loaded = own._loaded
        setup = own._setup(backcast)
        fit = best_fit(setup, start)._judged()
        for warning in fit._estimate.warnings if show_warning else setup.warnings:
            warn(warning)
        if is_shown:
            ending = "Converged" if fit.converged else "NOT converged"
            aside = " The search is one compiled call, with no iterations to show."
            print(f"{ending}: log-likelihood {fit.loglik:.6f}.{aside * bool(update_freq)}")
        return Result(own, fit, cov_type)

    def fix(
        self, params: ArrayLike, first_obs: Place = None, last_obs: Place = None
    ) -> FixedResult:
        """Run the model at given parameters, listed in order; the rows are chosen as in `fit`."""
        theta = self._theta("params", params)
        own = self._on_rows(first_obs, last_obs)
        return FixedResult(own, evaluate(own._setup(None), theta)._issue_warnings())

    def forecast(self, params: ArrayLike, *arguments: Any, **options: Any) -> Forecasts:
        """Forecast at given parameters as a result does, from the rows of the last fit."""
        return forecast(self, params, *arguments, **options)

    def simulate(
        self,
        params: ArrayLike,
        nobs: int,
        burn: int = 500,
        initial_value: None = None,
        x: ArrayLike | None = None,
        initial_value_vol: None = None,
    ) -> pd.DataFrame:
        """Draw a path, with columns ``data``, ``volatility`` and ``errors``.

        Parameters
        ----------
        params : sequence
            Every parameter in order.
        nobs, burn : int
            The periods to keep, and those drawn before them and thrown away.
        initial_value, initial_value_vol : None
            Refused; `cvol.Model.simulate` takes `init`.
        x : array, optional
            Outside regressors, with ``nobs + burn`` rows.
        """
        refuse_unused(
            "cvol.compat's simulate",
            "use cvol.Model(...).simulate(params, nobs, init=variance)",
            initial_value=initial_value is not None,
            initial_value_vol=initial_value_vol is not None,
        )
        return simulate(self, params, nobs, burn, x)

    def _band_text(self, first: int, last: int) -> str:
        return str(last)

    @property
    def _data(self) -> Data:
        if self._loaded is None:
            raise DataError("This model was made without data, so it can only simulate. Give it y.")
        return self._loaded

    def _all_names(self) -> list[str]:
        parts = self, self._volatility, self._distribution
        return [name for part in parts for name in part.parameter_names()]

    def _theta(self, argument: str, given: object, extra: int = 0) -> Floats:
        """Return a caller's parameters as the engine takes them; `extra` more may be the mean's."""
        values, names = as_floats(given, argument), self._all_names()
        if values.shape != (len(names) + extra,) or not np.isfinite(values).all():
            raise ModelError(
                f"{argument} must list {len(names) + extra} finite numbers, for {', '.join(names)}"
                f"{' and each column of x' * bool(extra)}, not {values.tolist()}."
            )
        labels = list(given.index) if isinstance(given, pd.Series) else names
        if labels != names and set(labels) == set(names):
            raise ModelError(f"{argument} is read by position. Put it in the order {names}.")
        return self._distribution._to_engine(values)

    def _on_rows(self, first_obs: Place, last_obs: Place) -> Self:
        """Return a copy for one result, which other fits and later changes leave alone."""
        data = self._data
        first = data.position("first_obs", first_obs, 0) + self._hold_back
        stop = data.position("last_obs", last_obs, len(data.values))
        if first >= stop:
            raise DataError(
                f"No observation is left: with lags and hold_back the first is row {first}, and "
                f"the sample ends before row {stop}. Widen first_obs and last_obs."
            )
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _distribution=self._distribution._copy())
        self._span = twin._span = slice(first, stop)
        return twin

    def _design(self, rows: slice) -> Floats:
        """Return a row for each of the mean's parameters."""
        regressors = self._data.regressors[:, rows]
        return np.vstack([np.ones((int(self._constant), regressors.shape[1])), regressors])

    def _least_squares_residuals(self) -> Floats:
        values = self._data.values[self._span]
        if not self._columns:
            return values - values.mean() if self._constant else values
        design = self._design(self._span)
        design /= np.abs(design).max(axis=1, keepdims=True).clip(1e-300)
        return np.asarray(values - np.linalg.lstsq(design.T, values, rcond=None)[0] @ design)

    def _bring_to_scale(self) -> None:
        variance, (low, high) = float(self._least_squares_residuals().var()), _GOOD_VARIANCES
        if 0 < variance < low:
            self._loaded = self._data.rescaled(10.0 ** math.ceil(math.log10(low / variance) / 2))
        elif high <= variance < math.inf:
            digits = math.floor(math.log10(variance / high) / 2) + 1
            self._loaded = self._data.rescaled(10.0**-digits)

    def _engine(self, constant: bool = False, columns: tuple[str, ...] = ()) -> Layout:
        """Return the engine's model; by default that of the residuals alone."""
        return _layout(constant, columns, self._volatility._variance, self._distribution._shocks)

    def _setup(self, backcast: float | None) -> Setup:
        data, span = self._data, self._span
        may_trend = bool(self._columns) or isinstance(self._volatility, ConstantVariance)
        sample, warnings = read_sample(data.values[span], may_trend)
        if warnings:  # labels cost time, and serve only to say where
            labelled = pd.Series(sample.values, data.index[span])
            sample, warnings = read_sample(labelled, may_trend)
        sample.offset = span.start
        if backcast is None:
            backcast = self._volatility._backcast(self._least_squares_residuals())
        if not backcast and self._volatility._variance._exponential:
            raise DataError("y begins with a constant stretch, so ln h has no start. Drop it.")
        regressors = np.ascontiguousarray(data.regressors[:, span]) if self._columns else None
        layout = self._engine(self._constant, self._columns)
        return Setup(layout, sample, regressors, backcast, 0, False, warnings)


def _require_own(argument: str, part: object, kind: type) -> None:
    if not isinstance(part, kind):
        raise ModelError(
            f"{argument} must be made by a class from cvol.compat, not {type(part).__module__}."
            f"{type(part).__name__}. Import it from there, or use cvol.Model."
        )
