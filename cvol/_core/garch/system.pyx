"""A mean, a variance, a distribution and any regressors, which share one vector of parameters."""

import numpy as np

from libc.string cimport memcpy

from cvol._core.garch.variance.base cimport CARRY, INTERCEPT, NEWS_OFFSET
from cvol._core.numeric.vector cimport dot


cdef class System(Arena):
    """Holds the parameters last prepared, so each thread needs its own."""

    def __init__(self, Mean mean not None, Variance variance not None, Distribution dist not None,
                 Premium premium, int mean_regressors, int variance_regressors):
        self.mean = mean
        self.variance = variance
        self.dist = dist
        self.premium = premium
        self.x_mean_at = mean.size + (premium != NO_PREMIUM)
        self.variance_at = self.x_mean_at + mean_regressors
        self.x_variance_at = self.variance_at + variance.size
        self.measure_at = self.x_variance_at - variance.measure_size
        self.dist_at = self.x_variance_at + variance_regressors
        self.size = self.dist_at + dist.size
        self.power_at = self.variance_at + variance.power_at if variance.power_at >= 0 else -1
        self.shape_at = self.dist_at if variance.reads_nu else self.power_at
        self.depth = max(mean.depth, variance.depth)
        self.warm_up = max(mean.warm_up, variance.warm_up)
        self.theta = self.doubles(self.size)

    cdef bint prepare(self, const double* theta) noexcept nogil:
        memcpy(self.theta, theta, self.size * sizeof(double))
        self.mean.prepare(theta)
        self.price = theta[self.mean.size] if self.premium != NO_PREMIUM else 0.0
        if self.variance.reads_nu:
            self.variance.nu = theta[self.dist_at]
        return (self.dist.prepare(theta + self.dist_at)
                and self.variance.prepare(theta + self.variance_at, self.dist))

    cdef bint is_admissible(self) noexcept nogil:
        return self.mean.is_admissible() and self.variance.is_admissible()

    cdef const double* direction(self, int parameter) noexcept nogil:
        """The derivatives of the variance's coefficients in a parameter, or NULL if all are 0."""
        if parameter < self.variance_at or self.x_variance_at <= parameter < self.dist_at:
            return NULL
        if parameter >= self.dist_at:
            parameter -= self.dist_at - self.x_variance_at
        return self.variance.jacobian + (parameter - self.variance_at) * self.variance.width

    cdef void add_through_coefficients(
        self, const double* by_coefficient, double* gradient
    ) noexcept nogil:
        """Add to the derivatives in the parameters what those in the coefficients imply."""
        cdef const double* direction
        cdef int k
        for k in range(self.variance_at, self.size):
            direction = self.direction(k)
            if direction != NULL:
                gradient[k] += dot(direction, by_coefficient, self.variance.width)

    def round_cusps(self, double in_news, double in_dist):
        """Round off cusps at 0 within these distances, of the residual and of z."""
        self.variance.cusp_floor = max(in_news * in_news, 1e-300)
        self.dist.cusp_floor = max(in_dist * in_dist, 1e-300)

    def recursion(self, const double[::1] theta):
        """Intercept, carry, betas, weights, mean news, their offset, curved limit; or None."""
        cdef Variance variance = self.variance
        cdef double[::1] unused = np.empty(variance.width)
        if not self.prepare(&theta[0]):
            return None
        values = np.array(<double[:variance.width]>variance.coefficients)
        return (
            variance.coefficients[INTERCEPT],
            variance.coefficients[CARRY],
            values[variance.beta_at:variance.weights_at],
            values[variance.weights_at:variance.mean_news_at].reshape(variance.channels, -1),
            values[variance.mean_news_at:variance.term_at],
            variance.coefficients[NEWS_OFFSET],
            variance.excess(&unused[0]),
        )
