"""The variances as the arch package defines them, for `cvol.compat`.

The news are those of cvol's own kernels. What differs is the map from parameters to weights, and
that the mean news, which stand before the sample, are constants that ignore the distribution.
"""

from cvol._core.garch.variance.aparch import TgarchKernel

from libc.math cimport M_PI, log, sqrt

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.aparch cimport AparchKernel
from cvol._core.garch.variance.base cimport INTERCEPT, Variance
from cvol._core.garch.variance.egarch cimport EgarchKernel
from cvol._core.garch.variance.garch cimport GarchKernel
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.fraction cimport Fraction
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class Weights(Arena):
    """A map from the parameters to a kernel's intercept, weights and betas."""

    cdef int lay_out(self, Variance kernel, Distribution dist) except -1:
        return 0

    cdef void apply(self, Variance kernel, const double* theta) noexcept nogil:
        pass


cdef class LinearWeights(Weights):
    """Parameters: omega, one for each of `shares`, a table of channels by lags, and q betas."""

    cdef const double[:, :, ::1] shares
    cdef int q

    def __init__(self, const double[:, :, ::1] shares not None, int q):
        self.shares, self.q = shares, q

    cdef int lay_out(self, Variance kernel, Distribution dist) except -1:
        cdef int count = self.shares.shape[0], channels = self.shares.shape[1], k
        cdef int lags = self.shares.shape[2]
        kernel.lay_out(dist, 1 + count + self.q, channels, range(1, lags + 1), range(1, self.q + 1))
        kernel.jacobian[INTERCEPT] = 1.0
        for k in range(count):
            add_scaled(kernel.jacobian + (1 + k) * kernel.width + kernel.weights_at, 1.0,
                       &self.shares[k, 0, 0], channels * lags)
        for k in range(self.q):
            kernel.jacobian[(1 + count + k) * kernel.width + kernel.beta_at + k] = 1.0
        return 0

    cdef void apply(self, Variance kernel, const double* theta) noexcept nogil:
        cdef int k
        fill(kernel.coefficients, 0.0, kernel.mean_news_at)
        for k in range(kernel.size):
            add_scaled(kernel.coefficients, theta[k], kernel.jacobian + k * kernel.width,
                       kernel.mean_news_at)


cdef class FractionalWeights(Weights):
    """FIGARCH with beta solved out before the lags are cut off: omega, phi if p, d, beta if q."""

    cdef bint p, q
    cdef int channels
    cdef Fraction fraction

    def __init__(self, bint p, bint q, int lags, int channels):
        self.p, self.q, self.channels = p, q, channels
        self.fraction = Fraction(lags, 0)

    cdef int lay_out(self, Variance kernel, Distribution dist) except -1:
        kernel.lay_out(
            dist, 2 + self.p + self.q, self.channels, range(1, self.fraction.lags + 1), ())
        kernel.warm_up = 1
        return 0

    cdef void apply(self, Variance kernel, const double* theta) noexcept nogil:
        cdef int d_at = 1 + self.p, width = kernel.width, lags = kernel.shock_order, k, channel, at
        cdef double phi = theta[1] if self.p else 0.0, beta = theta[d_at + 1] if self.q else 0.0
        cdef double weight = -1.0, by_phi = 0.0, by_d = 0.0, by_beta = 0.0
        cdef const double* values = self.fraction.values
        cdef const double* slopes = self.fraction.slopes
        self.fraction.expand(theta[d_at])
        kernel.coefficients[INTERCEPT] = theta[0] / (1.0 - beta)
        kernel.jacobian[INTERCEPT] = 1.0 / (1.0 - beta)
        if self.q:
            kernel.jacobian[(d_at + 1) * width + INTERCEPT] = theta[0] / (1.0 - beta) ** 2
        for k in range(lags):
            by_phi = beta * by_phi + values[k]
            by_d = beta * by_d + (phi * slopes[k] - slopes[k + 1])
            by_beta = beta * by_beta + weight
            weight = beta * weight + (phi * values[k] - values[k + 1])
            for channel in range(self.channels):
                at = kernel.weights_at + channel * lags + k
                kernel.coefficients[at] = weight
                kernel.jacobian[d_at * width + at] = by_d
                if self.p:
                    kernel.jacobian[width + at] = by_phi
                if self.q:
                    kernel.jacobian[(d_at + 1) * width + at] = by_beta


