"""Long lag polynomials, applied to a whole series by overlapping Fourier transforms.

One complex transform carries two real blocks.
"""

from libc.string cimport memcpy

from cvol._core.numeric.fourier cimport GAP, transform, transform_back, twiddle_table
from cvol._core.numeric.interrupt cimport interrupted
from cvol._core.numeric.lags cimport FORWARD, Lags
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class Convolution(Arena):
    """For lags 1 to `taps`. Keeps the spectra of each channel's own weights and series."""

    def __init__(self, int channels, Py_ssize_t taps, Py_ssize_t length):
        self.taps = taps
        self.size = 64
        while self.size < 2 * taps:
            self.size *= 2
        if length + taps > 2 * (self.size - taps):
            self.size *= 2
        self.block = self.size - taps
        self.room = 2 * (self.size + GAP)
        self.pairs = length // (2 * self.block) + 1
        self.twiddles = twiddle_table(self.size)
        self.given = self.series(0, (3 + channels * (1 + self.pairs)) * self.room, 0)
        self.taken = self.given + self.room
        self.product = self.taken + self.room
        self.weight_spectra = self.product + self.room
        self.series_spectra = self.weight_spectra + channels * self.room

    cdef void begin(
        self, int channel, Lags weights, const double* series, Py_ssize_t count
    ) noexcept nogil:
        """Take a channel's own weights, and its series with all its lags before it."""
        cdef Py_ssize_t start = 0
        self.count = count
        self.take_weights(self.weight_spectra + channel * self.room, weights)
        while start < count:
            if start and interrupted():
                return
            self.take_blocks(self.series_spectrum(channel, start), series + start - self.taps,
                             count - start, 0, self.taps)
            start += 2 * self.block

    cdef void add_sums(
        self, int channel, double* out, const Lags* weights, const double* series, int direction,
        Py_ssize_t count,
    ) noexcept nogil:
        """out[t] += sum_i weight_i series[t - i direction]; NULL stands for the channel's own."""
        cdef Py_ssize_t lead = self.taps if direction == FORWARD else 0, start = 0
        cdef int half
        if weights != NULL:
            self.take_weights(self.given, weights[0])
        while start < count:
            if start and interrupted():
                return
            if series != NULL:
                self.take_blocks(self.taken, series + start - lead, count - start, 0, self.taps)
            self.multiply(
                self.taken if series != NULL else self.series_spectrum(channel, start),
                self.given if weights != NULL else self.weight_spectra + channel * self.room,
                direction)
            for half in range(2):
                add_scaled(out + start, 1.0 / self.size,
                           self.product + half * (self.size + GAP) + lead,
                           min(self.block, count - start))
                start += self.block

    cdef void add_products(self, int channel, double* out, const double* x) noexcept nogil:
        """out[i - 1] += sum_t x[t] series[t - i], for each lag i of the channel's own series."""
        cdef Py_ssize_t start = 0
        while start < self.count:
            if start and interrupted():
                return
            self.take_blocks(self.taken, x + start, self.count - start, self.taps, 0)
            self.multiply(self.taken, self.series_spectrum(channel, start), -1.0)
            add_scaled(out, 1.0 / self.size, self.product + 1, self.taps)
            start += 2 * self.block

    cdef double* series_spectrum(self, int channel, Py_ssize_t start) noexcept nogil:
        return self.series_spectra + (channel * self.pairs + start // (2 * self.block)) * self.room

    cdef void take_weights(self, double* buffer, Lags weights) noexcept nogil:
        self.take_blocks(buffer, weights.weight, weights.count, 1, 0)

    cdef void take_blocks(
        self, double* buffer, const double* x, Py_ssize_t count, Py_ssize_t blank, Py_ssize_t extra
    ) noexcept nogil:
        """Transform two blocks of x, each after `blank` zeros and with `extra` more values."""
        cdef Py_ssize_t copied
        cdef double* part
        cdef int half
        for half in range(2):
            part = buffer + half * (self.size + GAP)
            copied = min(self.block, count - half * self.block)
            copied = copied + extra if copied > 0 else 0
            fill(part, 0.0, blank)
            memcpy(part + blank, x + half * self.block, copied * sizeof(double))
            fill(part + blank + copied, 0.0, self.size - blank - copied)
        transform(buffer, self.size, &self.twiddles[0, 0])

    cdef void multiply(self, const double* x, const double* y, double sign) noexcept nogil:
        """Set `product` to the series whose spectrum is x y, y conjugated if `sign` is -1."""
        cdef Py_ssize_t apart = self.size + GAP, size = self.size, j = 0
        cdef double* product = self.product
        cdef vec a, b, c, d
        while j < size:
            a, b = load(x + j), load(x + apart + j)
            c, d = load(y + j), splat(sign) * load(y + apart + j)
            store(product + j, a * c - b * d)
            store(product + apart + j, b * c + a * d)
            j += LANES
        transform_back(product, size, &self.twiddles[0, 0])
