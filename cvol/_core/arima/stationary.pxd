from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Stationary(Arena):
    cdef Lags lags
    cdef int order  # the longest lag
    cdef double* polynomials  # a row for the best predictor of each order, from 1 at lag 0
    cdef double* variances  # of the error of each
    cdef double* covariances
    cdef double log_determinant  # of M

    cdef bint prepare(self, Lags lags) noexcept nogil
    cdef void whiten(self, const double* v, int count, double* out) noexcept nogil
    cdef void add_gradient(self, double factor, double* out) noexcept nogil
