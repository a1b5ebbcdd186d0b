"""The generalized error distribution, scaled to unit variance."""

from libc.math cimport M_LN2, exp, lgamma
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.gamma cimport draw_gammas
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.density.special cimport digamma
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport dot, exp_each, log_each, powers_of_squares, total


cdef class GedKernel(QuadratureLaw):
    """ln f(z) = constant - |z / width|^nu."""

    cdef double nu, constant, constant_slope, log_width, log_width_slope

    def __init__(self):
        self.lay_out(1)
        self.cusped = True

    cdef bint configure(self, const double* theta) noexcept nogil:
        cdef double shape = 1.0 / theta[0]
        self.nu = theta[0]
        if not self.nu > 0.0:
            return False
        self.log_width = 0.5 * (lgamma(shape) - lgamma(3.0 * shape))
        self.log_width_slope = 0.5 * shape * shape * (3.0 * digamma(3.0 * shape) - digamma(shape))
        self.constant = -M_LN2 - self.log_width - lgamma(1.0 + shape)
        self.constant_slope = shape * shape * digamma(1.0 + shape) - self.log_width_slope
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double* squares = slopes.by_log_variance  # until it is overwritten with its result
        cdef double powers[CHUNK]
        cdef double steepness[CHUNK]
        cdef double logs[CHUNK]
        cdef double shrink = exp(-2.0 * self.log_width), widening = 2.0 * self.log_width_slope
        cdef double offset = self.constant_slope + self.log_width_slope
        cdef Py_ssize_t t
        for t in range(count):
            squares[t] = shrink * precision[t] * residual[t] * residual[t]
        powers_of_squares(squares, 0.5 * self.nu, self.cusp_floor, count, powers, steepness, logs)
        for t in range(count):
            slopes.by_residual[t] = -2.0 * shrink * precision[t] * residual[t] * steepness[t]
            slopes.by_log_variance[t] = steepness[t] * squares[t] - 0.5
        gradient[0] += (count * offset - 0.5 * dot(powers, logs, count)
                        + widening * total(slopes.by_log_variance, count))
        if slopes.by_parameter != NULL:
            for t in range(count):
                slopes.by_parameter[t] = (
                    offset - 0.5 * powers[t] * logs[t] + widening * slopes.by_log_variance[t])
            for t in range(count):
                slopes.log_density[t] = self.constant - powers[t]
        return count * self.constant - total(powers, count)

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        cdef double shape = 1.0 / self.nu, raised = (power + 1.0) * shape
        cdef double value = 0.5 * exp(power * self.log_width + lgamma(raised) - lgamma(shape))
        gradient[0] = value * (power * self.log_width_slope
                               - shape * (raised * digamma(raised) - shape * digamma(shape)))
        gradient[1] = value * (self.log_width + shape * digamma(raised))
        return value

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        """width G^(1/nu) U, for U uniform on (-1, 1) and G gamma with shape 1 + 1/nu."""
        cdef Py_ssize_t t
        draw_gammas(stream, 1.0 / self.nu, out)
        log_each(out, CHUNK)
        for t in range(CHUNK):
            out[t] = self.log_width + out[t] / self.nu
        exp_each(out, CHUNK)
        for t in range(CHUNK):
            out[t] *= 2.0 * next_uniform(stream) - 1.0
