from cpython.ref cimport PyObject

from cvol._core.ensemble.tails cimport Calibration
from cvol._core.numeric.online cimport Online


cdef class EnsembleOnline(Online):
    cdef tuple members  # the anchor is the last
    cdef PyObject** pointers
    cdef int size, anchor
    cdef bint anchor_counts
    cdef int* runs  # by member: whether it has parameters
    cdef Calibration calibration

    cdef inline bint counts(self, int member) noexcept nogil:
        """Whether a member enters the combination."""
        return self.anchor_counts if member == self.anchor else self.runs[member]

    cdef void combine(self) noexcept nogil
