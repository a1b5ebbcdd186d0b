"""The distribution that gives equal weight to each of a fit's standardized residuals."""

from libc.math cimport fabs, log
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport exp_each, total


cdef class EmpiricalKernel(Distribution):
    """Has no density: it only drives forecasts and paths."""

    cdef const double[::1] values

    def __init__(self, const double[::1] values):
        self.values = values

    cdef double log_mean_exp(self, double size, double sign) noexcept nogil:
        return self.log_average(size, 0.0, sign)

    cdef double log_mean_exp_square(self, double square, double sign) noexcept nogil:
        return self.log_average(0.0, square, sign)

    cdef double log_average(self, double size, double square, double sign) noexcept nogil:
        cdef double terms[CHUNK]
        cdef Py_ssize_t length = self.values.shape[0], start = 0, count, t
        cdef double accumulated = 0.0, z
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                z = self.values[start + t]
                terms[t] = size * fabs(z) + (sign + square * z) * z
            exp_each(terms, count)
            accumulated += total(terms, count)
            start += count
        return log(accumulated / length)

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(CHUNK):
            out[t] = self.values[<Py_ssize_t>(next_uniform(stream) * self.values.shape[0])]
