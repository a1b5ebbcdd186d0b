"""HYGARCH: FIGARCH with 1 + amplitude ((1 - L)^d - 1) in place of (1 - L)^d."""

from cvol._core.density.base cimport Distribution
from cvol._core.garch.variance.figarch cimport FigarchKernel
from cvol._core.numeric.fraction cimport product_weights
from cvol._core.numeric.lags cimport Lags


cdef class HygarchKernel(FigarchKernel):
    """Parameters: omega, p phis, d, q betas, amplitude."""

    def __init__(self, Distribution dist, int p, int q, int lags):
        super().__init__(dist, p, q, lags, 1)
        self.fractional.by_other[self.weights_at] = -1.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef Lags phi = self.fractional.expand(self, theta)
        cdef double* values = self.fractional.fraction.values
        cdef double* slopes = self.fractional.fraction.slopes
        cdef double amplitude = theta[self.size - 1]
        cdef int k
        values[0] = 0.0
        product_weights(phi, values, self.jacobian + (self.size - 1) * self.width + self.weights_at,
                        self.shock_order)
        values[0] = 1.0
        for k in range(1, self.shock_order + 1):
            values[k] *= amplitude
            slopes[k] *= amplitude
        self.fractional.set_coefficients(self, theta)
        return True

    cdef double excess(self, double* by_coefficient) noexcept nogil:
        """Here the first weight is not linear in the parameters either."""
        return self.fractional.join(self, -self.coefficients[self.weights_at], by_coefficient)
