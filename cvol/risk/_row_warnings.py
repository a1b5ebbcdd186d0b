"""The warnings of a backtest about single returns and rows, and the refits that they concern."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvol._base.implausible_risk import JUDGED_LEVELS, UNEXPLAINED, advice, recent_jump, times
from cvol._base.model import BaseModel
from cvol._base.problem import FIRST, SERVES_UNTIL, STOP, Problem, Spans
from cvol._base.rolling import Rolled
from cvol._core.statistics.suspects import find_suspects
from cvol._core.statistics.watch import Finding, Watch, judge_rows
from cvol._errors import DataWarning, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.splits import suspect_text
from cvol.risk._query import RiskSpec

_FEW_ROWS = 20
_STATES = {
    Finding.AFTER_JUMP: "rests on one jump",
    Finding.TOO_HIGH: "is implausibly high",
    Finding.TOO_LOW: "is implausibly low",
}


class Note(NamedTuple):
    """A warning for the table of refits, from one refit to before another."""

    first: int
    stop: int
    text: str


def suspect_notes(values: Floats, index: "pd.Index[Any]", spans: Spans) -> Iterator[Note]:
    """Yield a note for each split or bad print, on the refits whose figures it enters."""
    for suspect in find_suspects(values):
        row, *_, undone = suspect
        first = np.searchsorted(spans[:, SERVES_UNTIL], row + 1, side="right")
        stop = np.searchsorted(spans[:, FIRST], max(row, undone), side="right")
        yield Note(int(first), int(stop), suspect_text(values, index, *suspect))


def judge_forecasts(
    model: BaseModel[Any], values: Floats, index: "pd.Index[Any]", spec: RiskSpec, rolled: Rolled
) -> tuple[list[Warning], list[Note]]:
    """Return a warning for each kind of implausible row, and a note for each refit that has one.

    `values` are the returns of single periods.
    """
    first = int(rolled.spans[0, STOP])
    if spec.method == "historical":  # which is meant to take no notice of the recent returns
        return [], []
    if not values.any():  # a perfect hedge
        return [], []
    figures = _implied_volatilities(spec, rolled.rows)
    findings = judge_rows(values, first, figures, spec.horizon > 1)
    if not findings.any() or _is_predictable(values[first:], rolled.rows[:, 0] / spec.horizon):
        return [], []
    warnings, notes = list[Warning](), list[Note]()
    suspects = {x for row, *_, undone in find_suspects(values) for x in (row, undone)}
    for finding in (Finding.AFTER_JUMP, Finding.TOO_HIGH, Finding.TOO_LOW):
        rows = np.flatnonzero((findings == finding) & rolled.is_answered)
        if finding == Finding.AFTER_JUMP:
            jumps = {row: recent_jump(values, first + row) for row in rows.tolist()}
            rows = np.array([row for row, x in jumps.items() if x not in suspects], dtype=np.intp)
        if not len(rows):
            continue
        state = _STATES[finding]
        refits, starts = np.unique(rolled.refit_of[rows], return_index=True)
        for refit, row in zip(refits.tolist(), rows[starts].tolist(), strict=True):
            notes.append(
                Note(refit, refit + 1, f"The VaR for {place(index, first + row)} {state}.")
            )
        start = first + int(rows[0])
        text = f"In {len(rows):,} of {len(figures):,} rows the VaR {state}. The first is for "
        text += place(index, start)
        if finding == Finding.AFTER_JUMP:
            text += f", after the return at {place(index, recent_jump(values, start))}. Check it."
            warnings.append(DataWarning(f"{text} {advice(model)}"))
        else:
            ratio = times(figures[rows[0]] / Watch(values[:start]).recent)
            text += f", and is {ratio} what the returns up to {place(index, start - 1)} suggest."
            warnings.append(ModelWarning(f"{text} {advice(model)}"))
    return warnings, notes


def _implied_volatilities(spec: RiskSpec, rows: Floats) -> Floats:
    """Return the volatility of one period that would give each row's VaR, were it normal."""
    from statistics import NormalDist

    level = min(spec.levels, key=lambda x: abs(x - 0.99))
    if not JUDGED_LEVELS[0] <= level <= JUDGED_LEVELS[1]:
        return rows[:, 1] / math.sqrt(spec.horizon)
    var = rows[:, spec.columns.index(f"var_{level}")]
    figures = var.copy()
    if spec.horizon == 1:  # a mean that follows the last returns may rightly lower a VaR
        about_mean = var - rows[:, 0] if spec.side == "short" else var + rows[:, 0]
        np.copyto(figures, about_mean, where=(about_mean > var) & (var > 0))
    figures /= NormalDist().inv_cdf(level) * math.sqrt(spec.horizon)
    return figures


def _is_predictable(values: Floats, means: Floats) -> bool:
    """Return whether the means explain much of the values. A few rows may seem so by chance."""
    is_known = ~np.isnan(means)
    values, count = values[: len(means)][is_known], int(is_known.sum())
    with np.errstate(over="ignore"):
        left = np.sum((values - means[is_known]) ** 2)
    return bool(left < UNEXPLAINED * count / (count + _FEW_ROWS) * (values @ values))


def omitted_parts(problem: Problem[Any], rolled: Rolled) -> tuple[list[Warning], list[Note]]:
    """Return the warnings and the notes about refits that did without a part of the model."""
    warnings, notes = list[Warning](), list[Note]()
    for text, is_omitted in problem.omissions(rolled.refits.estimates):
        if numbers := np.flatnonzero(is_omitted).tolist():
            warnings.append(
                ModelWarning(
                    f"{text} in {len(numbers):,} of {len(is_omitted):,} refits, where it cannot be "
                    f"fitted. The first serves {place(rolled.refit_index, numbers[0])}."
                )
            )
            notes += [Note(number, number + 1, f"{text}.") for number in numbers]
    return warnings, notes
