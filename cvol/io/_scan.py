"""Run the compiled scanner over a text file, and read the lines that it holds back."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from cvol._core.text.scanner import Scanner
from cvol._errors import DataError
from cvol.io._delimited import Notes, TextPart
from cvol.io._grid import Grid
from cvol.io._lines import Blocks, LineTooLong, decode
from cvol.io._problems import Unreadable, shown
from cvol.io._rows import BadRows, Rows, convert
from cvol.io._stamps import (
    DAY,
    EPOCH_SECONDS,
    LATEST,
    SECOND,
    UNITS,
    epoch_unit,
    read_date,
    split_stamp,
)
from cvol.io._structure import split_line
from cvol.io._tick_plan import TickPlan

BLOCK = 1 << 21  # bytes; with smaller ones, the Python between blocks outweighs the cache

_MOST_VALUES = 1 << 17  # converted at a time, unless that is too few rows
_MOST_THREADS = 4  # one thread takes the blocks in order, and more could not keep it busier

_Read = dict[int, tuple[str, list[str]]]  # by row: its text and its cells
_Faults = dict[int, list[tuple[DataError, bool]]]


class _Lane:
    """A buffer, a scanner and room for its results, used by one thread at a time."""

    def __init__(self, plan: TickPlan, part: TextPart) -> None:
        self.buffer, self.scanner = bytearray(), _scanner(plan, part)
        rows = max(256, _MOST_VALUES // len(plan.prices))
        self.times = np.empty(rows, dtype=np.int64)
        self.prices = np.empty((len(plan.prices), rows))
        self.codes = np.zeros((len(plan.text_columns), rows), dtype=np.int32)
        self.held = np.empty((rows, 3), dtype=np.int32)
        self.texts: list[list[str]] = [[] for _ in plan.text_columns]
        self.start = self.stop = self.rows = self.holds = 0

    def read(self, blocks: Blocks) -> None:
        self.start, self.stop = 0, blocks.read_into(self.buffer, BLOCK)

    def scan(self) -> "_Lane":
        self.rows = self.holds = 0
        if self.start < self.stop:
            self.start, self.rows, self.holds = self.scanner.scan(
                self.buffer, self.start, self.stop, self.times, self.prices, self.codes, self.held
            )
        return self


@dataclass
class _Cursor:
    """Turns scanned lanes into rows, in the order of the file."""

    part: TextPart
    plan: TickPlan
    bad: BadRows
    notes: Notes
    line: int

    def rows_of(self, lane: _Lane) -> Rows:
        first, count, scanner = self.line, lane.rows, lane.scanner
        self.line += count
        offsets = {0}
        if scanner.lowest_offset <= scanner.highest_offset:
            offsets = {scanner.lowest_offset, scanner.highest_offset}
        elif self.plan.times.form.kind != "epoch":
            offsets = set()
        rows = Rows(
            lane.times[:count],
            list(lane.prices[:, :count]),
            list(lane.codes[:, :count]),
            lane.texts,
            offsets,
            lambda row: f"{self.part.name}, line {first + row}",
        )
        if lane.holds:
            kept = np.ones(count, dtype=bool)
            self._read_held(lane, rows, first, kept)
            rows = rows if kept.all() else rows.only(kept)
        else:
            self._meet_notes()
        for texts, labels in zip(lane.texts, scanner.labels, strict=True):
            texts += map(self._label, labels.texts[len(texts) :])
        return rows

    def _read_held(self, lane: _Lane, rows: Rows, first: int, kept: np.ndarray) -> None:
        shape = self.part.structure
        faults: _Faults = {}
        read: _Read = {}
        expected = 0
        for row, start, stop in lane.held[: lane.holds].tolist():
            if row != expected and self.notes.pending:
                faults[expected] = [(error, True) for error in self.notes.interruptions()]
            kept[row], expected = False, row + 1
            text = decode(lane.buffer[start:stop]).rstrip("\r")
            try:
                cells = split_line(text, shape.separator) if text else []
                if cells and not self.notes.absorb(first + row, cells):
                    faults[row] = [(error, True) for error in self.notes.interruptions()]
                    read[row] = text, shape.fitted(cells)
            except Unreadable as problem:
                faults.setdefault(row, []).append((problem.at(rows.place(row), text), True))
        if read:
            self._fill(lane, rows, read, faults, kept)
        for row in sorted(faults):
            for fault in faults[row]:
                self.bad.meet(*fault)
        if expected < len(kept):
            self._meet_notes()

    def _fill(
        self, lane: _Lane, rows: Rows, read: _Read, faults: _Faults, kept: np.ndarray
    ) -> None:
        plan, places = self.plan, list(read)
        needed = {*plan.times.columns, *plan.prices}
        columns = {n: [cells[n] for _, cells in read.values()] for n in needed}
        grid = Grid({**columns}, plan.survey.names, lambda row: rows.place(places[row]))
        times, prices, offsets = convert(grid, plan)
        lane.times[places], lane.prices[:, places], kept[places] = times, prices, True
        rows.offsets.update(offsets)
        for codes, labels, n in zip(
            lane.codes, lane.scanner.labels, plan.text_columns, strict=True
        ):
            quoted = ('"' + cells[n].replace('"', '""') + '"' for _, cells in read.values())
            codes[places] = [labels.learn(text.encode()) for text in quoted]
        for row, (error, skippable) in grid.faults.items():
            kept[places[row]] = False
            line = f"{error} The line is {shown(read[places[row]][0])}."
            faults[places[row]].append((DataError(line), skippable))

    def _meet_notes(self) -> None:
        for error in self.notes.interruptions():
            self.bad.meet(error)

    def _label(self, raw: bytes) -> str:
        try:
            return "".join(split_line(decode(raw), self.part.structure.separator))
        except Unreadable:
            return decode(raw)


def text_rows(part: TextPart, plan: TickPlan, bad: BadRows, threads: int) -> Iterator[Rows]:
    """Yield the rows of a text file."""
    cursor = _Cursor(part, plan, bad, Notes(part.structure, part.name), part.structure.first_line)
    with part.text.blocks() as blocks:
        blocks.skip(cursor.line - 1)
        try:
            for lane in _scanned(blocks, partial(_Lane, plan, part), min(threads, _MOST_THREADS)):
                while lane.rows:
                    yield cursor.rows_of(lane)
                    lane.scan()
        except LineTooLong as error:
            raise error.at(f"{part.name}, line {cursor.line}") from None
    cursor.notes.report_footer()


def _scanned(blocks: Blocks, new_lane: "partial[_Lane]", threads: int) -> Iterator[_Lane]:
    """Yield a lane for each block, in order. Each is reused once the next is asked for."""
    lane, count = new_lane(), 0
    while threads == 1 or count < 2:  # a small file is not worth a pool
        lane.read(blocks)
        if not lane.stop:
            return
        yield lane.scan()
        count += 1

    def job(lane: _Lane, turn: threading.Event, next_turn: threading.Event) -> _Lane:
        turn.wait()
        try:
            lane.read(blocks)  # on the scanning thread, whose cache then holds the text
        finally:
            next_turn.set()
        return lane.scan()

    turn = threading.Event()
    turn.set()
    free = [lane, *(new_lane() for _ in range(threads))]
    running: deque[Future[_Lane]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        while True:
            while free:
                running.append(pool.submit(job, free.pop(), turn, turn := threading.Event()))
            lane = running.popleft().result()
            if not lane.stop:
                return
            yield lane
            free.append(lane)


def _scanner(plan: TickPlan, part: TextPart) -> Scanner:
    form, columns = plan.times.form, plan.times.columns
    count = (0, 0, 0)
    if form.kind == "epoch":
        cells = part.sample[columns[0]]
        unit = UNITS[form.unit or next(filter(None, map(epoch_unit, cells)), "s")]
        low, high = (0, LATEST) if form.unit else (SECOND * x for x in EPOCH_SECONDS)
        count = (unit, low // unit, high // unit)
    elif form.unit:
        count = (UNITS[form.unit], 0, DAY // UNITS[form.unit])
    # With a line feed for its separator, the scanner holds every line.
    marks = {mark or "." for mark in plan.decimals}
    is_usual = form.kind in ("text", "epoch", "clock") and len(marks) == 1
    separator = part.structure.separator if is_usual and part.structure.separator != " " else "\n"
    return Scanner(
        separator.encode(),
        (plan.decimals[0] or ".").encode(),
        part.fields + 2 * (separator == "\n"),
        date_column=columns[0] if form.kind == "text" else -1,
        time_column=columns[-1],
        origin=form.origin,
        count=count,
        clock_width=form.clock_width,
        has_offset=form.has_offset,
        read_day=partial(_read_day, form.order, len(columns) == 1),
        number_columns=np.array(plan.prices, dtype=np.int32),
        label_columns=np.array(plan.text_columns, dtype=np.int32),
    )


def _read_day(order: str | None, has_clock: bool, cell: bytes) -> tuple[int, int]:
    """Return the length of the date, with the gap after it, and its time; or 0 if there is none."""
    text = cell.decode("ascii", errors="replace")
    parts = split_stamp(text)
    if parts is None or bool(parts[1]) != has_clock or (parts[0] != text and not has_clock):
        return 0, 0
    if has_clock and "".join(parts) == text and not parts[0].isdigit():
        return 0, 0  # with no gap, this date would also begin later stamps that are malformed
    try:
        return len(text) - len(parts[1]), read_date(parts[0], order)
    except Unreadable:
        return 0, 0
