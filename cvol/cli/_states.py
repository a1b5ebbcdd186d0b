"""Tie a saved state to its source, so that later files can be checked against it."""

import argparse
import math
import os
from dataclasses import replace

import pandas as pd

from cvol._base.book_state import BookState
from cvol._base.state import State
from cvol._errors import DataError, ModelError
from cvol._util.inputs import label_text
from cvol.cli._source import Source
from cvol.saving._documents import is_saved_file, save
from cvol.saving._files import locked

_SAME = 1e-9  # as a share: two programs may print or parse the last digits differently


def remember(state: State, source: Source) -> State:
    """Note in a state what kind of file it follows, and the last price there."""
    price = float(source.values.iloc[-1]) if source.from_prices else None
    state._note_source(source.from_prices, price, source.changes)
    return state


def save_first_state(state: State | BookState, options: argparse.Namespace) -> None:
    """Write the state that ``--save`` asks for."""
    if state.last_date is None:
        raise DataError(f"{options.file} has no dates, so no update could tell new rows. Add them.")
    if (
        os.path.isfile(options.save)
        and os.path.getsize(options.save)
        and not is_saved_file(options.save)
    ):
        raise ModelError(
            f"{options.save} is not a saved state, and --save would overwrite it. Choose another."
        )
    with locked(options.save):
        save(state, options.save)


def newer_returns(state: State, source: Source) -> "pd.Series[float]":
    """Return the source's returns after the state's last, once that row is found unchanged."""
    values, last = source.values, state.last_date
    if last is None or not isinstance(values.index, pd.DatetimeIndex):
        raise DataError("The state and the file both need dates, to tell which rows are new.")
    held = state._contents
    dates = values.index.normalize() if held.guard.daily else values.index
    if dates.tz is None or last.tz is None or held.guard.daily:
        dates, last = dates.tz_localize(None), last.tz_localize(None)
    (rows,) = (dates == last).nonzero()
    if len(rows) != 1:
        raise DataError(
            f"There is no single value for {label_text(last)}, the last date that the state knew, "
            "so a gap or a revision would go unseen. Include that row."
        )
    row = int(rows[0])
    # Only these rows are turned into returns: a flaw in old data is no reason to stop.
    recent = replace(source, values=values.iloc[max(row - 1, 0) :])
    returns = values.iloc[:0] if source.from_prices and len(values) == 1 else recent.returns
    checks = []
    price = held.provenance.last_price
    if source.from_prices and price is not None and price[0] == held.updates:
        checks.append(("price", price[1], float(values.iloc[row]), 0.0))
    if values.index[row] in returns.index:
        found = float(returns[values.index[row]])
        checks.append(("return", held.last_return, found, _SAME * held.provenance.deviation))
    if not checks:
        raise DataError(
            f"The return of {label_text(last)} cannot be checked. Include the row before."
        )
    for what, known, found, slack in checks:
        if not math.isclose(known, found, rel_tol=_SAME, abs_tol=slack):
            raise DataError(
                f"The {what} of {label_text(last)} has been revised from {known:.10g} to "
                f"{found:.10g}, or is in other units. Nothing was changed: fit the state again."
            )
    return returns[returns.index > values.index[row]]
