from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.inputs cimport Inputs
from cvol._core.garch.startup cimport Startup
from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef struct Echo:  # one parameter's derivatives, each row with its lags before it
    double* state
    double* deviation  # these two leave out what the parameter does with the variance held
    double* residual
    double* news  # of channel 0
    Py_ssize_t pitch  # to the next channel


cdef class InMean(Arena):
    cdef Inputs inputs
    cdef Startup startup
    cdef System system
    cdef Buffers buffers
    cdef double resting_premium
    cdef Lags* weights  # by channel
    cdef double* pull  # d deviation / d ln h, for one chunk
    cdef double* by_residual  # total derivatives, where the mean's lags apply

    cdef void rest(self) noexcept nogil
    cdef void run(self) noexcept nogil
    cdef void find_pull(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void sweep_back(
        self, Py_ssize_t start, Py_ssize_t count, const double* by_residual,
        const double* log_slope, const double* news_slopes, double* by_log_variance,
        double* by_state,
    ) noexcept nogil
    cdef void sweep_forward(
        self, Py_ssize_t start, Py_ssize_t count, const double* drive, const double* log_slope,
        const double* log_drive, const double* news_slopes, Echo echo,
    ) noexcept nogil
