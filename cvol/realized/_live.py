"""Realized measures of the day so far, from ticks as they happen."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_pandas
from cvol._util.inputs import as_floats
from cvol._util.pickling import pickled_in
from cvol.io._batches import Batch, Stamps
from cvol.io._options import Zone, as_zone
from cvol.realized._daily import Row, column_names, row_of, tabulate, warn_if_unused
from cvol.realized._days import Day, DaySplitter
from cvol.realized._intervals import Every, read_interval
from cvol.realized._measures import Meter, read_measure
from cvol.realized._sessions import FURTHEST_STAMP, EarlyCloses, Hours, Sessions, date_index

_ONE_STAMP = str | datetime.datetime | np.datetime64
_ISO_STAMP = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}[0-9:.]*(Z|[+-][0-9:]+)?")


@pickled_in("cvol.realized")
class Accumulator:
    """Takes one symbol's ticks as they come, and gives what `daily` would give for them.

    It holds the ticks of the current day and a row for each earlier one. The interval in progress
    counts, up to the latest price. It can be pickled and copied.

    Parameters
    ----------
    every, measures, hours, early_closes
        As in `daily`.
    tz : str, optional
        The exchange's time zone. Stamps without a zone are taken to be on its clock. Stamps with
        one need it; pass ``"UTC"`` for days in UTC.
    """

    def __init__(
        self,
        every: Every = "5min",
        measures: str | Sequence[str] = ("rv",),
        hours: Hours | None = None,
        tz: Zone | None = None,
        *,
        early_closes: EarlyCloses | None = None,
    ) -> None:
        self._start(every, measures, hours, tz, early_closes)
        warn_if_unused(self._every, self._meter)

    def __getstate__(self) -> dict[str, Any]:
        return {
            "options": self._options,
            "finished": list(self._finished),
            "open": [(day.times.copy(), day.prices.copy()) for day in self._splitter.open_days()],
            "removed": self.removed,
            "stale": [sorted(days) for days in self._meter.stale.values()],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(*state["options"])
        for times, prices in state["open"]:
            self._feed(times, prices)
        self._finished += state["finished"]
        if self._finished:
            self._splitter.resume(row[0] for row in self._finished)
        self._removed_before.update(state["removed"])
        for days, known in zip(self._meter.stale.values(), state["stale"], strict=True):
            days.update(known)

    def update(self, time: Any, price: Any) -> None:
        """Take one tick, or arrays of them.

        A tick outside the hours, or whose price is missing or not positive, is counted in
        `removed`. A late tick is put in its place.

        Parameters
        ----------
        time : datetime, datetime64 or ISO text, or an array of them
        price : float or array

        Raises
        ------
        DataError
            If a tick's day is long over. Ticks before it in the arrays have been taken.
        """
        if isinstance(price, float) or type(price) is int:
            stamp = self._plain_stamp(time)
            if stamp is not None and self._splitter.router.take(stamp, price):
                return
        times = self._stamps(time)
        prices = np.array([price]) if type(price) is float else as_floats(price, "prices").ravel()
        if len(times) != len(prices):
            raise DataError(f"There are {len(times)} times and {len(prices)} prices.")
        self._feed(times, prices)

    @property
    def rv(self) -> float:
        """The latest day's realized variance so far, in squared fractions; NaN before a return."""
        day = self._latest()
        return math.nan if day is None else self._rv.of(day)

    @property
    def date(self) -> pd.Timestamp | None:
        """The date of the latest day that has a tick."""
        day = self._latest()
        return None if day is None else date_index([day.session.date])[0]

    @property
    def removed(self) -> dict[str, int]:
        """The ticks left out so far: ``bad_price`` and ``outside_hours``."""
        _, bad_price, outside_hours = self._splitter.router.removed(0)
        counts = {"bad_price": bad_price, "outside_hours": outside_hours}
        return {rule: count + self._removed_before.get(rule, 0) for rule, count in counts.items()}

    def today(self) -> "pd.Series[float]":
        """Give the latest day's row so far. A measure is NaN until it has enough returns.

        Returns
        -------
        Series
            The columns of `daily`, named by the date.
        """
        day = self._latest()
        figures = math.nan if day is None else row_of(day, self._meter, self._every)[2]
        return pd.Series(figures, index=column_names(self._meter), name=self.date, dtype=float)

    def table(self) -> pd.DataFrame:
        """Give a row for every day so far, the latest included.

        Returns
        -------
        DataFrame
            As from `daily`, with its warnings about prices and measures.
        """
        if dropped := self.removed["bad_price"]:
            warn(DataWarning(f"Dropped {dropped:,} ticks whose price is missing or not positive."))
        days = list(self._splitter.open_days())
        rows = [row_of(day, self._meter, self._every) for day in days]
        return tabulate(self._finished + rows, self._meter, False)

    def _start(
        self,
        every: Every,
        measures: str | Sequence[str],
        hours: Hours | None,
        tz: Zone | None,
        early_closes: EarlyCloses | None,
    ) -> None:
        self._every = read_interval("every", every)
        self._meter, self._rv = Meter(measures, self._every), read_measure("rv", self._every)
        self._zone = None if tz is None else as_zone("tz", tz)
        self._sessions = Sessions(hours, early_closes, self._zone)
        self._splitter = DaySplitter(self._sessions, False, None, "Leave that tick out.")
        self._finished: list[Row] = []
        self._removed_before: dict[str, int] = {}  # by the accumulator of which this is a copy
        closes = None if early_closes is None else dict(early_closes)
        self._options = every, self._meter.names, hours and tuple(hours), tz, closes

    def _feed(self, times: Stamps, prices: Floats) -> None:
        batch = Batch(times, prices, None, {}, lambda row: f"position {row} of this update")
        for day in self._splitter.feed(batch, [""]):
            self._finished.append(row_of(day, self._meter, self._every))

    def _plain_stamp(self, time: Any) -> int | None:
        """Return one stamp, unless it needs the care of `_stamps`."""
        try:
            if type(time) is not pd.Timestamp:
                is_text = type(time) is str and _ISO_STAMP.fullmatch(time)
                if not (is_text or isinstance(time, datetime.datetime | np.datetime64)):
                    return None
                time = pd.Timestamp(time)
            stamp: int = time.value
        except (ValueError, OverflowError):
            return None
        if abs(stamp) > FURTHEST_STAMP:
            return None
        if self._zone is None:
            return stamp if time.tzinfo is None else None
        offset = self._sessions.steady_offset(stamp) if time.tzinfo is None else 0
        return None if offset is None else stamp - offset

    def _latest(self) -> Day | None:
        return max(self._splitter.open_days(), key=lambda day: day.session.date, default=None)

    def _stamps(self, time: Any) -> Stamps:
        is_one, time = isinstance(time, _ONE_STAMP), as_pandas(time)
        try:
            if is_one and not isinstance(time, str):
                stamps: Any = pd.Timestamp(time)
            else:
                given = pd.Index([time] if is_one or np.ndim(time) == 0 else time)
                if given.dtype.kind in "iufb":
                    raise TypeError("a number has no unit")
                stamps = pd.to_datetime(given, format="ISO8601")
            if stamps.tz is None and self._zone is not None:
                stamps = stamps.tz_localize(self._zone)
            counts = stamps.asm8 if isinstance(stamps, pd.Timestamp) else stamps.to_numpy("M8[ns]")
            if np.isnat(counts).any():
                raise ValueError("it is missing")
        except Exception as error:  # older pandas raises classes of its own for daylight saving
            raise DataError(
                f"Cannot use the time {str(time)[:60]!r}: {str(error)[:120]}. Give datetimes or "
                "ISO text, with a zone if the clock skips or repeats that time."
            ) from None
        if stamps.tz is not None and self._zone is None:
            raise DataError(
                "The stamps have a zone, so days depend on the exchange's. Give the Accumulator "
                "tz='America/New_York', or tz='UTC'."
            )
        return np.array(counts, dtype="M8[ns]", ndmin=1).view(np.int64)
