"""Volatility from daily returns: over a moving window, and month by month."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, finite_number, flag, whole_number
from cvol._util.sample import Sample, read_sample

LONGEST_CLOSURE = 12  # days; the longest regular holidays, in China and Japan, are shorter
SMALLEST_SPLIT = math.log(1.4)  # just short of three for two

_LONGEST_HOLIDAY = 5  # days without a return at the start or end of a whole month


def moving_volatility(
    returns: ArrayLike,
    window: int = 20,
    *,
    demean: bool = True,
    periods_per_year: float | None = None,
) -> "pd.Series[float]":
    """Compute the standard deviation of the last `window` returns, at each date.

    Parameters
    ----------
    returns : Series or array
        Oldest first, in any units.
    window : int, default 20
        The number of returns, ``n``.
    demean : bool, default True
        Take ``sum((r - mean)^2) / (n - 1)``. Otherwise ``sum(r^2) / n``.
    periods_per_year : float, optional
        Annualise by the root of this, such as 252.

    Returns
    -------
    Series
        In the units of the returns, and NaN until the window is full. The value at a date includes
        that date's return; ``shift()`` makes it a forecast.
    """
    factor, sample = yearly_factor(periods_per_year), _checked(returns)
    values = sample.values
    window = checked_window(window, 2 if flag("demean", demean) else 1, len(values))
    variance = moving_variance(values, window) if demean else moving_mean(values**2, window)
    return sample.series(np.sqrt(factor * variance), "volatility")


def monthly_volatility(
    returns: "pd.Series[float]", *, ma1: bool = False, demean: bool = True
) -> "pd.Series[float]":
    """Estimate the volatility of each month's log return from its ``n`` daily log returns.

    With ``e = r - mean``, the variance is ``n / (n - 1) sum(e[i]^2)``.

    Parameters
    ----------
    returns : Series
        Daily log returns by date, in any units.
    ma1 : bool, default False
        Add ``2 sum(e[i] e[i+1])``, for daily returns that follow an MA(1).
    demean : bool, default True
        Otherwise ``e = r`` and there is no ``n / (n - 1)``, as in French, Schwert and Stambaugh.

    Returns
    -------
    Series
        The standard deviation of a month's return, in the units of the returns, indexed by month.

    Warns
    -----
    DataWarning
        If the data cover only part of a month, or a month is NaN because it has one return or the
        MA(1) term makes its variance negative.
    """
    ma1, demean, sample = flag("ma1", ma1), flag("demean", demean), _checked(returns)
    dates = (
        sample.index.to_timestamp() if isinstance(sample.index, pd.PeriodIndex) else sample.index
    )
    if not isinstance(dates, pd.DatetimeIndex):
        raise DataError("Months need returns indexed by date. Set the index with pd.to_datetime.")
    months = dates.tz_localize(None).to_period("M").rename("month")
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    counts, errors = np.diff(starts, append=len(months)), sample.values
    if demean:
        errors = errors - np.repeat(np.add.reduceat(errors, starts) / counts, counts)
    variance = np.add.reduceat(errors**2, starts)
    if demean:
        variance *= counts / np.maximum(counts - 1, 1)
    if ma1:
        products = np.append(0.0, errors[1:] * errors[:-1])
        products[starts] = 0.0
        variance += 2 * np.add.reduceat(products, starts)
    index, unusable = months[starts], (counts < 2) | (variance < 0)
    if unusable.any():
        warn(
            DataWarning(
                f"{unusable.sum()} of {len(index)} months are NaN, first {index[unusable][0]}: "
                "they have only one return, or the MA(1) term makes their variance negative."
            )
        )
    uncovered = {0: dates[0].day - 1, -1: dates[-1].days_in_month - dates[-1].day}
    partial = {str(index[end]) for end, days in uncovered.items() if days > _LONGEST_HOLIDAY}
    if partial:
        warn(
            DataWarning(
                f"The returns cover only part of {' and '.join(sorted(partial))}, so the "
                "volatility there is that of fewer days. Trim the returns to whole months."
            )
        )
    gaps = np.flatnonzero((dates[1:] - dates[:-1]).days > LONGEST_CLOSURE)
    if len(gaps) and not unusable.all():
        warn(
            DataWarning(
                f"There is no return between {dates[gaps[0]]:%Y-%m-%d} and "
                f"{dates[gaps[0] + 1]:%Y-%m-%d}, the first of {len(gaps):,} gap(s) of over "
                f"{LONGEST_CLOSURE} days. The months around are those of fewer days; fill the gaps "
                "or leave those months out."
            )
        )
    return pd.Series(np.sqrt(np.where(unusable, np.nan, variance)), index, name="volatility")


def checked_window(window: object, fewest: int, length: int) -> int:
    """Return a window that the data can fill."""
    size = whole_number("window", window, fewest, 2**31)
    if size > length:
        raise DataError(f"window={size} is longer than the {length} rows. Shorten it.")
    return size


def yearly_factor(periods_per_year: object) -> float:
    """Return what a variance is multiplied by."""
    periods = (
        1.0 if periods_per_year is None else finite_number("periods_per_year", periods_per_year)
    )
    if periods <= 0:
        raise ModelError(f"periods_per_year must be positive, such as 252, not {periods:g}.")
    return periods


def moving_mean(values: Floats, window: int) -> Floats:
    """Return the mean of each window, at its end."""
    return pd.Series(values).rolling(window).mean().to_numpy()


def moving_variance(values: Floats, window: int) -> Floats:
    """Return the sample variance of each window, at its end."""
    return pd.Series(values).rolling(window).var().to_numpy()


def _checked(returns: object) -> Sample:
    sample, doubts = read_sample(returns)
    for doubt in doubts:
        warn(doubt)
    return sample
