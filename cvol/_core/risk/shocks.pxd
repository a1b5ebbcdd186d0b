from cvol._core.density.base cimport Distribution


cdef class ShockTable(Distribution):
    cdef const double[::1] given
    cdef const double* values
    cdef Py_ssize_t count
    cdef const float* position  # of the next draw
    cdef double* work
    cdef double* rows

    cdef int make_room(self, Distribution dist) except -1
    cdef double outlying(self, bint by_score) noexcept nogil
    cdef bint has_ties(self) noexcept nogil
    cdef void to_probabilities(self, bint by_score, double* z, Py_ssize_t count) noexcept nogil
    cdef void tabulate(self, Distribution dist) noexcept nogil
