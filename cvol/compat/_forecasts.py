"""Forecasts from many origins, in arch's frames."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvol._core.garch.filter import Filter
from cvol._core.garch.inputs import Inputs
from cvol._core.garch.origins import Origins
from cvol._core.garch.startup import Rule, Startup
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, flag, one_of, whole_number
from cvol._util.inputs import as_floats, place
from cvol._util.limits import MOST_KEPT_VALUES, MOST_WORK, require_within
from cvol._util.pickling import pickled_in
from cvol.compat._data import Place
from cvol.compat._refusals import Strict, refuse_unused
from cvol.compat._simulation import autoregress, follow, rational_filter, split_mean
from cvol.components._values import all_values

if TYPE_CHECKING:
    from cvol.compat._model import MeanModel

SIMULATIONS = 1000

_LONGEST_HORIZON = 100_000
_FEWER_ROWS = "Shorten the horizon, or start later with reindex=False."
_FEWEST_RESAMPLED = 100  # residuals before a bootstrap's first origin


@pickled_in("cvol.compat")
class Simulations(Strict):
    """The paths behind a forecast, by origin, path and step; None if it is analytic."""

    _counterpart = "cvol's Fit.forecast(horizon)"

    def __init__(self, index: "pd.Index[Any]", *paths: Floats | None) -> None:
        names = "values", "residuals", "variances", "residual_variances"
        self.__dict__.update(zip(names, paths or [None] * 4, strict=True), index=index)

    index: "pd.Index[Any]"
    values: Floats | None
    residuals: Floats | None
    variances: Floats | None
    residual_variances: Floats | None


@pickled_in("cvol.compat")
class Forecasts(Strict):
    """Frames with a row for each origin and columns ``h.1``, ``h.2`` and so on."""

    _counterpart = "cvol's Fit.forecast(horizon), which has mean, variance and interval()"

    def __init__(
        self,
        index: "pd.Index[Any]",
        means: Floats,
        variances: Floats,
        paths: tuple[Floats, Floats] | None,
        weights: Floats,
        by_target: bool,
    ) -> None:
        self._index, self._means, self._variances = index, means, variances
        self._paths, self._weights, self._by_target = paths, weights, by_target

    @cached_property
    def mean(self) -> pd.DataFrame:
        """The expected value of y."""
        return self._frame(self._means)

    @cached_property
    def variance(self) -> pd.DataFrame:
        """The variance of y, ``sum_k psi[k]^2 E h[t+h-k]`` for the mean's responses psi."""
        return self._frame(self._of_data(self._variances))

    @cached_property
    def residual_variance(self) -> pd.DataFrame:
        """``E h[t+h]``, the variance of the residual."""
        return self._frame(self._variances)

    @cached_property
    def simulations(self) -> Simulations:
        """The ``values``, ``residuals``, ``variances`` and ``residual_variances`` of each path."""
        if self._paths is None:
            return Simulations(self._index)
        shocks, variances = self._paths
        _, count, steps = shocks.shape
        require_within(
            MOST_KEPT_VALUES, _FEWER_ROWS, rows=len(self._index), paths=count, steps=steps
        )
        residuals = shocks * np.sqrt(variances)
        means = self._means[len(self._means) - len(shocks) :, None]
        values = means + autoregress(self._weights, residuals)
        paths = values, residuals, self._of_data(variances), variances
        return Simulations(self._index, *map(self._padded, paths))

    def _of_data(self, variances: Floats) -> Floats:
        if self._weights.any():
            require_within(MOST_WORK, _FEWER_ROWS, values=variances.size, lags=variances.shape[-1])
        responses = autoregress(self._weights, np.eye(1, variances.shape[-1])[0])
        return rational_filter(responses**2, np.ones(1), variances)

    def _padded(self, values: Floats) -> Floats:
        whole = np.empty((len(self._index), *values.shape[1:]))
        missing = len(whole) - len(values)
        whole[:missing], whole[missing:] = np.nan, values
        return whole

    def _frame(self, values: Floats) -> pd.DataFrame:
        table, horizon = self._padded(values), values.shape[1]
        for step in range(1, horizon + 1 if self._by_target else 0):
            table[step:, step - 1] = table[:-step, step - 1]
            table[:step, step - 1] = np.nan
        columns = [f"h.{step:0{len(str(horizon))}}" for step in range(1, horizon + 1)]
        return pd.DataFrame(table, self._index, columns, copy=False)


def forecast(
    model: "MeanModel",
    params: object,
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
    """Do the work of a result's `forecast`."""
    horizon = whole_number("horizon", horizon, 1, _LONGEST_HORIZON)
    by_target = one_of("align", align, ("origin", "target", "horizon")) != "origin"
    method = one_of("method", method, ("analytic", "simulation", "bootstrap"))
    size = whole_number("simulations", simulations, 1, MOST_KEPT_VALUES), horizon
    refuse_unused(
        f"method={method!r}",
        "choose the method that does: rng is for 'simulation', and random_state for 'bootstrap'",
        simulations=method == "analytic" and simulations != SIMULATIONS,
        rng=method != "simulation" and rng is not None,
        random_state=method != "bootstrap" and random_state is not None,
    )
    if method == "analytic" and horizon > 1 and not model.volatility._squares:
        raise ModelError(
            f"{model.volatility.name} has analytic forecasts for one step only. Pass "
            "method='simulation', or use cvol.Model(...).fit(returns).forecast(horizon)."
        )
    data, first = model._data, _first_origin(model, start, method)
    index = data.index if flag("reindex", reindex) else data.index[first:]
    require_within(MOST_KEPT_VALUES, _FEWER_ROWS, rows=len(index), steps=horizon)
    mean, theta = np.split(model._theta("params", params), [model.num_params])
    intercept, weights, slopes = split_mean(model, mean)
    drive = intercept + _outside_terms(model, x, slopes, len(data.values) - first, horizon)
    means = autoregress(weights, drive + _inherited(data.values, weights, first, horizon))

    run = _Run(model, mean, theta)
    origin = max(first - model._span.start, 0)
    paths = None
    if method == "analytic":
        variances = run.expect(origin, horizon)
    else:
        paths = run.simulate(origin, size, method, rng, random_state)
        variances = paths[1].mean(axis=1)
    if not (variances > 0).all() or np.isinf(variances).any():
        row = len(data.values) - len(variances)
        row += int(np.argmin(((variances > 0) & (variances < np.inf)).all(axis=1)))
        raise ModelError(
            f"The variance forecast from {place(data.index, row)} is not a positive, finite "
            "number. Check the parameters, or shorten the horizon."
        )
    return Forecasts(index, means, variances, paths, weights, by_target)


class _Run:
    """The variance, filtered from the first row of the fit to the last of the data."""

    def __init__(self, model: "MeanModel", mean: Floats, theta: Floats) -> None:
        span, layout = model._span, model._engine()
        rows = slice(span.start, None)
        self.dist, self.theta = model.distribution, all_values(layout, theta)
        self.shapes = self.dist._named(theta)
        self.residuals = model._data.values[rows] - mean @ model._design(rows)
        # Unlike a fit's, this backcast is of the residuals at the parameters themselves.
        fitted = self.residuals[: len(model._data.values[span])]
        self.system = layout.system()
        inputs = Inputs(self.system, self.residuals, None, None)
        self.filter = Filter(
            Startup(inputs, Rule.GIVEN, model.volatility._backcast(fitted), 0), False
        )
        self.origins = Origins(self.filter, self.theta)

    def expect(self, first: int, horizon: int) -> Floats:
        dist = self.dist._shocks
        lower = dist._prepared(self.shapes).partial_moment(2, False) if dist._skewed else 0.5
        return self.origins.expect(first, horizon, lower)

    def simulate(
        self, first: int, size: tuple[int, int], method: str, rng: object, random_state: object
    ) -> tuple[Floats, Floats]:
        """Return the shocks and the variances, by origin, path and step."""
        origins = range(first, len(self.residuals))
        if len(origins) * size[0] * size[1] > MOST_KEPT_VALUES:
            raise ModelError(
                f"{len(origins):,} origins of {size[0]:,} paths and {size[1]:,} steps are over "
                f"{MOST_KEPT_VALUES:,} values, and all are kept. Start later, or use cvol.backtest."
            )
        draw = self._resampler(random_state) if method == "bootstrap" else self._sampler(rng)
        shocks, variances = np.empty((2, len(origins), *size))
        for row, origin in enumerate(origins):
            shocks[row] = draw(origin, size)
            history = self.origins.history(origin)
            variances[row] = follow(self.system, self.theta, history, shocks[row])
        return shocks, variances

    def _sampler(self, rng: object) -> Callable[[int, tuple[int, int]], Floats]:
        if rng is None:
            return lambda origin, size: self.dist._draw(size, self.shapes)
        if not callable(rng):
            raise ModelError(
                "rng must be a function of a shape, such as generator.standard_normal."
            )

        def draw(origin: int, size: tuple[int, int]) -> Floats:
            shocks = as_floats(rng(size), "draws of rng")
            if shocks.shape != size or not np.isfinite(shocks).all():
                raise ModelError(f"rng({size}) must give finite numbers of that shape.")
            return shocks

        return draw

    def _resampler(self, random_state: object) -> Callable[[int, tuple[int, int]], Floats]:
        source = np.random.RandomState() if random_state is None else random_state
        if not isinstance(source, np.random.RandomState):
            raise ModelError("random_state must be a numpy.random.RandomState.")
        z = self.residuals / np.sqrt(self.filter.trace(self.theta)[1])
        return lambda origin, size: z[(source.random_sample(size) * (origin + 1)).astype(np.intp)]


def _first_origin(model: "MeanModel", start: Place, method: str) -> int:
    data, span = model._data, model._span
    last = len(data.values) - 1
    first = data.position("start", start, last if span.stop is None else span.stop - 1)
    earliest = span.start + (_FEWEST_RESAMPLED if method == "bootstrap" else -1)
    if not earliest <= first <= last:
        raise ModelError(
            f"With method={method!r} and a sample that begins at row {span.start}, start must be "
            f"from row {max(earliest, 0)} to the last, {last}, and not row {first}."
        )
    return first


def _inherited(values: Floats, weights: Floats, first: int, horizon: int) -> Floats:
    """Return what the observed lags add to each step's mean, by origin."""
    terms = np.zeros((len(values) - first, horizon))
    for step in range(min(horizon, len(weights))):
        reach = len(weights) - step - 1
        terms[:, step] = np.convolve(values[first - reach :], weights[step:], "valid")
    return terms


def _outside_terms(
    model: "MeanModel", x: object, slopes: Floats, origins: int, horizon: int
) -> Floats:
    """Return what the outside regressors' expected values add, by origin and step."""
    names, count = model._outside, len(model._data.values)
    if not names:
        refuse_unused("A model without regressors", "fit one with them", x=x is not None)
        return np.zeros((origins, horizon))
    if x is None or (isinstance(x, Mapping) and sorted(map(str, x)) != sorted(names)):
        raise DataError(f"The forecast needs x, the expected values of just {', '.join(names)}.")
    if isinstance(x, Mapping):
        by_name = {str(name): table for name, table in x.items()}
        tables = [as_floats(by_name[name], "values of x") for name in names]
    else:
        stack = as_floats(x, "values of x")
        tables = list(stack) if stack.ndim == 3 else [stack]
    tables = [np.atleast_2d(table) for table in tables]
    shapes = [table.shape for table in tables]
    if len(tables) != len(names) or not set(shapes) <= {(origins, horizon), (count, horizon)}:
        raise DataError(
            f"x must hold a table for each of {', '.join(names)}, with {horizon} columns and a row "
            f"for each of the {origins:,} origins or of the {count:,} observations, not {shapes}."
        )
    used = np.array([table[-origins:] for table in tables])
    if np.isinf(used).any():
        raise DataError("x holds an infinite value. Correct it.")
    return np.tensordot(slopes, used, 1)
