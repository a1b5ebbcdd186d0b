"""Roll any model through a sample: refit on each window, and ask the same of every origin.

Refits run in blocks that each start cold, so that no result depends on the workers. A refit that
fails keeps the last good parameters, which may come from an earlier block. The periods that a
block could not answer at once are therefore answered in a second round.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.problem import (
    FIRST,
    SERVES_UNTIL,
    STOP,
    Problem,
    Refits,
    Spans,
    periods_served,
    serving_refits,
)
from cvol._errors import ConvergenceWarning, DataError, ModelError, ModelWarning
from cvol._util.arguments import Floats, flag, whole_number
from cvol._util.inputs import place
from cvol._util.workers import Stop, Workers

_MOST_REFITS_AT_ONCE = 32  # in a job of the second round


@dataclass(frozen=True)
class Schedule:
    """When a model is fitted, and on what."""

    window: int
    refit_every: int
    expanding: bool

    @classmethod
    def read(cls, window: object, refit_every: object, expanding: object) -> "Schedule":
        """Return the schedule for a caller's arguments, or raise."""
        return cls(
            whole_number("window", window, 1, 2**62),
            whole_number("refit_every", refit_every, 1, 2**62),
            flag("expanding", expanding),
        )

    def spans(self, length: int, horizon: int, unit: str = "returns") -> Spans:
        """Return the spans that serve every period whose horizon ends within this length."""
        if length < self.window + horizon:
            raise DataError(
                f"{length:,} {unit} leave nothing to forecast after window={self.window:,} with "
                f"horizon={horizon}. Shorten the window, or supply more {unit}."
            )
        end = length - horizon + 1
        stops = np.arange(self.window, end, self.refit_every, dtype=np.intp)
        firsts = np.zeros_like(stops) if self.expanding else stops - self.window
        return np.column_stack([firsts, stops, np.minimum(stops + self.refit_every, end)])


class Query(ABC):
    """What is asked of each origin. The answer is a row of `width` figures."""

    horizon: int

    @property
    @abstractmethod
    def width(self) -> int:
        """The length of a row."""

    @abstractmethod
    def row(self, origin: Any, outcomes: Floats) -> Sequence[float]:
        """Return the answer at one origin. `outcomes` are the data that came over the horizon."""

    def fast_rows(self, problem: Problem[Any], spans: Spans, refits: Refits) -> Floats | None:
        """Return the answers in all periods served at once, if the problem has what they need."""
        return None


@dataclass(frozen=True)
class Rolled:
    """The outcome of a rolling run. A period's row is made from the data before it alone."""

    index: "pd.Index[Any]"  # of the periods served
    rows: Floats  # NaN where there is no answer
    refit_of: NDArray[np.intp]  # the refit that serves each period
    spans: Spans
    refits: Refits  # with the last good estimate, if any, for each that failed
    reason: str  # why the first row without an answer has none

    @property
    def is_answered(self) -> NDArray[np.bool_]:
        """Which periods have a row."""
        return np.asarray(~np.isnan(self.rows[:, 0]))

    @property
    def refit_index(self) -> "pd.Index[Any]":
        """The first period that each refit serves."""
        return self.index[np.flatnonzero(np.diff(self.refit_of, prepend=-1))]

    def warnings(self, whose: str = "") -> Iterator[Warning]:
        """Yield a warning for failed refits and one for empty rows; raise if all are empty."""
        failed, empty = np.flatnonzero(~self.refits.worked), np.flatnonzero(~self.is_answered)
        if len(empty) == len(self.rows):
            raise DataError(f"No period could be forecast{whose}. {self.reason}")
        if len(failed):
            yield ConvergenceWarning(
                f"{len(failed)} of {len(self.refits.errors)} refits{whose} failed and kept the "
                f"last good parameters. The first serves {place(self.refit_index, int(failed[0]))}:"
                f" {self.refits.errors[failed[0]]}"
            )
        if len(empty):
            yield ModelWarning(
                f"{len(empty)} periods have no forecast{whose}, and the tests leave them out. The "
                f"first is {place(self.index, int(empty[0]))}. {self.reason}"
            )


class _Job(NamedTuple):
    """Some refits with only the data that they need, counted from the first of those."""

    problem: Problem[Any]
    spans: Spans


