from cvol._core.numeric.arena cimport Arena

cdef enum:  # of the log variance in one period, and so the rows of a filter's moments
    PREDICTED, PREDICTED_VARIANCE, FILTERED, FILTERED_VARIANCE, MOMENT_COUNT


cdef class Transition(Arena):
    cdef int size
    cdef const double[::1] top, rate, load
    cdef const int[::1] source
    cdef double* row
    cdef double* square
    cdef double* updated
    cdef double* column

    cdef void forward(self, const double* state, double* out) noexcept nogil
    cdef void backward(self, double* state) noexcept nogil
    cdef void spread(self, double* covariance, double variance) noexcept nogil
    cdef double step(
        self, double gap, double variance, bint matched, double* mean, double* covariance,
        double* moments, Py_ssize_t stride,
    ) noexcept nogil
