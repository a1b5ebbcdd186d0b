"""FIGARCH: a GARCH whose weights on e^2 are those of 1 - beta(L) - (1 - phi(L)) (1 - L)^d."""

from libc.math cimport INFINITY, exp, fabs, log, log1p

from cvol._core.density.base cimport Distribution
from cvol._core.garch.variance.base cimport INTERCEPT
from cvol._core.numeric.fraction cimport product_weights
from cvol._core.numeric.lags cimport BACKWARD, FORWARD, recur
from cvol._core.numeric.vector cimport add_scaled, dot, exp_each, fill, total

cdef double SOFTNESS = 2e-6


cdef class FractionalFilter(Arena):
    """Those weights, for any kernel whose parameters begin with omega, p phis, d and q betas."""

    def __init__(self, Variance kernel not None, Distribution dist, int p, int q, int lags,
                 int channels, int more_parameters):
        # Lays the kernel out.
        kernel.lay_out(dist, 2 + p + q + more_parameters, channels, range(1, lags + 1),
                       range(1, q + 1))
        kernel.warm_up = max(p, q, 1)
        self.p = p
        self.fraction = Fraction(lags, p)
        self.response = self.series(q, lags, 0)
        self.by_weight = self.series(0, lags, q)
        self.shares = self.doubles(lags)
        self.by_other = self.doubles(kernel.width)

    cdef Lags expand(self, Variance kernel, const double* theta) noexcept nogil:
        """Set `fraction`, and return phi."""
        self.fraction.expand(theta[1 + self.p])
        return Lags(self.p, kernel.lag_numbers, theta + 1)

    cdef void set_coefficients(self, Variance kernel, const double* theta) noexcept nogil:
        """From `fraction`: the intercept, the betas, the first channel's weights, their slopes."""
        cdef int p = self.p, lags = kernel.shock_order, k
        cdef Lags phi = Lags(p, kernel.lag_numbers, theta + 1)
        cdef double* weights = kernel.coefficients + kernel.weights_at
        cdef double* slopes = kernel.jacobian + kernel.weights_at
        kernel.copy_parameter(theta, 0, INTERCEPT)
        product_weights(phi, self.fraction.values, weights, lags)
        product_weights(phi, self.fraction.slopes, slopes + (1 + p) * kernel.width, lags)
        for k in range(p):
            fill(slopes + (1 + k) * kernel.width, 0.0, lags)
            add_scaled(slopes + (1 + k) * kernel.width, 1.0, self.fraction.values - k, lags)
        for k in range(kernel.state_order):
            kernel.copy_parameter(theta, 2 + p + k, kernel.beta_at + k)
            weights[k] -= theta[2 + p + k]
            slopes[(2 + p + k) * kernel.width + k] = -1.0

    cdef double excess(self, Variance kernel, double* by_coefficient) noexcept nogil:
        """Minus a smooth minimum of k times the response at lag k, which keeps the state positive.

        The plain minimum has a corner wherever its lag changes, and optima would stall there.
        Lag 1 needs a constraint of its own. Channels are in proportion, so their mean will do.
        """
        cdef Lags memory = kernel.memory(kernel.coefficients)
        cdef double* by_weight = self.by_weight
        cdef double* shares = self.shares
        cdef double least = INFINITY, mass, part = 1.0 / kernel.channels
        cdef int lags = kernel.shock_order, k
        fill(shares, 0.0, lags)
        for k in range(kernel.channels):
            add_scaled(shares, part, kernel.weights(kernel.coefficients, k).weight, lags)
        recur(self.response, shares, memory, FORWARD, lags)
        shares[0] = 0.0
        for k in range(1, lags):
            shares[k] = (k + 1) * self.response[k]
            least = shares[k] if shares[k] < least else least
        for k in range(1, lags):
            shares[k] = max((least - shares[k]) * (1.0 / SOFTNESS), -100.0)
        exp_each(shares + 1, lags - 1)
        mass = total(shares + 1, lags - 1)
        for k in range(1, lags):
            shares[k] *= (k + 1) * (-1.0 / mass)
        fill(by_coefficient, 0.0, kernel.width)
        recur(by_weight, shares, memory, BACKWARD, lags)
        for k in range(kernel.channels):
            add_scaled(by_coefficient + kernel.weights_at + k * lags, part, by_weight, lags)
        for k in range(memory.count):
            by_coefficient[kernel.beta_at + k] = dot(by_weight, self.response - k - 1, lags)
        return SOFTNESS * log(mass / lags) - least

    cdef double join(self, Variance kernel, double other, double* by_coefficient) noexcept nogil:
        """A smooth maximum of `excess` and a second limit, whose derivatives are in `by_other`."""
        cdef double own = self.excess(kernel, by_coefficient)
        cdef double odds = exp(-fabs(own - other) / SOFTNESS)
        cdef double share = (1.0 if other > own else odds) / (1.0 + odds)
        cdef int k
        for k in range(kernel.width):
            by_coefficient[k] += share * (self.by_other[k] - by_coefficient[k])
        return max(own, other) + SOFTNESS * log1p(odds)


cdef class FigarchKernel(GarchKernel):
    """Parameters: omega, p phis, d, q betas, and any more that a subclass has."""

    def __init__(self, Distribution dist, int p, int q, int lags, int more_parameters=0):
        self.fractional = FractionalFilter(self, dist, p, q, lags, 1, more_parameters)
        self.coefficients[self.mean_news_at] = 1.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.fractional.expand(self, theta)
        self.fractional.set_coefficients(self, theta)
        return True

    cdef double excess(self, double* by_coefficient) noexcept nogil:
        return self.fractional.excess(self, by_coefficient)
