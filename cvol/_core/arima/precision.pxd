from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Precision(Arena):
    cdef int order
    cdef double* polynomial  # 1 - sum weight L^lag, from lag 0 to the order
    cdef double* unit  # zeros, for its derivative in one weight
    cdef double* matrix
    cdef double* factor
    cdef double* inverse
    cdef double* slope
    cdef double log_determinant

    cdef bint prepare(self, Lags lags) noexcept nogil
    cdef const double* derivative(self, int lag) noexcept nogil


cdef double log_determinant(const double* factor, int size) noexcept nogil
cdef void invert(const double* factor, int size, double* out) noexcept nogil
