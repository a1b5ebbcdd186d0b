"""FIAPARCH: APARCH's state and news, under FIGARCH's weights."""

from libc.math cimport isfinite, log

from cvol._core.density.base cimport Distribution
from cvol._core.garch.variance.aparch cimport AparchKernel
from cvol._core.garch.variance.base cimport Variance
from cvol._core.garch.variance.figarch cimport FractionalFilter
from cvol._core.numeric.vector cimport total


cdef class FiaparchKernel(AparchKernel):
    """Parameters: omega, p phis, d, q betas, gamma, delta."""

    cdef FractionalFilter fractional
    cdef bint stationary

    def __init__(self, Distribution dist, int p, int q, int lags, bint stationary):
        self.fractional = FractionalFilter(self, dist, p, q, lags, 2, 2)
        self.stationary = stationary
        self.power_at = self.size - 1
        self.starts_from_news = self.cusped = self.kinked = True

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.set_power(self.power(theta), dist)
        self.fractional.expand(self, theta)
        self.fractional.set_coefficients(self, theta)
        self.tilt(1, theta[self.size - 2])
        self.tilt(0, theta[self.size - 2])
        return isfinite(total(self.coefficients, self.width))

    cdef void tilt(self, int channel, double gamma) noexcept nogil:
        """Make a channel's weights (1 +- gamma)^delta times those now in the first channel."""
        cdef int lags = self.shock_order, at = self.weights_at + channel * lags, k
        cdef double sign = 2 * channel - 1, base = max(1.0 + sign * gamma, 1e-300)
        cdef double factor = base ** self.delta
        cdef double* row
        for k in range(-1, self.size - 2):  # the row before the Jacobian is the coefficients
            row = self.jacobian + k * self.width
            set_scaled(row + at, factor, row + self.weights_at, lags)
        row = self.jacobian + (self.size - 2) * self.width
        set_scaled(row + at, sign * self.delta / base, self.coefficients + at, lags)
        set_scaled(row + self.width + at, log(base), self.coefficients + at, lags)

    cdef double excess(self, double* by_coefficient) noexcept nogil:
        """The weights' limit, and that of the persistence, which a mean news above 1 can break."""
        if not self.stationary:
            return self.fractional.excess(self, by_coefficient)
        return self.fractional.join(
            self, Variance.excess(self, self.fractional.by_other), by_coefficient)


cdef inline void set_scaled(double* out, double factor, const double* x, int count) noexcept nogil:
    cdef int k
    for k in range(count):
        out[k] = factor * x[k]
