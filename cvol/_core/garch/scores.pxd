from cvol._core.garch.filter cimport Filter
from cvol._core.numeric.arena cimport Arena


cdef class Scores(Arena):
    cdef Filter filter
    cdef int size, rows
    cdef bint keeps_all  # the tangents hold every period, and not just one chunk and its lags
    cdef Py_ssize_t pitch
    cdef double* tangents  # for each parameter, rows of derivatives
    cdef double* scores  # of one chunk, a row for each parameter
    cdef double** score_rows
    cdef double* sums
    cdef int* moves_state  # by parameter: a distribution's shape often leaves the recursion alone

    cdef double* tangent(self, int parameter, int row, Py_ssize_t start) noexcept nogil
    cdef double* state_tangent(self, int parameter, Py_ssize_t start) noexcept nogil
    cdef double* news_tangent(self, int parameter, int channel, Py_ssize_t start) noexcept nogil
    cdef void outer_product(self, double* out) noexcept nogil
    cdef void add_products(self, Py_ssize_t start, Py_ssize_t count, double* out) noexcept nogil
    cdef void mirror(self, double* out) noexcept nogil
    cdef void find_echoes(self) noexcept nogil
    cdef double residual_slope(self, int k, Py_ssize_t period) noexcept nogil
    cdef Py_ssize_t begin(self) noexcept nogil
    cdef void advance(self, Py_ssize_t start, Py_ssize_t count, bint with_scores) noexcept nogil
    cdef void log_tangent(
        self, int k, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef bint is_in_density_only(self, int k) noexcept nogil
    cdef bint moves_news(self, int k) noexcept nogil
    cdef void advance_news(self, int k, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void find_drive(
        self, int k, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void advance_state(self, int k, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef void keep_lags(self, Py_ssize_t count) noexcept nogil
