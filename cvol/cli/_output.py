"""Write a command's table to a file."""

import csv
import os
import re
from collections.abc import Sequence

import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.extras import optional_module
from cvol.io._layouts import is_lobster
from cvol.io._options import Options
from cvol.io._sources import groups_of
from cvol.io._time_kinds import time_kind
from cvol.saving._files import write_whole

_OTHER_FORMATS = (".xlsx", ".xls", ".json", ".gz", ".zip", ".bz2", ".xz", ".feather")
# A cell may also start inside a name: some spreadsheets split at semicolons, tabs or any line end.
_FORMULA_START = re.compile(r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@])')


def check_output(path: str | None, inputs: Sequence[str]) -> None:
    """Refuse, before the work is done, a file that cannot be written or must not be lost."""
    if path is None:
        return
    check_place(path, inputs)
    if path.lower().endswith(_OTHER_FORMATS):
        raise ModelError(f"cvol writes CSV or Parquet. Call {path} .csv or .parquet.")
    if _is_parquet(path):
        optional_module("pyarrow", "arrow")
    # As after "-o *.csv", which takes the first of the files for the output.
    if os.path.isfile(path) and _holds_ticks(path):
        raise ModelError(f"{path} holds ticks, and would be overwritten. Choose another.")


def check_place(path: str, inputs: Sequence[str]) -> None:
    """Refuse an output whose folder is missing, or that is an input under any name."""
    os.stat(os.path.dirname(path) or ".")
    if os.path.isfile(path) and any(os.path.samefile(path, file) for file in inputs):
        raise ModelError(f"{path} is also an input, and would be overwritten. Choose another.")


def write_table(table: pd.DataFrame, path: str) -> None:
    """Replace the file, whole or not at all."""
    write_whole(path, table.to_parquet() if _is_parquet(path) else csv_text(table).encode())


def csv_text(table: pd.DataFrame) -> str:
    """Return the table as CSV in which a spreadsheet takes no text for a formula."""
    safe = table.reset_index()
    for name, column in safe.items():
        if column.dtype.kind in "OU":
            safe[name] = column.map(_as_text)
    safe = safe.rename(columns=_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # which some Pythons leave unquoted, to start a row
        return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def _holds_ticks(path: str) -> bool:
    """Return whether any column has times of day, even if reading it would need options."""
    options = Options()
    try:
        part = groups_of(path, options)[None][0]
    except DataError:
        return False
    kinds = {time_kind(part, column, options) for column in range(len(part.names))}
    return not kinds.isdisjoint({"stamp", "epoch", "clock", "count"}) or is_lobster(part)


def _as_text(value: object) -> object:
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value


def _is_parquet(path: str) -> bool:
    return path.lower().endswith((".parquet", ".pq"))
