"""Student's t, scaled to unit variance."""

from libc.math cimport INFINITY, M_PI, exp, lgamma, log, sqrt
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.density.special cimport digamma, trigamma
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_in_disc
from cvol._core.numeric.vector cimport dot, exp_each, log_each, sum_of_logs, total


cdef double log_gamma_ratio(double x, double* slope) noexcept nogil:
    """ln(Gamma(x + 1/2) / Gamma(x)) and its derivative, by Stirling's series.

    A difference of two lgamma values loses three digits at large nu, which the line search feels.
    """
    cdef double ratio = 1.0, w
    slope[0] = 0.0
    while x < 16.0:
        ratio *= x / (x + 0.5)
        slope[0] += 0.5 / (x * (x + 0.5))
        x += 1.0
    w = 1.0 / (x * x)
    slope[0] += 0.5 / x + w * (1.0 / 8 - w * (1.0 / 64 - w * (1.0 / 128 - w * (
        17.0 / 2048 - w * (31.0 / 2048 - w * (691.0 / 16384))))))
    return log(ratio * sqrt(x)) - (1.0 / 8 - w * (1.0 / 192 - w * (1.0 / 640 - w * (
        17.0 / 14336 - w * (31.0 / 18432 - w * (691.0 / 180224)))))) / x


cdef class StudentKernel(QuadratureLaw):
    """ln f(z) = constant - (nu + 1) / 2 ln(1 + z^2 / (nu - 2))."""

    cdef double nu, constant, constant_slope

    def __init__(self):
        self.lay_out(1)
        self.has_second_derivatives = True

    @property
    def has_degrees_of_freedom(self):
        return True

    cdef bint configure(self, const double* theta) noexcept nogil:
        cdef double slope
        self.nu = theta[0]
        if not self.nu > 2.0:
            return False
        self.constant = log_gamma_ratio(0.5 * self.nu, &slope) - 0.5 * log(M_PI * (self.nu - 2.0))
        self.constant_slope = 0.5 * slope - 0.5 / (self.nu - 2.0)
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double spread[CHUNK]
        cdef double shrink = 1.0 / (self.nu - 2.0), power = self.nu + 1.0
        cdef double offset = self.constant_slope + 0.5 * shrink, shock, pull, logs
        cdef Py_ssize_t t
        for t in range(count):
            shock = residual[t]
            pull = -shrink * shock * precision[t]
            spread[t] = 1.0 - pull * shock
            pull *= power / spread[t]
            slopes.by_residual[t] = pull
            slopes.by_log_variance[t] = -0.5 * shock * pull - 0.5
        logs = sum_of_logs(spread, count)
        gradient[0] += count * offset - 0.5 * logs + shrink * total(slopes.by_log_variance, count)
        if slopes.by_parameter != NULL:
            log_each(spread, count)
            for t in range(count):
                slopes.by_parameter[t] = (
                    offset - 0.5 * spread[t] + shrink * slopes.by_log_variance[t])
            for t in range(count):
                slopes.log_density[t] = self.constant - 0.5 * power * spread[t]
        return count * self.constant - 0.5 * power * logs

    cdef double second_derivatives(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* by_residuals, double* by_residual_shape,
    ) noexcept nogil:
        cdef double shrink = 1.0 / (self.nu - 2.0), power = self.nu + 1.0, per_power = 1.0 / power
        cdef double inverse, shares = total(slopes.by_log_variance, count)
        cdef Py_ssize_t t
        for t in range(count):
            inverse = 1.0 - per_power * (2.0 * slopes.by_log_variance[t] + 1.0)  # of the spread
            by_residuals[t] = power * shrink * precision[t] * inverse * (1.0 - 2.0 * inverse)
            by_residual_shape[t] = slopes.by_residual[t] * (per_power - shrink * inverse)
        return (0.25 * count * (trigamma(0.5 * power) - trigamma(0.5 * self.nu))
                + shrink * (per_power * (shares + 0.5 * count) - shrink * shares
                            - 0.5 * dot(residual, by_residual_shape, count)))

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        cdef double nu = self.nu, inner = 0.5 * (power + 1.0), outer = 0.5 * (nu - power), value
        if not outer > 0.0:
            return INFINITY
        value = exp(0.5 * power * log(nu - 2.0) + lgamma(inner) + lgamma(outer) - lgamma(0.5 * nu))
        value /= 2.0 * sqrt(M_PI)
        gradient[0] = 0.5 * value * (power / (nu - 2.0) + digamma(outer) - digamma(0.5 * nu))
        gradient[1] = 0.5 * value * (log(nu - 2.0) + digamma(inner) - digamma(outer))
        return value

    cdef double mean_absolute(self, double* gradient) noexcept nogil:
        cdef double value = 2.0 * exp(self.constant) * (self.nu - 2.0) / (self.nu - 1.0)
        gradient[0] = value * (self.constant_slope + 1.0 / ((self.nu - 2.0) * (self.nu - 1.0)))
        return value

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        """Bailey's polar method (1994)."""
        cdef double radius[CHUNK]
        cdef double powers[CHUNK]
        cdef double nu = self.nu
        cdef Py_ssize_t t
        draw_in_disc(stream, out, radius, CHUNK)
        powers[:] = radius
        log_each(powers, CHUNK)
        for t in range(CHUNK):
            powers[t] *= -2.0 / nu
        exp_each(powers, CHUNK)
        for t in range(CHUNK):
            out[t] *= sqrt((nu - 2.0) * (powers[t] - 1.0) / radius[t])
