"""Turn what users pass as a series into floats and labels, and check the order of its dates."""

import datetime
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from cvol._errors import DataError, ignoring
from cvol._util.arguments import Floats
from cvol._util.frames import as_values

_Data = TypeVar("_Data")

_GUESSED_FORMAT = "Could not infer format|Pars(ing|ed) |tzname"


def label_text(label: object) -> str:
    """Return a date as people write it, and any other label as a row."""
    if isinstance(label, datetime.datetime):
        day, _, time = str(label).partition(" ")  # NaT and years before 1 have no date()
        return day if time[:9] in ("", "00:00:00", "00:00:00+", "00:00:00-") else str(label)
    return f"row {label}" if isinstance(label, int | float | np.number) else str(label)


def place(index: "pd.Index[Any] | None", position: int) -> str:
    """Return where a value stands, for a message."""
    return label_text(position if index is None else index[position])


def as_floats(data: object, what: str) -> Floats:
    """Return the values as a new float array, with NaN for every kind of missing value."""
    data = as_values(data)
    if isinstance(data, pd.Series | pd.DataFrame):
        values = data.to_numpy()
        if values.dtype == object:
            values = np.where(pd.isna(values), np.nan, values)
    elif isinstance(data, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    else:
        try:
            values = np.asarray(data)
        except ValueError as error:
            raise DataError(f"The {what} must be one series of numbers: {error}") from None
    if values.dtype.kind in "fiu":
        return np.array(values, dtype=np.float64, order="C")
    floats = np.empty(values.shape)
    for position, value in np.ndenumerate(values):
        try:
            if isinstance(value, str | bytes | bool | complex | np.generic) and not isinstance(
                value, np.integer | np.floating
            ):
                raise TypeError
            floats[position] = np.nan if value is None else float(value)
        except (TypeError, ValueError):
            index = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
            where = f" at {place(index, position[0])}" if position else ""
            raise DataError(
                f"The {what} must be numbers, but hold {str(value)[:40]!r}{where}. "
                "Convert them, or read the file with cvol.read_series."
            ) from None
    return floats


def in_native_order(data: _Data) -> _Data:
    """Return the data with this machine's byte order, without which pandas cannot pick rows."""
    if isinstance(data, pd.Series) and _is_swapped(data.dtype):
        return cast(_Data, data.astype(data.to_numpy().dtype.newbyteorder()))
    if isinstance(data, pd.DataFrame) and any(map(_is_swapped, data.dtypes)):
        columns = [in_native_order(column) for _, column in data.items()]
        return cast(_Data, pd.concat(columns, axis=1).set_axis(data.columns, axis=1))
    return data


def _is_swapped(kind: object) -> bool:
    return isinstance(kind, np.dtype) and not kind.isnative


def check_date_order(index: "pd.Index[Any]", what: str) -> None:
    """Refuse dates that are missing, repeated or not oldest first. Other labels pass."""
    dates = as_dates(index)
    if dates is None or (dates.is_monotonic_increasing and dates.is_unique):
        return
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        raise DataError(f"The {what} have no date in row {row}. Supply it, or drop the row.")
    if not dates.is_unique:
        repeated = place(index, int(np.argmax(dates.duplicated())))
        raise DataError(f"The date {repeated} is repeated in the {what}. Keep one row per date.")
    row = int(np.argmax(dates[1:] < dates[:-1]))
    order = "newest first" if dates.is_monotonic_decreasing else "out of order"
    raise DataError(
        f"The dates of the {what} are {order}: {place(index, row + 1)} follows "
        f"{place(index, row)}. Sort the prices oldest first, with sort_index() on a date index, "
        "before taking returns."
    )


def as_dates(index: "pd.Index[Any]") -> "pd.Index[Any] | None":
    """Return the labels as something that sorts by date, or None if they are not dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.RangeIndex) or len(index) == 0:
        return None
    if isinstance(index, pd.MultiIndex):
        levels = (as_dates(index.get_level_values(level)) for level in range(index.nlevels))
        return next((dates for dates in levels if dates is not None), None)
    if index.dtype.kind in "iu":
        is_yyyymmdd = index.min() >= 17_000_101 and index.max() <= 22_001_231
        is_yyyymm = index.min() >= 170_001 and index.max() <= 220_012
        is_yyyymm = is_yyyymm and bool(np.isin(index.to_numpy() % 100, range(1, 13)).all())
        return index if is_yyyymmdd or is_yyyymm else None
    if not isinstance(index[0], str | datetime.date) and index.dtype.kind != "M":
        return None
    # Dates left as text are judged in whichever reading, day or month first, puts them in order.
    readings = []
    for day_first in (False, True):
        try:
            with ignoring(_GUESSED_FORMAT):
                dates = pd.DatetimeIndex(pd.to_datetime(index, dayfirst=day_first, utc=True))
        except (ValueError, TypeError, OverflowError):
            continue
        if dates.is_monotonic_increasing:
            return dates
        readings.append(dates)
    return readings[0] if readings else None
