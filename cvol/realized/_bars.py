"""Volatility from daily open, high, low and close prices."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, finite_number, one_of
from cvol._util.frames import as_table
from cvol._util.inputs import as_floats, check_date_order, place
from cvol.io._names import CLOSES, plain
from cvol.realized._windows import (
    SMALLEST_SPLIT,
    checked_window,
    moving_mean,
    moving_variance,
    yearly_factor,
)

_ROUNDING = 1e-6  # of prices that were adjusted for dividends one column at a time
_STALE_RUN = 60  # bars
_NAMES = {
    "open": ("open", "openprice", "openingprice", "pxopen", "otwarcie"),
    "high": ("high", "highprice", "pxhigh", "najwyzszy"),
    "low": ("low", "lowprice", "pxlow", "najnizszy"),
    # An adjusted close does not go with the other three prices as they were traded.
    "close": (*(name for name in CLOSES if not name.startswith("adj")), "last", "price"),
}


class _Moves(NamedTuple):
    """Log returns: from the previous close to the open, and from the open onwards."""

    o: Floats
    u: Floats
    d: Floats
    c: Floats


def _parkinson(m: _Moves) -> Floats:
    return (m.u - m.d) ** 2 / (4 * math.log(2))


def _garman_klass(m: _Moves) -> Floats:
    return 0.5 * (m.u - m.d) ** 2 - (2 * math.log(2) - 1) * m.c**2


def _garman_klass_analytic(m: _Moves) -> Floats:
    cross = m.c * (m.u + m.d) - 2 * m.u * m.d
    return 0.511 * (m.u - m.d) ** 2 - 0.019 * cross - 0.383 * m.c**2


def _rogers_satchell(m: _Moves) -> Floats:
    return m.u * (m.u - m.c) + m.d * (m.d - m.c)


_DAILY: dict[str, Callable[[_Moves], Floats]] = {
    "squared_return": lambda m: (m.o + m.c) ** 2,
    "open_close": lambda m: m.c**2,
    "parkinson": _parkinson,
    "garman_klass": _garman_klass,
    "garman_klass_analytic": _garman_klass_analytic,
    "rogers_satchell": _rogers_satchell,
    "garman_klass_yang_zhang": lambda m: m.o**2 + _garman_klass(m),
}
_NIGHT_WEIGHTS = {
    "open_close": 0.5,
    "parkinson": 0.17,
    "garman_klass": 0.12,
    "garman_klass_analytic": 0.12,
}
_WITH_NIGHT = ("close", "squared_return", "yang_zhang", "garman_klass_yang_zhang")
_FEWEST_BARS = {"close": 3, "yang_zhang": 2, **dict.fromkeys(_DAILY, 1)}


def range_volatility(
    bars: pd.DataFrame,
    method: str = "yang_zhang",
    window: int = 20,
    *,
    closed: float | None = None,
    periods_per_year: float | None = None,
) -> "pd.Series[float]":
    """Estimate volatility over a moving window of open, high, low and close prices.

    With ``o`` the log return from the previous close to the open, and ``u``, ``d`` and ``c`` those
    from the open to the high, low and close, the variance is the window's mean of

    - ``squared_return``: ``(o + c)^2``
    - ``open_close``: ``c^2``
    - ``parkinson``: ``(u - d)^2 / (4 ln 2)``
    - ``garman_klass``: ``(u - d)^2 / 2 - (2 ln 2 - 1) c^2``
    - ``garman_klass_analytic``: ``0.511 (u - d)^2 - 0.019 (c (u + d) - 2 u d) - 0.383 c^2``
    - ``rogers_satchell``: ``u (u - c) + d (d - c)``, which allows a drift
    - ``garman_klass_yang_zhang``: ``o^2`` plus ``garman_klass``

    ``yang_zhang`` is ``var(o) + k var(c) + (1 - k) rogers_satchell``, with sample variances and
    ``k = 0.34 / (1.34 + (n + 1) / (n - 1))``. ``close`` is the sample variance of the ``n - 1``
    returns between the window's ``n`` closes. Methods without ``o`` leave out the night.

    Parameters
    ----------
    bars : DataFrame
        Oldest first, with those of the columns open, high, low and close that the method uses, in
        any case. Adjust all four alike for splits and dividends.
    method : str, default "yang_zhang"
        One of the names above.
    window : int, default 20
        The number of bars, ``n``. With 1, each day has its own estimate.
    closed : float, optional
        The fraction ``f`` of the day in which the market is closed. The variance ``s`` of a session
        becomes Garman and Klass's ``a o^2 / f + (1 - a) s / (1 - f)``, where ``a`` is 0.5 for
        ``open_close``, 0.17 for ``parkinson`` and 0.12 for the two ``garman_klass`` methods.
    periods_per_year : float, optional
        Annualise by the root of this, such as 252.

    Returns
    -------
    Series
        The standard deviation of one bar's log return, in fractions, dated by the window's last
        bar. It is NaN until the window is full, and while it holds a missing price.

    Warns
    -----
    DataWarning
        If opens repeat the previous close, highs equal lows, a move is as large as a split, or a
        few opens or closes lie outside their bar's range.
    """
    spelling = method.replace("-", "_") if isinstance(method, str) else method
    method = one_of("method", spelling, _FEWEST_BARS)
    factor = yearly_factor(periods_per_year)
    if closed is not None:
        if method not in _NIGHT_WEIGHTS:
            raise ModelError(f"closed= is for {', '.join(_NIGHT_WEIGHTS)}, not for {method!r}.")
        if not 0 < finite_number("closed", closed) < 1:
            raise ModelError(f"closed is a fraction of the day between 0 and 1, not {closed}.")
    bars = as_table(bars)
    moves = _read_moves(bars, method, closed is not None)
    if closed is not None or method in _WITH_NIGHT:
        _warn_of_splits(bars.index, moves.o)
    window = checked_window(window, _FEWEST_BARS[method], len(bars))
    if method == "close":
        variance = moving_variance(moves.o + moves.c, window - 1)
    elif method == "yang_zhang":
        k = 0.34 / (1.34 + (window + 1) / (window - 1))
        variance = moving_variance(moves.o, window) + k * moving_variance(moves.c, window)
        variance += (1 - k) * moving_mean(_rogers_satchell(moves), window)
    else:
        days = _DAILY[method](moves)
        if closed is not None:
            weight = _NIGHT_WEIGHTS[method]
            days = weight * moves.o**2 / closed + (1 - weight) * days / (1 - closed)
        variance = moving_mean(days, window)
    return pd.Series(np.sqrt(factor * variance), index=bars.index, name=method)


def _read_moves(bars: object, method: str, with_night: bool) -> _Moves:
    if not isinstance(bars, pd.DataFrame):
        raise DataError(
            "The bars must be a DataFrame with the columns open, high, low and close, not a "
            f"{type(bars).__name__}. Read a file with cvol.read_table."
        )
    check_date_order(bars.index, "bars")
    if method in ("close", "squared_return"):
        opens = highs = lows = closes = _column(bars, "close")
    elif method == "parkinson" and not with_night:
        highs, lows = _column(bars, "high"), _column(bars, "low")
        opens = closes = lows
    else:
        opens, closes = _column(bars, "open"), _column(bars, "close")
        if method == "open_close":
            highs, lows = np.maximum(opens, closes), np.minimum(opens, closes)
        else:
            highs, lows = _column(bars, "high"), _column(bars, "low")
        _warn_of_stale_opens(bars.index, opens, closes)
    if method not in ("close", "squared_return", "open_close"):
        _warn_of_flat_bars(bars.index, highs, lows)
    highs, lows = _consistent_range(bars.index, opens, highs, lows, closes)
    previous = np.append(np.nan, closes)[:-1]
    return _Moves(np.log(opens / previous), *(np.log(end / opens) for end in (highs, lows, closes)))


def _column(bars: pd.DataFrame, name: str) -> Floats:
    levels = [label if isinstance(label, tuple) else (label,) for label in bars.columns]
    spellings = [{plain(str(level)) for level in label} for label in levels]
    usual = next((usual for usual in _NAMES[name] if any(usual in own for own in spellings)), name)
    found = [position for position, own in enumerate(spellings) if usual in own]
    if len(found) != 1:
        raise DataError(
            f"The bars need one column {name!r}, and have {len(found)} among "
            f"{list(bars.columns[:12])}. Rename the columns, and give one symbol at a time."
        )
    prices = as_floats(bars.iloc[:, found[0]], f"{name} prices")
    for row in np.flatnonzero((prices <= 0) | np.isinf(prices))[:1]:
        raise DataError(
            f"The {name} at {place(bars.index, row)} is {prices[row]:g}, and must be a positive "
            "price. Correct it, or set it to NaN."
        )
    return prices


def _consistent_range(
    index: pd.Index, opens: Floats, highs: Floats, lows: Floats, closes: Floats
) -> tuple[Floats, Floats]:
    for row in np.flatnonzero(highs * (1 + _ROUNDING) < lows)[:1]:
        raise DataError(
            f"The high at {place(index, row)}, {highs[row]:g}, is below the low, {lows[row]:g}. "
            "Correct that bar, or check the order of the columns."
        )
    tops = np.maximum(highs, np.fmax(opens, closes))
    bottoms = np.minimum(lows, np.fmin(opens, closes))
    outside = np.flatnonzero((tops > highs * (1 + _ROUNDING)) | (bottoms < lows * (1 - _ROUNDING)))
    if len(outside):
        fault = (
            f"The open or close lies outside the range from low to high in {len(outside):,} of "
            f"{len(index):,} bars, first at {place(index, outside[0])}."
        )
        if len(outside) > max(3, len(index) / 5):
            raise DataError(f"{fault} Adjust all four prices alike for splits and dividends.")
        warn(DataWarning(f"{fault} Those ranges were widened to include them."))
    return tops, bottoms


def _warn_of_stale_opens(index: pd.Index, opens: Floats, closes: Floats) -> None:
    if spell := _spell(index[1:], np.abs(opens[1:] / closes[:-1] - 1) < 1e-9):
        warn(
            DataWarning(
                f"The open repeats the previous close in {spell}. Unless the market never closes, "
                "these are not real opens, and the night's move counts as part of the session. "
                "Use method='close' there, or 'parkinson' without closed=."
            )
        )


def _warn_of_flat_bars(index: pd.Index, highs: Floats, lows: Floats) -> None:
    if spell := _spell(index, highs == lows):
        warn(
            DataWarning(
                f"The high equals the low in {spell}, as where only closes were recorded, so the "
                "range shows too little volatility. Use method='close' there."
            )
        )


def _warn_of_splits(index: pd.Index, nights: Floats) -> None:
    for row in np.flatnonzero(np.abs(nights) > SMALLEST_SPLIT)[:1]:
        warn(
            DataWarning(
                f"The price moves by {math.expm1(nights[row]):+.0%} from the close before "
                f"{place(index, row)}. If that is a split or a roll, adjust the prices for it."
            )
        )


def _spell(index: pd.Index, marked: NDArray[np.bool_]) -> str:
    """Describe the stretch in which most of a run of bars are marked, if there is one."""
    run = min(_STALE_RUN, len(marked))
    if run < 5:
        return ""
    ends = np.flatnonzero(moving_mean(marked.astype(float), run) > 0.5)
    if not len(ends):
        return ""
    start = ends[0] - run + 1
    rows = start + np.flatnonzero(marked[start : ends[-1] + 1])
    share = len(rows) / (rows[-1] - rows[0] + 1)
    return f"{share:.0%} of the bars from {place(index, rows[0])} to {place(index, rows[-1])}"
