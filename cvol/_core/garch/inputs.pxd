from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.system cimport System
from cvol._core.numeric.arena cimport Arena


cdef class Inputs(Arena):
    cdef System system
    cdef Buffers buffers
    cdef Py_ssize_t length
    cdef Py_ssize_t fitted  # the first periods, which are all that the start-up may see
    cdef const double[::1] all_returns
    cdef const double[:, ::1] all_regressors
    cdef const double[::1] all_measures
    cdef const double* returns  # those of the window
    cdef double** regressors  # by parameter: the series that it multiplies, or NULL
    cdef double* regressor_means
    cdef bint has_only_level  # each residual is the return less one number
    cdef Py_ssize_t moves  # counts the windows, for what is kept about one
    cdef double* premiums  # the row of the in-mean term
    cdef double* outside  # u, the variance regressors' term; NULL if there are none
    cdef double** residual_slopes  # d residual / d theta, for each parameter before the variance's

    cdef void move(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil
    cdef void find_residuals(self) noexcept nogil
    cdef double through_residuals(
        self, const double* by_residual, int k, Py_ssize_t start, Py_ssize_t count
    ) noexcept nogil
    cdef void find_push(self) noexcept nogil
