from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena


cdef class Units(Arena):
    cdef System system
    cdef double scale, measure_level
    cdef double* offsets
    cdef double* spreads
    cdef double* jacobian  # of the last `rescale`: a row for each new parameter
    cdef double* scratch

    cdef void rescale(self, double* theta, double scale, double shift) noexcept nogil
    cdef void to_caller(self, double* theta) noexcept nogil
    cdef void to_standard(self, double* theta) noexcept nogil
    cdef void chain(self, double* gradient) noexcept nogil
