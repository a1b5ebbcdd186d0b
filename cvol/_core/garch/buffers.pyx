"""The series that a model reads and writes, with room for lags before period 0."""

from libc.string cimport memmove

from cvol._core.numeric.vector cimport fill


cdef class Buffers(Arena):
    """A history is the last `depth` periods of each row: all that the future depends on."""

    def __init__(self, int channels, int depth, Py_ssize_t periods, Py_ssize_t stride=1):
        cdef int channel
        self.channels = channels
        self.depth = depth
        self.stride = stride
        self.news_reach = self.deviation_reach = depth
        self.deviation = self.new_row(periods)
        self.residual = self.new_row(periods)
        self.side = self.residual
        self.state = self.new_row(periods)
        self.news = <double**>self.take(2 * channels * sizeof(double*))
        self.feedback = self.news + channels
        for channel in range(channels):
            self.news[channel] = self.new_row(periods)
            self.feedback[channel] = NULL

    cdef double* new_row(self, Py_ssize_t periods) except NULL:
        return self.series(self.depth * self.stride, periods * self.stride, 0)

    cdef int row_count(self) noexcept nogil:
        return 3 + self.channels

    cdef double* row(self, int index) noexcept nogil:
        if index >= 3:
            return self.news[index - 3]
        return self.state if index == 2 else self.residual if index == 1 else self.deviation

    cdef void restore(self, const double* history, int periods) noexcept nogil:
        """Put the last periods of a history before period 0 of every path."""
        cdef int index, period
        for index in range(self.row_count()):
            for period in range(self.depth - periods, self.depth):
                fill(self.row(index) + (period - self.depth) * self.stride,
                     history[index * self.depth + period], self.stride)

    cdef void save(self, Py_ssize_t stop, double* history) noexcept nogil:
        """Copy out a lone path's history before period `stop`."""
        cdef int index
        for index in range(self.row_count()):
            memmove(history + index * self.depth, self.row(index) + stop - self.depth,
                    self.depth * sizeof(double))

    cdef void rewind(self, Py_ssize_t periods) noexcept nogil:
        """Make `periods` the new period 0, so that a long path needs no more memory."""
        cdef Py_ssize_t kept = self.depth * self.stride
        cdef int index
        for index in range(self.row_count()):
            memmove(self.row(index) - kept, self.row(index) + periods * self.stride - kept,
                    kept * sizeof(double))
