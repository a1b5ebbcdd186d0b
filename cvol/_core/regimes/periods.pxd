from cvol._core.numeric.arena cimport Arena
from cvol._core.regimes.hamilton cimport Hamilton


cdef class Periods(Arena):
    cdef Hamilton filter
    cdef int entries_at, width  # in a vector of derivatives, which has every entry of the matrix
    cdef double* slopes  # by state, of its filtered probability
    cdef double* spare_slopes
    cdef double* gains  # by state and period, filtered over predicted
    cdef double* drives  # by period and state, the direct effect of each parameter
    cdef double* sums  # by period, of `slopes` over the states

    cdef void find_scores(self, const double* theta, double* out) noexcept nogil
    cdef void find_drives(self, Py_ssize_t block, int start, int count) noexcept nogil
    cdef void collect(self, const double* filtered, int count, double* out) noexcept nogil
    cdef double count_below(self, double variance) noexcept nogil
