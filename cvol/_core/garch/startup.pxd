from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.inputs cimport Inputs
from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena

cpdef enum Rule:
    SAMPLE
    PRESAMPLE
    SMOOTHED
    BACKCAST
    GIVEN


cdef class Startup(Arena):
    cdef Inputs inputs
    cdef System system
    cdef Buffers buffers
    cdef Rule rule
    cdef double given  # the pre-sample variance of BACKCAST and GIVEN
    cdef Py_ssize_t first_observed  # earlier news are pre-sample values
    cdef Py_ssize_t first_counted  # earlier periods are left out of the likelihood
    cdef Py_ssize_t first_recursive  # earlier states are the start-up state
    cdef double* state_slopes  # d start-up state / d theta
    cdef double* news_slopes  # d pre-sample news / d theta, a row for each channel
    cdef double* scratch
    cdef double center, spread  # the mean and the variance of the counted returns
    cdef Py_ssize_t measured  # the window of those, as the inputs count it

    cdef void apply(self) noexcept nogil
    cdef double level(self, Rule rule, double* slopes) noexcept nogil
    cdef double variance(self, Rule rule, double* slopes) noexcept nogil
    cdef double mean_square(self, double* slopes) noexcept nogil
    cdef void measure_returns(self) noexcept nogil
    cdef void expected_news(self, double state) noexcept nogil
    cdef void average_news(self) noexcept nogil
    cdef void set_news(self, int channel, double value) noexcept nogil
