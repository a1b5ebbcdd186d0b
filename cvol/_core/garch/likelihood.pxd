from cvol._core.garch.filter cimport Filter
from cvol._core.numeric.arena cimport Arena
from cvol._core.solver.kinks cimport Kinks


cdef class Likelihood(Arena):
    cdef Filter filter
    cdef Kinks kinks  # of minus the log-likelihood, where a residual is near 0
    cdef double* by_state  # total derivative in each recursive state; zero elsewhere
    cdef double* by_coefficient
    cdef double** lagged  # what each beta multiplies, then each weight unless they are convolved
    cdef int lagged_count
    cdef double* by_presample_news
    cdef double by_startup_state
    cdef double* by_news  # of one chunk, a row for each channel
    cdef double* all_by_news  # the same for every period, where a convolution finds it
    cdef double* jumps

    cdef int list_lagged(self) except -1
    cdef double value(self, const double* theta, double* scratch) noexcept nogil
    cdef double evaluate(self, const double* theta, double* gradient) noexcept nogil
    cdef void add_through_maps(self, double* gradient) noexcept nogil
    cdef double sweep_chunk(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient
    ) noexcept nogil
    cdef void sweep_states(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void sweep_long_lags(self, double* gradient) noexcept nogil
    cdef void sweep_news(self, Py_ssize_t start, Py_ssize_t count, double* gradient) noexcept nogil
    cdef void sweep_residuals(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient
    ) noexcept nogil
    cdef void sweep_regressors(self, double* gradient) noexcept nogil
    cdef void find_kinks(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void add_kink(self, Py_ssize_t period, double weight) noexcept nogil
