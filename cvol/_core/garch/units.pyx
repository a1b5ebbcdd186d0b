"""Between the parameters for standardized data and those in the caller's units."""

import numpy as np

from libc.math cimport log

from cvol._core.garch.system cimport LOG_VARIANCE, VARIANCE
from cvol._core.numeric.vector cimport fill
from cvol._core.solver.small cimport assign


cdef class Units(Arena):
    """Standardized returns are the least-squares residuals over `scale`.

    `offsets` are the least-squares coefficients of the level and the mean's regressors, and
    `spreads` the sizes of those regressors and then of the variance's. The standardized log of a
    realized measure is that less `measure_level`. `own_spreads` are by parameter, for a variance
    that reads regressors itself.
    """

    def __init__(self, System system not None, double scale, offsets, spreads,
                 double measure_level, own_spreads=()):
        cdef int size = system.size, k
        self.system = system
        self.scale, self.measure_level = scale, measure_level
        self.offsets = self.doubles(size * (3 + size))
        self.spreads = self.offsets + size
        self.scratch = self.spreads + size
        self.jacobian = self.scratch + size
        fill(self.spreads, 1.0, size)
        in_mean = range(system.x_mean_at, system.variance_at)
        for k, value in zip([*range(system.mean.has_level), *in_mean], offsets, strict=True):
            self.offsets[k] = value
        for k, value in zip(
                [*in_mean, *range(system.x_variance_at, system.dist_at)], spreads, strict=True):
            self.spreads[k] = value
        for k, value in own_spreads:
            self.spreads[k] = value

    cdef void rescale(self, double* theta, double scale, double shift) noexcept nogil:
        """Turn parameters for returns y into those for scale * y, with `shift` on a log measure."""
        cdef int size = self.system.size, at = self.system.variance_at, k
        cdef int price_at = self.system.mean.size
        cdef double factor
        fill(self.jacobian, 0.0, size * size)
        for k in range(size):
            factor = 1.0
            if k < self.system.mean.has_level or self.system.x_mean_at <= k < at:
                factor = scale
            elif price_at <= k < self.system.x_mean_at:
                factor = (1.0 / scale if self.system.premium == VARIANCE
                          else scale if self.system.premium == LOG_VARIANCE else 1.0)
            elif self.system.x_variance_at <= k < self.system.dist_at:
                factor = scale ** self.system.variance.power(theta + at)
                if self.system.power_at >= 0:
                    self.jacobian[k * size + self.system.power_at] = theta[k] * factor * log(scale)
            theta[k] *= factor
            self.jacobian[k * size + k] = factor
        if self.system.premium == LOG_VARIANCE and self.system.mean.has_level:
            theta[0] -= 2.0 * log(scale) * theta[price_at]
            self.jacobian[price_at] = -2.0 * log(scale) * scale
        self.system.variance.to_units(theta + at, scale, self.jacobian + at * size + at)
        self.system.variance.shift_measure(
            theta + at, scale, shift, self.jacobian + at * size + at, size)

    cdef void to_caller(self, double* theta) noexcept nogil:
        cdef int k
        self.rescale(theta, self.scale, self.measure_level)
        for k in range(self.system.size):
            theta[k] = self.offsets[k] + theta[k] / self.spreads[k]

    cdef void to_standard(self, double* theta) noexcept nogil:
        cdef int k
        for k in range(self.system.size):
            theta[k] = (theta[k] - self.offsets[k]) * self.spreads[k]
        self.rescale(theta, 1.0 / self.scale, -self.measure_level)

    cdef void chain(self, double* gradient) noexcept nogil:
        """Carry a gradient back through the last `to_caller`."""
        cdef int size = self.system.size, i, k
        cdef double weight
        assign(self.scratch, gradient, size)
        for i in range(size):
            gradient[i] = 0.0
        for k in range(size):
            if self.scratch[k] == 0.0:  # as most of a kink's normal is
                continue
            weight = self.scratch[k] / self.spreads[k]
            for i in range(size):
                gradient[i] += weight * self.jacobian[k * size + i]

    def standardized(self, const double[::1] theta):
        cdef double[::1] result = np.array(theta)
        self.to_standard(&result[0])
        return np.asarray(result)
