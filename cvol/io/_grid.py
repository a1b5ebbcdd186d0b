"""Cells by column, from text or from typed data, and their conversion to times and numbers."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.io._batches import Stamps
from cvol.io._numbers import read_number, read_plain_numbers
from cvol.io._problems import Ambiguous, Unreadable
from cvol.io._stamps import EPOCH_SECONDS, LATEST, SECOND, UNITS, StampForm

Cells: TypeAlias = "list[str] | pd.Series[Any]"


@dataclass(frozen=True)
class Grid:
    """Some rows of a table. Conversions note each bad row in `faults`, and go on."""

    columns: Mapping[int, Cells]
    names: list[str]
    place: Callable[[int], str]
    faults: dict[int, tuple[DataError, bool]] = field(default_factory=dict)  # and if skippable

    def raise_first_fault(self) -> None:
        """Raise the error of the earliest bad row, if there is one."""
        if self.faults:
            raise self.faults[min(self.faults)][0]

    def only(self, rows: list[int]) -> "Grid":
        """Return some of the rows."""
        columns: dict[int, Cells] = {
            n: [cells[row] for row in rows] if isinstance(cells, list) else cells.iloc[rows]
            for n, cells in self.columns.items()
        }
        return Grid(columns, self.names, lambda row: self.place(rows[row]))

    def note(self, row: int, problem: Unreadable, text: str, column: int | None = None) -> None:
        """Keep the first thing wrong with a row."""
        if row not in self.faults:
            error = problem.at(
                self.place(row), text, None if column is None else self.names[column]
            )
            self.faults[row] = error, not isinstance(problem, Ambiguous)

    def texts(self, column: int) -> list[str]:
        """Return the column as text."""
        cells = self.columns[column]
        return cells if isinstance(cells, list) else [cell_text(x) for x in cells.array]

    def numbers(self, column: int, decimal: str | None) -> Floats:
        """Return the column as numbers, with NaN for missing values."""
        cells = self.columns[column]
        if not isinstance(cells, list) and cells.dtype.kind in "fiu":
            typed: Floats = cells.to_numpy(dtype=float, na_value=np.nan)
            if not np.isinf(typed).any():
                return typed
            decimal = "."
        texts = self.texts(column)
        values = read_plain_numbers(texts) if decimal != "," else None
        if values is None:
            values = np.full(len(texts), np.nan)
            for row, text in enumerate(texts):
                try:
                    values[row] = read_number(text, decimal)
                except Unreadable as problem:
                    self.note(row, problem, text, column)
        return values

    def stamps(self, columns: tuple[int, ...], form: StampForm) -> tuple[Stamps, Stamps]:
        """Return the times, in UTC if they have offsets, and those offsets or else zeros."""
        cells = self.columns[columns[0]]
        if len(columns) == 1 and not isinstance(cells, list):
            typed = _typed_stamps(cells, form)
            if typed is not None:
                return typed
        times, offsets = np.zeros((2, len(cells)), dtype=np.int64)
        for row, texts in enumerate(zip(*map(self.texts, columns), strict=True)):
            try:
                time, offset = form.read(*texts)
                if (offset is not None) != form.has_offset:
                    raise Unreadable(
                        f"has {'no' if form.has_offset else 'a'} UTC offset, unlike the rest. "
                        "Write all the times in one way."
                    )
                times[row], offsets[row] = time - (offset or 0), offset or 0
            except Unreadable as problem:
                self.note(row, problem, " ".join(texts), columns[0])
        return times, offsets


def cell_text(value: Any) -> str:
    """Return a typed value as text that reads back as the same value."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return np.format_float_positional(float(value), trim="-")
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.timedelta) and 0 <= value.total_seconds() < 86_400:
        return (pd.Timestamp(0) + value).isoformat().partition("T")[2]
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _typed_stamps(cells: "pd.Series[Any]", form: StampForm) -> tuple[Stamps, Stamps] | None:
    """Convert a whole column at once, if every value is in order."""
    if cells.hasnans or cells.empty:
        return None
    if cells.dtype.kind == "M":
        try:
            dates = pd.DatetimeIndex(cells).as_unit("ns")
        except pd.errors.OutOfBoundsDatetime:
            return None
        times = dates.to_numpy("M8[ns]").view(np.int64)
        return times, dates.tz_localize(None).to_numpy().view(np.int64) - times
    if cells.dtype.kind in "iu" and form.kind == "epoch":
        low, high = (-LATEST, LATEST) if form.unit else (SECOND * x for x in EPOCH_SECONDS)
        first, last = int(cells.min()), int(cells.max())
        for name, unit in UNITS.items():
            if form.unit in (None, name) and low <= first * unit and last * unit < high:
                return cells.to_numpy(np.int64) * unit, np.zeros(len(cells), dtype=np.int64)
    return None
