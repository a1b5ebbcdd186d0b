"""Find which model forecasts volatility best, and whether the difference is real."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.origin import Simulation
from cvol._base.problem import SERVES_UNTIL, Spans
from cvol._base.rolling import Schedule, roll
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Returns,
    Seed,
    confidence,
    flag,
    one_of,
    settled_seed,
    stream_key,
    whole_number,
)
from cvol._util.inputs import label_text
from cvol._util.limits import MOST_PATHS, require_rollable
from cvol._util.workers import Workers
from cvol.evaluation._candidates import Candidate, read_candidates
from cvol.evaluation._comparison import Comparison, Judging
from cvol.evaluation._losses import KINDS
from cvol.evaluation._record import Record, plausibility_warnings, read_record
from cvol.evaluation._rolling import VarianceQuery, implausible_forecasts, needs_measure, problem_of
from cvol.series._har import HAR
from cvol.series._har_terms import other_measures
from cvol.series._prediction import LONGEST_HORIZON


def compare(
    models: "Iterable[Candidate | str] | Mapping[Any, Candidate | str]",
    returns: Returns,
    realized: "Returns | None" = None,
    window: int = 1000,
    horizon: int = 1,
    *,
    refit_every: int = 1,
    expanding: bool = False,
    measure: str | None = None,
    rescale: bool = False,
    common_days: bool = False,
    loss: str | None = None,
    level: float = 0.9,
    statistic: str = "max",
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    workers: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Roll models over the same days, rank their variance forecasts, and test the differences.

    The row for day t sets ``E[h[t] + ... + h[t+horizon-1]]``, made from the days before t alone,
    against the realized measure summed over those days.

    Parameters
    ----------
    models : list or dict
        Models of returns (`Model`, stochastic volatility, regime switching) and of the realized
        measure (`HAR`, `ARIMA`, `ARFIMAX`), as objects or as text such as ``"gjr+t"`` and
        ``"har+log"``. A dict names them.
    returns : Series or array
        As in `Model.fit`.
    realized : Series, array or DataFrame, optional
        Each day's realized variance in the returns' squared units, or the table of
        `cvol.realized.daily`. Days before or after the other input's are dropped. Without it,
        forecasts are scored against squared returns.
    window, refit_every, expanding
        As in `backtest`, for every model.
    horizon : int, default 1
        The days in each forecast.
    measure : str, optional
        The table's column to use in place of ``rv``.
    rescale : bool, default False
        Multiply the measure by ``var(returns) / mean(measure)`` of the first window, so that one
        of the trading session stands for the whole day.
    common_days : bool, default False
        Drop the days that either input lacks, instead of refusing them.
    loss : str, optional
        The `cvol.evaluation.loss` to rank and test by; QLIKE by default.
    level, statistic
        As in `cvol.evaluation.model_confidence_set`.
    paths : int, default 100,000
        For a variance with no exact forecast beyond one day.
    seed : int or numpy.random.Generator, default 0
        Of those paths, and of the bootstrap.
    workers, progress
        As in `backtest`. The result does not depend on them.

    Returns
    -------
    Comparison

    Raises
    ------
    DataError
        If the returns and the measure are on different scales or days.

    Warns
    -----
    DataWarning
        If the measure seems to cover other hours, to be shifted by a day, or to be a volatility.
    ConvergenceWarning
        If a refit failed, and so kept the last good parameters.
    """
    candidates, pool = read_candidates(models), Workers(workers, None, progress)
    schedule = Schedule.read(whole_number("window", window, 2, 2**62), refit_every, expanding)
    horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    paths, seed = whole_number("paths", paths, 1, MOST_PATHS), settled_seed(seed)
    loss = None if loss is None else one_of("loss", loss, KINDS)
    level, statistic = confidence(level), one_of("statistic", statistic, ("max", "range"))
    rescale, common_days = flag("rescale", rescale), flag("common_days", common_days)
    if realized is None:
        _refuse_without_measure(candidates, measure is not None or rescale or common_days)
    record, warnings = read_record(returns, realized, measure, common_days)
    spans = schedule.spans(len(record.returns), horizon, "days")
    require_rollable(spans[-1, SERVES_UNTIL] - schedule.window, paths, horizon)
    _require_columns(candidates, record)
    record = record.rescaled(schedule.window) if rescale else record
    for warning in (*warnings, *plausibility_warnings(record, rescale)):
        warn(warning)

    query = VarianceQuery(horizon, Simulation(paths, stream_key(seed)))
    forecasts, failures = _roll_all(candidates, record, spans, query, pool)
    later = np.lib.stride_tricks.sliding_window_view(record.proxy[window:], horizon)
    name = "squared return" if realized is None else "realized measure"
    proxy = pd.Series(later.sum(axis=1), forecasts.index, name=name)
    complete = _complete_days(forecasts)
    proxy, forecasts = proxy[complete], forecasts[complete]
    loss = loss or ("qlike" if (proxy > 0).all() and realized is not None else "qlike_raw")
    judging = Judging(loss, level, statistic, horizon, seed)
    return Comparison(proxy, forecasts, failures, judging, record.factor)


def _refuse_without_measure(candidates: Mapping[Hashable, Candidate], has_options: bool) -> None:
    if needy := [name for name, model in candidates.items() if needs_measure(model)]:
        raise ModelError(f"The model {needy[0]} needs a realized measure. Pass it as realized=.")
    if has_options:
        raise ModelError(
            "measure, rescale and common_days describe realized=. Pass it, or drop them."
        )


def _require_columns(candidates: Mapping[Hashable, Candidate], record: Record) -> None:
    columns = () if record.table is None else record.table.columns
    for name, model in candidates.items():
        needed = other_measures(model) if isinstance(model, HAR) else []
        if lacking := [column for column in needed if column not in columns]:
            raise ModelError(
                f"The model {name} needs the column {lacking[0]!r} beside the realized variance. "
                "Give the realized measures as a table with that column."
            )


def _roll_all(
    candidates: Mapping[Hashable, Candidate],
    record: Record,
    spans: Spans,
    query: VarianceQuery,
    workers: Workers,
) -> tuple[pd.DataFrame, "pd.Series[int]"]:
    """Return the forecasts, and on how many days each model's refit failed."""
    columns, failures = [], []
    for name, model in candidates.items():
        try:
            problem, factor = problem_of(model, record)
            rolled = roll(problem, spans, query, workers)
            warnings = list(query.warnings(rolled, model))
            warnings += implausible_forecasts(model, np.asarray(record.returns), rolled)
        except (DataError, ModelError) as error:
            raise type(error)(f"Model {name}: {error}") from None
        for warning in warnings:
            warn(warning)
        columns.append(factor * query.variances(rolled).sum(axis=1))
        failures.append(int(np.sum(~(rolled.refits.worked[rolled.refit_of] & rolled.is_answered))))
    names = pd.Index(list(candidates), tupleize_cols=False)
    return pd.DataFrame(np.column_stack(columns), rolled.index, names), pd.Series(failures, names)


def _complete_days(forecasts: pd.DataFrame) -> Any:
    """Return which days every model forecast."""
    missing = forecasts.isna()
    complete = ~missing.any(axis=1).to_numpy()
    lacking = ", ".join(map(str, forecasts.columns[missing.any().to_numpy()]))
    if not complete.any():
        raise DataError(f"No day has a forecast from every model. Leave out one of {lacking}.")
    if not complete.all():
        warn(
            ModelWarning(
                f"{np.sum(~complete):,} day(s) have no forecast from {lacking}, and are left out "
                f"for every model. The first is {label_text(forecasts.index[~complete][0])}."
            )
        )
    return complete
