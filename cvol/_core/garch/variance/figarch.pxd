from cvol._core.garch.variance.base cimport Variance
from cvol._core.garch.variance.garch cimport GarchKernel
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.fraction cimport Fraction
from cvol._core.numeric.lags cimport Lags


cdef class FractionalFilter(Arena):
    cdef int p
    cdef Fraction fraction
    cdef double* response  # of the state to the news, with the betas solved out
    cdef double* shares
    cdef double* by_weight
    cdef double* by_other  # derivatives of a second limit, by coefficient

    cdef Lags expand(self, Variance kernel, const double* theta) noexcept nogil
    cdef void set_coefficients(self, Variance kernel, const double* theta) noexcept nogil
    cdef double excess(self, Variance kernel, double* by_coefficient) noexcept nogil
    cdef double join(self, Variance kernel, double other, double* by_coefficient) noexcept nogil


cdef class FigarchKernel(GarchKernel):
    cdef FractionalFilter fractional
