from cvol._core.density.base cimport Distribution
from cvol._core.garch.variance.logarithmic cimport LogVariance


cdef class EgarchKernel(LogVariance):
    cdef bint stationary
    cdef double* work

    cdef int set_up(self, bint stationary) except -1
    cdef double log_mean_exp(self, Distribution shocks, double size, double sign) noexcept nogil
