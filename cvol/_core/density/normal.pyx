"""The standard normal distribution."""

from libc.math cimport INFINITY, M_LN2, M_PI, erfc, exp, fabs, fmax, lgamma, log, log1p, sqrt
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.density.special cimport digamma
from cvol._core.numeric.random cimport draw_normals
from cvol._core.numeric.vector cimport dot


cdef inline double log_half_line(double a) noexcept nogil:
    """ln E[exp(a z); z > 0] = a^2 / 2 + ln Phi(a)."""
    if a < -35.0:  # Phi underflows; Mills' ratio does not
        return log1p((3.0 / (a * a) - 1.0) / (a * a)) - log(-a * sqrt(2.0 * M_PI))
    return 0.5 * a * a + log(0.5 * erfc(-a * sqrt(0.5)))


cdef class NormalKernel(QuadratureLaw):
    def __init__(self):
        self.lay_out(0)
        self.has_second_derivatives = True

    cdef bint configure(self, const double* theta) noexcept nogil:
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double pull
        cdef Py_ssize_t t
        for t in range(count):
            pull = residual[t] * precision[t]
            slopes.by_log_variance[t] = 0.5 * pull * residual[t] - 0.5
            slopes.by_residual[t] = -pull
        if slopes.by_parameter != NULL:
            for t in range(count):
                slopes.log_density[t] = -slopes.by_log_variance[t] - 0.5 - 0.5 * log(2.0 * M_PI)
        return 0.5 * (dot(slopes.by_residual, residual, count) - count * log(2.0 * M_PI))

    cdef double second_derivatives(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* by_residuals, double* by_residual_shape,
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(count):
            by_residuals[t] = -precision[t]
        return 0.0

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        cdef double shape = 0.5 * (power + 1.0)
        cdef double value = exp(0.5 * power * M_LN2 + lgamma(shape)) / (2.0 * sqrt(M_PI))
        gradient[0] = 0.5 * value * (M_LN2 + digamma(shape))
        return value

    cdef double mean_absolute(self, double* gradient) noexcept nogil:
        return sqrt(2.0 / M_PI)

    cdef double log_mean_exp(self, double size, double sign) noexcept nogil:
        cdef double upper = log_half_line(size + sign), lower = log_half_line(size - sign)
        return fmax(upper, lower) + log1p(exp(-fabs(upper - lower)))

    cdef double log_mean_exp_square(self, double square, double sign) noexcept nogil:
        if square >= 0.5:
            return INFINITY
        return 0.5 * (sign * sign / (1.0 - 2.0 * square) - log1p(-2.0 * square))

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        draw_normals(stream, out)
