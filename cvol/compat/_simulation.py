"""Paths of a model: the variance's by the engine, and the mean's as a linear filter of them."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvol._core.garch.origins import Replay
from cvol._core.garch.process import Process, resting_history
from cvol._core.garch.system import System
from cvol._errors import ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.limits import LONGEST_PATH
from cvol.compat._data import Bands, read_outside
from cvol.compat._refusals import refuse_unused
from cvol.components._recursion import Recursion

if TYPE_CHECKING:
    from cvol.compat._model import MeanModel


def split_mean(model: "MeanModel", mean: Floats) -> tuple[float, Floats, Floats]:
    """Return the intercept, the weight of y at each lag, and the outside regressors' weights."""
    bands: Bands = model._bands
    slopes = mean[int(model._constant) :]
    weights = np.zeros(max((last for _, last in bands), default=0))
    for (first, last), slope in zip(bands, slopes, strict=False):
        weights[first - 1 : last] += slope / (last - first + 1)
    return float(mean[0]) if model._constant else 0.0, weights, slopes[len(bands) :]


def autoregress(weights: Floats, drive: Floats) -> Floats:
    """Return ``y[t] = drive[t] + sum_l weights[l - 1] y[t-l]`` along the last axis, from rest."""
    return rational_filter(np.ones(1), np.append(1, -weights), drive)


def rational_filter(above: Floats, below: Floats, values: Floats) -> Floats:
    """Apply a ratio of lag polynomials, each of which begins with 1, along the last axis."""
    if not (above[1:].any() or below[1:].any()) or values.shape[-1] == 1 or not values.size:
        return values
    from scipy.signal import lfilter

    return np.asarray(lfilter(above, below, values), dtype=np.float64)


def follow(system: System, theta: Floats, history: Floats, shocks: Floats) -> Floats:
    """Return the variances that a table of shocks, paths by periods, leads to."""
    variances = np.empty(shocks.shape[::-1])
    process = Process(system, theta, history, Replay(np.ascontiguousarray(shocks)))
    process.simulate(0, len(shocks), len(variances), None, variances)
    return variances.T


def simulate(model: "MeanModel", params: object, nobs: int, burn: int, x: object) -> pd.DataFrame:
    """Do the work of a model's `simulate`."""
    burn = whole_number("burn", burn, 0, LONGEST_PATH)
    count = burn + whole_number("nobs", nobs, 1, LONGEST_PATH)
    refuse_unused(model.name, "choose mean='arx'", x=x is not None and model._constant_name == "mu")
    outside = np.empty((0, count)) if x is None else read_outside(x, count, None)[0]
    if model._outside and len(outside) != len(model._outside):
        raise ModelError(f"simulate needs x, with {count:,} rows of {', '.join(model._outside)}.")
    theta = model._theta("params", params, len(outside) - len(model._outside))
    layout, dist = model._engine(), model.distribution
    mean, theta = np.split(theta, [len(theta) - len(layout.names)])
    start, system = _resting_variance(model, Recursion(layout, theta)), layout.system()
    # As in arch, the variance has a burn of its own before the mean's, so that seeds carry over.
    unused = burn + getattr(model.volatility._variance, "truncation", 0)
    shocks = dist._draw(unused + count, dist._named(theta))
    history = resting_history(system, theta, start)
    volatility = np.sqrt(follow(system, theta, history, shocks[None])[0])
    if not np.isfinite(volatility).all():
        raise ModelError("At these parameters the variance turns negative or overflows.")
    intercept, weights, slopes = split_mean(model, mean)
    volatility, errors = volatility[unused:], (volatility * shocks)[unused:]
    data = autoregress(weights, intercept + slopes @ outside + errors)
    table = {"data": data, "volatility": volatility, "errors": errors}
    return pd.DataFrame({name: column[burn:] for name, column in table.items()})


def _resting_variance(model: "MeanModel", recursion: Recursion) -> float:
    """Return the level at which the recursion rests or, if there is none, its intercept's."""
    process, params = model.volatility, recursion.params
    if process._variance._exponential:
        memory = float(recursion.betas.sum())
        return math.exp(min(params["omega"] / (1 - memory if memory < 1 else 1), 700.0))
    state = recursion.resting_state if recursion.resting_state < math.inf else recursion.intercept
    power = params.get("delta") or getattr(process._variance, "delta", process._power)
    return float(max(state, 0.0) ** (2 / power))
