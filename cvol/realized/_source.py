"""One pass over a source of ticks, day by day, with an account of what was left out."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np

from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import flag
from cvol.io._batches import Batch
from cvol.io._options import TickReading, Zone, option
from cvol.io._ticks import open_ticks
from cvol.realized._cleaning import Cleaner, Cleaning, rules_of, texts
from cvol.realized._coverage import Coverage
from cvol.realized._days import Day, DaySplitter, sorted_in_memory
from cvol.realized._sessions import EarlyCloses, Hours, Sessions

Symbols: TypeAlias = str | int | Sequence[str | int]

_REMEDY = (
    "Sort the rows by time, give the files in order of time, or pass presort=True (--presort on "
    "the command line) to sort all the ticks in memory."
)
_BEFORE_CLEANING = ("other_symbol", "bad_price", "outside_hours")


class TickOptions(TickReading, total=False):
    """The options of `daily` that choose ticks."""

    hours: Hours | None
    tz: Zone | None
    early_closes: EarlyCloses | None
    symbols: Symbols | None
    presort: bool


class CleaningOptions(TickOptions, total=False):
    """The same, with cleaning."""

    cleaning: Cleaning | bool | None


class TickDays:
    """The cleaned days of a source. Iterate once; then the account is complete.

    They can be sampled at the multiples of `step`, or in any way if it is 0.
    """

    def __init__(
        self,
        source: object,
        step: int,
        *,
        hours: Hours | None = None,
        tz: Zone | None = None,
        early_closes: EarlyCloses | None = None,
        symbols: Symbols | None = None,
        cleaning: Cleaning | bool | None = False,
        presort: bool = False,
        **reading: Unpack[TickReading],
    ) -> None:
        rules, uses_every_tick, spelled = rules_of(cleaning), step == 0, _spelled(symbols)
        self.wanted = None if symbols is None else texts("symbols", spelled)
        self._asked_for_list = not (symbols is None or isinstance(spelled, str))
        self._presort = flag("presort", presort)
        stream = open_ticks(source, details=uses_every_tick or rules is not None, tz=tz, **reading)
        if stream.zone_is_assumed and (hours is not None or early_closes is not None):
            raise DataError(
                "The stamps are in UTC, and trading hours are on the exchange's clock. Name its "
                f"zone with {option('tz')}, such as 'America/New_York' or 'UTC'."
            )
        if self.wanted is not None and "symbol" not in stream.names:
            raise DataError("The ticks have no symbol column. Leave out symbols=.")
        self._stream, self.zone = stream, stream.zone
        self.has_symbols = "symbol" in stream.names
        self.has_sides = stream.has_quotes and rules is not None
        self._cleaner = None if rules is None else Cleaner(rules, stream)
        sessions = Sessions(hours, early_closes, stream.zone)
        self._splitter = DaySplitter(
            sessions, self.has_sides, self.wanted, _REMEDY, step if rules is None else 0
        )
        self._coverage = Coverage(sessions)
        has_chosen = rules is not None and rules.venue is not None
        self._watches_venues = uses_every_tick and "venue" in stream.names and not has_chosen
        self._home_venues = np.empty(0, dtype=np.int32)
        self._mixes_venues = False
        self._kept: dict[str, int] = {}

    def __iter__(self) -> Iterator[Day]:
        """Yield days that are to be measured, and then warn of those that are cut short."""
        for day in self.unmeasured():
            self._coverage.see(day)
            yield day
        if partial := self._coverage.partial_days():
            warn(
                DataWarning(
                    f"The ticks cover only part of the session on {some(partial)}, so the figures "
                    "there are those of a shorter day. Leave such days out, or check hours, tz and "
                    "source_tz; name half days in early_closes."
                )
            )

    def unmeasured(self) -> Iterator[Day]:
        """Yield the days."""
        cleaner, kept = self._cleaner, self._kept
        for raw in self._raw_days():
            day = raw if cleaner is None else cleaner.cleaned(raw)
            if day is not None:
                kept[day.symbol] = kept.get(day.symbol, 0) + day.moves + 1
                yield day
        self._check()

    @property
    def symbols(self) -> list[str]:
        """The symbols that have ticks left: as they were asked for, or in alphabetical order."""
        return [name for name in self.wanted or sorted(self._kept) if name in self._kept]

    @property
    def is_panel(self) -> bool:
        """Whether results need to name their symbols."""
        if self.wanted is not None:
            return self._asked_for_list
        return len(self._stream.names.get("symbol", ())) > 1

    def account(self) -> dict[str, Any]:
        """Return what became of the ticks, as plain values."""
        return {
            "read": self._splitter.read,
            "removed": self._removed(),
            "kept": sum(self._kept.values()),
            "bad_rows": int(self._stream.bad_rows),
            "days_sorted": self._splitter.days_sorted,
        }

    def _raw_days(self) -> Iterator[Day]:
        stream, splitter, cleaner = self._stream, self._splitter, self._cleaner
        batches: Iterable[Batch] = sorted_in_memory(stream) if self._presort else stream
        for batch in batches:
            if self._watches_venues and len(stream.names["venue"]) > 1:
                self._look_for_mixed_venues(batch)
            verdicts = None if cleaner is None else cleaner.verdicts(batch)
            yield from splitter.feed(batch, stream.names.get("symbol", [""]), verdicts)
        yield from splitter.open_days()

    def _look_for_mixed_venues(self, batch: Batch) -> None:
        """Note whether one symbol's ticks alternate between venues, as on a consolidated tape."""
        venues = batch.labels["venue"]
        symbols = batch.labels.get("symbol", np.zeros_like(venues))
        names = self._stream.names.get("symbol", [""])
        added = np.full(len(names) - len(self._home_venues), -1, dtype=np.int32)
        homes = self._home_venues = np.append(self._home_venues, added)
        new = homes[symbols] < 0
        homes[symbols[new]] = venues[new]
        mixed = np.unique(symbols[homes[symbols] != venues])
        if any(self.wanted is None or names[code] in self.wanted for code in mixed):
            self._mixes_venues, self._watches_venues = True, False

    def _removed(self) -> dict[str, int]:
        cleaner = self._cleaner
        by_label = [] if cleaner is None else cleaner.label_rules
        counts = self._splitter.router.removed(len(by_label))
        removed = dict(zip([*_BEFORE_CLEANING, *by_label], counts, strict=True))
        return removed if cleaner is None else removed | cleaner.removed

    def _check(self) -> None:
        names, read, removed = self._stream.names, self._splitter.read, self._removed()
        for symbol in self.wanted or ():
            if symbol not in names["symbol"]:
                raise DataError(
                    f"No tick has the symbol {symbol!r}. Choose among {some(names['symbol'], 20)}."
                )
        if self._cleaner is not None:
            self._cleaner.check_venues()
        if not self._kept:
            causes = ", ".join(f"{rule} {count:,}" for rule, count in removed.items() if count)
            raise DataError(
                f"None of the {read:,} ticks is left (removed: {causes}). Check the price column, "
                "hours, tz, source_tz and the cleaning rules."
                if read
                else "The source holds no ticks."
            )
        lost = {*(self.wanted or names.get("symbol") or [])} - {*self._kept}
        doubts = [f"No tick is left of {some(lost)}. Check hours and cleaning."] if lost else []
        left = sum(self._kept.values()) + removed.get("same_stamp", 0)
        negative = self._splitter.router.negative_prices
        if removed["bad_price"] and (
            self._cleaner is None or negative or removed["bad_price"] > left
        ):
            doubts.append(
                f"Dropped {removed['bad_price']:,} of {read:,} ticks whose price is missing or not "
                f"positive; the first is at {self._splitter.first_bad_price}."
                + f" {negative:,} are negative, and have no log return."
                * (negative > 0)
            )
        if self._splitter.repeated_hours:
            doubts.append(
                f"The stamps step back an hour on {some(self._splitter.repeated_hours)}, as when "
                "daylight saving ends, and sorting has mixed the two hours. Name the stamps' zone "
                f"with {option('tz')}."
            )
        if self._splitter.clock_doubt:
            doubts.append(self._splitter.clock_doubt)
        doubts += [
            f"The cleaning rule {rule!r} removed {removed[rule]:,} ticks, more than are left. "
            "Check that it suits this source, or change it in Cleaning."
            for rule in ("correction", "condition", "negative_spread")
            if removed.get(rule, 0) > left
        ]
        if self._mixes_venues:
            doubts.append(
                f"The ticks mix venues ({some(names['venue'], 20)}), whose differences inflate "
                "measures that use every tick. Choose one, or list those you want, with "
                "cleaning=Cleaning(venue=...)."
            )
        for doubt in doubts:
            warn(DataWarning(doubt))


def _spelled(symbols: object) -> object:
    """Return the symbols with whole numbers, such as CRSP's, as text."""
    if isinstance(symbols, int | np.integer) and not isinstance(symbols, bool):
        return str(symbols)
    if isinstance(symbols, str) or not isinstance(symbols, Collection):
        return symbols
    items = [_spelled(item) for item in symbols]
    return sorted(items, key=str) if isinstance(symbols, set) else items


def some(names: Iterable[str], most: int = 3) -> str:
    """Return the first few names, for a message."""
    ordered = sorted(names)
    rest = f" and {len(ordered) - most:,} more" if len(ordered) > most else ""
    return ", ".join(ordered[:most]) + rest
