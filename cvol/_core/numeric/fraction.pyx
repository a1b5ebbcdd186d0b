"""The fractional difference (1 - L)^d, cut off after a number of lags."""

from cvol._core.numeric.lags cimport FORWARD, add_lagged
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class Fraction(Arena):
    """Both rows have `margin` zeros on each side, for a product with a polynomial that long."""

    def __init__(self, int lags, int margin):
        cdef int k
        self.lags = lags
        self.reciprocals = self.doubles(lags + 1)
        self.values = self.series(margin, lags + 1, margin)
        self.slopes = self.series(margin, lags + 1, margin)
        for k in range(1, lags + 1):
            self.reciprocals[k] = 1.0 / k

    cdef void expand(self, double d) noexcept nogil:
        cdef double value = 1.0, slope = 0.0, ratio
        cdef int k
        self.values[0], self.slopes[0] = value, slope
        for k in range(1, self.lags + 1):
            ratio = (k - 1 - d) * self.reciprocals[k]
            slope = slope * ratio - value * self.reciprocals[k]
            value *= ratio
            self.values[k], self.slopes[k] = value, slope


cdef void product_weights(Lags phi, const double* series, double* out, int count) noexcept nogil:
    """-(1 - phi(L)) series, at lags 1 to `count`."""
    fill(out, 0.0, count)
    add_scaled(out, -1.0, series + 1, count)
    add_lagged(out, 1.0, phi, series + 1, FORWARD, count)
