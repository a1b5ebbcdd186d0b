from cvol._core.garch.search cimport Search

cdef enum:
    MOST_TRACKS = 4


cdef class WarmSearch(Search):
    cdef double* found  # optima of this window, best first: each a point and then its curvature
    cdef double* followed  # the same for the window before
    cdef double[MOST_TRACKS] values
    cdef int found_count, track_size

    cdef bint refit(self, bint explore) noexcept nogil
