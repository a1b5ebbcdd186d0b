"""The stationary distribution of an autoregression with unit shocks, by Levinson's recursion.

M is the inverse covariance of consecutive values, at least as many as the longest lag.
"""

from libc.math cimport fabs, log, sqrt


cdef class Stationary(Arena):
    def __init__(self, int order):
        cdef int i
        self.order = order
        self.covariances = self.doubles((order + 1) * (order + 3))
        self.variances = self.covariances + order + 1
        self.polynomials = self.variances + order + 1
        self.variances[order] = 1.0
        for i in range(order + 1):
            self.polynomials[i * (order + 1)] = 1.0

    cdef bint prepare(self, Lags lags) noexcept nogil:
        """Take new weights; False unless the weights are stationary."""
        cdef int width = self.order + 1, order, i
        cdef double* upper = self.polynomials + self.order * width
        cdef double* lower
        cdef double partial, even, odd, variance = 1.0
        self.lags, self.log_determinant = lags, 0.0
        for i in range(lags.count):
            upper[lags.lag[i]] = -lags.weight[i]
        for order in range(self.order, 0, -1):
            partial, lower = upper[order], upper - width
            if not fabs(partial) < 1.0:
                return False
            even, odd = 1.0 / (1.0 + partial), 1.0 / (1.0 - partial)
            for i in range(1, order):  # in two parts, which do not cancel near a unit root
                lower[i] = 0.5 * (even * (upper[i] + upper[order - i])
                                  + odd * (upper[i] - upper[order - i]))
            variance *= even * odd
            self.log_determinant -= log(variance)
            self.variances[order - 1], upper = variance, lower
        self.covariances[0] = variance
        return True

    cdef void whiten(self, const double* v, int count, double* out) noexcept nogil:
        """Each value's standardized error given those before it; their squares sum to v'M v."""
        cdef const double* polynomial
        cdef double error
        cdef int order, t, i
        for t in range(count):
            order = min(t, self.order)
            polynomial, error = self.polynomials + order * (self.order + 1), 0.0
            for i in range(order + 1):
                error += polynomial[i] * v[t - i]
            out[t] = error / sqrt(self.variances[order])

    cdef void add_gradient(self, double factor, double* out) noexcept nogil:
        """Add a multiple of the derivative of ln|M| in each weight, trace(M^-1 dM)."""
        cdef const double* polynomial
        cdef double total
        cdef int order, i, k
        for order in range(1, self.order + 1):
            polynomial, total = self.polynomials + order * (self.order + 1), 0.0
            for i in range(order, 0, -1):
                total -= polynomial[i] * self.covariances[order - i]
            self.covariances[order] = total
        for k in range(self.lags.count):
            total = 0.0
            for i in range(self.lags.count):
                total += (self.lags.lag[i] * self.lags.weight[i]
                          * self.covariances[abs(self.lags.lag[k] - self.lags.lag[i])])
            out[k] -= 2.0 * factor * total
