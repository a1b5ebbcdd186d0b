from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.online cimport Online


cdef class PathSource(Arena):
    cdef readonly Py_ssize_t horizon
    cdef Distribution dist  # the model's own, or None
    # Of the last period of the last block, in a model; otherwise NULL
    cdef const double* last_residuals
    cdef double* last_variances

    cdef double reaction(self) noexcept nogil
    cdef void start_at(self, Online online) noexcept nogil
    cdef void sum_block(self, Distribution shocks, uint64_t stream, double* sums) noexcept nogil
