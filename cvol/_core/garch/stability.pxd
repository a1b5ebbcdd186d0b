from cvol._core.garch.filter cimport Filter
from cvol._core.numeric.arena cimport Arena


cdef class Stability(Arena):
    cdef Filter filter
    cdef int rows, depth
    cdef Py_ssize_t pitch
    cdef double* errors  # rows for one chunk, each after its lags
    cdef double* no_drive

    cdef double growth_rate(self) noexcept nogil
    cdef void spread(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef double rescale(self, Py_ssize_t count) noexcept nogil
