"""When the market is open: each trading day's first and last instant."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import ModelError
from cvol.io._stamps import DAY, SECOND

TimeOfDay: TypeAlias = str | datetime.time
Hours: TypeAlias = Sequence[TimeOfDay]
EarlyCloses: TypeAlias = Mapping[Any, TimeOfDay]

FURTHEST_STAMP = 2**63 - 1 - 7 * DAY  # the days around it still fit in 64 bits

_EPOCH = datetime.datetime(1970, 1, 1)
_ONE_SECOND = datetime.timedelta(seconds=1)
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9])(?:\.([0-9]{1,9}))?)?")
_ISO_DATE = re.compile(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}")


class Session(NamedTuple):
    """A trading day, in the nanoseconds of its ticks."""

    date: int  # days since 1970
    first: int
    last: int
    midnight: int  # as the clock read at the open; grids count from here


class Sessions:
    """The trading days of one exchange. With no zone, stamps are taken to be on its clock."""

    def __init__(
        self, hours: Hours | None, early_closes: EarlyCloses | None, zone: datetime.tzinfo | None
    ) -> None:
        self.zone = zone
        self._known: dict[int, Session] = {}
        self._offsets: dict[int, int] = {}
        self._latest = Session(0, 0, -1, 0)
        self._open, self._close = (0, DAY) if hours is None else _read_hours(hours)
        self._early = {} if early_closes is None else self._read_early_closes(early_closes)
        self.has_hours = self._close - self._open < DAY

    def closes_early(self, date: int) -> bool:
        """Return whether the date is a declared half day."""
        return date in self._early

    def steady_offset(self, wall: int) -> int | None:
        """Return how far the clock is ahead of UTC, unless it changes around that time."""
        offset = self._offset_on(wall // DAY - 1)
        return offset if offset == self._offset_on(wall // DAY + 2) else None

    def around(self, stamp: int) -> tuple[Session, Session | None]:
        """Return the last session to open by `stamp` and, if it has closed by then, the next."""
        session = self._latest
        if session.first <= stamp <= session.last:
            return session, None
        session = self._on((stamp - self._open) // DAY)
        while stamp < session.first:
            session = self._on(session.date - 1)
        while stamp > session.last:
            following = self._on(session.date + 1)
            if stamp < following.first:
                return session, following
            session = following
        self._latest = session
        return session, None

    def _on(self, date: int) -> Session:
        if date not in self._known:
            first = self._instant(date * DAY + self._open)
            last = self._instant(date * DAY + self._early.get(date, self._close))
            # Where one day runs into the next, the instant between them opens the later.
            last = min(last, self._instant((date + 1) * DAY + self._open) - 1)
            self._known[date] = Session(date, first, last, first - self._open % DAY)
        return self._known[date]

    def _instant(self, wall: int) -> int:
        """Return when the clock first shows that time; a skipped time moves on with the clock."""
        if self.zone is None:
            return wall
        before, after = self._offset_on(wall // DAY - 1), self._offset_on(wall // DAY + 2)
        if before != after and self._offset(wall - before) == after == self._offset(wall - after):
            return wall - after
        return wall - before

    def _offset_on(self, date: int) -> int:
        if date not in self._offsets:
            self._offsets[date] = self._offset(date * DAY)
        return self._offsets[date]

    def _offset(self, instant: int) -> int:
        assert self.zone is not None
        moment = _EPOCH.replace(tzinfo=self.zone) + instant // SECOND * _ONE_SECOND
        return (self.zone.fromutc(moment).utcoffset() or _ONE_SECOND * 0) // _ONE_SECOND * SECOND

    def _read_early_closes(self, closes: object) -> dict[int, int]:
        if not isinstance(closes, Mapping | pd.Series):
            raise ModelError(
                "early_closes must map dates to closing times, as in {'2024-11-29': '13:00'}, "
                f"not {closes!r}."
            )
        early = {}
        for date, text in closes.items():
            close = _time_of_day("An early close", text)
            if not self._open < close <= self._close:
                raise ModelError(
                    f"The early close of {date}, {text}, is outside the trading hours. "
                    "Correct it, or widen hours=."
                )
            early[_day_number(date)] = close
        return early


def date_text(date: int) -> str:
    """Return a session's date as people write it."""
    return str(np.datetime64(date, "D"))


def date_index(dates: ArrayLike) -> pd.DatetimeIndex:
    """Return sessions' dates as the index of a table."""
    return pd.DatetimeIndex((np.array(dates, dtype=np.int64) * DAY).view("M8[ns]"), name="date")


def _read_hours(hours: object) -> tuple[int, int]:
    """Return the open and the close from the midnight that starts the session's date."""
    if not isinstance(hours, tuple | list) or len(hours) != 2:
        raise ModelError(f"hours must be a pair such as ('09:30', '16:00'), not {hours!r}.")
    opens = _time_of_day("The open", hours[0]) % DAY
    closes = _time_of_day("The close", hours[1]) or DAY
    return (opens if opens < closes else opens - DAY), closes


def _time_of_day(what: str, value: object) -> int:
    found = _CLOCK.fullmatch(str(value).strip()) if isinstance(value, str | datetime.time) else None
    if found:
        hour, minute, second, fraction = found.groups("0")
        seconds = (int(hour) * 60 + int(minute)) * 60 + int(second)
        time = seconds * SECOND + int(fraction.ljust(9, "0"))
        if time <= DAY:
            return time
    raise ModelError(
        f"{what} must be a time on the exchange's 24-hour clock, such as '09:30' or '16:00:00', "
        f"not {value!r}."
    )


def _day_number(date: object) -> int:
    if isinstance(date, datetime.date | np.datetime64) or _ISO_DATE.fullmatch(str(date)):
        try:
            return pd.Timestamp(str(date)).toordinal() - _EPOCH.toordinal()
        except ValueError:
            pass
    raise ModelError(f"early_closes needs dates such as '2024-11-29', not {date!r}.")
