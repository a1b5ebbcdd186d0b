"""ARFIMAX: the engine's long-memory mean, run on a series that is not returns."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._base.forecast import Forecast, checked_moments
from cvol._base.origin import Simulation
from cvol._base.problem import FIRST, STOP, Spans
from cvol._base.sandwich import Derivatives
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import DataError, ModelError
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    NamedValues,
    ParamValues,
    Regressors,
    Returns,
    Seed,
    flag,
    stream_key,
)
from cvol._util.pickling import pickled_in
from cvol._util.workers import Stop
from cvol.components._components import Variance
from cvol.components._distribution import Distribution
from cvol.components._garch import ConstantVariance
from cvol.components._lags import Lags, shortest_form
from cvol.components._layout import Layout
from cvol.components._means import ARFIMA, LONGEST_TRUNCATION
from cvol.components._symmetric import Normal
from cvol.garch._derivatives import GarchDerivatives
from cvol.garch._fitting import FitOptions, estimate, evaluate
from cvol.garch._model import Model
from cvol.garch._origin import GarchMoments, GarchOrigin
from cvol.garch._problem import garch_block_sizes
from cvol.garch._refits import refit_block
from cvol.garch._setup import Setup
from cvol.series._data import Observations, observe, read_transform
from cvol.series._fit import SeriesFit
from cvol.series._model import OneStep, SeriesModel, call_text
from cvol.series._prediction import LONGEST_HORIZON, Prediction
from cvol.series._problem import SeriesProblem
from cvol.series._simulation import simulate_arfimax

_GRID = 200  # volatilities at which the correction of fitted values is found
_LAGS_AT_ONCE = 250  # so that samples of about one length share a layout


class _LongMemory(ARFIMA):
    """On a persistent series, a negative d and a root near 1 would only mimic d + 1."""

    _lowest_d: ClassVar[float] = 0.0


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class ARFIMAX(SeriesModel):
    """A long-memory model of a series, with any regressors and any variance of its errors.

    ``(1 - ar(L)) (1 - L)^d (y[t] - mu - sum_k b_k x_k[t]) = (1 + ma(L)) e[t]``

    `y` is the series after any transform, and ``e[t] = sqrt(h[t]) z[t]`` as in `Model`. As with
    an `ARFIMA` mean there, the likelihood takes all before the sample to be at the mean, `d` is
    named ``d_mean``, and a constant error variance is ``omega``. Unlike there, `d` is not estimated
    below 0, and the filter reaches back over the whole sample, up to 10,000 lags.

    In logs with constant normal errors the forecast is exact. With any others ``E exp(e)`` may be
    infinite, so the correction averages over the standardized residuals, with each ``h`` at its
    forecast; ``method`` is then ``"standardized residuals"``.

    Parameters
    ----------
    ar, ma : int or sequence of int, default 0
        As in `ARMA`.
    variance, dist : str or object, default "constant" and "normal"
        The errors' variance, such as ``"garch"``, and their distribution, as in `Model`.
    transform : {"log", "sqrt"}, optional
        Model that of the series. Forecasts are still of the series itself.
    stationary : bool, default True
        Keep ``d_mean`` at or below 0.5, and the errors' persistence at or below 1. Otherwise
        ``d_mean`` may reach 1, as an implied-volatility index often needs.
    """

    ar: tuple[int, ...]
    ma: tuple[int, ...]
    variance: Variance
    dist: Distribution
    transform: str | None
    stationary: bool

    _capabilities = replace(
        SeriesModel._capabilities,
        options=("x_mean", "x_variance", "fixed", "start"),
        reasons={
            **SeriesModel._capabilities.reasons,
            "stationary": "the model itself takes that argument, as in ARFIMAX(stationary=False)",
            "kind='bw'": "those errors are offered for models of returns only",
        },
    )

    def __init__(
        self,
        ar: Lags = 0,
        ma: Lags = 0,
        *,
        variance: str | Variance = "constant",
        dist: str | Distribution = "normal",
        transform: str | None = None,
        stationary: bool = True,
    ) -> None:
        mean = ARFIMA(ar, ma)
        engine = Model(mean, variance, dist)
        if engine.variance._measured:
            raise ModelError(f"{engine.variance} is a variance of returns. Use 'garch' instead.")
        self.__dict__.update(
            ar=mean.ar,
            ma=mean.ma,
            variance=engine.variance,
            dist=engine.dist,
            transform=read_transform(transform),
            stationary=flag("stationary", stationary),
        )

    def __repr__(self) -> str:
        options = {
            "variance": (str(self.variance), "constant"),
            "dist": (str(self.dist), "normal"),
            "stationary": (self.stationary, True),
        }
        unusual = {name: value for name, (value, usual) in options.items() if value != usual}
        return call_text(self, shortest_form(self.ar), shortest_form(self.ma), **unusual)

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``, without any regressors."""
        return Model(ARFIMA(self.ar, self.ma), self.variance, self.dist).param_names

    def fit(
        self,
        series: Returns,
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        fixed: "NamedValues | None" = None,
        start: "ParamValues | None" = None,
    ) -> SeriesFit:
        """Maximise the likelihood of the transformed series.

        Parameters
        ----------
        series : Series or array
            Oldest first, in any units. Leading and trailing NaN are dropped.
        x_mean, x_variance, fixed, start
            As in `Model.fit`. Row t of a regressor enters period t, so lag yesterday's return.

        Returns
        -------
        SeriesFit

        Warns
        -----
        ConvergenceWarning
            If the first-order conditions do not hold at the estimate.
        """
        problem = self._problem(
            series, x_mean=x_mean, x_variance=x_variance, fixed=fixed, start=start
        )
        return problem.fit()._issue_warnings()

    def filter(
        self,
        series: Returns,
        params: ParamValues,
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> SeriesFit:
        """Run the model at given parameters, by name or in order, estimating nothing.

        To carry a fit on through later values with no look-ahead, use `SeriesFit.extend`.
        """
        return self._filter(self._observe(series, x_mean, x_variance), params)

    def simulate(
        self,
        params: ParamValues,
        nobs: int,
        *,
        seed: "Seed | None" = None,
        burn: int = 500,
        init: float | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> pd.DataFrame:
        """Draw one path of the model, with its own variance and distribution of the errors.

        Any transform is undone. After ``transform="sqrt"`` a negative draw is squared too, as
        forecasts assume.

        Parameters
        ----------
        params : mapping or sequence
            Every parameter, by name or in the order of ``fit.params``.
        nobs : int
            The length of the path.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same path. Without one, each call differs.
        burn : int, default 500
            Periods drawn first and thrown away. All before them are at the mean, which is what
            the likelihood assumes of a sample, so ``burn=0`` gives exactly the fitted model.
        init, x_mean, x_variance
            As in `Model.simulate`: the errors' variance at the start, and regressors.

        Returns
        -------
        DataFrame
            Columns ``value``, in the units of the series itself, and ``error_variance``, the
            variance of that period's error on the scale of the model.
        """
        return simulate_arfimax(
            self,
            params,
            nobs,
            seed=seed,
            burn=burn,
            init=init,
            x_mean=x_mean,
            x_variance=x_variance,
        )

    def _layout(self, data: Observations, window: int | None = None) -> Layout:
        """Return that of a filter which is cut off neither in a window nor in any forecast."""
        return self._layout_over(
            (window or len(data)) + LONGEST_HORIZON, data.x_mean, data.x_variance
        )

    def _layout_over(
        self, needed: int, x_mean: tuple[str, ...], x_variance: tuple[str, ...]
    ) -> Layout:
        """Return that of a filter which reaches back over this many periods, or its most."""
        lags = min(_LAGS_AT_ONCE * math.ceil(needed / _LAGS_AT_ONCE), LONGEST_TRUNCATION)
        return _cached_layout(self, lags, x_mean, x_variance)

    def _setup(self, data: Observations, window: int | None = None) -> Setup:
        sample = replace(data.sample, values=data.values).window(0, len(data))
        sample.fitted = data.sample.fitted
        regressors = data.regressors if data.columns else None
        return Setup(self._layout(data, window), sample, regressors, "sample", 0, False, [])

    def _observe(
        self, series: object, x_mean: object = None, x_variance: object = None
    ) -> Observations:
        return observe(series, self.transform, x_mean=x_mean, x_variance=x_variance)

    def _names(self, data: Observations) -> tuple[str, ...]:
        return self._layout(data).names

    def _implied(self) -> tuple[str, ...]:
        return tuple(Model(variance=self.variance)._layout.derived)

    def _shortest(self, data: Observations) -> int:
        return max(20, 3 * len(self._names(data)) + self._layout(data).system().warm_up)

    def _problem(
        self, data: object, *, fixed: object = None, start: object = None, **inputs: Any
    ) -> SeriesProblem:
        problem = super()._problem(data, fixed=fixed, **inputs)
        if start is None:
            return problem
        held = problem.options.get("held")
        checked = FitOptions.read(self._setup(problem.data), held, start, self.stationary)
        return replace(problem, options={"held": held, "start": checked.start})

    def _read_fixed(self, data: Observations, fixed: object) -> dict[str, float]:
        named = super()._read_fixed(data, fixed)
        return FitOptions.read(self._setup(data), named, None, self.stationary).held

    def _maximize(
        self,
        data: Observations,
        held: Mapping[str, float] | None = None,
        start: dict[str, float] | None = None,
    ) -> Estimate:
        options = FitOptions(dict(held or {}), start, self.stationary)
        return estimate(self._setup(data), options)._estimate

    def _evaluate(self, data: Observations, params: object) -> Estimate:
        return evaluate(self._setup(data), params)._estimate

    def _refits(
        self, data: Observations, spans: Spans, horizon: int, stop: Stop
    ) -> Iterator[Floats | str]:
        setup = self._setup(data, int(np.max(spans[:, STOP] - spans[:, FIRST])))
        refits = refit_block(setup, FitOptions({}, None, self.stationary), spans)
        return (error or x for x, error in zip(refits.estimates, refits.errors, strict=True))

    def _block_sizes(self) -> Iterator[int]:
        return garch_block_sizes()

    def _derivatives(self, data: Observations, theta: Floats, free: list[int]) -> Derivatives:
        return GarchDerivatives(self._setup(data), theta, free)

    @property
    def _is_gaussian(self) -> bool:
        return isinstance(self.variance, ConstantVariance) and isinstance(self.dist, Normal)

    @property
    def _needs_residuals(self) -> bool:
        return self.transform == "log" and not self._is_gaussian

    def _one_step(self, data: Observations, theta: Floats) -> OneStep:
        residuals, volatility, _ = self._setup(data).run_filter(theta)
        prediction = Prediction(data.values - residuals, volatility**2)
        if self._needs_residuals:
            fitted = slice(data.sample.fitted)
            grid = np.geomspace(volatility[fitted].min(), volatility[fitted].max(), _GRID)
            z = residuals[fitted] / volatility[fitted]
            shares = _log_factors(z, list(grid[:, None])) / grid**2
            factors = np.interp(volatility, grid, shares) * volatility**2
            for row in np.flatnonzero(
                (volatility < grid[0]) | (volatility > grid[-1])
            ):  # if extended
                factors[row] = _log_factors(z, [volatility[row : row + 1]])[0]
            prediction = replace(prediction, log_factor=factors)
        return OneStep(prediction, residuals)

    def _predict_from(
        self, data: Observations, windows: NDArray[np.intp], rules: Floats, horizon: int
    ) -> Prediction:
        mean, variance, factor = np.full((3, len(windows), horizon), np.nan)
        for row, (window, theta) in enumerate(zip(windows.tolist(), rules, strict=True)):
            check_interrupt()
            with suppress(DataError, ModelError):  # the row stays NaN, and is reported
                found = self._predict_at(data.window(*window), theta, np.empty((0, horizon)))
                mean[row], variance[row] = found.mean, found.error_variance
                factor[row] = variance[row] / 2 if found.log_factor is None else found.log_factor
        return Prediction(mean, variance, log_factor=factor)

    def _origin(self, theta: Floats, data: Observations, future: Floats) -> GarchOrigin:
        setup = self._setup(data)
        with np.errstate(all="ignore"):  # parameters kept from earlier may not suit this window
            origin = setup.origin(theta, setup.run_filter(theta))
        return origin.with_regressors(future) if len(future) else origin

    def _predict(self, fit: SeriesFit, future: Floats) -> Prediction:
        return self._predict_at(fit._data, fit._theta, future)

    def _predict_at(self, data: Observations, theta: Floats, future: Floats) -> Prediction:
        origin = self._origin(theta, data, future)
        simulation = Simulation(DEFAULT_PATHS, stream_key(DEFAULT_SEED))
        moments = cast(GarchMoments, checked_moments(origin, future.shape[1], simulation))
        if not self._needs_residuals:
            return Prediction(moments.mean, moments.error_variance(), moments.method)
        responses, volatility = moments.response, np.sqrt(moments.variance)
        sizes = [responses[step::-1] * volatility[: step + 1] for step in range(len(responses))]
        factors = _log_factors(origin.std_residuals, sizes)
        return Prediction(moments.mean, moments.error_variance(), "standardized residuals", factors)

    def _edges(
        self, fit: SeriesFit, prediction: Prediction, future: Floats, level: float
    ) -> Floats:
        if self._is_gaussian:
            return super()._edges(fit, prediction, future, level)
        origin = self._origin(fit._theta, fit._data, future)
        forecast = Forecast(origin, future.shape[1], None, DEFAULT_PATHS, DEFAULT_SEED)
        return forecast.interval(level).to_numpy()

    def _notes(self, fit: SeriesFit, kind: str) -> list[str]:
        if self.stationary and "d_mean" in fit.at_bounds and fit.params["d_mean"] > 0:
            return ["d_mean is at the edge of stationarity; stationary=False lets it pass."]
        return []


@lru_cache(maxsize=256)
def _cached_layout(
    model: ARFIMAX, lags: int, x_mean: tuple[str, ...], x_variance: tuple[str, ...]
) -> Layout:
    engine = Model(_LongMemory(model.ar, model.ma, lags), model.variance, model.dist)
    return Layout(engine, x_mean, x_variance)


def _log_factors(z: Floats, sizes: list[Floats]) -> Floats:
    """Return ``sum_i ln E exp(size_i z)`` for each list of sizes, over the standardized z."""
    shocks = EmpiricalKernel((z - z.mean()) / z.std())
    return np.array([shocks.log_exponential_moments(np.zeros(len(x)), x) for x in sizes])
