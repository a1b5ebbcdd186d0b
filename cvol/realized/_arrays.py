"""Measures of one day whose returns or prices are already at hand."""

from collections.abc import Sequence
from typing import overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._core.realized.sampling import tick_returns
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_values
from cvol._util.inputs import as_floats, place
from cvol.realized._intervals import EVERY_TICK, Interval
from cvol.realized._measures import Meter


class _Given:
    """Returns without stamps, each of which counts as one tick's."""

    def __init__(self, returns: Floats) -> None:
        self._returns, self.moves = returns, len(returns)

    def __str__(self) -> str:
        return "these data"

    def returns(self, interval: Interval) -> Floats:
        if interval.step == 1 or self.moves == 0:
            return self._returns
        return np.add.reduceat(self._returns, np.arange(0, self.moves, interval.step))


@overload
def from_returns(returns: ArrayLike, measures: str = ...) -> float: ...
@overload
def from_returns(
    returns: ArrayLike, measures: list[str] | tuple[str, ...]
) -> "pd.Series[float]": ...
def from_returns(
    returns: ArrayLike, measures: str | Sequence[str] = "rv"
) -> "float | pd.Series[float]":
    """Compute realized measures of one day from its log returns, such as ``rv = sum(r**2)``.

    Parameters
    ----------
    returns : Series or array
        Oldest first, in any units. NaN at either end is dropped.
    measures : str or list of str, default "rv"
        Names as in `daily`. Each return counts as one tick, so ``"rv_5ticks"`` sums them in fives.
        Names that need a clock are refused.

    Returns
    -------
    float or Series
        One number for one name, and a Series by name for a list. Variances are in the squared
        units of the returns.
    """
    returns = as_values(returns)
    values = one_series(returns, "returns")
    known = np.flatnonzero(~np.isnan(values))
    start, stop = (known[0], known[-1] + 1) if len(known) else (0, 0)
    _refuse(returns, values, start + np.flatnonzero(~np.isfinite(values[start:stop])), "return")
    values = values[start:stop]
    if len(values) > 20 and values.min() > 0:
        warn(DataWarning("The returns are all positive. If they are prices, use from_prices."))
    return _measure(values, measures)


@overload
def from_prices(prices: ArrayLike, measures: str = ...) -> float: ...
@overload
def from_prices(prices: ArrayLike, measures: list[str] | tuple[str, ...]) -> "pd.Series[float]": ...
def from_prices(
    prices: ArrayLike, measures: str | Sequence[str] = "rv"
) -> "float | pd.Series[float]":
    """Compute realized measures of one day from its positive prices, not their logs.

    This is `from_returns` on ``ln(P[i] / P[i-1])``, so variances are of returns in fractions.
    """
    prices = as_values(prices)
    values = one_series(prices, "prices")
    _refuse(prices, values, np.flatnonzero(~((values > 0) & np.isfinite(values))), "price")
    return _measure(tick_returns(values, 1) if len(values) else values, measures)


def one_series(data: object, what: str) -> Floats:
    """Return the values of one series."""
    values = as_floats(data, what)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise DataError(f"The {what} must be one series, not of shape {values.shape}.")
    index = getattr(data, "index", None)
    if isinstance(index, pd.DatetimeIndex) and not index.is_monotonic_increasing:
        raise DataError(f"The {what} are not in order of time. Sort them with sort_index().")
    if isinstance(index, pd.DatetimeIndex) and _spans_days_of_ticks(index):
        warn(
            DataWarning(
                f"The {what} run from {index[0]} to {index[-1]}, and are measured as one day, "
                "nights included. For a figure a day, give the prices to daily."
            )
        )
    return values.reshape(-1)


def _spans_days_of_ticks(index: pd.DatetimeIndex) -> bool:
    """Return whether intraday stamps span over a day. A month of daily data is a fair use."""
    days = (index[-1] - index[0]) / pd.Timedelta(hours=25) if len(index) else 0.0
    return bool(days > 1 and len(index) > 2 * days + 2)


def _refuse(data: object, values: Floats, rows: np.ndarray, what: str) -> None:
    if len(rows):
        index = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
        raise DataError(
            f"The {what} at {place(index, int(rows[0]))} is {values[rows[0]]:g}. Correct it, or "
            "drop the bad price before taking returns."
        )


def _measure(returns: Floats, names: str | Sequence[str]) -> "float | pd.Series[float]":
    meter, day = Meter(names, EVERY_TICK), _Given(returns)
    for measure in meter.measures:
        if not measure.interval.in_ticks or measure.base == "optimal_interval":
            raise ModelError(f"{measure.name!r} needs the times of the ticks. Use daily.")
    values = np.array(meter.values(day), dtype=float)
    meter.voice_doubts(values[None], lambda _: str(day))
    return float(values[0]) if isinstance(names, str) else pd.Series(values, index=meter.names)
