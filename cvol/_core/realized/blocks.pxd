"""Deal ticks a block at a time, where one check serves them all."""

from libc.float cimport DBL_MAX
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t

from cvol._core.numeric.lanes cimport bits_of

cdef enum:
    BLOCK = 64  # ticks that are checked together

cdef struct Span:
    uint64_t first
    uint64_t length

cdef struct Tray:
    Span span
    Py_ssize_t count, room
    int64_t* times
    double* prices
    double* bids
    double* asks
    uint64_t step  # of the only grid that will be sampled; 0 if every tick is needed
    uint64_t lag  # from the grid point before the span to its first instant
    Span cell  # the latest interval of that grid, from just after one point to the next
    uint64_t low, high  # the bits of two prices that are on the pile
    Py_ssize_t skipped

cdef struct Columns:
    Py_ssize_t length
    const int64_t* times
    const double* prices
    const double* bids
    const double* asks
    const int32_t* symbols
    const uint8_t* verdicts
    const uintptr_t* trays
    uint32_t known  # symbols


cdef inline Span span_of(int64_t first, int64_t last) noexcept nogil:
    return Span(<uint64_t>first, <uint64_t>last - <uint64_t>first + 1)


cdef inline bint holds(Span span, int64_t time) noexcept nogil:
    return <uint64_t>time - span.first < span.length


cdef inline bint is_price(double price) noexcept nogil:
    """Whether it is positive and finite."""
    return bits_of(price) - 1 < bits_of(DBL_MAX)


cdef inline bint block_fits(const Columns* batch, Py_ssize_t row, Span span) noexcept nogil:
    """Whether a block has only good prices, within the span."""
    cdef uint64_t last = span.first + span.length - 1, signs = 0, time, bits
    cdef Py_ssize_t k
    for k in range(BLOCK):  # a value out of range makes a difference negative
        time, bits = <uint64_t>batch.times[row + k], bits_of(batch.prices[row + k])
        signs |= (time - span.first) | (last - time) | (bits - 1) | (bits_of(DBL_MAX) - bits)
    return span.length != 0 and signs >> 63 == 0


cdef inline bint skim_block(const int64_t* times, const double* prices, Tray* tray) noexcept nogil:
    """Keep only the ends of a block, if no other tick of it can be sampled or be an extreme."""
    cdef uint64_t last = <uint64_t>times[BLOCK - 1], low = tray.low, high = tray.high, signs = 0
    cdef uint64_t time, bits
    cdef Py_ssize_t k, count = tray.count
    if not (holds(tray.span, times[0]) and holds(tray.span, times[BLOCK - 1])):
        return False
    if not holds(tray.cell, times[0]):
        time = <uint64_t>times[0]
        tray.cell = Span(time - (time - tray.span.first + tray.lag - 1) % tray.step, tray.step)
    if not holds(tray.cell, times[BLOCK - 1]):
        return False
    for k in range(BLOCK):  # the tick before the block is in order too
        time, bits = <uint64_t>times[k], bits_of(prices[k])
        signs |= (time - <uint64_t>times[k - 1]) | (last - time) | (bits - low) | (high - bits)
    if signs >> 63:
        return False
    tray.times[count], tray.prices[count] = times[0], prices[0]
    tray.times[count + 1], tray.prices[count + 1] = times[BLOCK - 1], prices[BLOCK - 1]
    tray.count, tray.skipped = count + 2, tray.skipped + BLOCK - 2
    return True


cdef inline void widen(const double* prices, Tray* tray) noexcept nogil:
    cdef int64_t low = <int64_t>tray.low, high = <int64_t>tray.high
    cdef Py_ssize_t k
    for k in range(BLOCK):
        low, high = min(low, <int64_t>bits_of(prices[k])), max(high, <int64_t>bits_of(prices[k]))
    tray.low, tray.high = low, high


cdef inline void append_block(
    const int64_t* times, const double* prices, Tray* tray
) noexcept nogil:
    cdef int64_t* time_places = tray.times + tray.count
    cdef double* price_places = tray.prices + tray.count
    cdef Py_ssize_t k
    for k in range(BLOCK):
        time_places[k] = times[k]
    for k in range(BLOCK):
        price_places[k] = prices[k]
    tray.count += BLOCK


cdef inline Py_ssize_t scatter(const Columns* batch, Py_ssize_t row, Span span) noexcept nogil:
    """Deal a block that fits the span, as far as its piles do too. Return the next row.

    On many cloud machines a load waits until the address of every earlier store is known. Finding
    the places of four ticks before writing any pays that wait once.
    """
    cdef const int64_t* times = batch.times
    cdef const double* prices = batch.prices
    cdef const int32_t* symbols = batch.symbols
    cdef Tray* trays[4]
    cdef Py_ssize_t counts[4]
    cdef int64_t* time_places[4]
    cdef double* price_places[4]
    cdef Py_ssize_t stop = row + BLOCK, k
    while row < stop:
        for k in range(4):
            trays[k] = <Tray*>batch.trays[symbols[row + k]]
            if trays[k] == NULL or trays[k].span.first != span.first:
                return row
            if trays[k].count + 4 > trays[k].room:
                return row
        for k in range(4):
            counts[k] = trays[k].count
            trays[k].count = counts[k] + 1
        for k in range(4):
            time_places[k] = trays[k].times + counts[k]
            price_places[k] = trays[k].prices + counts[k]
        for k in range(4):
            time_places[k][0], price_places[k][0] = times[row + k], prices[row + k]
        row += 4
    return row


cdef inline Py_ssize_t deal_blocks(const Columns* batch, Py_ssize_t row) noexcept nogil:
    """Deal blocks of ticks that need no sifting. Return the next row."""
    cdef uint32_t lowest = 0, highest = 0
    cdef Tray* tray
    cdef Py_ssize_t k, stop
    while row + BLOCK <= batch.length:
        if batch.symbols != NULL:
            lowest = highest = <uint32_t>batch.symbols[row]
            for k in range(BLOCK):
                lowest = min(lowest, <uint32_t>batch.symbols[row + k])
                highest = max(highest, <uint32_t>batch.symbols[row + k])
        tray = <Tray*>batch.trays[lowest] if highest < batch.known else NULL
        if tray == NULL:
            break
        stop = row + BLOCK
        if tray.step and lowest == highest and row and tray.count + 2 <= tray.room:
            if skim_block(batch.times + row, batch.prices + row, tray):
                row = stop
                continue
        if not block_fits(batch, row, tray.span):
            break
        if lowest != highest:
            row = scatter(batch, row, tray.span)
        elif tray.count + BLOCK <= tray.room:
            append_block(batch.times + row, batch.prices + row, tray)
            if tray.step:
                widen(batch.prices + row, tray)
            row = stop
        if row < stop:
            break
    return row
