"""Apply a file's new rows to a saved state, save it, and give the next Value at Risk."""

import argparse
import os
from typing import Any

import pandas as pd

from cvol._base.book_state import BookState
from cvol._base.state import Provenance, State
from cvol._errors import DataError, DataWarning, ModelError, ignoring, warn
from cvol._util.arguments import confidence
from cvol._util.inputs import label_text
from cvol._util.text import listed, text_table
from cvol.cli._book import book_output, report_holes
from cvol.cli._model import add_model_flag, check_model, model_field
from cvol.cli._source import Source, add_source_arguments, read_source, read_sources
from cvol.cli._states import newer_returns, remember
from cvol.cli._var import add_position_arguments, risk_figures
from cvol.saving._documents import load, save
from cvol.saving._files import locked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument("state", metavar="STATE", help="from 'cvol fit --save', or from cvol.save")
    add_source_arguments(parser)
    add_model_flag(parser, "the state's; if given, a state of another is refused")
    parser.add_argument("--level", type=float, default=0.99, help="confidence (default: 0.99)")
    add_position_arguments(parser)


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    confidence(options.level)
    os.stat(options.state)  # a mistyped name must not leave a lock file behind
    with locked(options.state):
        state = load(options.state)
        if not isinstance(state, State | BookState):
            raise DataError(
                f"{options.state} holds a {type(state).__name__}, not a state. Save its .state(), "
                "or use 'cvol fit --save'."
            )
        if options.model is not None:
            check_model(options.model, state.model, options.state)
        one = (state if isinstance(state, State) else next(iter(state.values())))._contents
        if one.origin.x_mean or one.origin.x_variance:
            raise ModelError("This state needs regressors. Update it from Python.")
        _follow(one.provenance, options)
        # The figures come first, so that any failure leaves the file as it was.
        if isinstance(state, State):
            count, fields, text = _update_one(state, options)
        else:
            state, count = _update_book(state, options)
            fields, text = book_output(state, options)
        if count:
            save(state, options.state)
    done = f"Applied {count} new row{'s' * (count != 1)} to {options.state}."
    return fields | {"new_rows": count}, f"{done}\n\n{text}"


def _follow(known: Provenance, options: argparse.Namespace) -> None:
    """Make returns of this file as they were made of the last, if the state has seen one."""
    if known.from_prices is None:
        return
    changes = known.units == "absolute"
    if options.returns and known.from_prices:
        raise ModelError("This state follows a file of prices. Drop --returns.")
    if options.changes and not changes:
        kind = "the log returns of prices" if known.from_prices else "a file of returns"
        raise ModelError(f"This state follows {kind}. Drop --changes, or fit it again with that.")
    options.returns, options.changes = not known.from_prices, changes


def _update_one(state: State, options: argparse.Namespace) -> tuple[int, dict[str, Any], str]:
    name = state._contents.provenance.name
    if options.column is None and name is not None:
        options.column = str(name)
    source = read_source(options)
    count = len(_apply(state, source))
    for text in state.warnings:
        warn(DataWarning(text))
    position = options.level, options.horizon, options.side, options.method
    fields, rows = risk_figures(state, source.in_fractions, *position)
    fields = source.fields() | {"nobs": state.nobs, "model": model_field(state.model)} | fields
    heading = [*source.heading(), ("Model", state.model._description()), ("", "")]
    return count, fields, text_table([*heading, *rows], align_right=False)


def _update_book(book: BookState, options: argparse.Namespace) -> tuple[BookState, int]:
    if options.column is not None:
        raise ModelError("A book takes the columns of its own assets. Drop --column.")
    states = book._states  # just loaded, so their guards are their own, and current
    sources = _spelled_as([str(name) for name in states], read_sources(options))
    present = [name for name in states if str(name) in sources]
    if not present:
        raise DataError(f"{options.file} has none of the book's assets: {listed(book)}.")
    known = {str(name) for name in (*states, *book._failures)}
    if strangers := [name for name in sources if name not in known]:
        warn(DataWarning(f"Not in the book, and so ignored: {listed(strangers)}."))
    report_holes({name: _new_holes(states[name], sources[str(name)]) for name in present})
    # Asset by asset, so that a price that arrives a day late is still applied, once.
    dates = {date for name in present for date in _apply(states[name], sources[str(name)])}
    book = BookState(states, book._failures)
    last_dates = book.last_dates
    if len(behind := last_dates.index[(last_dates < book.last_date).to_numpy()]):
        day = label_text(book.last_date)
        warn(DataWarning(f"No value on {day} for {listed(behind)}, whose figures are older."))
    return book, len(dates)


def _spelled_as(names: list[str], sources: dict[str, Source]) -> dict[str, Source]:
    """Give a column the name of the one asset from which it differs only in case."""
    for name in names:
        alike = [x for x in sources if x.casefold() == name.casefold()]
        if len(alike) == 1 and alike[0] not in names:
            sources[name] = sources.pop(alike[0])
    return sources


def _new_holes(state: State, source: Source) -> "pd.Index[Any] | None":
    if not isinstance(source.holes, pd.DatetimeIndex) or state.last_date is None:
        return None
    return source.holes[source.holes.tz_localize(None) > state.last_date.tz_localize(None)]


def _apply(state: State, source: Source) -> "pd.Index[Any]":
    """Update the state, and return the new dates."""
    with source.named_in_errors():
        returns = newer_returns(state, source)
        dates = pd.DatetimeIndex(returns.index)
        guard = state._contents.guard
        zone = None if guard.daily else guard.zone
        try:  # times that name no zone are on the state's wall clock
            dates = dates.tz_convert(zone) if dates.tz and zone else dates.tz_localize(zone)
        except ValueError as error:
            raise DataError(f"{error}. Name the zone with --tz.") from None
        with ignoring(
            "The return |The VaR after "
        ):  # the state keeps these, and they are told then
            for date, value in zip(dates, returns, strict=True):
                state.update(value, date)
    remember(state, source)
    return returns.index
