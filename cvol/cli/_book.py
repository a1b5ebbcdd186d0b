"""Fit every column of a file, and show the risk of a book."""

import argparse
from collections.abc import Hashable
from typing import Any

import pandas as pd

from cvol._base.book import Book, fit_many
from cvol._base.book_state import BookState
from cvol._base.model import BaseModel
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import confidence, whole_number
from cvol._util.inputs import label_text
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.text import listed, text_table
from cvol.cli._job import records
from cvol.cli._model import model_field
from cvol.cli._source import Source, read_sources
from cvol.cli._states import remember, save_first_state
from cvol.cli._var import method_label, position_text


def run_book(model: BaseModel[Any], options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Do the work of ``cvol fit --all-columns``."""
    if options.column is not None:
        raise ModelError("--all-columns takes every column. Drop --column.")
    options.level = confidence(0.99 if options.level is None else options.level)
    whole_number("horizon", options.horizon, 1, LONGEST_HORIZON)
    model._check_risk_method(options.method, options.horizon)
    state, fits = _fit_columns(model, options)
    fields, text = book_output(state, options)
    fields["fits"] = fits
    if options.save is not None:
        save_first_state(state, options)
        text += f"\n\nSaved the state to {options.save}."
    return fields, text


def _fit_columns(
    model: BaseModel[Any], options: argparse.Namespace
) -> tuple[BookState, list[dict[str, Any]]]:
    """Return the state and the table of fits, so that the file is freed before any saving."""
    sources = read_sources(options)
    outcomes: dict[Hashable, ReturnsFit | str] = dict.fromkeys(sources, "")
    returns = {}
    for name, source in sources.items():
        try:
            returns[name] = source.returns
        except DataError as error:
            outcomes[name] = str(error)
    report_holes({name: source.holes for name, source in sources.items()})
    if unread := [name for name in sources if name not in returns]:
        warn(DataWarning(f"Not fitted, for unusable prices: {listed(unread)}."))
    book = Book(model, outcomes | (fit_many(model, returns)._outcomes if returns else {}))
    if not book:
        first, reason = next(iter(book._outcomes.items()))
        raise DataError(f"No column of {options.file} could be fitted. In {first!r}: {reason}")
    state = book.state()
    for asset, own in state._states.items():
        remember(own, sources[str(asset)])
    return state, records(book.table)


def report_holes(holes: "dict[Any, pd.Index[Any] | None]") -> None:
    """Warn of the rows that were skipped in each column."""
    notes = [
        f"{name} ({len(rows)}, the last at {label_text(rows[-1])})"
        for name, rows in holes.items()
        if rows is not None and len(rows)
    ]
    if notes:
        warn(DataWarning(f"Skipped rows with no value in {listed(notes)}."))


def book_output(state: BookState, options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return each asset's risk as JSON fields and as text."""
    level, horizon, side, method = options.level, options.horizon, options.side, options.method
    assets = state._states
    source = Source(options.file, pd.Series(), not options.returns, options.changes)
    for name, asset in assets.items():
        for text in asset.warnings:
            warn(DataWarning(f"{name}: {text}"))
    table = state.risk(level, horizon, side=side, method=method).join(state.last_dates)
    table["converged"] = [asset._provenance.converged for asset in assets.values()]
    last = None if state.last_date is None else label_text(state.last_date)
    fields: dict[str, Any] = {"file": source.file, "last_date": last, "units": source.units}
    fields |= {"model": model_field(state.model), "level": level, "side": side}
    fields |= {
        "horizon": horizon,
        "method": method_label(method, horizon, next(iter(assets.values()))),
        "assets": records(table),
        "not_fitted": {str(k): x for k, x in state._failures.items()},
    }
    heading = [
        ("Data", source.file),
        ("Last date used", last or "none: the file has no dates"),
        ("Units", source.units),
        ("Model", state.model._description()),
        ("Position", position_text(side, horizon, fields["method"])),
    ]
    rows: list[tuple[str, ...]] = [
        ("", "volatility", f"VaR {100 * level:g}%", f"ES {100 * level:g}%", "last date", "")
    ]
    shown = ["volatility", "value_at_risk", "expected_shortfall", "last_date", "converged"]
    for name, *figures, date, converged in table[shown].itertuples(name=None):
        day = "-" if pd.isna(date) else label_text(date)
        rows.append(
            (str(name), *(f"{x:.6g}" for x in figures), day, "" if converged else "NOT converged")
        )
    blocks = [text_table(heading, align_right=False), text_table(rows)]
    blocks += [f"{name} was not fitted: {reason}" for name, reason in state._failures.items()]
    return fields, "\n\n".join(blocks)
