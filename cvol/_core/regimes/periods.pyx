"""What Hamilton's filter says of each period: variances, probabilities and scores.

For the scores, the derivatives of each state's probability are carried forward as a short vector.
They leave out the scaling that makes the probabilities sum to 1, so that their sum over the states
is the gradient of the log-likelihood since it was last collected.
"""

import numpy as np

from libc.math cimport NAN, isfinite

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, check_interrupt_at, interrupted_at
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport add_scaled, fill
from cvol._core.regimes.chain cimport MOST_REGIMES
from cvol._core.regimes.hamilton cimport (
    BY_SHAPE, BY_RESIDUAL, BY_VARIANCE, FILTERED, PREDICTED, SCRATCH, SMOOTHED, first_of,
    inner_strided, length_of, rows_of, start_slope,
)
from cvol._core.regimes.variances cimport BY_MEAN, BY_PARAMETER, VARIANCE, row_of

cdef enum:
    STRETCH = 16  # periods between collections, few enough for their drives to stay in cache


cdef inline void carry(Periods self, int count, int regimes) noexcept nogil:
    """Take `slopes` through a stretch."""
    cdef int width = self.width, states = self.filter.states, t, state, j, k
    cdef double* slopes = self.slopes
    cdef double* after = self.spare_slopes
    cdef const double* drive = self.drives
    cdef const double* before
    cdef double* sums
    cdef vec weights[MOST_REGIMES]
    cdef vec value
    fill(self.sums, 0.0, (count + 1) * width)
    for t in range(count):
        sums = self.sums + (t + 1) * width
        for state in range(states):
            before = slopes + self.filter.sources[state] * width
            for j in range(regimes):
                weights[j] = splat(
                    self.filter.moves[state * regimes + j] * self.gains[state * STRETCH + t])
            k = 0
            while k < width:
                value = load(drive + k)
                for j in range(regimes):
                    value += weights[j] * load(before + j * width + k)
                store(after + state * width + k, value)
                store(sums + k, load(sums + k) + value)
                k += LANES
            drive += width
        slopes, after = after, slopes
    self.slopes, self.spare_slopes = slopes, after


cdef inline void scatter(
    double* out, Py_ssize_t stride, const double* x, const double* y, int count
) noexcept nogil:
    cdef int t
    for t in range(count):
        out[t * stride] = x[t] * y[t]


