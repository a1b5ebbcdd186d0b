"""FIEGARCH: an EGARCH whose news pass through (1 - L)^-d."""

from cvol._core.density.base cimport Distribution
from cvol._core.garch.variance.base cimport INTERCEPT
from cvol._core.garch.variance.egarch cimport EgarchKernel
from cvol._core.numeric.fraction cimport Fraction
from cvol._core.numeric.vector cimport add_scaled, fill, total


cdef class FiegarchKernel(EgarchKernel):
    """Parameters: omega, p alphas, p gammas, d, q betas."""

    cdef int p
    cdef Fraction fraction

    def __init__(self, Distribution dist, int p, int q, int lags, bint stationary):
        self.lay_out(dist, 2 + 2 * p + q, 2, range(1, lags + 1), range(1, q + 1))
        self.set_up(stationary)
        self.p = p
        self.warm_up = max(p, q)
        self.fraction = Fraction(lags, p)

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int p = self.p, lags = self.shock_order, channel, k, at
        cdef double* by_d = self.jacobian + (1 + 2 * p) * self.width
        cdef double* row
        self.fraction.expand(-theta[1 + 2 * p])
        fill(self.coefficients, 0.0, (1 + self.directions) * self.width)
        self.copy_parameter(theta, 0, INTERCEPT)
        for channel in range(2):
            at = self.weights_at + channel * lags
            for k in range(p):
                row = self.jacobian + (1 + channel * p + k) * self.width
                add_scaled(row + at, 1.0, self.fraction.values - k, lags)
                add_scaled(self.coefficients + at, theta[1 + channel * p + k], row + at, lags)
                add_scaled(by_d + at, -theta[1 + channel * p + k], self.fraction.slopes - k, lags)
        for k in range(self.state_order):
            self.copy_parameter(theta, 2 + 2 * p + k, self.beta_at + k)
        self.center(dist)
        return True

    cdef void center(self, Distribution dist) noexcept nogil:
        """Take E|z| times the sum of its weights from the intercept."""
        cdef double mean = dist.mean_absolute(self.dist_slopes)
        cdef double weights = total(self.coefficients + self.weights_at, self.shock_order)
        cdef double* row
        cdef int k
        self.coefficients[INTERCEPT] -= mean * weights
        self.coefficients[self.mean_news_at] = mean
        for k in range(self.size):
            row = self.jacobian + k * self.width
            row[INTERCEPT] -= mean * total(row + self.weights_at, self.shock_order)
        for k in range(dist.size):
            row = self.jacobian + (self.size + k) * self.width
            row[INTERCEPT] = -weights * self.dist_slopes[k]
            row[self.mean_news_at] = self.dist_slopes[k]
