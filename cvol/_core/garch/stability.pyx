"""Whether a filter forgets its start. EGARCH and in-mean terms feed back, and so may not."""

from libc.math cimport INFINITY, fabs, fmax, isfinite, log
from libc.string cimport memmove

from cvol._core.garch.feedback cimport feed_forward
from cvol._core.garch.in_mean cimport Echo
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport FORWARD, recur_varying
from cvol._core.numeric.vector cimport dot, fill

cdef enum:  # rows of errors; short feedback without an in-mean term needs only the first
    STATE, DEVIATION, RESIDUAL, NEWS

# With a beta of 1 an error neither grows nor fades, and an in-mean term may tip it a little.
cdef double NEUTRAL = 1.0
cdef int LATEST = 8  # periods by which the error at the end is judged, where lags are long


cdef class Stability(Arena):
    """Judges whatever the filter last ran."""

    def __init__(self, Filter filter not None):
        self.filter = filter
        self.depth = filter.system.depth
        self.pitch = self.depth + CHUNK
        self.rows = 1
        if filter.in_mean is not None or filter.long_feedback:
            self.rows = NEWS + filter.buffers.channels
        if filter.in_mean is not None or filter.system.variance.feeds_back:
            self.no_drive = self.doubles(CHUNK + self.rows * self.pitch)
            self.errors = self.no_drive + CHUNK + self.depth

    def is_stable(self):
        return self.growth_rate() < 0.0

    cdef double growth_rate(self) noexcept nogil:
        """The log rate per period at which an error in the start-up state grows; stable below 0."""
        cdef Py_ssize_t first = self.filter.startup.first_recursive, start = first, count
        cdef double growth = 0.0 if self.filter.system.variance.feeds_back else -NEUTRAL
        if self.errors == NULL or not (
                self.filter.system.variance.feeds_back or self.filter.system.price):
            return -INFINITY
        fill(self.errors - self.depth, 0.0, self.rows * self.pitch)
        fill(self.errors - self.depth, 1.0, self.depth)
        if self.filter.long_feedback:  # with no beta, the states' errors alone would go nowhere
            self.errors[NEWS * self.pitch - 1] = 1.0
        while start < self.filter.length and not interrupted_at(start & -CHUNK):
            count = min(<Py_ssize_t>CHUNK, self.filter.length - start)
            self.spread(start, count)
            growth += self.rescale(count)
            start += count
        if self.filter.long_feedback:  # the lags may reach back to the start-up itself
            growth += log(1e-300 + dot(self.errors - LATEST, self.errors - LATEST, LATEST)) / 2.0
        return growth / (self.filter.length - first) if isfinite(growth) else INFINITY

    cdef void spread(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef int row
        if self.filter.in_mean is None and self.filter.long_feedback:
            feed_forward(self.filter.system.variance, self.filter.buffers, start, count,
                         self.no_drive, self.errors, self.errors + NEWS * self.pitch, self.pitch)
            fill(self.no_drive, 0.0, count)
            return
        if self.filter.in_mean is None:
            self.filter.find_gains(start, count, True)
            recur_varying(self.errors, self.no_drive, self.filter.gains,
                          self.filter.system.variance.depth, FORWARD, count)
            return
        self.filter.system.variance.link(
            self.filter.buffers, start, count, self.filter.precision, self.filter.log_slope)
        self.filter.find_news_slopes(start, count)
        for row in range(NEWS, self.rows):
            fill(self.errors + row * self.pitch, 0.0, count)
        self.filter.in_mean.sweep_forward(
            start, count, self.no_drive, self.filter.log_slope, NULL, self.filter.news_slopes,
            Echo(self.errors, self.errors + DEVIATION * self.pitch,
                 self.errors + RESIDUAL * self.pitch, self.errors + NEWS * self.pitch, self.pitch))

    cdef double rescale(self, Py_ssize_t count) noexcept nogil:
        """Make the chunk's end the next one's lags, with the states' errors at size 1."""
        cdef double* lags
        cdef double size = 1e-300
        cdef int row, j
        for j in range(self.filter.system.variance.depth):
            if not isfinite(self.errors[count - 1 - j]):
                return INFINITY
            size = fmax(size, fabs(self.errors[count - 1 - j]))
        for row in range(self.rows):
            lags = self.errors + row * self.pitch - self.depth
            memmove(lags, lags + count, self.depth * sizeof(double))
            for j in range(self.depth):
                lags[j] /= size
        return log(size)
