from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Fraction(Arena):
    cdef int lags
    cdef double* reciprocals  # 1 / k
    cdef double* values  # the coefficients, from lag 0
    cdef double* slopes  # their derivatives in d

    cdef void expand(self, double d) noexcept nogil


cdef void product_weights(Lags phi, const double* series, double* out, int count) noexcept nogil
