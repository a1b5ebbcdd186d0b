"""Turn times on a wall clock into UTC."""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd

from cvol._core.text.scanner import shift_within
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol.io._batches import Stamps
from cvol.io._options import option
from cvol.io._stamps import DAY, SECOND

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_DISORDER = 60 * SECOND  # a longer step back, in the repeated hour, is the change of the clocks
_MOST_DAYS = 40


def as_dates(times: Stamps, zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    """Return the times as pandas' dates: instants in the zone, or else as they are."""
    dates = pd.DatetimeIndex(times.view("M8[ns]"))
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def twelve_hour_doubt(times: Stamps, zone: datetime.tzinfo | None) -> str:
    """Return a warning's text if the long steps back in time mostly go from 12:59 to 1:00."""
    back = np.flatnonzero(np.diff(times) < -_DISORDER)[:1000]
    before, after = as_dates(times[back], zone), as_dates(times[back + 1], zone)
    at_one = (before.hour == 12) & (after.hour == 1) & (times[back] - times[back + 1] < DAY // 2)
    if 2 * at_one.sum() <= len(back):
        return ""
    return (
        f"The stamps step back from {before[at_one][0]} to {after[at_one][0]}, as on a 12-hour "
        "clock, so sorting has put afternoons before mornings. Add AM and PM, or use 24 hours."
    )


def check_source_zone(zone: datetime.tzinfo | None, time: int, offset: int, file: str) -> None:
    """Refuse a `source_tz` that a stamp with its own offset contradicts."""
    if zone and as_dates(np.array([time]), zone)[0].utcoffset() != pd.Timedelta(offset):
        raise ModelError(
            f"The times of {file} state their own clock, and it is not source_tz={str(zone)!r}. "
            "Drop source_tz=; tz= names the exchange's zone."
        )


class WallClock:
    """Converts consecutive lots of one file's times.

    In the hour that a zone repeats, rows before the step back in time are the first pass.
    """

    def __init__(self, zone: datetime.tzinfo, file: str, newest_first: bool = False) -> None:
        self._zone, self._file, self._sign = zone, file, -1 if newest_first else 1
        self._last: int | None = None  # the previous time, if in a repeated hour
        self._stepped_back = False
        self._doubt: str | None = None

    def to_utc(self, times: Stamps, place: Callable[[int], str]) -> Stamps:
        """Return the instants."""
        if not len(times):
            return times
        times = np.ascontiguousarray(times)
        # Most lots are in order, which saves looking for their ends.
        instants = self._shifted(times, *sorted((times.item(0), times.item(-1))))
        if instants is None:
            instants = self._shifted(times, int(times.min()), int(times.max()))
        if instants is not None:
            self._leave()
            return instants
        dates = as_dates(times, None)
        early, late = (
            dates.tz_localize(self._zone, ambiguous=np.full(len(dates), x), nonexistent="NaT")
            for x in (True, False)
        )
        if early.hasnans:
            row = int(np.argmax(early.isna()))
            raise DataError(
                f"{place(row)}: the clocks of {self._zone} skipped {dates[row]}, so the times are "
                f"on another clock. Name it with {option('source_tz')}."
            )
        both = [x.to_numpy("M8[ns]").view(np.int64) for x in (early, late)]
        first, second = (np.minimum(*both), np.maximum(*both))[:: self._sign]
        expected = 0
        for row in np.flatnonzero(first != second).tolist():
            if row != expected:
                self._leave()
            if self._passes_again(int(times[row]), row, place):
                first[row] = second[row]
            expected = row + 1
        if expected != len(times):
            self._leave()
        return first

    def finish(self) -> None:
        """Warn if the order of the rows did not show which pass of a repeated hour they are in."""
        self._leave()
        if self._doubt:
            warn(
                DataWarning(
                    f"{self._file}: the hour around {self._doubt} occurs twice in {self._zone}, "
                    "but once in the file, and may be placed an hour off. If the file's clock has "
                    f"no daylight saving, name it with {option('source_tz')}."
                )
            )

    def _shifted(self, times: Stamps, lowest: int, highest: int) -> Stamps | None:
        """Return the instants if all lie near this span, and no change of the clocks does."""
        offset, margin = self._offset(lowest), DAY + _DISORDER
        if highest - lowest > _MOST_DAYS * DAY or max(-lowest, highest) > 2**63 - 2 * DAY:
            return None
        first, last = lowest - offset - margin, highest - offset + margin
        if any(self._offset(x) != offset for x in (*range(first, last, DAY), last)):
            return None
        times = np.require(times, requirements=["C", "A"])
        instants = np.empty_like(times)
        is_within = shift_within(times, lowest - _DISORDER, highest + _DISORDER, -offset, instants)
        return instants if is_within else None

    def _offset(self, instant: int) -> int:
        moment = _EPOCH + datetime.timedelta(seconds=instant // SECOND)
        offset = moment.astimezone(self._zone).utcoffset()
        return int(offset.total_seconds()) * SECOND if offset else 0

    def _passes_again(self, time: int, row: int, place: Callable[[int], str]) -> bool:
        if self._last is not None and abs(time - self._last) > DAY:
            self._leave()
        if self._last is not None and self._sign * (self._last - time) > _DISORDER:
            if self._stepped_back:
                raise DataError(
                    f"{place(row)}: {pd.Timestamp(time)} occurs twice in {self._zone}, and the "
                    "order of the rows does not show which is meant. Write the times in UTC."
                )
            self._stepped_back = True
        self._last = time
        return self._stepped_back

    def _leave(self) -> None:
        if self._last is not None and not self._stepped_back:
            self._doubt = self._doubt or str(pd.Timestamp(self._last).floor("s"))
        self._last, self._stepped_back = None, False
