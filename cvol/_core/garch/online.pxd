from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.filter cimport Filter
from cvol._core.garch.system cimport System
from cvol._core.numeric.online cimport Online


cdef class GarchOnline(Online):
    cdef System system
    cdef Buffers buffers
    cdef Py_ssize_t at, window  # the coming period's place in the buffers, and where that rewinds
    cdef double outside, expected_deviation  # of the coming period
    cdef readonly double last_outside

    cdef bint stand_at(
        self, const double* theta, const double* history, double last_outside
    ) noexcept nogil
    cdef void take_over(self, Filter filter, const double* theta, Py_ssize_t kept) noexcept nogil
