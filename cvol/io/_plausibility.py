"""Signs that a table of dates and numbers, though readable, does not mean what it seems to."""

import re

import numpy as np
import pandas as pd

from cvol._errors import DataError, DataWarning, warn
from cvol.io._grid import Grid
from cvol.io._names import LABEL_NAMES, TIMES, first_named, is_another_time, plain
from cvol.io._numbers import is_number
from cvol.io._options import option
from cvol.io._problems import Unreadable, listing, shown
from cvol.io._stamps import is_stamp
from cvol.io._survey import Survey

_FEWEST_SWAPPED = 8  # rows; fewer could fall into order by chance
_SERIAL = re.compile(r"[34]\d{4}")  # a spreadsheet's days from 1982 to 2036
_PERIOD = re.compile(r"[^\W\d]+\.?[- /']\d\d(?:\d\d)?|[QH][1-4][- /]?\d{2,4}")


def date_columns(survey: Survey) -> list[int]:
    """Return the columns that are named like that of the dates, which is among them."""
    if survey.times is None or not (stem := _stem(survey.names[survey.times.columns[0]])):
        return []
    return [column for column, name in enumerate(survey.names) if _stem(name) == stem]


def check_own_dates(survey: Survey, grid: Grid, column: int, alike: list[int]) -> None:
    """Refuse a column that has dates of its own, in a table of several that stand side by side."""
    if survey.times is None:
        return
    names, used = survey.names, survey.times.columns[0]
    own = max((n for n in alike if n < column), default=used)
    if abs(own - used) > 1 and is_stamp(survey.part.sample[own][0]):
        for row, (a, b) in enumerate(zip(grid.texts(own), grid.texts(used), strict=True)):
            if a != b:
                raise DataError(
                    f"{grid.place(row)}: {names[column]!r} follows dates of its own, and "
                    f"{shown(a)} is not {shown(b)}. Read it by itself, with {option('column')} "
                    f"and {option('time_column')} set to {own}."
                )


def check_percent_signs(grid: Grid, column: int, values: np.ndarray) -> None:
    """Refuse a column in which only some numbers are percentages."""
    cells = grid.columns[column]
    if isinstance(cells, list) and "%" in "".join(cells):
        for row, cell in enumerate(cells):
            if "%" not in cell and abs(values[row]) > 0:
                problem = Unreadable("has no % sign, unlike others. Write them all in one way.")
                raise problem.at(grid.place(row), cell, grid.names[column])


def check_not_swapped(grid: Grid, column: int, dates: pd.DatetimeIndex) -> None:
    """Refuse dates in disorder that exchanging day and month, wherever it can be done, sorts."""
    if len(dates) < _FEWEST_SWAPPED or _is_sorted(dates):
        return
    day, month = dates.day.to_numpy(), dates.month.to_numpy()
    swapped = dates.year.to_numpy() * 10_000 + np.where(
        day <= 12, day * 100 + month, month * 100 + day
    )
    if _is_sorted(pd.Index(swapped)) and not _is_sorted(dates.normalize()):
        row = int(np.argmax((day <= 12) & (day != month)))
        raise Unreadable(
            "seems to have its day and month exchanged, as a spreadsheet set for another country "
            "does to days up to the 12th: only so are the rows in order. Export the file again, "
            f"or check {option('dayfirst')}."
        ).at(grid.place(row), grid.texts(column)[row], grid.names[column])


def warn_of_symbols(survey: Survey, grid: Grid) -> None:
    """Warn if one series is made of the rows of several assets."""
    column = first_named(survey.names, LABEL_NAMES["symbol"], survey.others)
    if column is None or column in survey.filters():
        return
    symbols = sorted(set(grid.texts(column)) - {""})
    if symbols[1:] and not any(map(is_number, symbols)):
        warn(
            DataWarning(
                f"{survey.part.name}: the rows of {listing(symbols)} are read as one series. To "
                f"choose a value of {survey.names[column]!r}, set {option('keep')}."
            )
        )


def warn_of_unread_dates(survey: Survey, grid: Grid) -> None:
    """Warn if the first column of a table without dates may hold some after all."""
    name, cells = survey.names[0], grid.texts(0)
    if len(survey.names) == 1 or len(set(cells)) < max(2, len(cells)):
        return
    are_serial = all(map(_SERIAL.fullmatch, cells)) and (
        plain(name) in TIMES or (len(cells) > 2 and _is_sorted(pd.Index(cells)))
    )
    if are_serial or all(map(_PERIOD.fullmatch, cells)):
        remedy = f"set {option('time_unit')} to 'excel'" if are_serial else "write YYYY-MM-DD"
        warn(
            DataWarning(
                f"{survey.part.name}: the rows are taken in their order, oldest first. If "
                f"{shown(cells[0])} in column {name!r} is a date, {remedy}."
            )
        )


def _stem(name: str) -> str:
    """Return what Date, Date.1 and Date DAX have in common."""
    return "" if is_another_time(name) else re.split(r"[\s.\d]", name)[0].casefold()


def _is_sorted(index: pd.Index) -> bool:
    return index.is_monotonic_increasing or index.is_monotonic_decreasing
