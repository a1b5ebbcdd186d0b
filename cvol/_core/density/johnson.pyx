"""Johnson's SU distribution, standardized."""

from libc.math cimport M_PI, copysign, cosh, expm1, fabs, isfinite, log, sinh, sqrt
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_normals
from cvol._core.numeric.vector cimport add_scaled, dot, exp_each, fill, log_each, total


cdef class JohnsonKernel(QuadratureLaw):
    """x = mean + deviation z is sinh((N + skew) / nu), for a standard normal N."""

    cdef double nu, skew, mean, deviation
    cdef double[2] mean_slopes, deviation_slopes

    def __init__(self):
        self.lay_out(2)
        self.skewed = True

    cdef bint configure(self, const double* theta) noexcept nogil:
        cdef double nu = theta[0], tilt = theta[1] / nu, excess = expm1(1.0 / (nu * nu))
        cdef double w = 1.0 + excess, bend = w * cosh(2.0 * tilt), w_slope = -2.0 * w / nu ** 3
        self.nu, self.skew = nu, theta[1]
        self.mean = sqrt(w) * sinh(tilt)
        self.deviation = sqrt(0.5 * excess * (bend + 1.0))
        self.mode = (sinh(tilt) / w - self.mean) / self.deviation  # near enough: it is smooth
        self.mean_slopes[1] = sqrt(w) * cosh(tilt) / nu
        self.deviation_slopes[1] = 0.5 * excess * w * sinh(2.0 * tilt) / (nu * self.deviation)
        self.mean_slopes[0] = 0.5 * self.mean * w_slope / w - tilt * self.mean_slopes[1]
        self.deviation_slopes[0] = (
            0.25 * w_slope * (bend + 1.0 + excess * bend / w) / self.deviation
            - tilt * self.deviation_slopes[1])
        return nu > 0.0 and isfinite(self.deviation)

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double root[CHUNK]
        cdef double z[CHUNK]
        cdef double hypotenuse[CHUNK]
        cdef double arc[CHUNK]
        cdef double normal[CHUNK]
        cdef double by_x[CHUNK]
        cdef double score[CHUNK]
        cdef double nu = self.nu, skew = self.skew, mean = self.mean, deviation = self.deviation
        cdef double constant = log(nu * deviation / sqrt(2.0 * M_PI)), x, inverse, offset
        cdef Py_ssize_t t
        cdef int k
        for t in range(count):
            root[t] = sqrt(precision[t])
            z[t] = residual[t] * root[t]
            x = mean + deviation * z[t]
            hypotenuse[t] = sqrt(1.0 + x * x)
            arc[t] = fabs(x) + hypotenuse[t]
        log_each(arc, count)
        for t in range(count):
            x, inverse = mean + deviation * z[t], 1.0 / hypotenuse[t]
            arc[t] = copysign(arc[t], x)
            normal[t] = nu * arc[t] - skew
            by_x[t] = -(x * inverse + nu * normal[t]) * inverse
        for t in range(count):
            slopes.by_residual[t] = by_x[t] * deviation * root[t]
            slopes.by_log_variance[t] = -0.5 * by_x[t] * deviation * z[t] - 0.5
        for k in range(2):
            offset = self.deviation_slopes[k] / deviation + (1.0 / nu if k == 0 else 0.0)
            for t in range(count):
                score[t] = offset + normal[t] * (-arc[t] if k == 0 else 1.0) + by_x[t] * (
                    self.mean_slopes[k] + z[t] * self.deviation_slopes[k])
            gradient[k] += total(score, count)
            if slopes.by_parameter != NULL:
                fill(slopes.by_parameter + k * CHUNK, 0.0, count)
                add_scaled(slopes.by_parameter + k * CHUNK, 1.0, score, count)
        log_each(hypotenuse, count)
        if slopes.by_parameter != NULL:
            for t in range(count):
                slopes.log_density[t] = constant - hypotenuse[t] - 0.5 * normal[t] * normal[t]
        return count * constant - total(hypotenuse, count) - 0.5 * dot(normal, normal, count)

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef Py_ssize_t t
        draw_normals(stream, out)
        for t in range(CHUNK):
            out[t] = (out[t] + self.skew) / self.nu
        exp_each(out, CHUNK)
        for t in range(CHUNK):
            out[t] = (0.5 * (out[t] - 1.0 / out[t]) - self.mean) / self.deviation
