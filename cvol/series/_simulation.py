"""One long path of a model of a series, at given parameters."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from cvol._core.arima.heterogeneous import fill_path
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, finite_number, stream_key, whole_number
from cvol._util.limits import LONGEST_PATH
from cvol._util.parameters import read_all, read_named
from cvol._util.regressors import labelled_columns, read_columns
from cvol.components._symmetric import Normal
from cvol.garch._model import Model
from cvol.series._arma_held import held_side
from cvol.series._data import transformed, untransformed
from cvol.series._har_terms import needed_inputs

if TYPE_CHECKING:
    from cvol._util.arguments import ParamValues, Regressors, Seed
    from cvol.series._arfimax import ARFIMAX
    from cvol.series._arima import ARIMA
    from cvol.series._har import HAR

_STRETCH = 2**18
_USUAL_LOG_STD = 0.5
_LARGEST_LOG_STD = 5.0


def simulate_arima(
    model: "ARIMA",
    params: object,
    nobs: int,
    *,
    seed: object,
    burn: int,
    initial_value: float | None,
    x_mean: object,
) -> pd.DataFrame:
    """Do the work of `ARIMA.simulate`."""
    nobs, burn = _lengths(nobs, burn)
    columns = read_columns("x_mean", x_mean, nobs, f"nobs is {nobs:,}")
    regressors = [f"x_mean[{name}]" for name in columns]
    names = (*model.param_names[: model.constant], *regressors, *model._weight_names, "sigma2")
    values = dict(zip(names, read_all(model, names, params).tolist(), strict=True))
    variance = _positive("params['sigma2']", values["sigma2"])
    ar = held_side("ar", model.ar, values, "params").polynomial
    ma = held_side("ma", model.ma, values, "params").polynomial
    if initial_value is not None and not model.d:
        raise ModelError(f"{model!r} is stationary, and starts from no initial_value. Drop it.")
    start = None if initial_value is None else np.array(_initial(initial_value, model.transform))
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.zeros(nobs)
        for name, column in zip(regressors, columns.values(), strict=True):
            terms += values[name] * column
        shocks = math.sqrt(variance) * _normal_draws(seed, burn, nobs)
        path = values.get("mu", 0.0) + _filtered(ma, ar, shocks)[burn:]
        for _ in range(model.d):
            path = path.cumsum()
        if start is not None:
            path += transformed(start, model.transform) - terms[0]
        return _table(untransformed(path + terms, model.transform), np.full(nobs, variance))


def simulate_arfimax(
    model: "ARFIMAX",
    params: "ParamValues",
    nobs: int,
    *,
    seed: "Seed | None",
    burn: int,
    init: float | None,
    x_mean: "Regressors",
    x_variance: "Regressors",
) -> pd.DataFrame:
    """Do the work of `ARFIMAX.simulate`."""
    nobs, burn = _lengths(nobs, burn)
    in_mean = tuple(labelled_columns("x_mean", x_mean))
    in_variance = tuple(labelled_columns("x_variance", x_variance))
    layout = model._layout_over(burn + nobs, in_mean, in_variance)
    values = read_named(model, layout.names, "params", params)
    if missing := [name for name in layout.names if name not in (*values, *model._implied())]:
        raise ModelError(f"params lacks {', '.join(missing)}. Give all those of {model!r}.")
    held_side("ar", model.ar, values, "params")
    path = cast(Model, layout.model).simulate(
        values, nobs, seed=seed, burn=burn, init=init, x_mean=x_mean, x_variance=x_variance
    )
    series = untransformed(path["return"].to_numpy(), model.transform)
    return _table(series, path["volatility"].to_numpy() ** 2)


def simulate_har(
    model: "HAR",
    params: object,
    nobs: int,
    *,
    seed: object,
    burn: int,
    error_variance: float | None,
    log_std: float | None,
    initial_value: float | None,
) -> pd.DataFrame:
    """Do the work of `HAR.simulate`."""
    _require_own_path(model)
    nobs, burn = _lengths(nobs, burn)
    theta = read_all(model, model.param_names, params)
    is_proportional = error_variance is None and model.transform != "log"
    spread = _error_spread(model, error_variance, log_std)
    start = _har_start(model, theta, initial_value)
    if is_proportional and start <= 0:
        raise ModelError(
            f"The path would start at {start:g}, and errors in proportion to the level need a "
            "positive one. Pass error_variance= for normal errors of that variance."
        )
    shocks = spread * _normal_draws(seed, burn, nobs)
    if is_proportional:
        shocks = np.exp(shocks - spread**2 / 2)
    longest = model.lags[-1]
    path, expected = np.full(longest + burn + nobs, start), np.empty(burn + nobs)
    lags = np.array(model.lags, dtype=np.intc)
    floored = fill_path(path, expected, shocks, lags, theta, model.transform, is_proportional)
    variances = np.full(nobs, spread**2)
    if is_proportional:
        with np.errstate(over="ignore"):
            variances = expected[burn:] ** 2 * math.expm1(spread**2)
    table = _table(path[longest + burn :], variances)
    if floored:
        warn(
            ModelWarning(
                f"In {floored} period(s), counting the burn, negative coefficients left no "
                "positive expectation. The path's smallest value until then stands in. A model "
                "with transform='log' needs no such floor."
            )
        )
    return table


def _filtered(ma: Floats, ar: Floats, shocks: Floats) -> Floats:
    """Return the ARMA that they drive, a stretch at a time so that Ctrl-C is seen."""
    from scipy.signal import lfilter

    path, state = np.empty(len(shocks)), np.zeros(max(len(ma), len(ar)) - 1)
    for first in range(0, len(shocks), _STRETCH):
        stretch = slice(first, first + _STRETCH)
        path[stretch], state = lfilter(ma, ar, shocks[stretch], zi=state)
    return path


def _require_own_path(model: "HAR") -> None:
    """Refuse a form that does not say how each day follows from those before it."""
    if inputs := needed_inputs(model):
        forms = ("jumps", "semivariance", "leverage", "quarticity")
        options = " and ".join(name for name in forms if getattr(model, name))
        raise ModelError(
            f"{model!r} cannot be simulated: it takes {', '.join(inputs)} as given, and does not "
            f"describe their future. Use a HAR without {options}."
        )
    if model.horizon > 1:
        raise ModelError(
            f"{model!r} cannot be simulated: it describes the mean of {model.horizon} days, and "
            "not the single days that its regressors need. Use a HAR with horizon=1."
        )


def _error_spread(model: "HAR", error_variance: object, log_std: object) -> float:
    """Return the standard deviation of the errors on the model's scale, or of their log factor."""
    if error_variance is not None:
        if log_std is not None:
            raise ModelError("error_variance and log_std both set the errors' size. Drop one.")
        return math.sqrt(_positive("error_variance", error_variance))
    spread = _USUAL_LOG_STD if log_std is None else _positive("log_std", log_std)
    if spread > _LARGEST_LOG_STD:
        raise ModelError(
            f"log_std has no units, and must be at most {_LARGEST_LOG_STD:g}, not {spread:g}. "
            "For errors in the units of the series, pass error_variance=."
        )
    return spread / 2 if model.transform == "sqrt" else spread


def _har_start(model: "HAR", theta: Floats, initial_value: object) -> float:
    """Return the value of every day before the first; by default where the path would rest."""
    if initial_value is not None:
        return _initial(initial_value, model.transform)
    persistence = float(theta[1:].sum())
    if persistence >= 1:
        raise ModelError(
            f"The coefficients of the means sum to {persistence:g}, so there is no long-run level "
            "to start from. Bring the sum below 1, or pass initial_value= and a short burn."
        )
    level = theta[:1] / (1 - persistence)
    if model.transform == "sqrt" and level[0] < 0:
        raise ModelError(
            f"The long-run level of the root is {level[0]:g}, which no root can be. Raise const, "
            "or pass initial_value=."
        )
    return float(untransformed(level, model.transform)[0])


def _lengths(nobs: object, burn: object) -> tuple[int, int]:
    return whole_number("nobs", nobs, 1, LONGEST_PATH), whole_number("burn", burn, 0, LONGEST_PATH)


def _positive(name: str, value: object) -> float:
    if (number := finite_number(name, value)) <= 0:
        raise ModelError(f"{name} must be positive, not {number:g}.")
    return number


def _initial(value: object, transform: str | None) -> float:
    number = finite_number("initial_value", value)
    if transform is not None and (number < 0 or (number == 0 and transform == "log")):
        raise ModelError(
            f"initial_value is {number:g}, which has no {transform}. Give it in the units of the "
            "series itself."
        )
    return number


def _normal_draws(seed: object, burn: int, nobs: int) -> Floats:
    generator = np.random.default_rng(stream_key(seed))
    return np.concatenate([Normal().sample(count, seed=generator) for count in (burn, nobs)])


def _table(values: Floats, variances: Floats) -> pd.DataFrame:
    usable = np.isfinite(values) & np.isfinite(variances)
    if not usable.all():
        raise ModelError(
            f"The path is not finite at row {np.argmin(usable)}: the parameters are explosive, or "
            "not in the units of the transformed series. Change them, or shorten nobs and burn."
        )
    return pd.DataFrame({"value": values, "error_variance": variances})
