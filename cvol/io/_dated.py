"""The rows of one table in which each date comes once: its index and its columns of numbers."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol.io import _plausibility
from cvol.io._grid import Grid
from cvol.io._names import LABEL_NAMES, first_named, locate
from cvol.io._numbers import is_number
from cvol.io._options import option
from cvol.io._problems import Unreadable, listing
from cvol.io._survey import Survey, folded
from cvol.io._zones import WallClock, as_dates, check_source_zone

_PLAINEST = ("adjclose", "adjustedclose", "close", "closelast", "price", "last")  # come first
_USUAL_UNIT = pd.to_datetime(["2000-01-01"]).unit  # differs between versions of pandas


@dataclass(frozen=True)
class Dated:
    """A surveyed table, read whole."""

    survey: Survey

    @cached_property
    def _grid(self) -> Grid:
        whole = self.survey.part.whole()
        grid = Grid(whole.columns, self.survey.names, whole.place)
        for column, wanted in self.survey.filters().items():
            texts = grid.texts(column)
            grid = grid.only([row for row, text in enumerate(texts) if folded(text) in wanted])
            if not len(grid.columns[column]):
                raise DataError(
                    f"keep= leaves no row of {self.survey.part.name}. Its column "
                    f"{grid.names[column]!r} holds {listing(sorted(set(texts)))}."
                )
        return grid

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers, other than one that merely counts the rows."""
        survey, grid = self.survey, self._grid
        numeric = [n for n in survey.others if n not in survey.filters() and self._has_numbers(n)]
        if survey.times is None:
            for column in numeric:  # dates in an unknown form must not pass for having none
                self.numbers(column)
        if numeric[1:] and numeric[0] == 0 and _counts_rows(grid.texts(0)):
            del numeric[0]
        if not numeric:
            raise DataError(
                f"{survey.part.name} has no column of numbers. It has {listing(survey.names)}."
            )
        return numeric

    @cached_property
    def _date_columns(self) -> list[int]:
        return _plausibility.date_columns(self.survey)

    def numbers(self, column: int) -> Floats:
        """Return a column, with NaN for missing values."""
        grid = self._grid
        _plausibility.check_own_dates(self.survey, grid, column, self._date_columns)
        values = grid.numbers(column, self.survey.decimal(column, grid.columns[column]))
        grid.raise_first_fault()
        _plausibility.check_percent_signs(grid, column, values)
        return np.where(np.isin(values, self.survey.part.missing_codes), np.nan, values)

    def choose(self, usual_names: tuple[str, ...]) -> tuple[int, ...]:
        """Return the column of a series, or a bid and an ask."""
        survey, numeric = self.survey, self.numeric
        names, file = survey.names, survey.part.name
        if survey.options.column:
            if len(survey.options.column) > 1:
                raise ModelError("A series is one column. Read several with cvol.read_table.")
            return (locate(names, survey.options.column[0], file, "column", numeric),)
        bare = [n for n in numeric if not names[n].endswith((")", "]"))]
        column = first_named(names, [x for x in usual_names if x in _PLAINEST], bare)
        if column is None:
            column = numeric[0] if len(numeric) == 1 else first_named(names, usual_names, numeric)
        if column is None and not survey.quotes(numeric):
            self.check_names()
            raise DataError(
                f"{file} has several columns of numbers. Choose one of "
                f"{listing([names[n] for n in numeric])} with {option('column')}."
            )
        return survey.quotes(numeric) if column is None else (column,)

    def check_names(self) -> None:
        """Refuse two numeric columns of one name."""
        names = pd.Index([self.survey.names[column] for column in self.numeric])
        if not names.is_unique:
            twice = names[names.duplicated()][0]
            raise DataError(f"{self.survey.part.name} has two columns named {twice!r}. Rename one.")

    def index(self) -> "pd.Index[Any]":
        """Return the dates in the order of the rows, or else the rows' numbers."""
        survey, grid, options = self.survey, self._grid, self.survey.options
        if survey.times is None:
            if options.tz or options.source_tz:
                raise ModelError(f"{survey.part.name} has no dates, so drop tz= and source_tz=.")
            _plausibility.warn_of_unread_dates(survey, grid)
            return pd.RangeIndex(1, len(grid.columns[0]) + 1, name="row")
        times, offsets = grid.stamps(survey.times.columns, survey.times.form)
        grid.raise_first_fault()
        zone = options.tz or options.source_tz or survey.part.zone_of(survey.times.columns[0])
        if survey.times.form.has_offset:
            check_source_zone(options.source_tz, int(times[0]), int(offsets[0]), survey.part.name)
            if zone is None and _keeps_order(times, times + offsets):
                times = times + offsets
            else:
                zone = zone or datetime.UTC
        elif zone:
            clock = WallClock(options.source_tz or zone, survey.part.name, times[0] > times[-1])
            times = clock.to_utc(times, grid.place)
            clock.finish()
        dates = as_dates(times, zone).rename("date")
        if not dates.is_unique:
            raise self._repeated(dates, survey.times.columns[0])
        _plausibility.check_not_swapped(grid, survey.times.columns[0], dates)
        _plausibility.warn_of_symbols(survey, grid)
        return dates if (times % 1000).any() else dates.as_unit(_USUAL_UNIT)

    def _repeated(self, dates: pd.DatetimeIndex, column: int) -> DataError:
        grid, names = self._grid, self.survey.names
        row = int(np.argmax(dates.duplicated()))
        first = int(np.argmax(dates == dates[row]))
        symbol = first_named(names, LABEL_NAMES["symbol"], self.survey.others)
        remedy = "Keep one row per date."
        if symbol is not None and grid.texts(symbol)[first] != grid.texts(symbol)[row]:
            remedy = f"Choose one value of {names[symbol]!r} with {option('keep')}."
        elif dates[row] != dates[row].normalize():
            remedy += " Ticks are read by cvol.read_ticks and 'cvol realized'."
        problem = Unreadable(f"is repeated from {grid.place(first).rpartition(', ')[2]}. {remedy}")
        return problem.at(grid.place(row), grid.texts(column)[row], names[column])

    def _has_numbers(self, column: int) -> bool:
        cells = self._grid.columns[column]
        if not isinstance(cells, list) and cells.dtype.kind != "O":
            return cells.dtype.kind in "fiu" and bool(cells.notna().any())
        texts = self._grid.texts(column)
        if self.survey.times is None:
            return any(re.match(r"\W{0,2}\d", text) or is_number(text) for text in texts)
        return any(map(is_number, texts))


def _counts_rows(cells: list[str]) -> bool:
    return any(
        all(cell == str(number) for number, cell in enumerate(order, first))
        for first in (0, 1)
        for order in (cells, reversed(cells))
    )


def _keeps_order(instants: np.ndarray, wall: np.ndarray) -> bool:
    """Return whether the clock as written tells the rows apart as the instants do."""
    order = np.argsort(instants)
    return bool((np.sign(np.diff(wall[order])) == np.sign(np.diff(instants[order]))).all())
