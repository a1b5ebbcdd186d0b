"""Roll a model of any family through the record, for its variance forecasts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cvol._base.forecast import checked_moments
from cvol._base.implausible_risk import advice
from cvol._base.origin import Origin, Simulation
from cvol._base.problem import STOP, Problem, Refits, Spans
from cvol._base.rolling import Query, Rolled
from cvol._core.statistics.watch import Finding, judge_rows
from cvol._errors import ModelWarning
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol.evaluation._candidates import Candidate
from cvol.evaluation._record import Record
from cvol.series._har import HAR
from cvol.series._prediction import floor_warning


class VarianceQuery(Query):
    """A row has the expected variance at each step, and then how many of those are a floor."""

    def __init__(self, horizon: int, simulation: Simulation) -> None:
        self.horizon, self.simulation = horizon, simulation

    @property
    def width(self) -> int:
        return self.horizon + 1

    def row(self, origin: Origin, outcomes: Floats) -> list[float]:
        return [*checked_moments(origin, self.horizon, self.simulation).variance, 0.0]

    def fast_rows(self, problem: Problem[Any], spans: Spans, refits: Refits) -> Floats | None:
        found = problem.expected_variances(spans, refits, self.horizon)
        return None if found is None else np.column_stack([found.values, found.floored.sum(axis=1)])

    @staticmethod
    def variances(rolled: Rolled) -> Floats:
        """Return the steps of each row."""
        return rolled.rows[:, :-1]

    @staticmethod
    def warnings(rolled: Rolled, model: Candidate) -> Iterator[Warning]:
        """Yield those of the run, and one for any floors."""
        yield from rolled.warnings(f" by {model!r}")
        floors = np.nan_to_num(rolled.rows[:, -1])
        if floors.any():
            first = place(rolled.index, int(np.argmax(floors > 0)))
            yield floor_warning(int(floors.sum()), f"forecast(s) by {model!r}", first)


def implausible_forecasts(model: Candidate, returns: Floats, rolled: Rolled) -> Iterator[Warning]:
    """Yield a warning if a model of returns strays far from both their usual and recent levels."""
    if model._capabilities.data != "returns":
        return
    with np.errstate(over="ignore"):
        volatilities = np.sqrt(VarianceQuery.variances(rolled).mean(axis=1))
    first = int(rolled.spans[0, STOP])
    findings = judge_rows(np.ascontiguousarray(returns), first, volatilities, True)
    for finding, how in ((Finding.TOO_HIGH, "high"), (Finding.TOO_LOW, "low")):
        if len(rows := np.flatnonzero(findings == finding)):
            yield ModelWarning(
                f"{len(rows):,} forecast(s) by {model!r} are implausibly {how} beside the returns, "
                f"and may decide its loss. The first is for {place(rolled.index, int(rows[0]))}. "
                f"{advice(model)}"
            )


def needs_measure(model: Candidate) -> bool:
    """Return whether the model cannot run on returns alone."""
    return model._takes_measure or model._capabilities.data == "series"


def problem_of(model: Candidate, record: Record) -> tuple[Problem[Any], float]:
    """Return the model with its data, and the factor from its forecasts to the returns' units."""
    if record.table is None or model._capabilities.data != "series":
        measures = record.proxy if model._takes_measure else None
        return model._prepare(record.returns, realized=measures), 1.0
    if isinstance(model, HAR):
        returns = record.returns if model.leverage else None
        return model._prepare(record.table, returns=returns), record.factor
    return model._prepare(record.table["rv"]), record.factor
