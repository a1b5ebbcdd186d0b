from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Convolution(Arena):
    cdef Py_ssize_t size, taps, block, room, count
    cdef const double[:, ::1] twiddles
    cdef double* weight_spectra  # by channel
    cdef double* series_spectra  # by channel, then by pair of blocks
    cdef Py_ssize_t pairs
    cdef double* given  # three buffers for work
    cdef double* taken
    cdef double* product

    cdef void begin(
        self, int channel, Lags weights, const double* series, Py_ssize_t count
    ) noexcept nogil
    cdef void add_sums(
        self, int channel, double* out, const Lags* weights, const double* series, int direction,
        Py_ssize_t count,
    ) noexcept nogil
    cdef void add_products(self, int channel, double* out, const double* x) noexcept nogil
    cdef double* series_spectrum(self, int channel, Py_ssize_t start) noexcept nogil
    cdef void take_weights(self, double* buffer, Lags weights) noexcept nogil
    cdef void take_blocks(
        self, double* buffer, const double* x, Py_ssize_t count, Py_ssize_t blank, Py_ssize_t extra
    ) noexcept nogil
    cdef void multiply(self, const double* x, const double* y, double sign) noexcept nogil
