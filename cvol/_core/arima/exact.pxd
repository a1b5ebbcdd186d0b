from cvol._core.arima.filters cimport InverseFilter
from cvol._core.arima.presample cimport Presample
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class ExactArma(Arena):
    cdef readonly int size
    cdef int columns, order  # regressors, and the longest lag r
    cdef Py_ssize_t first, length  # of the window in use
    cdef const double[::1] values
    cdef const double[:, ::1] design
    cdef Lags ar, unwind  # unwind holds -ma
    cdef double* weights
    cdef InverseFilter inverse
    cdef Presample presample
    cdef double* c  # the best
    cdef double* work  # r values
    cdef double* sums  # as many

    # Rows. Each begins with the r periods before the sample, and has zeros before those.
    cdef double* v
    cdef double* e
    cdef double* drive  # this and the next are for work
    cdef double* adjoint

    cdef double squares, log_determinant

    cdef void set_weights(self, const double* x) noexcept nogil
    cdef bint run(self, const double* x) noexcept nogil
    cdef void find_shocks(self, const double* v, Py_ssize_t count, double* e) noexcept nogil
    cdef void find_gradient(self, double variance, double* out) noexcept nogil
    cdef void pull_back(
        self, double* seed, const double* excess_seed, const double* v, Py_ssize_t count,
        double factor, double* out,
    ) noexcept nogil
