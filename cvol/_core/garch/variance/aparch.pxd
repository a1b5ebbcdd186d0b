from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport Variance


cdef class AparchKernel(Variance):
    cdef double delta

    cdef void set_power(self, double delta, Distribution dist) noexcept nogil
    cdef void set_weight(self, int channel, int k, double alpha, double gamma) noexcept nogil
    cdef void find_sizes(
        self, const double* residual, const double* side, Py_ssize_t count, double* rows
    ) noexcept nogil
    cdef void raise_states(
        self, const double* state, double exponent, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef Py_ssize_t find_spreads(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon
    ) noexcept nogil
