"""Deal the ticks of a batch onto one pile for each symbol and day."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from cvol._core.numeric.lanes cimport bits_of
from cvol._core.realized.blocks cimport (
    BLOCK, Columns, Span, Tray, deal_blocks, holds, is_price, span_of
)

cdef enum:
    OTHER_SYMBOL, BAD_PRICE, OUTSIDE_HOURS, FIRST_VERDICT
    MOST_REASONS = FIRST_VERDICT + 256


cdef contiguous(column):
    is_usable = column is None or (column.flags.c_contiguous and column.flags.aligned)
    return column if is_usable else column.copy()


cdef class Pile:
    """Room for the ticks of one symbol in one session, in the order in which they come."""

    cdef Tray tray
    cdef Py_ssize_t ordered  # so many ticks are known to be in order
    cdef readonly object times, values  # the rows of values are prices and, if kept, bids and asks

    def __init__(self, Py_ssize_t room, bint has_sides):
        self.times = np.empty(room, dtype=np.int64)
        self.values = np.empty((3 if has_sides else 1, room))
        cdef int64_t[::1] times = self.times
        cdef double[:, ::1] values = self.values
        self.tray.room, self.tray.times, self.tray.prices = room, &times[0], &values[0, 0]
        if has_sides:
            self.tray.bids, self.tray.asks = &values[1, 0], &values[2, 0]

    @property
    def count(self):
        return self.tray.count

    @property
    def room(self):
        return self.tray.room

    @property
    def skipped(self):
        return self.tray.skipped

    def reset(self, int64_t first, int64_t last):
        """Empty the pile, and let it take the stamps from `first` to `last`."""
        self.tray.span, self.tray.count = span_of(first, last), 0
        self.tray.step = self.tray.skipped = self.ordered = 0

    def skim(self, uint64_t step, int64_t origin):
        """From now on, leave out ticks that cannot matter on this grid. The pile holds a tick."""
        self.tray.step, self.tray.cell = step, Span(0, 0)
        self.tray.lag = self.tray.span.first - <uint64_t>origin + step
        self.tray.low = self.tray.high = bits_of(self.tray.prices[self.tray.count - 1])

    def take_over(self, Pile other):
        """Become a copy of a pile that holds no more than there is room for here."""
        cdef Py_ssize_t count = other.tray.count
        if count > self.tray.room or (self.tray.bids == NULL) != (other.tray.bids == NULL):
            raise ValueError("The pile does not fit.")
        self.tray.span, self.tray.count = other.tray.span, count
        self.tray.step, self.tray.skipped, self.ordered = 0, other.tray.skipped, 0
        memcpy(self.tray.times, other.tray.times, count * sizeof(int64_t))
        memcpy(self.tray.prices, other.tray.prices, count * sizeof(double))
        if self.tray.bids != NULL:
            memcpy(self.tray.bids, other.tray.bids, count * sizeof(double))
            memcpy(self.tray.asks, other.tray.asks, count * sizeof(double))

    def is_sorted(self, bint afresh):
        """Whether the ticks are in order. Unless `afresh`, those found so before have not moved."""
        cdef const int64_t* times = self.tray.times
        cdef int64_t signs = 0
        cdef Py_ssize_t row, start = 1 if afresh else max(1, self.ordered)
        for row in range(start, self.tray.count):
            signs |= times[row] - times[row - 1]
        self.ordered = self.tray.count if signs >= 0 else 0
        return signs >= 0


cdef class Router:
    """Deals ticks until one needs a decision: a new symbol, another day, a full pile.

    A tick is dropped for the first reason that applies: its symbol, its price, its time, and then
    a verdict from 1 up that comes with the batch. `removed` counts in that order.
    """

    cdef Tray unopened
    cdef uintptr_t[::1] trays  # by symbol; 0 for one that is not wanted
    cdef list piles  # keeps the trays alive
    cdef Span gap, session
    cdef Py_ssize_t counts[MOST_REASONS]
    cdef const int64_t[::1] times
    cdef const double[::1] prices, bids, asks
    cdef const int32_t[::1] symbols
    cdef const uint8_t[::1] verdicts
    cdef bint has_sides
    cdef readonly Py_ssize_t first_bad_price  # its row in this batch, or -1
    cdef readonly Py_ssize_t negative_prices

    def __init__(self, bint has_sides):
        self.trays, self.piles = np.zeros(16, dtype=np.uintp), []
        self.has_sides = has_sides
        self.load(np.empty(0, dtype=np.int64), np.empty(0), (np.empty(0),) * 2, None, None)

    def add_symbol(self, bint wanted):
        """Make a place for the next symbol code."""
        cdef Py_ssize_t code = len(self.piles)
        if code == self.trays.shape[0]:
            self.trays = np.resize(self.trays, 2 * code)
        self.trays[code] = <uintptr_t>&self.unopened if wanted else 0
        self.piles.append(None)

    def direct(self, Py_ssize_t code, Pile pile not None):
        """Send a symbol's ticks to this pile from now on."""
        if not 0 <= code < len(self.piles) or self.has_sides != (pile.tray.bids != NULL):
            raise ValueError("The pile does not fit.")
        self.piles[code] = pile
        self.trays[code] = <uintptr_t>&pile.tray

    def note(self, int64_t first, int64_t last, bint is_session):
        """Remember that the market is open, or closed, from `first` to `last`."""
        if is_session:
            self.session = span_of(first, last)
        else:
            self.gap = span_of(first, last)

    def load(self, times, prices, sides, symbols, verdicts):
        """Take the columns of the next batch."""
        bids, asks = sides if self.has_sides else (None, None)
        for column in (prices, bids, asks, symbols, verdicts):
            if column is not None and len(column) != len(times):
                raise ValueError("The columns of a batch differ in length.")
        self.times, self.prices = contiguous(times), contiguous(prices)
        self.bids, self.asks = contiguous(bids), contiguous(asks)
        self.symbols, self.verdicts = contiguous(symbols), contiguous(verdicts)
        self.first_bad_price = -1

    def removed(self, Py_ssize_t verdicts):
        return [self.counts[reason] for reason in range(FIRST_VERDICT + min(verdicts, 256))]

    def take(self, int64_t time, double price):
        """Deal a trade of the first symbol, if it needs no decision. Return whether it did not."""
        cdef Tray* tray = <Tray*>self.trays[0]
        if tray == NULL or self.has_sides or tray.count == tray.room:
            return False
        if not (is_price(price) and holds(tray.span, time)):
            return False
        tray.times[tray.count], tray.prices[tray.count] = time, price
        tray.count += 1
        return True

    def deal(self, Py_ssize_t row):
        """Deal from `row` on. Return the row that needs a decision, or the batch's length."""
        cdef Columns batch = Columns(
            self.times.shape[0], NULL, NULL, NULL, NULL, NULL, NULL, &self.trays[0], len(self.piles)
        )
        cdef Py_ssize_t stop
        if not 0 <= row < batch.length:
            return batch.length
        batch.times, batch.prices = &self.times[0], &self.prices[0]
        if self.has_sides:
            batch.bids, batch.asks = &self.bids[0], &self.asks[0]
        if self.symbols is not None:
            batch.symbols = &self.symbols[0]
        if self.verdicts is not None:
            batch.verdicts = &self.verdicts[0]
        with nogil:
            while row < batch.length:
                if batch.bids == NULL and batch.verdicts == NULL:
                    row = deal_blocks(&batch, row)
                stop = min(row + BLOCK, batch.length)
                row = self.deal_singly(batch, row, stop)
                if row < stop:
                    break
        return row

    cdef Py_ssize_t deal_singly(
        self, Columns batch, Py_ssize_t row, Py_ssize_t stop
    ) noexcept nogil:
        cdef Tray* tray
        cdef Py_ssize_t count
        cdef int64_t time
        cdef uint32_t code
        cdef uint8_t verdict
        while row < stop:
            code = 0 if batch.symbols == NULL else <uint32_t>batch.symbols[row]
            if code >= batch.known:
                break
            tray, time = <Tray*>batch.trays[code], batch.times[row]
            verdict = 0 if batch.verdicts == NULL else batch.verdicts[row]
            if tray == NULL:
                self.counts[<int>OTHER_SYMBOL] += 1
            elif not is_price(batch.prices[row]):
                self.counts[<int>BAD_PRICE] += 1
                self.negative_prices += batch.prices[row] < 0.0
                if self.first_bad_price < 0:
                    self.first_bad_price = row
            elif holds(tray.span, time) and verdict == 0:
                count = tray.count
                if count == tray.room:
                    break
                tray.times[count], tray.prices[count] = time, batch.prices[row]
                if batch.bids != NULL:
                    tray.bids[count], tray.asks[count] = batch.bids[row], batch.asks[row]
                tray.count = count + 1
            elif holds(self.gap, time):
                self.counts[<int>OUTSIDE_HOURS] += 1
            elif verdict != 0 and (holds(tray.span, time) or holds(self.session, time)):
                self.counts[FIRST_VERDICT + verdict - 1] += 1
            else:
                break
            row += 1
        return row
