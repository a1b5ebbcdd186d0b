from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.window cimport Window

cpdef enum Status:
    ACCEPTED
    MISSING
    OUT_OF_RANGE  # the variance would not be finite and positive


cdef class Online(Arena):
    cdef readonly double mean, volatility  # of the coming return, with any regressors at 0
    cdef readonly double last_return
    cdef readonly Py_ssize_t updates
    cdef readonly Py_ssize_t run  # how many returns in a row have equalled the last
    cdef double std_residual  # of the last return, which `step` sets
    cdef object fetch  # gives the past values that the windows still lack, or is None
    cdef Window returns, residuals  # the latest, and their standardized residuals

    cdef int reserve(self, Py_ssize_t size) except -1
    cdef int recall(self) except -1
    cdef Window* ranked(self, bint of_returns) except NULL
    cdef bint look(self, const double* x) noexcept nogil
    cdef bint step(self, double value, double measure, const double* x) noexcept nogil
    cdef Status absorb(self, double value, double measure, const double* x) noexcept nogil
