"""One pass over the ticks of a source, which may be many files."""

import datetime
from collections.abc import Iterator
from typing import Any

from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.workers import thread_count
from cvol.io._batches import Batch
from cvol.io._delimited import TextPart
from cvol.io._feed import Feed
from cvol.io._frames import FramePart
from cvol.io._labels import Register
from cvol.io._options import Options, option
from cvol.io._rows import BadRows, Rows, frame_rows
from cvol.io._scan import text_rows
from cvol.io._sources import groups_of
from cvol.io._stamps import SECOND
from cvol.io._survey import survey
from cvol.io._tick_plan import TickPlan, plan_ticks
from cvol.io._zones import WallClock, check_source_zone

_OVERLAP = 60 * SECOND  # between files, beyond the disorder that one feed can have


class Stream:
    """A `TickStream`. Unless it has `any_offsets`, a changing UTC offset needs a named zone."""

    def __init__(
        self, source: Any, options: Options, details: bool, any_offsets: bool = False
    ) -> None:
        self._details, self._any_offsets = details, any_offsets
        self._threads = thread_count(options.workers)
        self._bad = BadRows(options.on_bad_rows == "skip")
        self._groups = {
            symbol: _in_order([plan_ticks(x, details) for x in survey(parts, options, True)])
            for symbol, parts in groups_of(source, options).items()
        }
        self.plans = [plan for plans in self._groups.values() for plan in plans]
        first, is_keyed = self.plans[0], None not in self._groups
        if is_keyed and first.is_wide:
            raise ModelError("Each file is one symbol here, so column= can name only one price.")
        self.zone = _named_zone(first)
        for plan in self.plans:
            _check_alike(first, plan, is_keyed)
        self._sole_offset = None  # set if the zone is no more than the first stamp's offset
        if self.zone is None and _is_absolute(first):
            self._sole_offset = first.first_offset
            self.zone = datetime.timezone(datetime.timedelta(seconds=first.first_offset // SECOND))
        self.zone_is_assumed = self._sole_offset == 0
        self.has_quotes = first.has_quotes
        labels = [label for label in first.labels if all(label in x.labels for x in self.plans)]
        labels += ["symbol"] * (is_keyed or first.is_wide)
        self._registers = {label: Register() for label in labels}
        self.names = {label: register.names for label, register in self._registers.items()}

    @property
    def bad_rows(self) -> int:
        """How many rows have been skipped."""
        return self._bad.count

    def __iter__(self) -> Iterator[Batch]:
        for symbol, plans in self._groups.items():
            reached: tuple[int, TickPlan] | None = None
            for plan in plans:
                for batch in self._batches(plan, symbol):
                    if reached and reached[1] is not plan and "symbol" not in plan.labels:
                        _check_overlap(*reached, int(batch.times[0]), plan)
                    reached = int(batch.times[-1]), plan
                    yield batch
        if twins := self._registers.get("symbol", Register()).twins():
            warn(DataWarning(f"The symbols {twins} are spelled alike, but read as different."))
        if self.bad_rows:
            warn(DataWarning(f"Skipped {self.bad_rows:,} bad row(s). The first: {self._bad.first}"))

    def _batches(self, plan: TickPlan, symbol: str | None) -> Iterator[Batch]:
        name, zone = plan.survey.part.name, plan.survey.options.source_tz
        clock = None
        if plan.times.form.has_offset:
            check_source_zone(zone, plan.first_time, plan.first_offset, name)
        elif zone := zone or self.zone:
            clock = WallClock(zone, name, plan.newest_first)
        feed = Feed(plan, self._registers, clock, symbol, self._details)
        for rows in self._rows(plan):
            if self._sole_offset is not None and rows.offsets - {self._sole_offset}:
                if not self._any_offsets:
                    raise DataError(
                        f"The UTC offset changes in {name}, so the days need the exchange's time "
                        f"zone. Name it with {option('tz')}, such as 'America/New_York'."
                    )
                self.zone = datetime.UTC
            yield from feed.batches(rows)
        if clock:
            clock.finish()

    def _rows(self, plan: TickPlan) -> Iterator[Rows]:
        part = plan.survey.part
        if isinstance(part, FramePart):
            return frame_rows(part, plan, self._bad)
        assert isinstance(part, TextPart)
        return text_rows(part, plan, self._bad, self._threads)


def _named_zone(plan: TickPlan) -> datetime.tzinfo | None:
    """Return the exchange's zone if the caller, the layout or the column's type names one."""
    options, typed = plan.survey.options, plan.survey.part.zone_of(plan.times.columns[0])
    named = options.source_tz or typed
    if options.tz is None and str(named) in ("UTC", "Etc/UTC"):
        return None
    return options.tz or named


def _is_absolute(plan: TickPlan) -> bool:
    options = plan.survey.options
    return bool(plan.times.form.has_offset or options.source_tz or options.tz)


def _check_alike(first: TickPlan, other: TickPlan, is_keyed: bool) -> None:
    both = f"Of {first.survey.part.name} and {other.survey.part.name}, only one"
    if first.has_quotes != other.has_quotes:
        raise DataError(f"{both} holds quotes. Read trades and quotes apart.")
    if _is_absolute(first) != _is_absolute(other):
        raise DataError(f"{both} states its clock. Name the other's with {option('tz')}.")
    if not is_keyed and ("symbol" in first.labels) != ("symbol" in other.labels):
        raise DataError(f"{both} has a column of symbols. Pass them as {{symbol: file}}.")


def _in_order(plans: list[TickPlan]) -> list[TickPlan]:
    """Sort files by their first times, unless they may be pieces of a table sorted by symbol."""
    names = [plan.survey.part.name for plan in plans]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{twice} is given twice. Pass each file once.")
    symbols = [
        set(plan.survey.part.sample[plan.labels["symbol"][0]])
        for plan in plans
        if "symbol" in plan.labels
    ]
    if symbols and not set.intersection(*symbols):
        return plans
    falling = all(plan.newest_first for plan in plans)
    return sorted(plans, key=lambda plan: -plan.first_time if falling else plan.first_time)


def _check_overlap(reached: int, before: TickPlan, time: int, plan: TickPlan) -> None:
    overlap = time - reached if plan.newest_first else reached - time
    if overlap > _OVERLAP and before.newest_first == plan.newest_first:
        raise DataError(
            f"{before.survey.part.name} and {plan.survey.part.name} overlap in time, and name no "
            "symbols. If they are of different assets, pass them as {symbol: file} "
            "(--symbol-per-file on the command line); if not, remove the overlap."
        )
