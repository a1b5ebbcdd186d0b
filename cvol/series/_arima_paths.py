"""An ARIMA's forecasts, from the sample's end or from every origin as it is refitted."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cvol._base.problem import Spans
from cvol._core.arima.exact import ExactArma
from cvol._core.arima.prediction import continuation
from cvol._core.numeric.interrupt import check_interrupt
from cvol._util.arguments import Floats
from cvol._util.sample import varies
from cvol.series._arma_follower import ArmaFollower
from cvol.series._data import Observations
from cvol.series._model import attempt
from cvol.series._prediction import Prediction

if TYPE_CHECKING:
    from cvol.series._arima import ARIMA

_RESHAPED = 0.02  # the share of a window that is new when the model's own starts are tried again


def predict(model: "ARIMA", data: Observations, theta: Floats, future: Floats) -> Prediction:
    """Do the work of `ARIMA._predict`."""
    slopes = theta[model.constant : model.constant + len(future)]
    level = data.values - slopes @ data.regressors
    mean, variance = _steps(model, model._kernel(data), theta, level, future.shape[1])
    return Prediction(mean + slopes @ future, variance)


def predict_from(
    model: "ARIMA", data: Observations, windows: NDArray[np.intp], thetas: Floats, horizon: int
) -> Prediction:
    """Do the work of `ARIMA._predict_from`."""
    kernel, level = model._kernel(data), data.values
    mean, variance = np.empty((2, len(windows), horizon))
    for row, (first, stop) in enumerate(windows.tolist()):
        check_interrupt()
        kernel.look_at(first, stop - model.d)
        mean[row], variance[row] = _steps(model, kernel, thetas[row], level[:stop], horizon)
    return Prediction(mean, variance)


def _steps(
    model: "ARIMA", kernel: ExactArma, theta: Floats, level: Floats, horizon: int
) -> tuple[Floats, Floats]:
    """Return the mean and the error variance of the coming level, whose differences it has."""
    rows = continuation(kernel, theta, horizon)
    if model.constant:
        rows[0] += theta[0]
    for order in reversed(range(model.d)):
        rows = rows.cumsum(axis=1)
        rows[0] += level[-1] - level[-2] if order else level[-1]
    variance = (rows[1] ** 2).cumsum()
    if len(rows) > 2:
        variance += (rows[2:] ** 2).sum(axis=0)
    return rows[0], theta[-1] * variance


def refits(model: "ARIMA", data: Observations, spans: Spans) -> Iterator[Floats | str]:
    """Yield each window's theta, by a whole search now and then, and between by following it."""
    values = np.diff(data.values, model.d)
    varied = varies(data.sample.values, spans[:, 0], spans[:, 1]).tolist()
    known: list[Floats] = []
    follower, searched, start = None, -math.inf, 0
    for (first, stop, _), is_varied in zip(spans.tolist(), varied, strict=True):
        lasting = math.ceil(_RESHAPED * (stop - first))
        if follower and is_varied and stop - searched < lasting:
            theta = follower.follow(first - start, stop - model.d - start)
            if theta is not None:
                yield theta
                continue
        known = follower.known if follower else known
        found = attempt(partial(model._search, known=known), data.window(first, stop))
        follower, searched, start = None, stop, first
        if not isinstance(found, str) and model._weight_names:
            reach = values[first : stop + 2 * lasting]  # an expanding window lasts a little longer
            follower = ArmaFollower(model.ar, model.ma, reach, found, known)
        yield found
