from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lanes cimport LANES

cdef enum:
    DEPTH = 4  # pivots taken at once


cdef class Sweep(Arena):
    cdef int count  # the rows of Q
    cdef int rows  # those, the border, and one more if needed to make pairs
    cdef double* matrix
    cdef double* pivots  # their product is the determinant of Q
    cdef double* columns

    cdef void run(self, bint invert) noexcept nogil


cdef inline Py_ssize_t place(Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """Where an entry of a lower triangle starts. Rows come in pairs of the same length."""
    return ((row + 1) * (row + 1) // 2 + column) * LANES
