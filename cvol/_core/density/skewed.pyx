"""Fernandez and Steel's skewing of any symmetric distribution, standardized again."""

from libc.math cimport INFINITY, fabs, isfinite, log, sqrt
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution, Slopes
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport add_scaled, dot, fill, total


cdef class SkewedKernel(QuadratureLaw):
    """x = mean + deviation z follows the base, stretched by `skew` above 0 and shrunk below it.

    Parameters: those of the base, then skew.
    """

    cdef Distribution base
    cdef double skew, mean, deviation, constant
    cdef double* mean_slopes
    cdef double* deviation_slopes
    cdef double* constant_slopes

    def __init__(self, Distribution base not None):
        self.lay_out(base.size + 1)
        self.base = base
        self.skewed = True
        self.cusped = base.cusped
        self.mean_slopes = self.doubles(3 * self.size)
        self.deviation_slopes = self.mean_slopes + self.size
        self.constant_slopes = self.deviation_slopes + self.size

    @property
    def has_degrees_of_freedom(self):
        return self.base.has_degrees_of_freedom

    cdef bint configure(self, const double* theta) noexcept nogil:
        cdef int last = self.base.size, k
        cdef double skew = theta[last], gap = skew - 1.0 / skew, size
        cdef double gap_slope = 1.0 + 1.0 / (skew * skew)
        if not (skew > 0.0 and self.base.prepare(theta)):
            return False
        size = self.base.mean_absolute(self.mean_slopes)
        self.skew = skew
        self.mean = size * gap
        self.deviation = sqrt(1.0 + (1.0 - size * size) * gap * gap)
        self.constant = log(2.0 * self.deviation / (skew + 1.0 / skew))
        self.mode = -self.mean / self.deviation
        for k in range(last):
            self.deviation_slopes[k] = -size * self.mean_slopes[k] * gap * gap / self.deviation
            self.mean_slopes[k] *= gap
        self.mean_slopes[last] = size * gap_slope
        self.deviation_slopes[last] = (1.0 - size * size) * gap * gap_slope / self.deviation
        for k in range(self.size):
            self.constant_slopes[k] = self.deviation_slopes[k] / self.deviation
        self.constant_slopes[last] -= gap / (skew * skew + 1.0)
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double root[CHUNK]
        cdef double z[CHUNK]
        cdef double factor[CHUNK]
        cdef double inner[CHUNK]
        cdef double by_x[CHUNK]
        cdef double skew = self.skew, inverse = 1.0 / skew, deviation = self.deviation
        cdef double mean = self.mean, value, x, by_mean, by_deviation
        cdef double* row
        cdef Py_ssize_t t
        cdef int last = self.base.size, k
        for t in range(count):
            root[t] = sqrt(precision[t])
            z[t] = residual[t] * root[t]
            x = mean + deviation * z[t]
            factor[t] = skew if x < 0.0 else inverse
            inner[t] = x * factor[t]
            by_x[t] = 1.0
        self.base.cusp_floor = self.cusp_floor
        value = self.base.log_density(inner, by_x, count, slopes, gradient)
        for t in range(count):
            by_x[t] = slopes.by_residual[t] * factor[t]
            inner[t] = -slopes.by_residual[t] * fabs(inner[t]) * inverse  # by skew, x held
        for t in range(count):
            slopes.by_residual[t] = by_x[t] * deviation * root[t]
            slopes.by_log_variance[t] = -0.5 * by_x[t] * deviation * z[t] - 0.5
        by_mean, by_deviation = total(by_x, count), dot(by_x, z, count)
        gradient[last] += total(inner, count)
        for k in range(self.size):
            gradient[k] += (count * self.constant_slopes[k] + by_mean * self.mean_slopes[k]
                            + by_deviation * self.deviation_slopes[k])
        if slopes.by_parameter != NULL:
            fill(slopes.by_parameter + last * CHUNK, 0.0, count)
            add_scaled(slopes.by_parameter + last * CHUNK, 1.0, inner, count)
            for k in range(self.size):
                row = slopes.by_parameter + k * CHUNK
                for t in range(count):
                    row[t] += self.constant_slopes[k] + by_x[t] * (
                        self.mean_slopes[k] + z[t] * self.deviation_slopes[k])
            for t in range(count):
                slopes.log_density[t] += self.constant
        return value + count * self.constant

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        if power > 2.0 and not isfinite(self.base.half_moment(power, upper, gradient)):
            return INFINITY
        return QuadratureLaw.half_moment(self, power, upper, gradient)

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef double below = 1.0 / (1.0 + self.skew * self.skew), shrink = 1.0 / self.deviation
        cdef double[2] stretch = [self.skew, -1.0 / self.skew]
        cdef Py_ssize_t t
        self.base.draw(stream, out)
        for t in range(CHUNK):
            out[t] = (fabs(out[t]) * stretch[next_uniform(stream) < below] - self.mean) * shrink
