"""Split a stream of ticks into days, holding about one day for each symbol."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cvol._core.realized.routing import Pile, Router
from cvol._core.realized.sampling import clock_returns, tick_returns
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.io._batches import Batch, Stamps
from cvol.io._zones import twelve_hour_doubt
from cvol.realized._intervals import HOUR, MINUTE, Interval
from cvol.realized._sessions import FURTHEST_STAMP, Session, Sessions, date_text

GRACE = 1000  # a day takes late ticks until its symbol has had more than this many of the next
_DAYS_JUDGED = 50  # a fault of the clock is the same on every day


class Day:
    """One symbol's ticks in one session, oldest first. The arrays are reused for later days.

    Where only a grid is wanted, they lack `skipped` ticks that are neither on it nor extremes.
    """

    __slots__ = (
        "_returns", "first", "last", "moves", "prices", "session", "symbol", "times", "values"
    )  # fmt: skip

    def __init__(
        self, symbol: str, session: Session, times: Stamps, values: Floats, skipped: int = 0
    ) -> None:
        self.symbol, self.session, self.times = symbol, session, times
        self.values = values  # a row of prices and, if kept, rows of bids and asks
        self.prices: Floats = values[0]
        self.moves = len(times) + skipped - 1
        self.first: int = times.item(0)
        self.last: int = times.item(-1)
        self._returns: dict[Interval, Floats] = {}

    def __str__(self) -> str:
        return day_text(self.symbol, self.session.date)

    def grid_start(self, step: int) -> int:
        """Return the clock multiple of `step` at or before the first tick."""
        return self.first - (self.first - self.session.midnight) % step

    def returns(self, interval: Interval) -> Floats:
        """Return the log returns at that interval."""
        found = self._returns.get(interval)
        if found is None:
            step = interval.step
            if interval.in_ticks:
                found = tick_returns(self.prices, step)
            else:
                found = clock_returns(self.times, self.prices, self.grid_start(step), step)
            self._returns[interval] = found
        return found


def day_text(symbol: str, date: int) -> str:
    """Return a day for a message."""
    return f"{date_text(date)} ({symbol})" if symbol else date_text(date)


@dataclass(slots=True)
class _OpenDay:
    session: Session
    pile: Pile
    settled: int = 0  # the ticks before this one came in runs that are already turned oldest first


@dataclass(slots=True)
class _Symbol:
    name: str
    open: list[_OpenDay] = field(default_factory=list)  # at most two, in the order they began
    finished: set[int] = field(default_factory=set)
    spare: Pile | None = None


class DaySplitter:
    """Takes batches and gives each day once it is over. Days may come in any order.

    Every decision is made at a tick, never at the end of a batch, so batch sizes do not matter.
    Given a `step`, days will be sampled only at its multiples, and need not hold every tick.
    """

    def __init__(
        self,
        sessions: Sessions,
        has_sides: bool,
        wanted: Collection[str] | None,
        remedy: str,
        step: int = 0,
    ) -> None:
        self.router = Router(has_sides)
        self.read = 0
        self.days_sorted = 0
        self.first_bad_price = ""
        self.repeated_hours: list[str] = []
        self.clock_doubt = ""
        self._sessions, self._has_sides, self._step = sessions, has_sides, step
        self._wanted, self._remedy = wanted, remedy
        self._symbols: list[_Symbol] = []
        self._small_piles: list[Pile] = []
        self._newest_first = False

    def feed(
        self, batch: Batch, names: list[str], verdicts: NDArray[np.uint8] | None = None
    ) -> Iterator[Day]:
        """Take a batch, whose symbols have those names, and yield the days that it ends."""
        router, codes, length = self.router, batch.labels.get("symbol"), len(batch.times)
        for name in names[len(self._symbols) :]:
            self._symbols.append(_Symbol(name))
            router.add_symbol(self._wanted is None or name in self._wanted)
        if batch.newest_first != self._newest_first:
            for symbol in self._symbols:
                for day in symbol.open:
                    self._settle(day)
            self._newest_first = batch.newest_first
        router.load(batch.times, batch.prices, batch.sides, codes, verdicts)
        self.read += length
        row = router.deal(0)
        while row < length:
            stamp = batch.times.item(row)
            if abs(stamp) > FURTHEST_STAMP:
                raise DataError(f"The time at {batch.place(row)} is not a date. Correct it.")
            session, following = self._sessions.around(stamp)
            if following is not None:
                router.note(session.last + 1, following.first - 1, False)
            elif verdicts is not None and verdicts[row]:
                router.note(session.first, session.last, True)
            else:
                code = 0 if codes is None else codes.item(row)
                symbol = self._symbols[code]
                if session.date in symbol.finished:
                    raise DataError(
                        f"The ticks are out of order: the one at {batch.place(row)} belongs to "
                        f"{day_text(symbol.name, session.date)}, but other days have come since "
                        f"that day's earlier ticks. {self._remedy}"
                    )
                yield from self._make_room(code, symbol, session)
            row = router.deal(row)
        if router.first_bad_price >= 0 and not self.first_bad_price:
            self.first_bad_price = batch.place(router.first_bad_price)

    def open_days(self) -> Iterator[Day]:
        """Yield the days that have not ended, as they stand."""
        for symbol in self._symbols:
            for day in symbol.open:
                yield self._ordered(symbol, day)

    def resume(self, finished: Iterable[int]) -> None:
        """Take it that the only symbol has had those dates."""
        self._symbols[0].finished.update(finished)

    def _make_room(self, code: int, symbol: _Symbol, session: Session) -> Iterator[Day]:
        for day in symbol.open:
            if day.session is session:
                break
        else:
            if len(symbol.open) == 2:
                yield self._finish_older(symbol)
            pile = self._small_piles.pop() if self._small_piles else Pile(GRACE, self._has_sides)
            pile.reset(session.first, session.last)
            day = _OpenDay(session, pile)
            symbol.open.append(day)
        full = day.pile
        if full.count == full.room:
            if day is not symbol.open[0]:
                yield self._finish_older(symbol)
            larger, symbol.spare = symbol.spare, None
            if larger is None or larger.room <= full.room:
                larger = Pile(4 * full.room, self._has_sides)
            larger.take_over(full)
            if self._step:  # only now, since the first GRACE ticks are counted by their places
                larger.skim(self._step, session.midnight)
            day.pile = larger
            if full.room == GRACE:
                self._small_piles.append(full)
        self.router.direct(code, day.pile)

    def _finish_older(self, symbol: _Symbol) -> Day:
        day = symbol.open.pop(0)
        symbol.finished.add(day.session.date)
        if day.pile.room == GRACE:
            self._small_piles.append(day.pile)
        else:
            symbol.spare = day.pile
        return self._ordered(symbol, day)

    def _settle(self, day: _OpenDay) -> None:
        pile, run = day.pile, slice(day.settled, day.pile.count)
        if self._newest_first:
            pile.times[run] = pile.times[run][::-1]
            pile.values[:, run] = pile.values[:, run][:, ::-1]
        day.settled = pile.count

    def _ordered(self, symbol: _Symbol, day: _OpenDay) -> Day:
        if self._newest_first:
            self._settle(day)
        pile = day.pile
        count = pile.count
        times, values = pile.times[:count], pile.values[:, :count]
        if not pile.is_sorted(day.settled > 0):
            if self._sessions.zone is None and _repeats_an_hour(times):
                self.repeated_hours.append(day_text(symbol.name, day.session.date))
            if self.days_sorted < _DAYS_JUDGED and not self.clock_doubt:
                self.clock_doubt = twelve_hour_doubt(times, self._sessions.zone)
            order = np.argsort(times, kind="stable")
            times[:], values[:] = times[order], values[:, order]
            self.days_sorted += 1
        return Day(symbol.name, day.session, times, values, pile.skipped)


def _repeats_an_hour(times: Stamps) -> bool:
    """Return whether the stamps step back once, by about an hour, and go on from there."""
    steps = np.diff(times)
    back = np.flatnonzero(steps < -MINUTE)
    if len(back) != 1 or back[0] + 2 >= len(times):
        return False
    row = back[0]
    return bool(-HOUR <= steps[row] <= -45 * MINUTE and times[row + 2] < times[row])


def sorted_in_memory(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Yield all the ticks as one batch, oldest first."""
    parts: list[list[NDArray[np.generic]]] = []
    run_start, last = 0, None
    for last in batches:
        columns = [last.times, last.prices, *(last.sides or ())]
        columns += [last.labels[name] for name in sorted(last.labels)]
        if last.newest_first:
            parts.insert(run_start, [column[::-1].copy() for column in columns])
        else:
            parts.append([column.copy() for column in columns])
            run_start = len(parts)
    if last is None:
        return
    order = np.argsort(np.concatenate([part[0] for part in parts]), kind="stable")
    times, prices, *rest = (np.concatenate(column)[order] for column in zip(*parts, strict=True))
    parts.clear()
    sides = None if last.sides is None else (rest.pop(0), rest.pop(0))
    labels = dict(zip(sorted(last.labels), rest, strict=True))
    yield Batch(times, prices, sides, labels, lambda row: f"tick {order[row] + 1:,} of the source")