cdef class SquareKernel(GarchKernel):
    """The channels are e^2 and, if there are two, e^2 on falls."""

    cdef Weights source

    def __init__(self, Distribution dist, Weights source not None):
        self.source = source
        source.lay_out(self, dist)
        self.has_plain_news = True
        fill(self.coefficients + self.mean_news_at, 0.5, self.channels)
        self.coefficients[self.mean_news_at] = 1.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.source.apply(self, theta)
        return True


cdef class PowerKernel(AparchKernel):
    """The channels are a given power of |e| on rises, and on falls."""

    cdef Weights source

    def __init__(self, Distribution dist, Weights source not None, double power):
        self.source = source
        source.lay_out(self, dist)
        fill(self.coefficients + self.mean_news_at, 0.5, 2)
        self.delta, self.cusped, self.kinked = power, True, power < 1.25

    cdef double power(self, const double* theta) noexcept nogil:
        return self.delta

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.source.apply(self, theta)
        return True


cdef class SizeKernel(PowerKernel):
    """The power 1, whose loops need no logs, and are TGARCH's."""

    cdef Variance loops

    def __init__(self, Distribution dist, Weights source not None):
        super().__init__(dist, source, 1.0)
        self.loops = TgarchKernel(dist, (), ())

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        self.loops.news(buffers, at, count)

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        self.loops.news_slopes(residual, side, inverse_root, count, out)

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        return self.loops.link(buffers, at, count, precision, log_slope)


cdef class LogKernel(EgarchKernel):
    """The channels are |z| and z, and the first is centred as if z were normal."""

    cdef Weights source

    def __init__(self, Distribution dist, Weights source not None):
        cdef double center = sqrt(2.0 / M_PI)
        cdef double* row
        cdef int k, lag
        self.source = source
        source.lay_out(self, dist)
        self.set_up(False)
        self.coefficients[self.mean_news_at] = center
        for k in range(self.size):
            row = self.jacobian + k * self.width
            for lag in range(self.shock_order):
                row[INTERCEPT] -= center * row[self.weights_at + lag]

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        self.source.apply(self, theta)
        return True


cdef class TiltedKernel(AparchKernel):
    """APARCH: omega, p alphas, o gammas or one that is `common`, q betas, and delta if it is 0.

    A shock before the sample has no sign, and so no gamma. It is a third channel, 0 thereafter.
    """

    cdef int tilted_lags, gammas

    def __init__(self, Distribution dist, int p, int o, int q, bint common, double delta):
        self.tilted_lags, self.gammas = o, min(o, 1) if common else o
        self.lay_out(dist, 1 + p + self.gammas + q + (delta == 0.0), 3, range(1, p + 1),
                     range(1, q + 1))
        self.coefficients[self.mean_news_at + 2] = 1.0
        self.power_at = self.size - 1 if delta == 0.0 else -1
        self.delta, self.cusped, self.kinked = delta, True, True

    cdef double power(self, const double* theta) noexcept nogil:
        return theta[self.power_at] if self.power_at >= 0 else self.delta

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int p = self.shock_order, k
        self.delta = self.power(theta)
        self.kinked = self.delta < 1.25
        self.copy_parameter(theta, 0, INTERCEPT)
        for k in range(self.state_order):
            self.copy_parameter(theta, 1 + p + self.gammas + k, self.beta_at + k)
        for k in range(3 * p):
            self.copy_parameter(theta, 1 + k % p, self.weights_at + k)
        for k in range(self.tilted_lags):
            self.tilt(theta, k, -1.0, self.weights_at + k)
            self.tilt(theta, k, 1.0, self.weights_at + p + k)
        return True

    cdef void tilt(self, const double* theta, int lag, double sign, int at) noexcept nogil:
        """Multiply the alpha at `at` by (1 + sign gamma)^delta."""
        cdef int gamma_at = 1 + self.shock_order + min(lag, self.gammas - 1)
        cdef double base = max(1.0 + sign * theta[gamma_at], 1e-300), factor = base ** self.delta
        cdef double* column = self.jacobian + at
        self.coefficients[at] *= factor
        column[(1 + lag) * self.width] = factor
        column[gamma_at * self.width] = sign * self.delta * self.coefficients[at] / base
        if self.power_at >= 0:
            column[self.power_at * self.width] = self.coefficients[at] * log(base)

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        AparchKernel.news(self, buffers, at, count)
        fill(buffers.news[2] + at, 0.0, count)

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        self.news(buffers, at, 1)

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        AparchKernel.news_slopes(self, residual, side, inverse_root, count, out)
        fill(out + 2 * CHUNK, 0.0, count)

    cdef void news_by_shape(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        AparchKernel.news_by_shape(self, residual, side, inverse_root, count, out)
        fill(out + 2 * CHUNK, 0.0, count)
