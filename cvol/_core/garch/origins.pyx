"""Forecasts from every period of one run of a filter, and paths from a caller's own shocks."""

import numpy as np

from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.filter cimport Filter
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK


cdef class Origins(Arena):
    """Takes the filter over, and runs it once."""

    cdef Filter filter

    def __init__(self, Filter filter not None, const double[::1] theta):
        if theta.shape[0] != filter.system.size or not filter.run(&theta[0]):
            raise ValueError("the parameters do not suit the model")
        self.filter = filter

    def history(self, Py_ssize_t origin):
        """All that the periods after `origin` depend on."""
        cdef Buffers buffers = self.filter.buffers
        cdef double[:, ::1] out = np.empty((buffers.row_count(), buffers.depth))
        if not 0 <= origin < self.filter.length:
            raise ValueError("the origin is outside the sample")
        buffers.save(origin + 1, &out[0, 0])
        return np.asarray(out)

    def expect(self, Py_ssize_t first, Py_ssize_t horizon, double lower_variance):
        """E h, by origin from `first` and by step. Beyond one step the news must be squares.

        `lower_variance` is E[z^2; z < 0], the mean news of any second channel.
        """
        cdef Variance variance = self.filter.system.variance
        cdef Buffers past = self.filter.buffers, future = Buffers(
            past.channels, past.depth, horizon
        )
        cdef double[:, ::1] history = self.history(first)
        cdef double[:, ::1] out = np.empty((self.filter.length - first, horizon))
        cdef Py_ssize_t row
        if variance.channels > 1:
            variance.coefficients[variance.mean_news_at + 1] = lower_variance
        with nogil:
            for row in range(out.shape[0]):
                past.save(first + row + 1, &history[0, 0])
                future.restore(&history[0, 0], past.depth)
                Variance.expect(variance, future, self.filter.system.dist, horizon, &out[row, 0])
        return np.asarray(out)


cdef class Replay(Distribution):
    """Deals out a table of paths by periods, in the order in which `Process.simulate` draws."""

    cdef const double[:, ::1] shocks
    cdef Py_ssize_t path, period

    def __init__(self, const double[:, ::1] shocks not None):
        self.shocks = shocks

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef Py_ssize_t paths = self.shocks.shape[0], periods = self.shocks.shape[1], i
        if paths == 1:
            for i in range(min(<Py_ssize_t>CHUNK, periods - self.period)):
                out[i] = self.shocks[0, self.period + i]
            self.period += CHUNK
            return
        for i in range(min(<Py_ssize_t>CHUNK, paths - self.path)):
            out[i] = self.shocks[self.path + i, self.period]
        self.period += 1
        if self.period == periods:
            self.path, self.period = self.path + CHUNK, 0
