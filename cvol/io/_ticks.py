"""Read trades or quotes."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from cvol._errors import DataError, DataWarning, warn
from cvol.io._batches import TickStream
from cvol.io._options import TickReading, Zone, checked_options
from cvol.io._stream import Stream
from cvol.io._zones import as_dates, twelve_hour_doubt


def open_ticks(
    source: Any, *, details: bool, tz: Zone | None, **reading: Unpack[TickReading]
) -> TickStream:
    """Return the ticks as a stream; with `details`, also the sides of quotes and every label."""
    return Stream(source, checked_options(reading, TickReading, tz=tz), details)


def read_ticks(
    source: Any, *, tz: Zone | None = None, **reading: Unpack[TickReading]
) -> pd.DataFrame:
    """Read trades, quotes or intraday bars into memory.

    A quote gives its mid, ``(bid + ask) / 2``, and a bar its close. Of order-book messages only
    the trades count. Nothing is cleaned: see `cvol.realized.clean`.

    Parameters
    ----------
    source : path, list of paths, dict, DataFrame, Series, array or Arrow table
        Delimited text (packed or not), xlsx or Parquet; or ``{symbol: source}``; or
        ``(times, prices)``.
    tz : str, optional
        The exchange's time zone, in which the times are returned. Stamps that name no clock are
        taken to be in it, unless `source_tz` is given.
    column : str, int or list, optional
        The price. Several columns are read as so many symbols.
    quote_columns : pair of str or int, optional
        The bid and the ask.
    symbol_column : str or int, optional
    on_bad_rows : {"raise", "skip"}, default "raise"
        Skipped rows are counted in a warning.
    workers : int, optional
        Threads that scan text. The result does not depend on them.
    **reading
        The options of `read_series`.

    Returns
    -------
    DataFrame
        ``time``, ``price`` in the source's units, and ``symbol`` if there is one. Oldest first;
        rows with one stamp keep their order. ``attrs`` has the counts ``bad_rows`` and
        ``without_price``.

    Raises
    ------
    DataError
        If a row is malformed, with its file, line and text; or if the source has two readings,
        with the option that settles it.

    Warns
    -----
    DataWarning
        If rows are left out because their price is missing or not positive.
    """
    stream = Stream(source, checked_options(reading, TickReading, tz=tz), False, any_offsets=True)
    pieces: list[list[np.ndarray]] = []
    columns: list[np.ndarray]
    unpriced, first_unpriced, run = 0, "", 0
    for batch in stream:
        priced = batch.prices > 0
        if not priced.all():
            first_unpriced = first_unpriced or batch.place(int(np.argmin(priced)))
            unpriced += len(priced) - int(priced.sum())
        columns = [batch.times[priced], batch.prices[priced]]
        columns += [codes[priced] for codes in batch.labels.values()]
        if batch.newest_first:
            pieces.insert(run, [x[::-1] for x in columns])
        else:
            pieces.append(columns)
            run = len(pieces)
    if not any(len(times) for times, *_ in pieces):
        raise DataError(
            f"{stream.plans[0].survey.part.name} has no row with a positive price. "
            "See what was detected with cvol.describe_file (cvol inspect)."
        )
    if unpriced:
        warn(
            DataWarning(
                f"Left out {unpriced:,} row(s) whose price is missing or not positive, the first "
                f"at {first_unpriced}."
            )
        )
    columns = [np.concatenate(x) for x in zip(*pieces, strict=True)]
    if (columns[0][1:] < columns[0][:-1]).any():
        if doubt := twelve_hour_doubt(columns[0], stream.zone):
            warn(DataWarning(doubt))
        order = np.argsort(columns[0], kind="stable")
        columns = [x[order] for x in columns]
    frame = pd.DataFrame({"time": as_dates(columns[0], stream.zone), "price": columns[1]})
    if stream.names:
        frame["symbol"] = pd.Index(stream.names["symbol"]).take(columns[2])
    frame.attrs = {"bad_rows": stream.bad_rows, "without_price": unpriced}
    return frame
