from cvol._core.garch.startup cimport Startup
from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena


cdef class Targeting(Arena):
    cdef Startup startup
    cdef System system
    cdef double omega  # the value that the last `aim` implies
    cdef double* slopes  # what it adds to the intercept's derivative in each parameter
    cdef double* by_coefficient

    cdef void aim(self) noexcept nogil
