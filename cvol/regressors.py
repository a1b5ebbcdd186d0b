"""Regressors that follow from the calendar, for `x_mean` and `x_variance`.

Each has the same columns for any dates, so one call can cover the sample and the forecast.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import finite_number, one_of, whole_number
from cvol._util.frames import as_pandas, is_foreign
from cvol._util.inputs import check_date_order
from cvol._util.limits import LONGEST_PATH, MOST_KEPT_VALUES, require_within

__all__ = ["calendar_dummies", "harmonics", "non_trading_days", "trend"]

_MOST_HARMONICS = 1000

_Rows: TypeAlias = "pd.Index[Any] | pd.Series[Any] | pd.DataFrame | int"

# Spelled out, since the standard library's names follow the machine's locale
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
]


def trend(index: _Rows, degree: int = 1, *, start: int = 1) -> pd.DataFrame:
    """Give powers of time, ``t, t^2, ...``, where t counts rows.

    Parameters
    ----------
    index : Index, Series, DataFrame or int
        The rows, or how many there are.
    degree : int, default 1
        The highest power.
    start : int, default 1
        t in the first row. For a forecast, pass the length of the sample plus 1.

    Returns
    -------
    DataFrame
        Columns ``trend``, ``trend2`` and so on, in periods to that power.
    """
    time = _time(index, start)
    powers = range(1, whole_number("degree", degree, 1, 5) + 1)
    return pd.DataFrame({f"trend{k if k > 1 else ''}": time**k for k in powers})


def harmonics(index: _Rows, period: float, count: int = 1, *, start: int = 1) -> pd.DataFrame:
    """Give waves ``sin(2 pi k t / period)`` and ``cos(2 pi k t / period)``, where t counts rows.

    Parameters
    ----------
    index : Index, Series, DataFrame or int
        The rows, or how many there are.
    period : float
        The length of the cycle in rows, such as 12 for a year of months.
    count : int, default 1
        The highest k; at most half the period.
    start : int, default 1
        t in the first row. For a forecast, pass the length of the sample plus 1.

    Returns
    -------
    DataFrame
        Columns such as ``sin1_12`` and ``cos1_12``, without units. A sine that is always 0 is left
        out.
    """
    if finite_number("period", period) < 2:
        raise ModelError(f"period must be at least 2 rows, not {period}.")
    time, waves = _time(index, start), {}
    count = whole_number("count", count, 1, min(int(period / 2), _MOST_HARMONICS))
    require_within(MOST_KEPT_VALUES, "Lower count=.", rows=len(time), columns=2 * count)
    for k in range(1, count + 1):
        angle = 2 * np.pi * k * (time % period) / period
        if 2 * k != period:
            waves[f"sin{k}_{period:g}"] = np.sin(angle)
        waves[f"cos{k}_{period:g}"] = np.cos(angle)
    return pd.DataFrame(waves)


def calendar_dummies(index: _Rows, *names: str, **groups: Iterable[str]) -> pd.DataFrame:
    """Give a column for each weekday or month named: 1 on its dates and 0 on others.

    Parameters
    ----------
    index : DatetimeIndex, or a Series or DataFrame that has one
        The dates.
    *names : str
        Weekdays and months in English, such as ``"monday"`` or ``"january"``.
    **groups : sequence of str
        Columns that pool several, such as ``summer=["june", "july", "august"]``.

    Returns
    -------
    DataFrame
    """
    dates, columns = _dates(index), {}
    if not (names or groups):
        raise ModelError("Name at least one weekday or month, such as 'monday'.")
    for column, members in ({name: [name] for name in names} | groups).items():
        chosen = [
            one_of("Each weekday or month", member, _WEEKDAYS + _MONTHS)
            for member in ([members] if isinstance(members, str) else members)
        ]
        weekdays = [k for k, name in enumerate(_WEEKDAYS) if name in chosen]
        months = [k for k, name in enumerate(_MONTHS, 1) if name in chosen]
        columns[column] = dates.day_of_week.isin(weekdays) | dates.month.isin(months)
    return pd.DataFrame(columns, index=_index(index), dtype=float)


def non_trading_days(index: _Rows) -> "pd.Series[float]":
    """Give the calendar days skipped before each date: 2 on a usual Monday, and 0 on a Tuesday.

    Parameters
    ----------
    index : DatetimeIndex, or a Series or DataFrame that has one
        The dates of the prices, which start a day before those of the returns.

    Returns
    -------
    Series
        In days, for each date but the first, whose gap is not known.
    """
    dates = _dates(index)
    check_date_order(dates, "dates")
    days = dates.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.float64)
    return pd.Series((np.diff(days) - 1).clip(0), index=_index(index)[1:], name="non_trading_days")


def _index(rows: _Rows) -> "pd.Index[Any]":
    if is_foreign(rows):
        found = as_pandas(rows)
        if isinstance(found, pd.DataFrame):
            return found.index
        return pd.Index(found) if found.dtype.kind == "M" else pd.RangeIndex(len(found))
    if isinstance(rows, pd.Series | pd.DataFrame):
        return rows.index
    if isinstance(rows, pd.Index):
        return rows
    return pd.RangeIndex(
        whole_number("index, unless it is a pandas object,", rows, 1, LONGEST_PATH)
    )


def _time(rows: _Rows, start: int) -> "pd.Series[float]":
    index = _index(rows)
    return pd.Series(np.arange(len(index)) + float(whole_number("start", start, 0, 10**9)), index)


def _dates(rows: _Rows) -> pd.DatetimeIndex:
    index = _index(rows)
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(dates, pd.DatetimeIndex) or dates.hasnans:
        raise DataError("Calendar regressors need a date on every row. Use pandas.to_datetime.")
    return dates