def roll(problem: Problem[Any], spans: Spans, query: Query, workers: Workers) -> Rolled:
    """Refit on every span, and answer the query in each period that it serves."""
    problem.require_window(int(spans[0, STOP] - spans[0, FIRST]))
    cuts = list(takewhile(lambda end: end < len(spans), accumulate(problem.block_sizes())))
    jobs = [_job(problem, block, query.horizon) for block in np.split(spans, cuts)]
    parts = workers.run(partial(_refit, query), jobs, "refit", [len(x.spans) for x in jobs])
    refits = Refits(
        np.concatenate([part.estimates for part, _ in parts]),
        np.concatenate([part.logliks for part, _ in parts]),
        [error for part, _ in parts for error in part.errors],
    )
    rows, refit_of = np.vstack([found for _, found in parts]), serving_refits(spans)
    last_good = np.maximum.accumulate(np.where(refits.worked, np.arange(len(spans)), -1))
    refits = replace(refits, estimates=refits.estimates[np.maximum(last_good, 0)])

    unanswered = np.unique(refit_of[np.isnan(rows[:, 0])])
    unanswered = unanswered[last_good[unanswered] >= 0]
    size = min(_MOST_REFITS_AT_ONCE, next(problem.block_sizes()))
    groups = [unanswered[first : first + size] for first in range(0, len(unanswered), size)]
    later = [(_job(problem, spans[x], query.horizon), _chosen(refits, x)) for x in groups]
    answers = workers.run(partial(_answer, query), later, "forecast", list(map(len, groups)))
    for group, (found, _) in zip(groups, answers, strict=True):
        rows[periods_served(spans[group]) - spans[0, STOP]] = found

    reasons = [refits.errors[0], *(reason for _, reason in answers), "The forecast is not finite."]
    index = problem.index[spans[0, STOP] : spans[-1, SERVES_UNTIL]]
    return Rolled(
        index=index,
        rows=rows,
        refit_of=refit_of,
        spans=spans,
        refits=refits,
        reason=next(filter(None, reasons)),
    )


def _job(problem: Problem[Any], spans: Spans, horizon: int) -> _Job:
    first, stop = spans[0, FIRST], spans[-1, SERVES_UNTIL] + horizon - 1
    return _Job(problem.window(first, stop), spans - first)


def _chosen(refits: Refits, numbers: NDArray[np.intp]) -> Refits:
    """Return some refits, all of which have an estimate."""
    estimates, logliks = refits.estimates[numbers], refits.logliks[numbers]
    return Refits(estimates, logliks, [""] * len(numbers), refits.next_moments)


def _refit(query: Query, job: _Job, stop: Stop) -> tuple[Refits, Floats]:
    """Do a job of the first round. Returns its refits, and the rows that are quick to find."""
    problem, spans = job
    refits = problem.refit(spans, query.horizon, stop)
    rows = np.full((spans[-1, SERVES_UNTIL] - spans[0, STOP], query.width), np.nan)
    worked = np.flatnonzero(refits.worked)
    if len(worked) and not stop[0]:
        found = _fast_rows(query, _Job(problem, spans[worked]), _chosen(refits, worked))
        if found is not None:
            rows[periods_served(spans[worked]) - spans[0, STOP]] = found
    for number, origins in refits.origins.items():
        served = periods_served(spans[[number]]) - spans[0, STOP]
        rows[served], _ = _rows_by_origin(query, problem, spans[number], origins, stop)
    return Refits(refits.estimates, refits.logliks, refits.errors), rows


def _fast_rows(query: Query, job: _Job, refits: Refits) -> Floats | None:
    with np.errstate(all="ignore"):  # parameters kept from earlier may not suit this window
        rows = query.fast_rows(job.problem, job.spans, refits)
    if rows is not None:
        rows[~np.isfinite(rows).all(axis=1)] = np.nan
    return rows


def _answer(query: Query, task: tuple[_Job, Refits], stop: Stop) -> tuple[Floats, str]:
    """Do a job of the second round. Returns its rows, and why any is NaN."""
    job, refits = task
    if (rows := _fast_rows(query, job, refits)) is not None:
        return rows, ""
    parts = []
    for span, estimate in zip(job.spans, refits.estimates, strict=True):
        origins = job.problem.origins(span, estimate, query.horizon)
        parts.append(_rows_by_origin(query, job.problem, span, origins, stop))
    return np.vstack([rows for rows, _ in parts]), next((x for _, x in parts if x), "")


def _rows_by_origin(
    query: Query, problem: Problem[Any], span: Spans, origins: Iterator[Any], stop: Stop
) -> tuple[Floats, str]:
    periods, reason = range(span[STOP], span[SERVES_UNTIL]), ""
    rows = np.full((len(periods), query.width), np.nan)
    if stop[0]:
        return rows, reason
    try:
        with np.errstate(all="ignore"):
            for row, period, origin in zip(rows, periods, origins, strict=False):
                if stop[0]:
                    break
                try:
                    row[:] = query.row(origin, problem.values[period : period + query.horizon])
                except (DataError, ModelError) as error:
                    reason = reason or str(error)
    except (DataError, ModelError) as error:  # the filter itself has failed
        reason = reason or str(error)
    return rows, reason
