"""Polars and Arrow data as pandas data. Every function leaves other data as they are.

Such a frame has no index, so its column of dates becomes one. Without that column its rows have no
labels, and are matched to other data by position, as those of an array are.
"""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cvol._errors import DataError
from cvol._util.extras import optional_module

_DATE_NAMES = ("date", "dates", "datetime", "timestamp")
_TIME_NAMES = (*_DATE_NAMES, "time", "day", "month", "period")  # a regressor may have one too
_ISO_DATE = r"\d{4}-\d\d-\d\d"
_FIRST_MONTH, _LAST_DAY = 170_001, 22_001_231  # as numbers, like 202401 and 20240131


class Frame(Protocol):
    """A table of Polars or Arrow, to a type checker."""

    @property
    def schema(self) -> Any:
        """The columns' names and types."""


def is_foreign(data: object) -> bool:
    """Return whether this is a frame or a series of Polars, or anything that exports Arrow data."""
    return _is_foreign_type(type(data))  # type: ignore[arg-type]


def has_labels(data: object) -> bool:
    """Return whether the rows of any data have labels of their own."""
    return isinstance(as_values(data), pd.Series | pd.DataFrame)


def as_pandas(data: Any) -> Any:
    """Return a frame as a DataFrame, and a series as a Series if it has a name or holds times."""
    if not is_foreign(data):
        return data
    found = _from_polars(data) if _library(type(data)) == "polars" else _from_arrow(data)
    if isinstance(found, pd.DataFrame):
        return _by_date(found)
    return found.to_numpy() if found.name is None and found.dtype.kind != "M" else found


def as_table(data: Any) -> Any:
    """Return a frame as a DataFrame, and a series as an array."""
    if not is_foreign(data):
        return data
    found = as_pandas(data)
    return found.to_numpy() if isinstance(found, pd.Series) else found


def as_values(data: Any) -> Any:
    """Return pandas data if there are labels, and else an array. A lone column is one series."""
    return name_and_values(data)[1] if is_foreign(data) else data


def name_and_values(data: Any) -> tuple[Any, Any]:
    """Return the name of a lone series, or None, and `as_values`."""
    found = as_pandas(data)
    if found is data or isinstance(found, np.ndarray):
        return None, found
    if isinstance(found, pd.DataFrame) and found.shape[1] == 1:
        found = found.iloc[:, 0]
    name = found.name if isinstance(found, pd.Series) else None
    return name, found.to_numpy() if _counts_rows(found) else found


def as_columns(data: Any) -> Any:
    """Return a frame, or a series that has a name, as a dict of its columns, each `as_values`."""
    found = as_pandas(data)
    if found is data or isinstance(found, np.ndarray):
        return found
    table = pd.DataFrame(found)
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()][0]
        raise DataError(f"The frame has two columns named {repeated!r}. Rename or drop one.")
    return {name: x.to_numpy() if _counts_rows(table) else x for name, x in table.items()}


def as_labelled(data: Any) -> Any:
    """Return `as_table`, with a lone column of text as the labels, or as their second level."""
    table = as_table(data)
    if table is data or not isinstance(table, pd.DataFrame):
        return table
    texts = [name for name, column in table.items() if _is_text(column)]
    return table.set_index(texts, append=not _counts_rows(table)) if len(texts) == 1 else table


def as_row(data: Any) -> Any:
    """Return a number for each asset, from one row or from a column of names and one of numbers.

    The result is a Series by asset, named by its date if it has one, or else an array.
    """
    table = as_labelled(data)
    if table is data or not isinstance(table, pd.DataFrame):
        return table
    if isinstance(table.index, pd.MultiIndex):
        dates = table.index.get_level_values(0).unique()
        if table.shape[1] == len(dates) == 1:
            return table.iloc[:, 0].droplevel(0).rename(dates[0])
    elif table.shape[1] == 1 and _is_text(table.index):
        return table.iloc[:, 0].rename(None)
    elif len(table) == 1:
        return table.iloc[0].rename(None if _counts_rows(table) else table.index[0])
    elif table.shape[1] == 1 and _counts_rows(table):
        return table.iloc[:, 0].to_numpy()
    raise DataError(
        f"This takes one number for each asset, not a frame of shape {table.shape}. Give one row "
        "with a column for each asset, or a column of names and one of numbers."
    )


