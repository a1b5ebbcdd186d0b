"""Politis and Romano's stationary bootstrap of the means of columns. No resample is stored."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, uint64_t

from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.random cimport next_bits
from cvol._core.numeric.vector cimport log_each

cdef enum:
    BLOCKS_AT_ONCE = 32


cdef class StationaryBootstrap:
    """Resamples rows in blocks of geometric length, which wrap around from the last to the first.

    Columns are padded to pairs of vectors, and an offset is a row's number times that width.
    """

    cdef Py_ssize_t periods, columns, width, blocks
    cdef double stay  # the chance that a block goes on for another period
    cdef uint64_t stream
    cdef double[:, ::1] centered, partial_sums
    cdef double[::1] mean, variance
    cdef Py_ssize_t[::1] starts, stops, offsets

    def __init__(self, values, double block_length, uint64_t key):
        self.periods, self.columns = values.shape
        self.width = (self.columns + 2 * LANES - 1) // (2 * LANES) * 2 * LANES
        self.stay, self.stream = 1.0 - 1.0 / block_length, key
        centered, partial_sums = np.zeros((2, self.periods, self.width))
        np.subtract(values, values.mean(axis=0), out=centered[:, :self.columns])
        np.cumsum(centered[:self.periods - 1], axis=0, out=partial_sums[1:])
        self.centered, self.partial_sums = centered, partial_sums
        self.mean, self.variance = np.zeros((2, self.width))
        self.starts, self.stops, self.offsets = np.empty((3, self.periods), dtype=np.intp)

    def variances(self):
        """Return each column's variance of the resampled mean, exactly and without drawing."""
        self.blocks = 1
        self.starts[0] = self.stops[0] = 0  # the sample itself: one block, all the way round
        with nogil:
            self.average()
            self.spread()
        return np.array(self.variance[:self.columns])

    def draw(self, Py_ssize_t draws, bint with_variances=False):
        """Return the resampled means less the sample's, a row a column, and their own variances."""
        means = np.empty((self.columns, draws))
        variances = np.empty((self.columns, draws if with_variances else 0))
        cdef double[:, ::1] mean_out = means, variance_out = variances
        cdef Py_ssize_t draw, column
        with nogil:
            for draw in range(draws):
                check_interrupt()
                self.choose_blocks()
                self.average()
                for column in range(self.columns):
                    mean_out[column, draw] = self.mean[column]
                if with_variances:
                    self.spread()
                    for column in range(self.columns):
                        variance_out[column, draw] = self.variance[column]
        return means, variances

    cdef void choose_blocks(self) noexcept nogil:
        """Set the offsets of each block's first row and of the row after its last."""
        cdef double logs[BLOCKS_AT_ONCE]
        cdef Py_ssize_t firsts[BLOCKS_AT_ONCE]
        cdef double per_log = 1.0 / log(self.stay) if self.stay > 0 else 0.0
        cdef Py_ssize_t periods = self.periods, width = self.width, left = periods
        cdef Py_ssize_t blocks = 0, i, length, stop
        cdef Py_ssize_t* starts = &self.starts[0]
        cdef Py_ssize_t* stops = &self.stops[0]
        cdef uint64_t stream = self.stream, bits
        while left:
            for i in range(BLOCKS_AT_ONCE):
                bits = next_bits(&stream)
                firsts[i] = ((bits >> 32) * periods) >> 32
                logs[i] = <int32_t>bits * (1.0 / 4294967296.0) + (0.5 + 0.5 / 4294967296.0)
            log_each(logs, BLOCKS_AT_ONCE)
            for i in range(BLOCKS_AT_ONCE):
                length = min(1 + <Py_ssize_t>(logs[i] * per_log), left)
                stop = firsts[i] + length
                starts[blocks] = firsts[i] * width
                stops[blocks] = (stop - periods if stop >= periods else stop) * width
                blocks += 1
                left -= length
                if left == 0:
                    break
        self.stream, self.blocks = stream, blocks

    cdef void average(self) noexcept nogil:
        """Set `mean`. Centred columns sum to 0, so wrapping around adds nothing to a block."""
        cdef const double* low
        cdef const double* high
        cdef vec low_sum, high_sum, share = splat(1.0 / self.periods)
        cdef Py_ssize_t pair, block, start, stop
        for pair in range(self.width // (2 * LANES)):
            low = &self.partial_sums[0, 2 * LANES * pair]
            high = low + LANES
            low_sum = high_sum = splat(0.0)
            for block in range(self.blocks):
                start, stop = self.starts[block], self.stops[block]
                low_sum += load(low + stop) - load(low + start)
                high_sum += load(high + stop) - load(high + start)
            store(&self.mean[2 * LANES * pair], share * low_sum)
            store(&self.mean[2 * LANES * pair + LANES], share * high_sum)

    cdef void spread(self) noexcept nogil:
        """Set `variance` to that of a bootstrap of the current resample."""
        cdef Py_ssize_t size = self.periods * self.width, t = 0, block, offset, pair
        for block in range(self.blocks):
            offset = self.starts[block]
            while True:
                self.offsets[t] = offset
                t += 1
                offset = 0 if offset + self.width == size else offset + self.width
                if offset == self.stops[block]:
                    break
        for pair in range(self.width // (2 * LANES)):
            self.spread_of_pair(2 * LANES * pair)

    cdef void spread_of_pair(self, Py_ssize_t column) noexcept nogil:
        """(c[0] + 2 sum_i (1 - i/T) stay^i c[i]) / T, for circular autocovariances c.

        Two recursions give the weighted past of each period, so the cost is T and not T^2.
        """
        cdef const double* values = &self.centered[0, column]
        cdef const Py_ssize_t* offsets = &self.offsets[0]
        cdef Py_ssize_t periods = self.periods, t, lag
        cdef double power = 1.0
        cdef vec center[2]
        cdef vec geometric[2]  # sum_i stay^(i-1) x[t-i], over a whole turn
        cdef vec tapered[2]  # sum_i (1 - i/T) stay^i x[t-i]
        cdef vec products[2]
        cdef vec x, stay = splat(self.stay), share = splat(1.0 / periods)
        cdef vec fresh = splat(1.0 - self.stay ** <double>periods)
        cdef int k
        for k in range(2):
            center[k] = load(&self.mean[column + k * LANES])
            geometric[k] = tapered[k] = products[k] = splat(0.0)
        for lag in range(1, periods + 1):
            for k in range(2):
                x = splat(power) * (load(values + offsets[periods - lag] + k * LANES) - center[k])
                geometric[k] += x
                tapered[k] += splat(periods - lag) * share * stay * x
            power *= self.stay
            if power < 1e-17:
                break
        for t in range(periods):
            for k in range(2):
                x = load(values + offsets[t] + k * LANES) - center[k]
                products[k] += x * (x + tapered[k] + tapered[k])
                geometric[k] = stay * geometric[k] + fresh * x
                tapered[k] = stay * tapered[k] + stay * (x - share * geometric[k])
        for k in range(2):
            store(&self.variance[column + k * LANES], products[k] * share * share)
