"""Realized covariance, correlation and beta."""

from collections.abc import Callable
from contextlib import closing
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias, Unpack

import numpy as np
import pandas as pd

from cvol._core.realized.sampling import refresh_rows, tick_returns
from cvol._core.realized.sums import hayashi_yoshida
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, one_of
from cvol._util.frames import as_labelled
from cvol.io._batches import Stamps
from cvol.realized._days import Day, day_text
from cvol.realized._intervals import Every, read_interval
from cvol.realized._sessions import date_index, date_text
from cvol.realized._source import CleaningOptions, TickDays, some
from cvol.realized._spill import Shelf, Ticket

_Kept: TypeAlias = tuple[Stamps, Floats]  # what a method needs of one symbol's day
_Estimate: TypeAlias = tuple[Floats, int]  # the matrix, and the number of returns behind it


class _Method(NamedTuple):
    step: int  # 0 if it uses every tick
    keep: Callable[[Day], _Kept]
    estimate: Callable[[list[_Kept]], _Estimate]


class _Waiting(NamedTuple):
    """One symbol's day, until the other symbols have had theirs."""

    first: int
    last: int
    tickets: list[Ticket]


def covariance(
    source: object,
    every: Every | None = None,
    method: str = "grid",
    **options: Unpack[CleaningOptions],
) -> pd.DataFrame:
    """Compute each day's realized covariance matrix, the sum of products of log returns.

    Parameters
    ----------
    source : path or data
        As in `daily`, with two symbols or more.
    every : str or timedelta, default "5min"
        The clock interval of the grid. The other methods take none.
    method : {"grid", "refresh_time", "hayashi_yoshida"}, default "grid"
        ``"grid"`` samples each symbol as `daily` does, so the diagonal is its ``rv``.
        ``"refresh_time"`` samples whenever all symbols have traded again. ``"hayashi_yoshida"``
        sums the products of all tick returns whose intervals overlap; it is free of the bias
        towards zero that the others have at short intervals, but need not be positive
        semi-definite. These two take the last price of each stamp.
    **options
        `hours`, `tz`, `early_closes`, `symbols`, `cleaning`, `presort` and the reading options,
        as in `daily`. A day that waits for other symbols is kept in a temporary file, at up to 16
        bytes a tick. Given `symbols`, it is let go as soon as all of them have had it.

    Returns
    -------
    DataFrame
        Rows by ``date`` and ``symbol``, and a column for each symbol; ``table.loc["2024-01-02"]``
        is one day's matrix, in squared fractions. A symbol is NaN on a day when it has no return.
        ``attrs`` is as in `daily`, and adds each date's ``n_returns``.
    """
    spelling = method.replace("-", "_") if isinstance(method, str) else method
    method = one_of("method", spelling, ("grid", "refresh_time", "hayashi_yoshida"))
    chosen = _method(method, every)
    days = TickDays(source, chosen.step, **options)
    with closing(Shelf()) as shelf:
        done = _by_date(days, chosen, shelf)
    if len(days.symbols) < 2:
        raise DataError(
            "A covariance needs ticks of two symbols or more. Give a source with a symbol column, "
            "a dict of paths by symbol, or a list of price columns in column=."
        )
    table = _tabulate(dict(sorted(done.items())), days.symbols)
    table.attrs.update(days.account())
    return table


def correlation(covariances: pd.DataFrame) -> pd.DataFrame:
    """Compute realized correlations, ``C[i, j] / sqrt(C[i, i] C[j, j])``.

    Parameters
    ----------
    covariances : DataFrame
        A result of `covariance`.

    Returns
    -------
    DataFrame
        Of the same shape; NaN for a symbol whose price did not move. Hayashi-Yoshida correlations
        can exceed 1 in size, and are not clipped.
    """
    covariances = as_labelled(covariances)
    matrices, variances = _matrices(covariances)
    scaled = matrices / np.sqrt(variances[:, :, None] * variances[:, None, :])
    return pd.DataFrame(scaled.reshape(covariances.shape), covariances.index, covariances.columns)


def beta(covariances: pd.DataFrame, market: str) -> pd.DataFrame:
    """Compute realized betas, ``C[i, market] / C[market, market]``.

    Parameters
    ----------
    covariances : DataFrame
        A result of `covariance`.
    market : str
        The symbol of the market.

    Returns
    -------
    DataFrame
        A row for each date and a column for each other symbol; NaN where the market did not move.
    """
    covariances = as_labelled(covariances)
    matrices, variances = _matrices(covariances)
    symbols = list(covariances.columns)
    if market not in symbols:
        raise ModelError(f"market must be among {some(symbols, 20)}, not {market!r}.")
    column = symbols.index(market)
    dates = covariances.index.get_level_values(0)[:: len(symbols)]
    betas = matrices[:, :, column] / variances[:, [column]]
    return pd.DataFrame(betas, dates, covariances.columns).drop(columns=market)


