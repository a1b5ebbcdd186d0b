from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Mean(Arena):
    cdef readonly int size, depth  # parameters, and the longest lag
    cdef int warm_up  # the longest lag that is a parameter's own
    cdef int first_lagged  # before this period, the residual is the deviation itself
    cdef bint has_level  # if so, it is the first parameter
    cdef double level
    cdef Lags ar, unwind  # unwind holds -ma, the weights of the recursion that recovers e

    cdef void step(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void recover(
        self, double sign, Lags ar, const double* x, Py_ssize_t length, double* out
    ) noexcept nogil

    cdef int reserve(self, Py_ssize_t length) except -1
    cdef void whiten(
        self, double sign, const double* deviation, Py_ssize_t length, double* out
    ) noexcept nogil
    cdef void prepare(self, const double* theta) noexcept nogil
    cdef bint is_admissible(self) noexcept nogil
    cdef void find_slopes(self, Buffers buffers, Py_ssize_t length, double** slopes) noexcept nogil