def as_square(data: Any) -> Any:
    """Return `as_labelled`. The rows of a square frame without labels go as its columns do."""
    table = as_labelled(data)
    is_bare = table is not data and isinstance(table, pd.DataFrame) and _counts_rows(table)
    return table.set_axis(table.columns) if is_bare and len(table) == table.shape[1] else table


@lru_cache(maxsize=64)
def _is_foreign_type(kind: type) -> bool:
    if issubclass(kind, pd.DataFrame | pd.Series | pd.Index) or _library(kind) == "pandas":
        return False
    if _library(kind) == "polars":
        return hasattr(kind, "to_numpy") or hasattr(kind, "collect")
    is_arrow = _library(kind) == "pyarrow" and hasattr(kind, "to_pandas")
    return is_arrow or hasattr(kind, "__arrow_c_stream__")


def _library(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def _from_polars(data: Any) -> "pd.DataFrame | pd.Series[Any]":
    """Go through NumPy, since Polars' own conversion needs pyarrow."""
    data = data.collect() if hasattr(data, "collect") else data
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _polars_values(column) for column in data.get_columns()})
    return pd.Series(_polars_values(data), name=data.name or None)


def _polars_values(column: Any) -> Any:
    values = column.to_numpy()
    if values.dtype.kind != "M":
        return values
    times = pd.DatetimeIndex(values.astype("M8[us]") if values.dtype == "M8[D]" else values)
    zone = getattr(column.dtype, "time_zone", None)
    return times.tz_localize("UTC").tz_convert(zone) if zone else times


def _from_arrow(data: Any) -> "pd.DataFrame | pd.Series[Any]":
    if _library(type(data)) != "pyarrow" or not hasattr(data, "to_pandas"):
        arrow = optional_module("pyarrow", "arrow")
        try:
            data = arrow.table(data)
        except arrow.ArrowInvalid:  # the stream is of one column
            data = arrow.chunked_array(data)
    found: pd.DataFrame | pd.Series[Any] = data.to_pandas(date_as_object=False)
    return found


def _by_date(table: pd.DataFrame) -> pd.DataFrame:
    """Make the column of dates the index. An Arrow table may have kept an index from pandas."""
    if not _counts_rows(table) or not len(table):
        return table
    columns = [
        (place, str(name).casefold())
        for place, (name, kind) in enumerate(zip(table.columns, table.dtypes, strict=True))
        if kind.kind in "MOiu"
    ]
    for place, name in sorted(columns, key=lambda column: column[1] not in _TIME_NAMES):
        if (dates := _as_index(table.iloc[:, place], name)) is not None:
            others: pd.DataFrame = table.iloc[:, np.arange(table.shape[1]) != place]
            return others.set_axis(dates)
    return table


def _as_index(column: "pd.Series[Any]", name: str) -> "pd.Index[Any] | None":
    """Return a column as dates, if it is of dates."""
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    if _is_text(column) and column.dropna().iloc[:1].str.match(_ISO_DATE).all():
        has_offset = column.dropna().iloc[:1].str.contains(r":.*[-+Z]").all()
        try:
            return pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601", utc=bool(has_offset)))
        except ValueError:
            pass
    is_dated = name in _DATE_NAMES
    if name in _TIME_NAMES and not is_dated:
        is_whole = column.dtype.kind in "iu"
        is_dated = _is_text(column) or (is_whole and all(column.between(_FIRST_MONTH, _LAST_DAY)))
    return pd.Index(column) if is_dated else None


def _is_text(values: "pd.Series[Any] | pd.Index[Any]") -> bool:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.dtype.categories
    return values.dtype.kind == "O" and pd.api.types.infer_dtype(values) == "string"


def _counts_rows(data: "pd.DataFrame | pd.Series[Any]") -> bool:
    return isinstance(data.index, pd.RangeIndex) and data.index.name is None
