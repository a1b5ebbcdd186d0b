from cvol._core.garch.filter cimport Filter
from cvol._core.garch.online cimport GarchOnline
from cvol._core.numeric.arena cimport Arena
from cvol._core.risk.past cimport TailRecorder

cdef enum:  # columns of the spans
    FIRST, STOP, SERVES_UNTIL


cdef class Follower(Arena):
    cdef Filter filter
    cdef GarchOnline online
    cdef const Py_ssize_t[:, ::1] spans
    cdef object backcast
    cdef const double[:, ::1] rows
    cdef double[:, ::1] moments  # each period's mean and volatility, or NaN

    cdef int set_backcast(self, Py_ssize_t refit) except -1 nogil
    cdef int move(self, Py_ssize_t refit) except -1 nogil
    cdef bint serve(self, Py_ssize_t refit, TailRecorder recorder, double* change) noexcept nogil
    cdef bint has_forgotten(self, Py_ssize_t refit, const double* theta) noexcept nogil
    cdef int require_rows(self, const double[:, ::1] thetas) except -1
