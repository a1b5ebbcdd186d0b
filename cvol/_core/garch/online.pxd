from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena

cpdef enum Status:
    ACCEPTED
    MISSING
    OUT_OF_RANGE  # the variance would not be finite and positive


cdef class Online(Arena):
    cdef System system
    cdef Buffers buffers
    cdef Py_ssize_t at, window  # the coming period's place in the buffers, and where that rewinds
    cdef double outside, expected_deviation  # of the coming period
    cdef readonly double mean, volatility  # the same, with any regressors at 0
    cdef readonly double last_outside, last_return
    cdef readonly Py_ssize_t updates
    cdef readonly Py_ssize_t run  # how many returns in a row have equalled the last
    cdef double[:, ::1] recent  # a ring of the latest returns, and one of standardized residuals
    cdef Py_ssize_t oldest

    cdef bint load(self, const double* theta, const double* history, double outside) noexcept nogil
    cdef bint look(self, const double* x) noexcept nogil
    cdef Status absorb(self, double value, double measure, const double* x) noexcept nogil