def _matrices(table: object) -> tuple[Floats, Floats]:
    """Return the matrices by day, and their diagonals with NaN for zero."""
    if isinstance(table, pd.DataFrame) and table.index.nlevels == 2 and table.size:
        size = table.shape[1]
        if list(table.index.get_level_values(1)) == list(table.columns) * (len(table) // size):
            matrices = table.to_numpy(dtype=float).reshape(-1, size, size)
            variances = np.diagonal(matrices, axis1=1, axis2=2)
            return matrices, np.where(variances > 0, variances, np.nan)
    raise DataError("This takes whole days of the table that cvol.realized.covariance returns.")


def _by_date(
    days: TickDays, method: _Method, shelf: Shelf
) -> dict[int, tuple[list[str], _Estimate]]:
    """Return each date's symbols that have a return, and their matrix."""
    waiting: dict[int, dict[str, _Waiting]] = {}
    done: dict[int, tuple[list[str], _Estimate]] = {}
    apart: list[str] = []

    def finish(date: int) -> None:
        usable = {name: own for name, own in sorted(waiting.pop(date).items()) if own.tickets}
        if not usable:
            done[date] = [], (np.empty((0, 0)), 0)
            return
        parts = [(shelf.get(own.tickets[0]), shelf.get(own.tickets[1])) for own in usable.values()]
        done[date] = list(usable), method.estimate(parts)
        earliest = min(usable, key=lambda name: usable[name].last)
        latest = max(usable, key=lambda name: usable[name].first)
        if usable[earliest].last <= usable[latest].first:
            apart.append(day_text(f"{earliest} and {latest}", date))
        if not waiting:
            shelf.clear()

    for day in days:
        tickets = list(map(shelf.put, method.keep(day))) if day.last > day.first else []
        present = waiting.setdefault(day.session.date, {})
        present[day.symbol] = _Waiting(day.first, day.last, tickets)
        if len(present) == len(days.wanted or ()):
            finish(day.session.date)
    for date in list(waiting):
        finish(date)
    if apart:
        warn(
            DataWarning(
                f"One symbol's ticks end before another's begin on {some(apart)}, so their "
                "covariance is not measured. Check that the stamps are on one clock, or use "
                "daily returns."
            )
        )
    return done


def _method(method: str, every: Every | None) -> _Method:
    if method != "grid":
        if every is not None:
            raise ModelError(f"method={method!r} has no grid. Leave out every=.")
        estimate = _refresh_time if method == "refresh_time" else _overlaps
        return _Method(0, _last_of_each_stamp, estimate)
    interval = read_interval("every", "5min" if every is None else every)
    if interval.in_ticks:
        raise ModelError(
            "Symbols do not share their ticks. Give every= in clock time, or use "
            "method='refresh_time' or 'hayashi_yoshida'."
        )
    step = interval.step

    def keep(day: Day) -> _Kept:
        return np.array([day.grid_start(step) // step]), day.returns(interval)

    return _Method(step, keep, _on_grid)


def _last_of_each_stamp(day: Day) -> tuple[Stamps, Floats]:
    last = np.append(day.times[1:] != day.times[:-1], True)
    return day.times[last], day.prices[last]


def _on_grid(parts: list[_Kept]) -> _Estimate:
    placed = [(slot.item(), own) for slot, own in parts]
    first = min(slot for slot, _ in placed)
    returns = np.zeros((len(parts), max(slot + len(own) for slot, own in placed) - first))
    for row, (slot, own) in zip(returns, placed, strict=True):
        row[slot - first : slot - first + len(own)] = own
    return returns @ returns.T, returns.shape[1]


def _refresh_time(parts: list[_Kept]) -> _Estimate:
    times, prices = zip(*parts, strict=True)
    ends = np.cumsum([len(own) for own in times], dtype=np.int64)
    sampled = np.concatenate(prices)[refresh_rows(np.concatenate(times), ends)]
    returns = np.log(sampled[1:] / sampled[:-1])
    return returns.T @ returns + (0.0 if len(returns) else np.nan), len(returns)


def _overlaps(parts: list[_Kept]) -> _Estimate:
    series = [(times, tick_returns(prices, 1)) for times, prices in parts]
    matrix = np.empty((len(parts), len(parts)))
    for i, j in combinations_with_replacement(range(len(parts)), 2):
        matrix[i, j] = matrix[j, i] = hayashi_yoshida(*series[i], *series[j])
    return matrix, min(len(returns) for _, returns in series)


def _tabulate(done: dict[int, tuple[list[str], _Estimate]], symbols: list[str]) -> pd.DataFrame:
    dates, column_of = list(done), {symbol: column for column, symbol in enumerate(symbols)}
    matrices = np.full((len(dates), len(symbols), len(symbols)), np.nan)
    for into, (present, (matrix, _)) in zip(matrices, done.values(), strict=True):
        columns = np.array([column_of[symbol] for symbol in present], dtype=int)
        into[np.ix_(columns, columns)] = matrix
    missing = np.argwhere(np.isnan(np.diagonal(matrices, axis1=1, axis2=2)))
    if len(missing):
        gaps = some(day_text(symbols[column], dates[row]) for row, column in missing)
        warn(DataWarning(f"Covariances are NaN for {gaps}, with too few ticks for a return."))
    index = pd.MultiIndex.from_product([date_index(dates), symbols], names=["date", "symbol"])
    table = pd.DataFrame(matrices.reshape(-1, len(symbols)), index, symbols)
    table.attrs = {"n_returns": {date_text(date): done[date][1][1] for date in dates}}
    return table
