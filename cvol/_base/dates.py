"""The date of a state's last return, which every later one must follow."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.steps import step_limits
from cvol._errors import DataError, DataWarning, warn
from cvol._util.inputs import as_dates, label_text
from cvol._util.pickling import pickled_as

_RECENT = 20  # dates, from which the usual step of daily or slower data is told


@pickled_as("DateGuard")
@dataclass(slots=True)
class DateGuard:
    """With `daily` data only the day counts, so a job run twice in one day is still refused."""

    last: datetime.datetime | None = None
    daily: bool = False
    zone: datetime.tzinfo | None = None  # in which those days are told
    gap: datetime.timedelta = datetime.timedelta.max  # a longer step must have skipped returns
    least: datetime.timedelta = datetime.timedelta()  # a shorter one is no whole period

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        DateGuard.__init__(self, **state[1])  # older pickles lack a field

    @classmethod
    def at_end_of(cls, index: "pd.Index[Any] | None") -> "DateGuard":
        """Return the clock after the last label, if the labels are dates."""
        dates = None if index is None else as_dates(index)
        if dates is None:
            return cls()
        try:
            latest = [read_date(label) for label in dates[-_RECENT:]]
        except DataError:  # durations and month numbers sort like dates, and are none
            return cls()
        # Closing times are days too, though not at midnight.
        daily = len({moment.date() for moment in latest}) == len(latest)
        zone = latest[-1].tzinfo
        if daily:
            seconds = np.array([86_400.0 * moment.toordinal() for moment in latest])
        else:  # nights and weekends show only in a longer stretch
            times = as_times(dates)
            seconds = (times - times[0]).total_seconds().to_numpy()
        least, gap = step_limits(np.diff(seconds), daily=daily, has_zone=zone is not None)
        clock = cls(None, daily, zone, gap, least)
        clock.last = clock.read(latest[-1])
        return clock

    def read(self, date: object) -> datetime.datetime:
        """Return a date as this clock counts it."""
        moment = read_date(date)
        if self.daily:
            if moment.tzinfo is not None and self.zone is not None:
                moment = moment.astimezone(self.zone)
            return datetime.datetime(moment.year, moment.month, moment.day)
        if self.last is not None and (moment.tzinfo is None) != (self.last.tzinfo is None):
            raise DataError(
                f"The time {moment} and the last one, {self.last}, cannot be compared. Give a time "
                "zone with both or with neither."
            )
        # Python compares times of one zone by the wall clock, which runs back every autumn.
        return moment if moment.tzinfo is None else pd.Timestamp(moment)

    def after(self, date: object) -> datetime.datetime:
        """Return `read` of a date that is after the last; raise if not, and warn of a misstep."""
        moment = self.read(date)
        if self.last is not None and moment <= self.last:
            raise not_after(moment, self.last)
        if self.last is not None and not self.least <= (step := moment - self.last) <= self.gap:
            last = f"the last return, of {label_text(self.last)}"
            warn(step_warning(moment, last, is_late=step > self.gap))
        return moment


def shared_guards(indexes: "Iterable[pd.Index[Any] | None]") -> Iterator[DateGuard]:
    """Yield `DateGuard.at_end_of` each index. Those that end alike share one."""
    known: dict[tuple[object, bytes], DateGuard] = {}
    last, guard = None, DateGuard()
    for index in indexes:
        if index is None or not index.is_(last):  # the columns of a table have one index
            guard = _guard_by_ending(index, known)
        last = index
        yield guard


def _guard_by_ending(
    index: "pd.Index[Any] | None", known: dict[tuple[object, bytes], DateGuard]
) -> DateGuard:
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return DateGuard.at_end_of(index)
    ending = index.dtype, index.asi8[-_RECENT:].tobytes()
    if ending in known and not known[ending].daily:  # its limits rest on all its dates
        ending = index.dtype, index.asi8.tobytes()
    if ending not in known:
        known[ending] = DateGuard.at_end_of(index)
    return known[ending]


def not_after(moment: datetime.datetime, last: datetime.datetime, whose: str = "") -> DataError:
    """Return the error for a date that has been applied already."""
    return DataError(
        f"The date {label_text(moment)} is not after {label_text(last)}, the last one "
        f"applied{whose}, so nothing was changed. Pass only newer returns."
    )


def step_warning(moment: datetime.datetime, last: str, *, is_late: bool) -> DataWarning:
    """Return the warning for a date that lies too long, or else too soon, after the last."""
    if is_late:
        return DataWarning(
            f"{label_text(moment)} is long after {last}, and is taken as the very next period. "
            "Check the date, and whether returns are missing."
        )
    return DataWarning(
        f"{label_text(moment)} is much less than the data's usual step after {last}, and is taken "
        "as a whole period. Check the date, and that the return is over as long a time as the "
        "fit's."
    )


def as_times(dates: "pd.Index[Any]") -> pd.DatetimeIndex:
    """Return what `read_date` makes of each label."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.end_time.floor("us")
    if isinstance(dates, pd.DatetimeIndex):
        return dates
    return pd.DatetimeIndex([read_date(label) for label in dates])


def read_date(date: object) -> datetime.datetime:
    """Return a date given as an object, in ISO text, or as a number like 20250102."""
    moment: object = date
    try:
        if isinstance(date, str | int | np.integer):
            moment = datetime.datetime.fromisoformat(str(date))
        elif isinstance(date, pd.Period):
            moment = date.end_time.floor("us")
        elif not isinstance(date, datetime.datetime) and isinstance(
            date, datetime.date | np.datetime64
        ):
            moment = pd.Timestamp(date)
    except ValueError:
        pass
    if not isinstance(moment, datetime.datetime) or not 1 <= moment.year <= 9999:  # NaT has NaN
        shown = date if isinstance(date, pd.Timestamp) else repr(date)  # whose repr may fail
        raise DataError(f"date={shown} is not a date. Write it like '2025-01-02'.")
    return moment
