from cvol._core.garch.filter cimport Filter
from cvol._core.garch.likelihood cimport Likelihood
from cvol._core.garch.scores cimport Scores
from cvol._core.numeric.arena cimport Arena


cdef class Hessian(Arena):
    cdef Filter filter
    cdef Likelihood likelihood
    cdef Scores scores
    cdef int size
    cdef int moving  # the first so many parameters move the state
    cdef double** tangents  # d state / d theta in the chunk, by parameter
    cdef double** leads  # the derivative in the state one, two and more periods later

    # Sums over periods
    cdef double* triangle  # the lower half of terms that are symmetric
    cdef double* one_sided  # terms that count once as they are, and once transposed
    cdef double* by_coefficient  # for each coefficient, d (what it multiplies) / d theta

    # Second derivatives in one period's state, residual and shape, for the chunk
    cdef double* by_states
    cdef double* by_state_residual
    cdef double* by_residuals
    cdef double* by_state_shape
    cdef double* by_residual_shape
    cdef double* ones
    cdef double* row  # scratch, a row of CHUNK and one for each channel
    cdef double* scratch  # over all parameters

    cdef void sweep(self, double* out, double* outer_product) noexcept nogil
    cdef void differentiate_density(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void differentiate_news(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void add_news_curvature(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void add_periods(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void add_lags(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void assemble(self, double* out) noexcept nogil
    cdef void add_maps(self, const double* theta, double* out) noexcept nogil
    cdef void add_map_gradient(
        self, const double* theta, int k, double shift, double* out
    ) noexcept nogil


cpdef bint has_hessian(Filter filter) noexcept
