"""What models share whose state is ln h."""

from libc.math cimport log
from libc.string cimport memcpy

from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.vector cimport exp_each, fill, total


cdef class LogVariance(Variance):
    """Parameters: omega first, and the betas last but for those of any measurement equation."""

    cdef double power(self, const double* theta) noexcept nogil:
        return 0.0

    cdef void to_units(self, double* theta, double scale, double* omega_slopes) noexcept nogil:
        cdef int betas_at = self.size - self.measure_size - self.state_count
        cdef double shift = 2.0 * log(scale)
        theta[0] += shift * (1.0 - total(theta + betas_at, self.state_count))
        fill(omega_slopes + betas_at, -shift, self.state_count)

    cdef double state_of(self, double variance, double* slope) noexcept nogil:
        slope[0] = 1.0 / variance
        return log(variance)

    cdef void variances(self, const double* state, Py_ssize_t count, double* out) noexcept nogil:
        memcpy(out, state, count * sizeof(double))
        exp_each(out, count)

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        cdef const double* state = buffers.state + at
        cdef Py_ssize_t t
        for t in range(count):
            precision[t] = -state[t]
            log_slope[t] = 1.0
        exp_each(precision, count)
        return total(state, count)
