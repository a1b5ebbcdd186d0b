"""ARMA around a level. With no lags it is the constant mean, and with no level the zero mean."""

from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, Lags, is_stable, longest, recur, weight_sum
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class ArmaKernel(Mean):
    """y[t] - mu = sum ar_i (y[t-i] - mu) + sum ma_j e[t-j] + e[t]."""

    def __init__(self, bint has_level, tuple ar_lags, tuple ma_lags):
        cdef int ar_count = len(ar_lags), count = ar_count + len(ma_lags), i
        cdef int* lags = self.integers(count)
        for i, lag in enumerate(ar_lags + ma_lags):
            lags[i] = lag
        self.has_level = has_level
        self.size = has_level + count
        self.weights = self.doubles(count)
        self.ar = self.own_ar = Lags(ar_count, lags, self.weights)
        self.unwind = Lags(count - ar_count, lags + ar_count, self.weights + ar_count)
        self.first_lagged = longest(self.ar)
        self.depth = self.warm_up = max(longest(self.ar), longest(self.unwind))
        self.work = self.doubles(self.depth)

    cdef void prepare(self, const double* theta) noexcept nogil:
        cdef int i
        self.level = theta[0] if self.has_level else 0.0
        for i in range(self.own_ar.count + self.unwind.count):
            self.weights[i] = theta[self.has_level + i] * (1.0 if i < self.own_ar.count else -1.0)

    cdef bint is_admissible(self) noexcept nogil:
        return is_stable(self.own_ar, self.work) and is_stable(self.unwind, self.work)

    cdef void find_slopes(self, Buffers buffers, Py_ssize_t length, double** slopes) noexcept nogil:
        cdef double drive[CHUNK]
        cdef Py_ssize_t start = min(<Py_ssize_t>self.first_lagged, length), count
        cdef int k
        for k in range(self.size):
            fill(slopes[k], -1.0 if k < self.has_level else 0.0, start)
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for k in range(self.size):
                self.direct_slope(k - self.has_level, buffers, start, count, drive)
                recur(slopes[k] + start, drive, self.unwind, FORWARD, count)
            start += count

    cdef void direct_slope(
        self, int term, Buffers buffers, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil:
        """d residual / d weight of a lag term, or / d mu for term -1, past residuals held."""
        fill(out, weight_sum(self.ar) - 1.0 if term < 0 else 0.0, count)
        if term >= self.ar.count:
            term -= self.ar.count
            add_scaled(out, -1.0, buffers.residual + start - self.unwind.lag[term], count)
        elif term >= 0:
            add_scaled(out, -1.0, buffers.deviation + start - self.ar.lag[term], count)
