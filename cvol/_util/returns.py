"""Returns from prices."""

from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import DataError
from cvol._util.arguments import Floats, flag
from cvol._util.frames import Frame, as_table
from cvol._util.inputs import as_floats, check_date_order, place


@overload
def log_returns(prices: pd.DataFrame, percent: bool = ...) -> pd.DataFrame: ...
@overload
def log_returns(prices: "pd.Series[Any]", percent: bool = ...) -> "pd.Series[float]": ...  # type: ignore[overload-overlap]
@overload
def log_returns(prices: Frame, percent: bool = ...) -> pd.DataFrame: ...
@overload
def log_returns(prices: ArrayLike, percent: bool = ...) -> Floats: ...
def log_returns(prices: object, percent: bool = False) -> object:
    """Compute log returns, ``r[t] = ln(P[t] / P[t-1])``.

    Parameters
    ----------
    prices : Series, DataFrame or array
        Positive prices, oldest first. A missing price leaves both returns beside it missing.
    percent : bool, default False
        Multiply by 100. Otherwise the returns are fractions. Figures in money need no `units` for
        either, as long as the values are neither rounded nor otherwise changed.

    Returns
    -------
    Series, DataFrame or ndarray
        The type of `prices`, one row shorter. Each return is dated by its later price. A Polars or
        Arrow frame gives a DataFrame, indexed by its column of dates, and such a series an array.

    Raises
    ------
    DataError
        If a price is not positive and finite, or the dates are repeated or out of order.
    """
    prices = as_table(prices)
    values = as_floats(prices, "prices")
    index = prices.index if isinstance(prices, pd.Series | pd.DataFrame) else None
    if values.ndim not in (1, 2) or len(values) < 2:
        raise DataError(f"Returns need two or more rows of prices; the shape is {values.shape}.")
    if index is not None:
        check_date_order(index, "prices")
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        row, *column = np.argwhere(unusable)[0]
        names = prices.columns if isinstance(prices, pd.DataFrame) else range(values.shape[-1])
        where = place(index, int(row)) + (f" in column {names[column[0]]}" if column else "")
        raise DataError(
            f"The price at {where} is {values[unusable][0]:g}, and log returns need positive, "
            "finite prices. Correct or drop that row. For a yield, a spread or a price that can "
            "be below zero, fit the differences and pass units='absolute' (--changes on the "
            "command line). If these are returns already, use them as they are (--returns)."
        )
    returns = np.log(values[1:] / values[:-1]) * (100.0 if flag("percent", percent) else 1.0)
    if isinstance(prices, pd.DataFrame):
        return pd.DataFrame(returns, index=prices.index[1:], columns=prices.columns)
    if isinstance(prices, pd.Series):
        return pd.Series(returns, index=prices.index[1:], name=prices.name)
    return returns
