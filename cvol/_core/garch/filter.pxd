from cvol._core.density.base cimport Slopes
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.in_mean cimport InMean
from cvol._core.garch.inputs cimport Inputs
from cvol._core.garch.startup cimport Startup
from cvol._core.garch.system cimport System
from cvol._core.garch.targeting cimport Targeting
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.convolution cimport Convolution


cdef class Filter(Arena):
    cdef System system
    cdef Inputs inputs
    cdef Startup startup
    cdef Buffers buffers
    cdef Py_ssize_t length
    cdef double** residual_slopes  # those of the inputs
    cdef Targeting targeting  # each of these three is None where the model has no use for it
    cdef InMean in_mean
    cdef Convolution convolution
    cdef bint long_feedback  # over too many lags for a table of `gains`

    # Local derivatives of the chunk last passed to `observe`
    cdef Slopes slopes
    cdef double* precision
    cdef double* log_slope  # d ln variance / d state
    cdef double* news_slopes  # d news / d residual, a row for each channel
    cdef double* log_by_power  # d ln variance / d power
    cdef double* news_by_shape
    cdef double* gains

    cdef bint run(self, const double* theta) noexcept nogil
    cdef void recur(self) noexcept nogil
    cdef void convolve_news(self) noexcept nogil
    cdef void transform_news(self) noexcept nogil
    cdef Py_ssize_t chunk_start(self, Py_ssize_t stop) noexcept nogil
    cdef Py_ssize_t chunk_stop(self, Py_ssize_t start) noexcept nogil
    cdef double observe(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient, double* scores
    ) noexcept nogil
    cdef void find_news_slopes(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void find_gains(self, Py_ssize_t start, Py_ssize_t count, bint arriving) noexcept nogil
    cdef double largest_square(self, double* mean_log_variance) noexcept nogil
