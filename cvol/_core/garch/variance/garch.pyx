"""Models of the variance itself: the news are e^2 and, for GJR, e^2 where e < 0."""

from libc.math cimport NAN

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport CARRY, INTERCEPT, Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport multiply, total


cdef class GarchKernel(Variance):
    """Parameters: omega, an alpha for each lag in p, gammas likewise, a beta for each in q."""

    def __init__(self, Distribution dist, tuple p, tuple q, bint asymmetric):
        cdef int channels = 1 + asymmetric
        self.lay_out(dist, 1 + channels * len(p) + len(q), channels, p, q)
        self.has_plain_news = True
        self.coefficients[self.mean_news_at] = 1.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef double* slopes = self.dist_slopes
        cdef int k
        self.copy_parameters(theta)
        if self.channels == 2:
            self.coefficients[self.mean_news_at + 1] = dist.lower_variance(slopes)
            for k in range(dist.size):
                self.jacobian[(self.size + k) * self.width + self.mean_news_at + 1] = slopes[k]
        return True

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        cdef const double* residual = buffers.residual + at
        cdef const double* side = buffers.side + at
        cdef double* squares = buffers.news[0] + at
        cdef double* lower = buffers.news[self.channels - 1] + at
        cdef double square
        cdef Py_ssize_t t
        if self.channels == 1:
            multiply(squares, residual, residual, count)
            return
        for t in range(count):
            square = residual[t] * residual[t]
            squares[t], lower[t] = square, square if side[t] < 0.0 else 0.0

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        buffers.news[0][at] = residual * residual
        if self.channels == 2:
            buffers.news[1][at] = residual * residual * (1.0 if buffers.side[at] < 0.0 else 0.0)

    cdef double lone_variance(self, double state) noexcept nogil:
        return state if state >= 0.0 else NAN

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double slope
        cdef Py_ssize_t t
        if self.channels == 1:
            for t in range(count):
                out[t] = 2.0 * residual[t]
            return
        for t in range(count):
            slope = 2.0 * residual[t]
            out[t], out[CHUNK + t] = slope, slope if side[t] < 0.0 else 0.0


cdef class IntegratedKernel(GarchKernel):
    """GARCH whose last beta, whatever is passed for it, makes the persistence 1."""

    def __init__(self, Distribution dist, tuple p, tuple q):
        super().__init__(dist, p, q, False)

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int last = self.weights_at - 1, k
        self.copy_parameters(theta)
        self.coefficients[last] = 1.0 - total(theta + 1, self.size - 2)
        for k in range(1, self.size):
            self.jacobian[k * self.width + last] = -1.0 if k < self.size - 1 else 0.0
        return True


cdef class EwmaKernel(GarchKernel):
    """Its one parameter is the decay."""

    def __init__(self, Distribution dist):
        self.lay_out(dist, 1, 1, (1,), (1,))
        self.coefficients[self.mean_news_at] = 1.0
        self.jacobian[self.beta_at], self.jacobian[self.weights_at] = 1.0, -1.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.coefficients[self.beta_at] = theta[0]
        self.coefficients[self.weights_at] = 1.0 - theta[0]
        return True

    cdef void to_units(self, double* theta, double scale, double* omega_slopes) noexcept nogil:
        pass


cdef class ComponentKernel(GarchKernel):
    """Engle and Lee's model as the GARCH(2,2) that it equals: omega, alpha, beta, rho, phi.

    The second lags cancel part of the first, so a real shock must pass through both or neither.
    """

    def __init__(self, Distribution dist):
        self.lay_out(dist, 5, 1, (1, 2), (1, 2))
        self.coefficients[self.mean_news_at] = 1.0
        self.warm_up = self.real_lags = 1

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef double omega = theta[0], alpha = theta[1], beta = theta[2], rho = theta[3]
        cdef double phi = theta[4], fast = alpha + beta
        self.put(INTERCEPT, omega * (1.0 - fast), 1.0 - fast, -omega, -omega, 0.0, 0.0)
        self.put(CARRY, -fast, 0.0, -1.0, -1.0, 0.0, 0.0)
        self.put(self.beta_at, rho + beta - phi, 0.0, 0.0, 1.0, 1.0, -1.0)
        self.put(self.beta_at + 1, phi * fast - beta * rho, 0.0, phi, phi - rho, -beta, fast)
        self.put(self.weights_at, alpha + phi, 0.0, 1.0, 0.0, 0.0, 1.0)
        self.put(self.weights_at + 1, -phi * fast - alpha * rho,
                 0.0, -phi - rho, -phi, -alpha, -fast)
        return True

    cdef void put(
        self, int at, double value, double by_omega, double by_alpha, double by_beta,
        double by_rho, double by_phi,
    ) noexcept nogil:
        cdef double* column = self.jacobian + at
        self.coefficients[at] = value
        column[0], column[self.width], column[2 * self.width] = by_omega, by_alpha, by_beta
        column[3 * self.width], column[4 * self.width] = by_rho, by_phi
