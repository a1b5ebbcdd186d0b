"""One long path of a model at given parameters."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from cvol._core.garch.process import Process, resting_history
from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number, stream_key, whole_number
from cvol._util.limits import LONGEST_PATH
from cvol._util.regressors import read_columns
from cvol.components._layout import Layout
from cvol.components._recursion import Recursion
from cvol.components._regressors import outside_terms, regression_terms
from cvol.components._values import all_values
from cvol.garch._model import Model


def simulate(
    model: Model,
    params: object,
    nobs: int,
    seed: object,
    burn: int,
    init: float | None,
    x_mean: object,
    x_variance: object,
) -> pd.DataFrame:
    """Do the work of `Model.simulate`."""
    nobs = whole_number("nobs", nobs, 1, LONGEST_PATH)
    burn = whole_number("burn", burn, 0, LONGEST_PATH)
    in_mean, in_variance = (
        read_columns(argument, given, nobs, f"nobs is {nobs:,}")
        for argument, given in (("x_mean", x_mean), ("x_variance", x_variance))
    )
    layout = Layout(model, tuple(in_mean), tuple(in_variance))
    theta = all_values(layout, params)
    outside, usual = None, np.zeros((2, 1))
    if in_mean or in_variance:
        terms = regression_terms(
            layout, theta, np.array([*in_mean.values(), *in_variance.values()])
        )
        usual = terms.mean(axis=1, keepdims=True)
        terms = np.hstack([np.repeat(usual, burn, axis=1), terms])
        outside = outside_terms(terms, usual[1, 0], Recursion(layout, theta).carry)
    init = starting_variance(
        init, lambda: layout.variance._typical_variance(Recursion(layout, theta, usual[:, 0]))
    )
    system = layout.system()
    returns, variances = np.empty((2, nobs, 1))
    measures = np.empty((nobs, 1)) if model.variance._measured else None
    process = Process(system, theta, resting_history(system, theta, init), None, outside)
    process.simulate(stream_key(seed), 1, burn + nobs, returns, variances, measures)
    table = path_table(returns[:, 0], variances[:, 0])
    return table if measures is None else table.assign(realized=np.exp(measures[:, 0]))


def starting_variance(init: float | None, long_run: Callable[[], float]) -> float:
    """Return a caller's `init`, or else the model's own level."""
    if init is None:
        init = long_run()
        if not 0 < init < math.inf:
            raise ModelError(
                "These parameters have no positive, finite long-run variance to start from. "
                "Pass init=, the variance at the start."
            )
    elif finite_number("init", init) <= 0:
        raise ModelError(f"init is the variance at the start and must be positive, not {init}.")
    return init


def path_table(returns: Floats, variances: Floats) -> pd.DataFrame:
    """Return a path as users get it, or refuse one that has overflowed."""
    usable = np.isfinite(returns) & (variances > 0)
    if not usable.all():
        raise ModelError(
            f"The variance is not finite and positive at row {np.argmin(usable)}: the parameters "
            "are explosive, or a regressor takes it below zero. Lower the persistence or that "
            "regressor's effect, or shorten nobs and burn."
        )
    return pd.DataFrame({"return": returns, "volatility": np.sqrt(variances)})
