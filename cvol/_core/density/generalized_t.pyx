"""McDonald and Newey's generalized t, scaled to unit variance."""

from libc.math cimport INFINITY, M_LN2, exp, lgamma
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.gamma cimport draw_gammas, log_gamma_rise
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.density.special cimport digamma
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport exp_each, log_each, powers_of_squares, total

cdef enum:
    NU, SHAPE

cdef double HUGE = 1e100  # from here 1 + u is u, which may overflow where the density does not


cdef class GeneralizedTKernel(QuadratureLaw):
    """ln f(z) = constant - (nu + 1) / shape ln(1 + u), with u = |z / width|^shape."""

    cdef double nu, shape, constant, log_width
    cdef double[2] constant_slopes, log_width_slopes

    def __init__(self):
        self.lay_out(2)
        self.cusped = True

    @property
    def has_degrees_of_freedom(self):
        return True

    cdef double log_raw_moment(self, double power, double* slopes) noexcept nogil:
        """ln E|z / width|^power; sets its derivatives in nu, shape and power."""
        cdef double a = 1.0 / self.shape, q = self.nu * a, step = power * a
        cdef double inner = digamma(a + step), outer = digamma(q - step), whole = digamma(q)
        slopes[NU] = a * (outer - whole)
        slopes[SHAPE] = -a * (
            a * (inner - digamma(a)) + q * (outer - whole) + step * (inner - outer))
        slopes[2] = a * (inner - outer)
        return lgamma(a + step) - lgamma(a) + log_gamma_rise(q, -step)

    cdef bint configure(self, const double* theta) noexcept nogil:
        cdef double[3] slopes
        cdef double a = 1.0 / theta[SHAPE], q = theta[NU] * a, whole, rise
        cdef int k
        self.nu, self.shape = theta[NU], theta[SHAPE]
        if not (self.nu > 2.0 and self.shape > 0.0):
            return False
        self.log_width = -0.5 * self.log_raw_moment(2.0, slopes)
        self.constant = log_gamma_rise(q, a) - lgamma(1.0 + a) - M_LN2 - self.log_width
        whole = digamma(q + a)
        rise = whole - digamma(q)
        self.constant_slopes[NU] = a * rise
        self.constant_slopes[SHAPE] = -a * (q * rise + a * (whole - digamma(1.0 + a)))
        for k in range(2):
            self.log_width_slopes[k] = -0.5 * slopes[k]
            self.constant_slopes[k] -= self.log_width_slopes[k]
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double* squares = slopes.by_log_variance  # until it is overwritten with its result
        cdef double[CHUNK] powers, steepness, logs, spread
        cdef double[2 * CHUNK] own
        cdef double* scores = &own[0] if slopes.by_parameter == NULL else slopes.by_parameter
        cdef double shape = self.shape, a = 1.0 / shape, exponent = (self.nu + 1.0) * a
        cdef double shrink = exp(-2.0 * self.log_width), huge = HUGE, weight, pull, stretch
        cdef double nu_offset = self.constant_slopes[NU], shape_offset = self.constant_slopes[SHAPE]
        cdef double nu_widening = self.log_width_slopes[NU]
        cdef double shape_widening = self.log_width_slopes[SHAPE]
        cdef Py_ssize_t t
        for t in range(count):
            squares[t] = shrink * precision[t] * residual[t] * residual[t]
        powers_of_squares(squares, 0.5 * shape, self.cusp_floor, count, powers, steepness, logs)
        for t in range(count):
            spread[t] = 1.0 + powers[t]
        log_each(spread, count)
        for t in range(count):  # the slopes of -ln f: in the square, then in ln u
            weight = exponent / (1.0 + powers[t])
            pull = weight * steepness[t]
            steepness[t] = pull if powers[t] < huge else 0.5 * shape * exponent / squares[t]
            spread[t] = spread[t] if powers[t] < huge else 0.5 * shape * logs[t]
            powers[t] = weight * powers[t] if powers[t] < huge else exponent
        for t in range(count):
            slopes.by_residual[t] = -2.0 * shrink * precision[t] * residual[t] * steepness[t]
            slopes.by_log_variance[t] = steepness[t] * squares[t] - 0.5
        for t in range(count):
            stretch = 2.0 * slopes.by_log_variance[t] + 1.0
            scores[t] = nu_offset + nu_widening * stretch - a * spread[t]
            scores[CHUNK + t] = (shape_offset + shape_widening * stretch
                                 + exponent * a * spread[t] - 0.5 * powers[t] * logs[t])
        gradient[NU] += total(scores, count)
        gradient[SHAPE] += total(scores + CHUNK, count)
        if slopes.by_parameter != NULL:
            for t in range(count):
                slopes.log_density[t] = self.constant - exponent * spread[t]
        return count * self.constant - exponent * total(spread, count)

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        cdef double value
        cdef int k
        if not power < self.nu:
            return INFINITY
        value = 0.5 * exp(power * self.log_width + self.log_raw_moment(power, gradient))
        for k in range(2):
            gradient[k] = value * (gradient[k] + power * self.log_width_slopes[k])
        gradient[2] = value * (gradient[2] + self.log_width)
        return value

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        """u is a ratio of gamma values of shapes 1 / shape and nu / shape.

        Either may be below 1, so each is drawn with 1 more and shrunk by a power of a uniform.
        """
        cdef double[CHUNK] below, uniforms
        cdef double a = 1.0 / self.shape, tail = 1.0 / self.nu
        cdef Py_ssize_t t
        draw_gammas(stream, a, out)
        draw_gammas(stream, self.nu * a, below)
        for t in range(CHUNK):
            out[t] /= below[t]
            uniforms[t] = 1.0 - next_uniform(stream)
        log_each(out, CHUNK)
        log_each(uniforms, CHUNK)
        for t in range(CHUNK):
            out[t] = self.log_width + a * out[t] - tail * uniforms[t]
        exp_each(out, CHUNK)
        for t in range(CHUNK):
            out[t] *= 2.0 * next_uniform(stream) - 1.0
