from cvol._core.density.base cimport Distribution

cdef enum:  # rows of a grid; the scores follow
    SIZES, LOG_SIZES, LOG_MASSES, SCORES


cdef class QuadratureLaw(Distribution):
    cdef double mode  # where the density may have a corner
    cdef bint[2] ready  # whether each side's grid is that of the current parameters
    cdef double* grids

    cdef bint configure(self, const double* theta) noexcept nogil
    cdef double* grid(self, bint upper, int piece) noexcept nogil
    cdef int node_count(self, int piece) noexcept nogil
    cdef int lay_grids(self, bint upper) noexcept nogil
