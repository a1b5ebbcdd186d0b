from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.mean.base cimport Mean
from cvol._core.numeric.lags cimport Lags


cdef class ArmaKernel(Mean):
    cdef Lags own_ar  # those that are parameters: all of `ar`, unless a subclass adds a factor
    cdef double* weights
    cdef double* work

    cdef void direct_slope(
        self, int term, Buffers buffers, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil
