"""The Gram-Charlier distribution: the normal density times a quartic that sets two more moments."""

import numpy as np

from libc.math cimport M_LN2, M_PI, NAN, erfc, exp, fabs, lgamma, log, sqrt
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Slopes
from cvol._core.density.quadrature cimport QuadratureLaw
from cvol._core.density.special cimport digamma
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_normals, next_uniform
from cvol._core.numeric.vector cimport dot, exp_each, log_each, sum_of_logs, total


cdef inline double third(double z) noexcept nogil:
    """Hermite's polynomial over 3!, and below over 4!."""
    return z * (z * z - 3.0) * (1.0 / 6)


cdef inline double fourth(double z) noexcept nogil:
    return (z * z * (z * z - 6.0) + 3.0) * (1.0 / 24)


cdef inline double quartic(double z, double skew, double kurt) noexcept nogil:
    """1 + skew third(z) + kurt fourth(z), nested so that a zero weight never meets an overflow."""
    return 1.0 + kurt * 0.125 + z * (-0.5 * skew + z * (-0.25 * kurt + z * (
        skew * (1.0 / 6) + z * (kurt * (1.0 / 24)))))


cdef inline double normal_density(double z) noexcept nogil:
    return exp(-0.5 * z * z) / sqrt(2.0 * M_PI)


cdef inline double cdf_at(double z, double skew, double kurt) noexcept nogil:
    return 0.5 * erfc(-z * sqrt(0.5)) - normal_density(z) * (
        skew * (z * z - 1.0) * (1.0 / 6) + 0.25 * kurt * third(z))


cdef double quantile_at(double probability, double skew, double kurt) noexcept nogil:
    """Newton's method on ln F, which bisects instead where a step would leave the bracket."""
    cdef double low = -39.0, high = 9.0, z, mass, step
    if not 0.0 < probability < 1.0:
        return NAN
    z = 1.0 - sqrt(-2.0 * log(probability))
    for _ in range(100):
        mass = cdf_at(z, skew, kurt)
        low, high = (z, high) if mass < probability else (low, z)
        step = log(probability / mass) * mass / (normal_density(z) * quartic(z, skew, kurt))
        if fabs(step) < 1e-10:
            return z + step
        z = z + step if low < z + step < high else 0.5 * (low + high)
    return z


def distribution(const double[::1] x, const double[::1] skew, const double[::1] kurt, bint inverse):
    """The probability below each x or, if `inverse`, the quantile of each."""
    cdef double[::1] out = np.empty(min(x.shape[0], skew.shape[0], kurt.shape[0]))
    cdef Py_ssize_t t
    with nogil:
        for t in range(out.shape[0]):
            out[t] = (quantile_at(x[t], skew[t], kurt[t]) if inverse
                      else cdf_at(x[t], skew[t], kurt[t]))
    return np.asarray(out)


cdef class GramCharlierKernel(QuadratureLaw):
    """f(z) = phi(z) quartic(z). The caller's constraints keep the quartic positive.

    A finite difference may step just outside them, which matters only if an observation notices.
    """

    cdef double skew, kurt

    def __init__(self):
        self.lay_out(2)
        self.skewed = True

    cdef bint configure(self, const double* theta) noexcept nogil:
        self.skew, self.kurt = theta[0], theta[1]
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double[CHUNK] root, shocks, factor, by_z
        cdef double[2 * CHUNK] own
        cdef double* scores = &own[0] if slopes.by_parameter == NULL else slopes.by_parameter
        cdef double skew = self.skew, kurt = self.kurt, constant = -0.5 * log(2.0 * M_PI)
        cdef double z, inverse, logs
        cdef Py_ssize_t t
        for t in range(count):
            root[t] = sqrt(precision[t])
            shocks[t] = residual[t] * root[t]
        for t in range(count):
            z = shocks[t]
            factor[t] = quartic(z, skew, kurt)
            inverse = 1.0 / factor[t]
            scores[t], scores[CHUNK + t] = third(z) * inverse, fourth(z) * inverse
            by_z[t] = (0.5 * skew * (z * z - 1.0) + kurt * third(z)) * inverse - z
        for t in range(count):
            slopes.by_residual[t] = by_z[t] * root[t]
            slopes.by_log_variance[t] = -0.5 * by_z[t] * shocks[t] - 0.5
        gradient[0] += total(scores, count)
        gradient[1] += total(scores + CHUNK, count)
        logs = sum_of_logs(factor, count)
        if slopes.by_parameter != NULL:
            log_each(factor, count)
            for t in range(count):
                slopes.log_density[t] = constant + factor[t] - 0.5 * shocks[t] * shocks[t]
        return count * constant + logs - 0.5 * dot(shocks, shocks, count)

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        """From the normal distribution's own, of this power and the next."""
        cdef double shape = 0.5 * (power + 1.0), scale = 0.5 * M_LN2
        cdef double even = exp(power * scale + lgamma(shape)) / (2.0 * sqrt(M_PI))
        cdef double odd = exp(power * scale + lgamma(shape + 0.5)) / (6.0 * sqrt(2.0 * M_PI))
        odd = odd if upper else -odd
        gradient[0] = odd * (power - 1.0)
        gradient[1] = even * power * (power - 2.0) / 24.0
        gradient[2] = (
            (even + self.kurt * gradient[1]) * (scale + 0.5 * digamma(shape))
            + self.skew * (gradient[0] * (scale + 0.5 * digamma(shape + 0.5)) + odd)
            + self.kurt * even * (power - 1.0) / 12.0)
        return even + self.skew * gradient[0] + self.kurt * gradient[1]

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        """By rejection from a normal distribution of variance 2.

        Times exp(-z^2 / 4), `third` stays within 1/3 of 0 and `fourth` below 0.16.
        """
        cdef double[CHUNK] z, ratio
        cdef double skew = self.skew, kurt = self.kurt, bound = 1.0 + fabs(skew) / 3 + 0.16 * kurt
        cdef Py_ssize_t kept = 0, t
        while kept < CHUNK:
            draw_normals(stream, z)
            for t in range(CHUNK):
                ratio[t] = -0.5 * z[t] * z[t]
                z[t] *= sqrt(2.0)
            exp_each(ratio, CHUNK)
            for t in range(CHUNK):
                ratio[t] *= quartic(z[t], skew, kurt)
            t = 0
            while t < CHUNK and kept < CHUNK:
                out[kept] = z[t]
                kept += bound * next_uniform(stream) < ratio[t]
                t += 1
