from libc.stdint cimport uint64_t

from cvol._core.numeric.arena cimport Arena


cdef struct Slopes:  # derivatives of each observation's log density
    double* by_residual
    double* by_log_variance
    double* by_parameter  # a row of CHUNK for each parameter, or NULL if their sums will do
    double* log_density  # each ln f(z) itself; filled only together with `by_parameter`


cdef class Distribution(Arena):
    cdef readonly int size
    cdef bint skewed
    cdef bint cusped  # ln f may have a cusp, which `cusp_floor` rounds off
    cdef bint has_second_derivatives  # which needs a size of 0 or 1
    cdef double cusp_floor  # see powers_of_squares
    cdef double* moment_slopes

    cdef int lay_out(self, int size) except -1
    cdef bint prepare(self, const double* theta) noexcept nogil
    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil
    cdef double second_derivatives(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* by_residuals, double* by_residual_shape,
    ) noexcept nogil
    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil
    cdef double mean_absolute(self, double* gradient) noexcept nogil
    cdef double lower_variance(self, double* gradient) noexcept nogil
    cdef double log_mean_exp(self, double size, double sign) noexcept nogil
    cdef double log_mean_exp_square(self, double square, double sign) noexcept nogil
    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil
