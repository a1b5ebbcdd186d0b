"""A regression's data: the series, its own lags and any outside regressors."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.frames import as_pandas
from cvol._util.inputs import as_dates, as_floats, label_text, place
from cvol._util.pickling import pickled_as
from cvol._util.sample import read_values

Place: TypeAlias = "int | str | datetime.date | np.datetime64 | pd.Period | None"
Bands: TypeAlias = tuple[tuple[int, int], ...]  # the first and last lag of each average

_NO_GAPS = "drop it with dropna(); cvol.Model().fit drops NaN at either end by itself"


@pickled_as("_Data", "cvol.compat")
@dataclass(frozen=True)
class Data:
    """`regressors` has a row for each average of lags, then for each outside regressor."""

    values: Floats
    labels: "pd.Index[Any] | None"  # None unless the series came from pandas
    name: Hashable
    regressors: Floats
    lag_count: int
    scale: float = 1.0

    @property
    def index(self) -> "pd.Index[Any]":
        """The labels, or else the positions."""
        return pd.RangeIndex(len(self.values)) if self.labels is None else self.labels

    def rescaled(self, factor: float) -> "Data":
        """Return the same with the series, and so its lags, multiplied."""
        regressors = self.regressors.copy()
        regressors[: self.lag_count] *= factor
        values = self.values * factor
        return replace(self, values=values, regressors=regressors, scale=self.scale * factor)

    def padded(self, values: Floats, span: slice, name: str) -> Any:
        """Return values for a span as long as the series, and of its kind."""
        whole = np.full(len(self.values), np.nan)
        whole[span] = values
        return whole if self.labels is None else pd.Series(whole, self.labels, name=name)

    def position(self, argument: str, given: object, default: int) -> int:
        """Return the row that an integer names, or the first row on or after a date."""
        count = len(self.values)
        if given is None:
            return default
        if not isinstance(given, str | datetime.date | np.datetime64 | pd.Period):
            row = whole_number(f"{argument}, unless it is a date,", given, -count, count)
            return row + count if row < 0 else row
        dates = self.labels
        if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
            raise ModelError(f"{argument}={given!r} needs y to have dates. Give a row number.")
        try:
            starts = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
            date = given.start_time if isinstance(given, pd.Period) else pd.Timestamp(given)
            date = date.tz_localize(starts.tz) if date.tz is None else date
            end = dates[-1].end_time if isinstance(dates, pd.PeriodIndex) else dates[-1]
            is_inside = starts[0] <= date <= end
        except (ValueError, TypeError) as error:
            raise ModelError(f"{argument}={given!r} is not a date of y's kind: {error}") from None
        if not is_inside:
            raise ModelError(
                f"{argument}={given!r} is outside y's dates, {label_text(dates[0])} to "
                f"{label_text(dates[-1])}. Choose one between them, or leave it out."
            )
        return int(starts.searchsorted(date))


def read_data(y: object, x: object, bands: Bands) -> tuple[Data, list[str]]:
    """Return the data and the names of the outside regressors, or raise."""
    sample = read_values(y, "values of y", _NO_GAPS)[0]
    values, count = sample.values, sample.given_length
    if len(values) < count:
        row = 0 if sample.offset else len(values)
        raise DataError(f"y holds NaN at {place(_labels(y), row)}. Correct it, or {_NO_GAPS}.")
    if bands and max(last for _, last in bands) >= count:
        raise DataError(f"y has {count} observations, too few for its lags. Use shorter lags.")
    lags = np.full((len(bands), count), np.nan)
    for row, (first, last) in enumerate(bands):
        width = last - first + 1
        lags[row, last:] = np.convolve(values[:-first], np.ones(width), "valid") / width
    names: list[str] = []
    if x is not None:
        outside, names = read_outside(x, count, sample.labels)
        lags = np.vstack([lags, outside])
    name = "y" if sample.labels is None else sample.name
    return Data(values, sample.labels, name, lags, len(bands)), names


def read_outside(x: object, count: int, labels: "pd.Index[Any] | None") -> tuple[Floats, list[str]]:
    """Return a row for each column of x, and their names."""
    x = as_pandas(x)
    table = x.to_frame() if isinstance(x, pd.Series) else x
    values, own_labels = as_floats(table, "values of x"), _labels(x)
    if values.ndim not in (1, 2) or len(values) != count:
        raise DataError(f"x must have {count:,} rows, but has the shape {values.shape}.")
    rows = values.reshape(count, -1).T
    if not np.isfinite(rows).all():
        row = int(np.argmin(np.isfinite(rows).all(axis=0)))
        raise DataError(f"x is not finite at {place(own_labels, row)}. Drop that row of x and y.")
    if labels is not None and own_labels is not None and _are_other_dates(labels, own_labels):
        raise DataError(
            "x and y have different dates. Give x the dates of y or, to pair them row by row as "
            "they stand, pass x.set_axis(y.index)."
        )
    if not isinstance(table, pd.DataFrame):
        return rows, [f"x{column}" for column in range(len(rows))]
    return rows, [str(name) for name in table.columns]


def _are_other_dates(first: "pd.Index[Any]", second: "pd.Index[Any]") -> bool:
    is_same = first.dtype == second.dtype and first.equals(second)
    if is_same or as_dates(first) is None or as_dates(second) is None:
        return False
    if isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        return not first.equals(second)
    return not first.astype(str).equals(second.astype(str))  # the same days may differ in type


def _labels(data: object) -> "pd.Index[Any] | None":
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None
