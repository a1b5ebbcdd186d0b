"""Roll a model of any kind through the record, for its variance forecasts."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvol._base.forecast import Forecast
from cvol._errors import DataError, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.workers import Stop, Workers
from cvol.evaluation._candidates import Entrant
from cvol.evaluation._record import Record
from cvol.garch._fitting import Request
from cvol.garch._model import Model
from cvol.garch._refits import last_good, plan_spans, run_refits
from cvol.garch._rows import Question, serving_refits, states_served, unfinished_refits
from cvol.garch._setup import Setup, set_up
from cvol.series._har import HAR
from cvol.series._model import SeriesModel
from cvol.series._rolling import Rolled, roll_cautions


@dataclass(frozen=True)
class Schedule:
    """When every model is fitted, and how far it looks."""

    window: int
    horizon: int
    refit_every: int
    expanding: bool
    paths: int
    seed: int


def needs_measure(model: Entrant) -> bool:
    """Return whether the model cannot run on returns alone."""
    return model.variance._measured if isinstance(model, Model) else isinstance(model, SeriesModel)


def roll(
    model: Entrant, record: Record, schedule: Schedule, workers: Workers
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the variance summed over the horizon from each day on, and where its refit worked.

    There is a value for each day after the first window whose horizon ends within the record.
    """
    if isinstance(model, Model):
        return _roll_engine(model, record, schedule, workers)
    # The last days are never known at any origin, and a model would forecast beyond the end.
    count = len(record.returns) - schedule.horizon + 1
    returns, table = record.returns.iloc[:count], record.table
    data: object = returns
    inputs: dict[str, Any] = {}
    factor = 1.0
    if isinstance(model, SeriesModel) and table is not None:
        data, factor = table["rv"].iloc[:count], record.factor
        if isinstance(model, HAR):
            inputs = {"returns": returns} if model.leverage else {}
            data = table.iloc[:count]
    rolled = model._roll(
        data,
        schedule.window,
        schedule.horizon,
        refit_every=schedule.refit_every,
        expanding=schedule.expanding,
        **inputs,
    )
    return factor * rolled.forecasts.sum(axis=1), rolled.converged


def _roll_engine(
    model: Model, record: Record, schedule: Schedule, workers: Workers
) -> tuple[Floats, NDArray[np.bool_]]:
    measures = record.proxy if needs_measure(model) else None
    setup = set_up(model, record.returns, None, None, "sample", 0, False, measures)
    request, window = Request.read(setup, None, None, True), schedule.window
    request.require_length(setup.window(0, window), setup.layout.system())
    count = len(record.returns) - schedule.horizon + 1
    spans = plan_spans(count, window, schedule.refit_every, schedule.expanding)
    question = Question((), 1, "long", "parametric", schedule.paths, schedule.seed, False)
    refits = run_refits(setup, request, question, spans, workers)
    thetas, refit_of = last_good(refits), serving_refits(spans)
    worked = np.isfinite(refits.logliks)[refit_of]

    # The refits have left each next variance behind; anything further needs a state.
    sums = refits.rows[:, 1] ** 2 if schedule.horizon == 1 else np.full(len(refit_of), np.nan)
    groups = unfinished_refits(refit_of, thetas, sums)
    job = partial(_from_states, setup, schedule, spans, thetas, sums)
    reasons = workers.run(job, groups, "forecast", [len(group) for group in groups])
    reason = next((x for x in (*refits.errors, *reasons) if x), "")
    worked &= np.isfinite(sums)
    days, floored = setup.sample.index[window:count], np.zeros((len(sums), 1), dtype=bool)
    for caution in roll_cautions(model, Rolled(days, sums[:, None], worked, floored), reason):
        warn(caution)
    return sums, worked


def _from_states(
    setup: Setup,
    schedule: Schedule,
    spans: NDArray[np.intp],
    thetas: Floats,
    sums: Floats,
    refits: NDArray[np.intp],
    stop: Stop,
) -> str:
    """Fill the sums that these refits serve. Return why any is still NaN."""
    reason = ""
    for refit in refits:
        for period, state in states_served(setup, spans[refit], thetas[refit], stop):
            try:
                ahead = Forecast(
                    state._origin, schedule.horizon, None, schedule.paths, schedule.seed
                )
                sums[period - schedule.window] = ahead._variance.sum()
            except (DataError, ModelError) as error:
                reason = reason or str(error)
    return reason
