"""The one recursion of the mean, on the deviation x of a return from its level.

    x[t] = sum_i ar_i x[t-i] + sum_j ma_j e[t-j] + e[t]

Until every autoregressive lag is observed, e = x. A model gives the map from its parameters to
these weights, and the residuals' derivatives.
"""

from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, add_lagged, recur, within
from cvol._core.numeric.vector cimport fill


cdef class Mean(Arena):
    cdef void step(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil:
        """The expected deviation in one period, for `count` paths side by side."""
        fill(out, 0.0, count)
        add_lagged(out, 1.0, within(self.ar, buffers.deviation_reach), buffers.deviation + at,
                   buffers.stride, count)
        add_lagged(out, -1.0, self.unwind, buffers.residual + at, buffers.stride, count)

    cdef void recover(
        self, double sign, Lags ar, const double* x, Py_ssize_t length, double* out
    ) noexcept nogil:
        """Solve (1 + ma(L)) out = sign (1 - ar(L)) x, from `first_lagged` on."""
        cdef double drive[CHUNK]
        cdef Py_ssize_t start = self.first_lagged, count, t
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                drive[t] = sign * x[start + t]
            add_lagged(drive, -sign, ar, x + start, FORWARD, count)
            recur(out + start, drive, self.unwind, FORWARD, count)
            start += count

    cdef int reserve(self, Py_ssize_t length) except -1:
        """Make any room that `whiten` needs for series of up to this length."""
        return 0

    cdef void whiten(
        self, double sign, const double* deviation, Py_ssize_t length, double* out
    ) noexcept nogil:
        """The residuals of a series of deviations, times `sign`. `out` has zeros before it."""
        cdef Py_ssize_t t
        for t in range(min(<Py_ssize_t>self.first_lagged, length)):
            out[t] = sign * deviation[t]
        self.recover(sign, self.ar, deviation, length, out)

    cdef void prepare(self, const double* theta) noexcept nogil:
        """Set the level and the weights from `size` parameters."""

    cdef bint is_admissible(self) noexcept nogil:
        """Whether an estimate may lie here, beyond what linear constraints can say."""
        return True

    cdef void find_slopes(self, Buffers buffers, Py_ssize_t length, double** slopes) noexcept nogil:
        """slopes[k] = d residual / d theta[k]. With lags, call `whiten` first."""
