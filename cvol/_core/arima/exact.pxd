from cvol._core.arima.precision cimport Precision
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class ExactArma(Arena):
    cdef readonly int size
    cdef int columns, order  # regressors, and the longest lag r
    cdef Py_ssize_t first, length  # of the window in use
    cdef Py_ssize_t pitch
    cdef Py_ssize_t reach  # later periods do not depend on the pre-sample
    cdef const double[::1] values
    cdef const double[:, ::1] design
    cdef Lags ar, unwind  # unwind holds -ma
    cdef double* weights
    cdef Precision prior  # M
    cdef double* posterior  # H, then its factor
    cdef double* spread  # H^-1
    cdef double* mixture  # the weight of each element of dM in the gradient
    cdef double* presample  # the best u
    cdef double* rows  # v and e of the data, the same for each unit u, and three for work
    cdef double squares, log_determinant

    cdef double* row(self, int index) noexcept nogil
    cdef bint run(self, const double* x) noexcept nogil
    cdef bint find_responses(self) noexcept nogil
    cdef void find_shocks(self, const double* v, Py_ssize_t count, double* e) noexcept nogil
    cdef void find_gradient(self, double variance, double* out) noexcept nogil
    cdef void add_prior_slopes(self, double variance, double* out) noexcept nogil
    cdef double* pull_back(
        self, double* seed, const double* v, Py_ssize_t count, double* out
    ) noexcept nogil