cdef class Periods(Arena):
    def __init__(self, Hamilton filter not None):
        self.filter = filter
        self.entries_at = filter.moves_at + filter.dist.size
        self.width = (self.entries_at + filter.regimes**2 + LANES - 1) // LANES * LANES
        self.drives = self.doubles(self.width * (STRETCH + 2) * (filter.states + 1))
        self.slopes = self.drives + self.width * STRETCH * filter.states
        self.spare_slopes = self.slopes + self.width * filter.states
        self.sums = self.spare_slopes + self.width * filter.states
        self.gains = self.doubles(STRETCH * filter.states)

    cdef void find_scores(self, const double* theta, double* out) noexcept nogil:
        """A row for each parameter; NaN where there is no likelihood."""
        cdef int regimes = self.filter.regimes, length, start, count, state, i
        cdef Py_ssize_t block
        if not isfinite(self.filter.run(theta)):
            fill(out, NAN, self.filter.size * self.filter.length)
            return
        fill(self.slopes, 0.0, self.filter.states * self.width)
        for state in range(self.filter.states):
            for i in range(regimes * regimes):
                self.slopes[state * self.width + self.entries_at + i] = start_slope(
                    self.filter, state // self.filter.variances.histories, i)
        for block in range(self.filter.block_count):
            if interrupted_at(block * CHUNK):
                return
            self.filter.normalize(block)
            length, start = self.filter.visit(block, True), 0
            while start < length:
                count = min(<int>STRETCH, length - start)
                self.find_drives(block, start, count)
                if regimes == 2:
                    carry(self, count, 2)
                elif regimes == 3:
                    carry(self, count, 3)
                else:
                    carry(self, count, regimes)
                self.collect(
                    rows_of(self.filter, block, 0) + FILTERED + start + count - 1, count, out)
                start, out = start + count, out + count

    cdef void find_drives(self, Py_ssize_t block, int start, int count) noexcept nogil:
        cdef int regimes = self.filter.regimes, stride = self.filter.states * self.width
        cdef int slope_count = self.filter.variances.slope_count, state, k, t
        cdef const int* columns = self.filter.variances.columns
        cdef double weight[STRETCH]
        cdef const double* own
        cdef const double* row
        cdef double* gains
        cdef double* out
        for state in range(self.filter.states):
            own, out = rows_of(self.filter, block, state) + start, self.drives + state * self.width
            gains = self.gains + state * STRETCH
            for t in range(count):
                gains[t] = own[FILTERED + t] / (own[PREDICTED + t] + 1e-305)
                weight[t] = own[FILTERED + t] * own[BY_VARIANCE + t]
            row = row_of(self.filter.variances, state, BY_MEAN) + start
            for t in range(count if self.filter.has_mean else 0):
                out[t * stride] = weight[t] * row[t] - own[FILTERED + t] * own[BY_RESIDUAL + t]
            for k in range(slope_count):
                scatter(out + self.filter.has_mean + columns[state * slope_count + k], stride,
                        weight, row_of(self.filter.variances, state, BY_PARAMETER + k) + start,
                        count)
            for k in range(self.filter.dist.size):
                scatter(out + self.filter.moves_at + k, stride, own + FILTERED,
                        own + BY_SHAPE + k * CHUNK, count)
            for t in range(count):
                weight[t] = 0.0
            for k in range(regimes):
                row = rows_of(self.filter, block, self.filter.sources[state] + k)
                row += FILTERED + start - 1
                if self.filter.states > regimes:  # all the moves into a state are one entry
                    for t in range(count):
                        weight[t] += row[t]
                    row = weight
                if self.filter.states == regimes or k == regimes - 1:
                    scatter(out + self.entries_at + self.filter.entries[state * regimes + k],
                            stride, gains, row, count)

    cdef void collect(self, const double* filtered, int count, double* out) noexcept nogil:
        """Write out a stretch's scores, and take their sum off `slopes`."""
        cdef int width = self.width, moves_at = self.filter.moves_at, state, t, k
        cdef Py_ssize_t length = self.filter.length
        cdef double* sums = self.sums
        cdef double* row
        for state in range(self.filter.states):
            add_scaled(self.slopes + state * width, -filtered[state * self.filter.stride],
                       sums + count * width, width)
        for k in range(count * width):
            sums[k] = sums[k + width] - sums[k]
        for k in range(self.entries_at):
            row = out + (k if k < moves_at else k - moves_at + self.filter.dist_at) * length
            for t in range(count):
                row[t] = sums[t * width + k]
        for t in range(count):
            self.filter.fold(sums + t * width + self.entries_at, out + t, length)

    cdef double count_below(self, double variance) noexcept nogil:
        """How many returns of the last run had less than this variance, as filtered."""
        cdef double result = 0.0
        cdef Py_ssize_t block
        cdef const double* variances
        cdef const double* filtered
        cdef int count, state, t
        for block in range(self.filter.block_count):
            count = self.filter.visit(block, False)
            self.filter.normalize(block)
            for state in range(self.filter.states):
                variances = row_of(self.filter.variances, state, VARIANCE)
                filtered = rows_of(self.filter, block, state) + FILTERED
                for t in range(count):
                    if variances[t] < variance:
                        result += filtered[t]
        return result

    def scores(self, const double[::1] theta):
        cdef const double* values = self.filter.checked(theta)
        cdef double[:, ::1] out = np.empty((self.filter.size, self.filter.length))
        with nogil:
            self.find_scores(values, &out[0, 0])
        return np.asarray(out)

    def trace(self, const double[::1] theta):
        """The log-likelihood, and by period and state: variances, predicted, filtered.

        The first two run one period past the sample. Without a likelihood all are NaN.
        """
        cdef Hamilton filter = self.filter
        cdef const double* values = filter.checked(theta)
        cdef double[:, :, ::1] out = np.empty((3, filter.states, filter.length + 1))
        cdef Py_ssize_t block, first
        cdef int count, state, t
        cdef double* rows
        cdef double loglik
        with nogil:
            loglik = filter.run(values)
            check_interrupt()
            for block in range(filter.block_count + 1 if isfinite(loglik) else 0):
                check_interrupt_at(block * CHUNK)
                first, count = first_of(filter, block), filter.visit(block, False)
                filter.normalize(block)
                for state in range(filter.states):
                    rows = rows_of(filter, block, state)
                    if block == filter.block_count:
                        rows[FILTERED], rows[PREDICTED] = NAN, inner_strided(
                            rows_of(filter, block, filter.sources[state]) + FILTERED - 1,
                            filter.stride, filter.moves + state * filter.regimes, filter.regimes)
                    for t in range(count):
                        out[0, state, first + t] = row_of(filter.variances, state, VARIANCE)[t]
                        out[1, state, first + t] = rows[PREDICTED + t]
                        out[2, state, first + t] = rows[FILTERED + t]
        if not isfinite(loglik):
            out[...] = NAN
        variances, predicted, filtered = np.asarray(out).transpose(0, 2, 1)
        return loglik, variances, predicted, filtered[:filter.length]

    def smooth(self, const double[::1] theta):
        """By period, the probability of each state given the whole sample."""
        cdef Hamilton filter = self.filter
        cdef const double* values = filter.checked(theta)
        cdef double[:, ::1] out = np.full((filter.states, filter.length), NAN)
        cdef Py_ssize_t block, first
        cdef int state, t
        with nogil:
            if isfinite(filter.run(values)):
                for block in range(filter.block_count - 1, -1, -1):
                    check_interrupt_at(block * CHUNK)
                    first = first_of(filter, block)
                    filter.smooth_block(block)
                    for state in range(filter.states):
                        for t in range(length_of(filter, block)):
                            out[state, first + t] = filter.scratch[state * SCRATCH + SMOOTHED + t]
        return np.asarray(out).T
