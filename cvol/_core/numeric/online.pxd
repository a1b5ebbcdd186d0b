from cvol._core.numeric.arena cimport Arena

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
    cdef double[:, ::1] recent  # a ring of the latest returns, and one of standardized residuals
    cdef Py_ssize_t oldest

    cdef bint look(self, const double* x) noexcept nogil
    cdef bint step(self, double value, double measure, const double* x) noexcept nogil
    cdef Status absorb(self, double value, double measure, const double* x) noexcept nogil
