"""Roll a model of a series through a sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import ConvergenceWarning, DataError, warn
from cvol._util.arguments import Floats, flag, whole_number
from cvol._util.inputs import place
from cvol.garch._refits import plan_spans
from cvol.series._data import Observations
from cvol.series._model import SeriesModel
from cvol.series._prediction import LONGEST_HORIZON, floor_warning, retransformed


@dataclass(frozen=True)
class Rolled:
    """A row for each origin, labelled by the first period that it forecasts, as in a backtest.

    The last rows reach beyond the sample's end.
    """

    index: "pd.Index[Any]"
    forecasts: Floats  # origins by steps, in the input's units; NaN where there is none
    converged: NDArray[np.bool_]  # whether the latest refit worked, and gave that row
    floored: NDArray[np.bool_]  # origins by steps


def roll(
    model: SeriesModel,
    data: Observations,
    window: int,
    horizon: int,
    refit_every: int,
    expanding: bool,
) -> Rolled:
    """Do the work of `SeriesModel._roll`."""
    window = whole_number("window", window, 1, 2**62)
    horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    every = whole_number("refit_every", refit_every, 1, 2**62)
    if (count := len(data) - window) < 1:
        raise DataError(
            f"{len(data):,} values leave nothing to forecast after window={window:,}. Shorten the "
            "window, or supply more values."
        )
    if window < (least := model._shortest(data)):
        raise DataError(f"window={window} is too short: {model!r} needs at least {least}.")
    spans = plan_spans(len(data), window, every, flag("expanding", expanding))
    rolled = Rolled(
        data.sample.index[window:],
        np.full((count, horizon), np.nan),
        np.zeros(count, dtype=bool),
        np.zeros((count, horizon), dtype=bool),
    )
    data = data.without_labels()
    refits = list(model._refits(data, spans, horizon))
    good = np.flatnonzero([not isinstance(x, str) for x in refits])
    if len(good):
        refit_of = np.repeat(np.arange(len(spans)), spans[:, 2] - spans[:, 1])
        rows = np.flatnonzero(refit_of >= good[0])
        last_good = np.searchsorted(good, refit_of[rows], "right") - 1
        windows = np.column_stack([spans[refit_of[rows], 0], window + rows])
        rules = np.array([refits[at] for at in good])[last_good]
        prediction = model._predict_from(data, windows, rules, horizon)
        values = retransformed(prediction, data.transform)
        usable = (np.isfinite(values) & np.isfinite(prediction.error_variance)).all(axis=1)
        rolled.forecasts[rows[usable]] = values[usable]
        rolled.converged[rows] = usable & (good[last_good] == refit_of[rows])
        for at in np.flatnonzero(usable & (values <= 0).any(axis=1)):
            if (floor := data.window(*windows[at]).floor) is not None:
                rolled.floored[rows[at]] = is_low = values[at] <= 0
                rolled.forecasts[rows[at], is_low] = floor
    reason = next((x for x in refits if isinstance(x, str)), "The forecast is not finite.")
    for caution in roll_cautions(model, rolled, reason):
        warn(caution)
    return rolled


def roll_cautions(model: object, rolled: Rolled, reason: str) -> Iterator[Warning]:
    """Yield one warning for failures and one for floors, or raise if no row has a forecast."""
    failed, empty = np.flatnonzero(~rolled.converged), np.isnan(rolled.forecasts[:, 0])
    if empty.all():
        raise DataError(f"No period could be forecast by {model!r}. {reason}")
    if len(failed):
        yield ConvergenceWarning(
            f"{model!r} failed at {len(failed)} of {len(empty)} origins: {empty.sum()} have no "
            "forecast, and the rest keep the last good parameters. The first is for "
            f"{place(rolled.index, int(failed[0]))}: {reason}"
        )
    if rolled.floored.any():
        first = place(rolled.index, int(np.argmax(rolled.floored.any(axis=1))))
        yield floor_warning(int(rolled.floored.sum()), f"forecast(s) by {model!r}", first)
