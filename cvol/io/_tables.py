"""Read a series or a table of prices or returns."""

from collections.abc import Callable
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd

from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.inputs import label_text, place
from cvol.io._dated import Dated
from cvol.io._names import PRICE_NAMES, RETURN_NAMES
from cvol.io._options import ColumnKey, Options, Reading, Zone, checked_options
from cvol.io._parts import Part
from cvol.io._sources import groups_of
from cvol.io._survey import survey

USUAL_NAMES = PRICE_NAMES + RETURN_NAMES

_Data = TypeVar("_Data", pd.DataFrame, "pd.Series[float]")


def read_table(source: Any, *, tz: Zone | None = None, **reading: Unpack[Reading]) -> pd.DataFrame:
    """Read every numeric column of a table.

    Parameters
    ----------
    source : path, list of paths, dict, DataFrame, array or Arrow table
        As for `read_series`. With ``{name: source}``, each source's series is a column.
    tz, **reading
        As for `read_series`.

    Returns
    -------
    DataFrame
        Indexed by date, oldest first, or else by row from 1. Missing values are NaN.

    Raises
    ------
    DataError
        If a date or a number cannot be read, or a date is repeated. It names the line.
    """
    options = checked_options(reading, Reading, tz=tz)
    groups = groups_of(source, options)
    if None in groups:
        return _joined(groups[None], options, _frame)
    columns = {
        name: _joined(parts, options, _series(USUAL_NAMES)) for name, parts in groups.items()
    }
    _check_clocks(list(columns.values()), [parts[0].name for parts in groups.values()])
    return pd.concat(columns, axis=1, sort=True)


def read_series(
    source: Any,
    column: ColumnKey | None = None,
    *,
    tz: Zone | None = None,
    **reading: Unpack[Reading],
) -> "pd.Series[float]":
    """Read one column of a table. The options are needed only where an error asks for one.

    Parameters
    ----------
    source : path, list of paths, DataFrame, Series, array or Arrow table
        Delimited text (packed or not), xlsx or Parquet. Several files are joined by their dates.
        Dates may be in any order; a file with none is taken in its own order.
    column : str or int, optional
        A name in any case, or a position from 0. By default the only numeric column, or else the
        adjusted close, the close, the price, the return, or the mid of a bid and an ask.
    tz : str, optional
        Give the dates in this time zone. Without it they are on the clock that they are written in.
    source_tz : str, optional
        The zone of stamps that do not state one, if it is not `tz`.
    time_column : str, int or pair, optional
        The column of dates, or those of the date and of the time of day.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    time_unit : {"s", "ms", "us", "ns", "excel", "hhmmss"}, optional
        What times that are plain numbers count: since 1970, or since midnight beside a date.
    date : str, optional
        The date of a file that has only times of day.
    keep : dict, optional
        The rows to read, as ``{column: value or values}``.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark and the encoding of text.
    sheet : str or int, optional
        The sheet of an xlsx file.
    layout : {"databento", "dukascopy", "lobster", "metatrader"}, optional
        A vendor's conventions, where the name and the header of a file do not show them.

    Returns
    -------
    Series
        In the source's units. Indexed by date, oldest first, or else by row from 1, without the
        rows that have no value.

    Raises
    ------
    DataError
        If the column is unclear, a date or a number cannot be read, or a date is repeated.

    Warns
    -----
    DataWarning
        If a row after the first value has none.
    """
    return read_preferring(source, checked_options(reading, Reading, column=column, tz=tz))


def read_preferring(
    source: Any, options: Options, usual_names: tuple[str, ...] = USUAL_NAMES
) -> "pd.Series[float]":
    """Do the work of `read_series`, choosing among several columns by `usual_names`."""
    parts = groups_of(source, options).get(None)
    if parts is None:
        raise ModelError("A series has one source. Read {name: source} with cvol.read_table.")
    series = _joined(parts, options, _series(usual_names))
    missing = series.isna().to_numpy()
    gaps = np.flatnonzero(missing & np.maximum.accumulate(~missing))
    if len(gaps):
        warn(
            DataWarning(
                f"{parts[0].name}{' and the rest' * (len(parts) > 1)}: skipped {len(gaps)} row(s) "
                f"with no value in {series.name!r}, the last at {place(series.index, gaps[-1])}."
            )
        )
    return series[~missing]


def _frame(table: Dated) -> pd.DataFrame:
    index = table.index()
    table.check_names()
    return pd.DataFrame({table.survey.names[n]: table.numbers(n) for n in table.numeric}, index)


def _series(usual_names: tuple[str, ...]) -> "Callable[[Dated], pd.Series[float]]":
    def read(table: Dated) -> "pd.Series[float]":
        index, columns = table.index(), table.choose(usual_names)
        if len(columns) == 1:
            return pd.Series(table.numbers(*columns), index, name=table.survey.names[columns[0]])
        bid, ask = map(table.numbers, columns)
        return pd.Series(
            np.where((bid > 0) & (ask > 0), (bid + ask) / 2, np.nan), index, name="mid"
        )

    return read


def _joined(parts: list[Part], options: Options, read: Callable[[Dated], _Data]) -> _Data:
    pieces = [read(Dated(x)) for x in survey(parts, options, for_ticks=False)]
    if len(pieces) == 1:
        return pieces[0].sort_index()
    files = [part.name for part in parts]
    _check_clocks(pieces, files)
    headings = [sorted(map(str.casefold, map(str, pd.DataFrame(x).columns))) for x in pieces]
    for file, names in zip(files, headings, strict=True):
        if names != headings[0]:
            raise DataError(
                f"{files[0]} and {file} have different columns, so they cannot be joined. For "
                "several assets, pass {name: file} to cvol.read_table."
            )
    whole = pd.concat(pieces)
    if not whole.index.is_unique:
        date = whole.index[whole.index.duplicated()][0]
        both = [file for file, x in zip(files, pieces, strict=True) if date in x.index][:2]
        raise DataError(
            f"{label_text(date)} is in both {' and '.join(both)}. Remove the overlap; for several "
            "assets, pass {name: file} to cvol.read_table."
        )
    return whole.sort_index()


def _check_clocks(pieces: list[_Data], files: list[str]) -> None:
    zones = []
    for piece, file in zip(pieces, files, strict=True):
        if not isinstance(piece.index, pd.DatetimeIndex):
            raise DataError(f"{file} has no dates, so it cannot be joined to others. Add them.")
        zones.append(piece.index.tz)
        if zones[-1] != zones[0]:
            raise DataError(f"{files[0]} and {file} are on different clocks. Name one with tz=.")
