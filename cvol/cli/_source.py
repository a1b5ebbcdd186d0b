"""From the options to a series of returns, and the facts about it that every output states."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from cvol._errors import DataError
from cvol._util.inputs import label_text
from cvol._util.returns import log_returns
from cvol.cli._reading import add_reading_arguments, reading_options
from cvol.io._names import RETURN_NAMES
from cvol.io._options import Reading, checked_options
from cvol.io._tables import USUAL_NAMES, read_preferring, read_table

_Data = TypeVar("_Data", pd.DataFrame, "pd.Series[float]")


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose the data."""
    parser.add_argument("file", metavar="FILE", help="dates and prices: text, xlsx or Parquet")
    parser.add_argument("--column", help="by default the only one, or the (adjusted) close")
    add_kind_arguments(parser)
    add_reading_arguments(parser)


def add_kind_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for a file whose log returns are not what is wanted."""
    add = parser.add_mutually_exclusive_group().add_argument
    add("--returns", action="store_true", help="the file holds returns, not prices")
    add("--changes", action="store_true", help="take differences: of yields, or prices below zero")


def as_returns(values: _Data, from_prices: bool, changes: bool) -> _Data:
    """Return what a model is fitted to."""
    if not from_prices:
        return values
    if not changes:
        return log_returns(values)
    if len(values) < 2:
        raise DataError("Changes need two or more rows of values.")
    return values.diff().iloc[1:]


def units_text(from_prices: bool, changes: bool) -> str:
    """Return the units of every figure that is not money."""
    if not from_prices:
        return "those of the file's returns"
    return "changes in the file's values" if changes else "log returns as fractions"


@dataclass(frozen=True)
class Source:
    """A column of a file."""

    file: str
    values: "pd.Series[float]"
    from_prices: bool
    changes: bool  # whether the returns are the prices' differences
    holes: "pd.Index[Any] | None" = None  # empty rows between values, if not yet reported

    @cached_property
    def returns(self) -> "pd.Series[float]":
        """The column as returns."""
        return as_returns(self.values, self.from_prices, self.changes)

    @property
    def in_fractions(self) -> bool:
        """Whether the returns are known to be fractions."""
        return self.from_prices and not self.changes

    @property
    def units(self) -> str:
        """The units of every figure."""
        return units_text(self.from_prices, self.changes)

    @property
    def last_date(self) -> str | None:
        """The date of the last return, if the file has dates."""
        last = self.values.index[-1]
        return label_text(last) if isinstance(last, pd.Timestamp) else None

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Put the file and the column before any error about the data."""
        try:
            yield
        except DataError as error:
            raise DataError(f"{self.file}, column {self.values.name!r}: {error}") from None

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that say what data were used."""
        column = str(self.values.name)
        return {
            "file": self.file,
            "column": column,
            "last_date": self.last_date,
            "units": self.units,
        }

    def heading(self) -> list[tuple[str, str]]:
        """Return the same as rows of text."""
        last = label_text(self.values.index[-1])
        undated = f"none: the file has no dates, so {last} is taken as newest"
        return [
            ("Data", f"{self.file}, column {self.values.name}"),
            ("Last date used", self.last_date or undated),
            ("Units", self.units + (" (0.01 is 1%)" if self.in_fractions else "")),
        ]


def read_source(options: argparse.Namespace) -> Source:
    """Read the column that the options choose."""
    reading = checked_options(
        reading_options(options), Reading, column=options.column, tz=options.tz
    )
    values = read_preferring(
        options.file, reading, RETURN_NAMES if options.returns else USUAL_NAMES
    )
    return Source(options.file, values, not options.returns, options.changes)


def read_sources(options: argparse.Namespace) -> dict[str, Source]:
    """Read every numeric column, each without its empty rows."""
    sources = {}
    for name, x in read_table(options.file, tz=options.tz, **reading_options(options)).items():
        values, holes = x, x.index[:0]
        if x.hasnans:  # otherwise the columns of a large book share the table's memory
            values, holes = x.dropna(), x.index[x.isna() & x.ffill().notna() & x.bfill().notna()]
        sources[str(name)] = Source(
            options.file, values, not options.returns, options.changes, holes
        )
    return sources
