"""The filters of an ARMA over a whole series, a block of periods at a time.

Each works on whole blocks, so a row needs room for a block beyond its count, and for its lags.
"""

from libc.string cimport memcpy, memset

from cvol._core.numeric.lags cimport BACKWARD, FORWARD, recur
from cvol._core.numeric.lanes cimport load, splat, store, vec
from cvol._core.numeric.vector cimport add_dots, dot


cdef int new_rows(Arena arena, double** rows, int number, Py_ssize_t count, int lags) except -1:
    """Take uninitialised rows with that room, and with zeros before them."""
    cdef int i
    for i in range(number):
        rows[i] = arena.series(lags + 1, count, 2 * BLOCK + lags)
    return 0


cdef class InverseFilter(Arena):
    """out[t] = drive[t] + sum_i weight_i out[t - lag_i direction], from rest.

    A block is a linear function of its own drive and of the outputs just before it. So the
    recursion waits for its results once a block, and not once a period. Where the filter
    amplifies much, that form loses digits, and the caller sets `is_stepwise`.
    """

    def __init__(self, int order):
        self.order = order
        self.impulse = self.doubles((4 + 2 * (order + 1)) * BLOCK + order) + BLOCK
        self.impulse_back = self.impulse + BLOCK
        self.carry = self.impulse_back + 2 * BLOCK
        self.carry_back = self.carry + (order + 1) * BLOCK
        self.weights = self.carry_back + (order + 1) * BLOCK

    cdef void prepare(self, Lags lags) noexcept nogil:
        """Take new weights; the longest lag must be the `order`."""
        cdef double* carry
        cdef double* longer
        cdef double value
        cdef int i, t
        self.lags, self.is_stepwise = lags, False
        for i in range(lags.count):
            self.weights[lags.lag[i] - 1] = lags.weight[i]
        for t in range(BLOCK):
            value = t == 0
            for i in range(min(t, self.order), 0, -1):
                value += self.weights[i - 1] * self.impulse[t - i]
            self.impulse[t] = self.impulse_back[BLOCK - 1 - t] = value
        for i in range(self.order - 1, -1, -1):
            carry, longer = self.carry + i * BLOCK, self.carry + (i + 1) * BLOCK
            for t in range(BLOCK):
                carry[t] = self.weights[i] * self.impulse[t] + (longer[t - 1] if t else 0.0)
                self.carry_back[(i + 1) * BLOCK - 1 - t] = carry[t]

    cdef void apply(
        self, double* out, double* drive, int direction, Py_ssize_t count
    ) noexcept nogil:
        """`out` must have zeros before it. The rest of the drive's last block is cleared."""
        cdef Py_ssize_t whole = whole_blocks(count), block
        memset(drive + count, 0, (whole - count) * sizeof(double))
        memset(out + whole, 0, self.order * sizeof(double))
        if self.order == 0:
            memcpy(out, drive, whole * sizeof(double))
        elif self.order == 1 or self.is_stepwise:
            recur(out, drive, self.lags, direction, whole)
        elif direction == FORWARD:
            for block in range(whole // BLOCK):
                fill_block(self, out + block * BLOCK, drive + block * BLOCK, FORWARD)
        else:
            for block in range(whole // BLOCK - 1, -1, -1):
                fill_block(self, out + block * BLOCK, drive + block * BLOCK, BACKWARD)

    cdef void run_on(self, double* out, Py_ssize_t count) noexcept nogil:
        """Continue forward from the values before `out`, with no more drive."""
        cdef Py_ssize_t block
        for block in range(whole_blocks(count) // BLOCK):
            if self.is_stepwise:
                recur(out + block * BLOCK, self.impulse - BLOCK, self.lags, FORWARD, BLOCK)
            else:
                fill_block(self, out + block * BLOCK, NULL, FORWARD)


cdef inline void fill_block(
    InverseFilter self, double* out, const double* drive, int direction
) noexcept nogil:
    cdef const double* impulse = (
        self.impulse if direction == FORWARD else self.impulse_back + BLOCK - 1)
    cdef const double* carry = self.carry if direction == FORWARD else self.carry_back
    cdef vec sums[4]
    cdef vec value
    cdef int i, k
    for k in range(4):
        sums[k] = splat(0.0)
    if drive != NULL:  # written out, so that the compiler drops the terms that are always 0
        add_drive(sums, drive, impulse, 0, direction)
        add_drive(sums, drive, impulse, 1, direction)
        add_drive(sums, drive, impulse, 2, direction)
        add_drive(sums, drive, impulse, 3, direction)
    for i in range(self.order - 1, -1, -1):  # the newest output last: it is ready last
        value = splat(out[-1 - i] if direction == FORWARD else out[BLOCK + i])
        for k in range(4):
            sums[k] += value * load(carry + i * BLOCK + k * LANES)
    for k in range(4):
        store(out + k * LANES, sums[k])


cdef inline void add_drive(
    vec* sums, const double* drive, const double* impulse, int group, int direction
) noexcept nogil:
    """Add the response to one of a block's four vectors, which acts only from its own place on."""
    cdef vec value
    cdef int i, k
    for i in range(LANES):
        value = splat(drive[group * LANES + i])
        for k in range(4):
            if (k - group) * direction >= 0:
                sums[k] += value * load(impulse + (k - group) * LANES - i)


cdef void convolve(
    double* out, const double* base, double sign, Lags taps, const double* x, int direction,
    Py_ssize_t count,
) noexcept nogil:
    """out[t] = base[t] + sign sum_i weight_i x[t - lag_i direction], in one pass.

    `base` may be `out`, or NULL for zeros, and a lag may be 0 or negative.
    """
    cdef const double* lagged
    cdef vec sums[4]
    cdef vec weight
    cdef Py_ssize_t t = 0
    cdef int i, k
    while t < count:
        for k in range(4):
            sums[k] = load(base + t + k * LANES) if base != NULL else splat(0.0)
        for i in range(taps.count):
            weight, lagged = splat(sign * taps.weight[i]), x + t - taps.lag[i] * direction
            for k in range(4):
                sums[k] += weight * load(lagged + k * LANES)
        for k in range(4):
            store(out + t + k * LANES, sums[k])
        t += BLOCK


cdef void find_products(
    double* out, const double* x, const double* y, Lags lags, Py_ssize_t count
) noexcept nogil:
    """out[i] = sum_t x[t] y[t - lag_i]."""
    cdef double* rows[4]
    cdef int i
    for i in range(lags.count):
        out[i], rows[i % 4] = 0.0, <double*>y - lags.lag[i]
        if i % 4 == 3 or i == lags.count - 1:
            add_dots(out + i - i % 4, x, rows, i % 4 + 1, 0, count)


cdef void fill_gram(double* out, double** rows, int size, Py_ssize_t count) noexcept nogil:
    """The products of each two rows.

    Where both are the rows before them one period earlier, only the ends of the sum differ.
    """
    cdef double product
    cdef int i, j
    for i in range(size):
        for j in range(i + 1):
            if j and rows[i] + 1 == rows[i - 1] and rows[j] + 1 == rows[j - 1]:
                product = (out[(i - 1) * size + j - 1] + rows[i][0] * rows[j][0]
                           - rows[i][count] * rows[j][count])
            else:
                product = dot(rows[i], rows[j], count)
            out[i * size + j] = out[j * size + i] = product
