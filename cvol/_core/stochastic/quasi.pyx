"""The Kalman and the Whittle likelihoods of log squares, their slopes, and their maximum.

Both take one leading parameter (mu, or d), the autoregressive weights, and then sigma squared.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, fmax, isfinite, isnan, log, sin

from cvol._core.arima.precision cimport Precision
from cvol._core.numeric.lags cimport Lags
from cvol._core.numeric.vector cimport add_scaled, dot, exp_each, fill, multiply, total
from cvol._core.solver.optimizer cimport CONVERGED, OVERTAKEN, SCOUT, STALLED, Objective, Optimizer
from cvol._core.solver.small cimport assign, inner
from cvol._core.stochastic.shared cimport (
    LN_TWO_PI, MOST_LAGS, NOISE_MEAN, NOISE_VARIANCE, log_product,
)

cdef double SETTLED = 1e-13  # the relative change at which the filter's gains stop being updated
cdef double WORTH_FINISHING = 0.01  # log-likelihood below the best


cdef class Quasi(Objective):
    """A log-likelihood that is a sum of `length` terms."""

    cdef int order, count
    cdef Py_ssize_t length
    cdef Precision precision
    cdef int* lags
    cdef int* free
    cdef double* theta

    cdef int lay_out(self, int order, Py_ssize_t length) except -1:
        if not 0 <= order <= MOST_LAGS:
            raise ValueError("the order is out of range")
        self.order, self.count, self.length = order, order + 2, length
        self.precision = Precision(max(order, 1))
        self.lags, self.free = self.integers(self.count), self.integers(self.count)
        self.theta = self.doubles(self.count)
        for i in range(order):
            self.lags[i] = i + 1
        return 0

    cdef double run(self) noexcept nogil:
        """The log-likelihood at `theta`, which is stationary. The next three refer to it."""
        return NAN

    cdef double slope(self, int k) noexcept nogil:
        return NAN

    cdef void term_slopes(self, int k, double* out) noexcept nogil:
        pass

    cdef double information(self, int j, int k) noexcept nogil:
        return NAN

    cdef double loglik(self) noexcept nogil:
        cdef bint stationary = self.precision.prepare(Lags(self.order, self.lags, self.theta + 1))
        return self.run() if stationary and self.theta[self.count - 1] >= 0.0 else NAN

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef int i
        for i in range(self.size):
            self.theta[self.free[i]] = x[i]
        cdef double value = self.loglik()
        if not isfinite(value):
            return INFINITY
        for i in range(self.size):
            gradient[i] = -self.slope(self.free[i])
        return -value

    cdef void curvature(self, double* out) noexcept nogil:
        cdef int i, j
        for i in range(self.size):
            for j in range(i + 1):
                out[i * self.size + j] = out[j * self.size + i] = self.information(
                    self.free[i], self.free[j])

    def scores(self, const double[::1] theta):
        """The log-likelihood, and each term's slopes by parameter; NaN outside the domain."""
        cdef double[:, ::1] out = np.full((self.count, self.length), NAN)
        cdef double value
        cdef int k
        assign(self.theta, &theta[0], self.count)
        with nogil:
            value = self.loglik()
            for k in range(self.count if isfinite(value) else 0):
                self.term_slopes(k, &out[k, 0])
        return value, np.asarray(out)

    def maximise(self, const double[:, ::1] starts, const int[::1] free,
                 const double[:, ::1] normals, const double[::1] limits, double reach):
        """The best of the climbs from `starts`: its point, its value, and whether it is verified.

        Only the `free` parameters move, under normals . x <= limits. A start more than `reach`
        below a verified optimum is passed over. The value is minus infinity if none was of use.
        """
        cdef int size = free.shape[0], i, k
        cdef double[::1] best = np.array(starts[0]), x = np.empty(size)
        cdef double[::1] rival = np.empty(size * (size + 1))
        cdef double lowest = INFINITY
        cdef bint verified = False, converged
        self.size = size
        assign(self.theta, &starts[0, 0], self.count)
        for k in range(size):
            self.free[k] = free[k]
        cdef Optimizer optimizer = Optimizer(self, limits.shape[0])
        for i in range(limits.shape[0]):
            optimizer.add_constraint(&normals[i, 0], limits[i])
        with nogil:
            for i in range(starts.shape[0]):
                for k in range(size):
                    x[k] = starts[i, free[k]]
                optimizer.rival = &rival[0] if verified else NULL
                if (optimizer.begin(&x[0], NULL) != STALLED
                        or (verified and optimizer.value > lowest + reach)
                        or optimizer.descend(SCOUT) == OVERTAKEN
                        or optimizer.value > lowest + WORTH_FINISHING):
                    continue
                optimizer.rival = NULL
                converged = optimizer.verify() == CONVERGED
                if optimizer.value < lowest + 1e-6 * (converged - verified):
                    lowest, verified = optimizer.value, converged
                    assign(&rival[0], optimizer.x, size)
                    assign(&rival[size], optimizer.curvature, size * size)
                    optimizer.rival_value, optimizer.rival_curvature = lowest, &rival[size]
                    for k in range(size):
                        best[free[k]] = optimizer.x[k]
        return np.asarray(best), -lowest, verified


cdef class KalmanLikelihood(Quasi):
    """Of log squares, NaN where missing, from a stationary start.

    The filter's mean, covariance and gain each come in blocks: the value, then its derivative in
    each parameter.
    """

    cdef const double[::1] logs
    cdef Py_ssize_t observed
    cdef double* errors  # each term's, over its variance; 0 where missing
    cdef double* precisions  # one over that variance; 1 where missing
    cdef double* slopes  # of the errors, a row for each parameter
    cdef double* spreads  # the same of the logs of their variances
    cdef double* covariance
    cdef double* gain
    cdef double* scratch

    def __init__(self, const double[::1] logs, int order):
        self.lay_out(order, logs.shape[0])
        self.logs, self.observed = logs, np.count_nonzero(~np.isnan(logs))
        self.errors = self.series(0, (3 + 2 * self.count) * self.length, 0)
        self.precisions, self.scratch = self.errors + self.length, self.errors + 2 * self.length
        self.slopes = self.scratch + self.length
        self.spreads = self.slopes + self.count * self.length
        self.covariance = self.doubles((1 + self.count) * order * order)
        self.gain = self.doubles((1 + self.count) * order)

    cdef double run(self) noexcept nogil:
        self.begin()
        # With the usual orders written out, the compiler unrolls the loops over lags.
        cdef double squares = (sweep(self, 1) if self.order == 1 else
                               sweep(self, 2) if self.order == 2 else sweep(self, self.order))
        return 0.5 * (log_product(self.precisions, self.length) - squares
                      - self.observed * LN_TWO_PI)

    cdef void begin(self) noexcept nogil:
        cdef int m = self.order, square = m * m, i, j, k
        cdef double variance = self.theta[m + 1]
        cdef double product[MOST_LAGS]
        cdef const double* unit = self.precision.inverse
        cdef const double* slope
        fill(self.covariance, 0.0, (1 + self.count) * square)
        add_scaled(self.covariance, variance, unit, square)
        assign(self.covariance + self.count * square, unit, square)
        for k in range(m):
            slope = self.precision.derivative(k + 1)
            for i in range(m):
                for j in range(m):
                    product[j] = inner(unit + i * m, slope + j * m, m)
                for j in range(m):
                    self.covariance[(2 + k) * square + i * m + j] = -variance * inner(
                        product, unit + j * m, m)

    cdef double slope(self, int k) noexcept nogil:
        self.term_slopes(k, self.scratch)
        return total(self.scratch, self.length)

    cdef void term_slopes(self, int k, double* out) noexcept nogil:
        cdef const double* slopes = self.slopes + k * self.length
        cdef const double* spreads = self.spreads + k * self.length
        cdef const double* errors = self.errors
        cdef const double* precisions = self.precisions
        cdef Py_ssize_t t
        for t in range(self.length):
            out[t] = (0.5 * spreads[t] * (errors[t] * errors[t] / precisions[t] - 1.0)
                      - errors[t] * slopes[t])

    cdef double information(self, int j, int k) noexcept nogil:
        cdef Py_ssize_t n = self.length
        multiply(self.scratch, self.slopes + j * n, self.precisions, n)
        return (dot(self.scratch, self.slopes + k * n, n)
                + 0.5 * dot(self.spreads + j * n, self.spreads + k * n, n))


cdef inline double sweep(KalmanLikelihood self, int m) noexcept nogil:
    """Fill the rows by period, and return the sum of the squared standardized errors."""
    cdef double means[(MOST_LAGS + 3) * MOST_LAGS]
    cdef double spreads[MOST_LAGS + 2]
    cdef double phi[MOST_LAGS]
    cdef double level = self.theta[0] + NOISE_MEAN, squares = 0.0, precision = 1.0
    cdef double error, slope, top
    cdef Py_ssize_t n = self.length, t
    cdef bint settled = False, seen
    cdef int i, k
    cdef double* mean
    assign(phi, self.theta + 1, m)
    for i in range((m + 3) * m):
        means[i] = 0.0
    for k in range(m + 2):
        spreads[k] = 0.0
    for t in range(n):
        seen = not isnan(self.logs[t])
        if not (settled and seen):
            precision = 1.0 / (self.covariance[0] + NOISE_VARIANCE) if seen else 0.0
            for k in range(m + 2):
                spreads[k] = self.covariance[(k + 1) * m * m] * precision
            settled = move_covariance(self, m, precision) and seen
        error = self.logs[t] - level - means[0] if seen else 0.0
        self.errors[t], self.precisions[t] = error * precision, precision if seen else 1.0
        squares += error * error * precision
        for i in range(m):
            means[i] += self.gain[i] * error
        for k in range(m + 2):
            mean = means + (k + 1) * m
            slope = -mean[0] - (k == 0) if seen else 0.0
            self.slopes[k * n + t], self.spreads[k * n + t] = slope, spreads[k]
            for i in range(m):
                mean[i] += self.gain[(k + 1) * m + i] * error + self.gain[i] * slope
        for k in range(m + 2, -1, -1):
            mean = means + k * m
            top = inner(phi, mean, m) + (means[k - 2] if 2 <= k <= m + 1 else 0.0)
            for i in range(m - 1, 0, -1):
                mean[i] = mean[i - 1]
            mean[0] = top
    return squares


cdef inline bint move_covariance(KalmanLikelihood self, int m, double precision) noexcept nogil:
    """Set the gains and predict the next covariances; return whether they have stopped moving."""
    cdef double column[MOST_LAGS]
    cdef double own[MOST_LAGS]
    cdef double cross[MOST_LAGS]
    cdef double plain_cross[MOST_LAGS]
    cdef double updated[MOST_LAGS * MOST_LAGS]
    cdef double plain[MOST_LAGS * MOST_LAGS]
    cdef const double* phi = self.theta + 1
    cdef double* block
    cdef double* gain
    cdef double top, moved, size
    cdef bint settled = True
    cdef int i, j, k
    assign(column, self.covariance, m)
    for k in range(m + 3):
        block, gain = self.covariance + k * m * m, self.gain + k * m
        assign(own, block, m)
        for i in range(m):
            gain[i] = (own[i] - (self.gain[i] * own[0] if k else 0.0)) * precision
            for j in range(m):
                updated[i * m + j] = block[i * m + j] - gain[i] * column[j] - (
                    self.gain[i] * own[j] if k else 0.0)
            cross[i] = inner(updated + i * m, phi, m)
        top = self.theta[m + 1] if k == 0 else k == m + 2
        if k == 0:
            assign(plain, updated, m * m)
            assign(plain_cross, cross, m)
        elif 2 <= k <= m + 1:
            top = plain_cross[k - 2]
            for i in range(m):
                cross[i] += plain[i * m + k - 2]
        top += inner(phi, cross, m)
        moved, size = fabs(top - block[0]), fabs(top)
        block[0] = top
        for i in range(1, m):
            moved = fmax(moved, fabs(cross[i - 1] - block[i]))
            block[i] = block[i * m] = cross[i - 1]
            for j in range(1, m):
                moved = fmax(moved, fabs(updated[(i - 1) * m + j - 1] - block[i * m + j]))
                block[i * m + j] = updated[(i - 1) * m + j - 1]
        settled = settled and moved <= SETTLED * size
    return settled


cdef class WhittleLikelihood(Quasi):
    """Of `powers`, |DFT|^2 / n at the frequencies 2 pi j / n, from j = 1."""

    cdef const double[::1] powers
    cdef double* log_gains  # of one difference
    cdef double* waves  # for each lag, a row of cosines and one of sines
    cdef double* real
    cdef double* imaginary
    cdef double* spectrum
    cdef double* slopes  # of its log, a row for each parameter
    cdef double* weights  # what turns those into scores

    def __init__(self, const double[::1] powers, Py_ssize_t nobs, int order):
        cdef Py_ssize_t n = powers.shape[0], j
        cdef int k
        self.lay_out(order, n)
        self.powers = powers
        self.log_gains = self.series(0, (5 + 2 * order + self.count) * n, 0)
        self.real, self.imaginary = self.log_gains + n, self.log_gains + 2 * n
        self.spectrum, self.weights = self.log_gains + 3 * n, self.log_gains + 4 * n
        self.waves = self.weights + n
        self.slopes = self.waves + 2 * order * n
        with nogil:
            for j in range(n):
                self.log_gains[j] = 2.0 * log(2.0 * sin(M_PI * (j + 1) / nobs))
                for k in range(order):
                    self.waves[2 * k * n + j] = cos(2.0 * M_PI * (j + 1) * (k + 1) / nobs)
                    self.waves[(2 * k + 1) * n + j] = sin(2.0 * M_PI * (j + 1) * (k + 1) / nobs)

    cdef double run(self) noexcept nogil:
        cdef Py_ssize_t n = self.length, j
        cdef double variance = self.theta[self.count - 1], inverse, shape
        cdef double* by_variance = self.slopes + (self.count - 1) * n
        cdef double* real = self.real
        cdef double* imaginary = self.imaginary
        cdef const double* wave
        cdef int k
        fill(real, 1.0, n)
        fill(imaginary, 0.0, n)
        for k in range(self.order):
            add_scaled(real, -self.theta[1 + k], self.waves + 2 * k * n, n)
            add_scaled(imaginary, -self.theta[1 + k], self.waves + (2 * k + 1) * n, n)
        fill(by_variance, 0.0, n)
        add_scaled(by_variance, -self.theta[0], self.log_gains, n)
        exp_each(by_variance, n)
        for j in range(n):
            inverse = 1.0 / (real[j] * real[j] + imaginary[j] * imaginary[j])
            shape = by_variance[j] * inverse
            self.spectrum[j] = variance * shape + NOISE_VARIANCE
            by_variance[j] = shape / self.spectrum[j]
            self.weights[j] = self.powers[j] / self.spectrum[j] - 1.0
            self.slopes[j] = -variance * by_variance[j] * self.log_gains[j]
            real[j] *= 2.0 * variance * by_variance[j] * inverse
            imaginary[j] *= 2.0 * variance * by_variance[j] * inverse
        for k in range(self.order):
            wave = self.waves + 2 * k * n
            for j in range(n):
                self.slopes[(1 + k) * n + j] = real[j] * wave[j] + imaginary[j] * wave[n + j]
        return -log_product(self.spectrum, n) - total(self.weights, n) - n * (1.0 + LN_TWO_PI)

    cdef double slope(self, int k) noexcept nogil:
        return dot(self.slopes + k * self.length, self.weights, self.length)

    cdef void term_slopes(self, int k, double* out) noexcept nogil:
        multiply(out, self.slopes + k * self.length, self.weights, self.length)

    cdef double information(self, int j, int k) noexcept nogil:
        return dot(self.slopes + j * self.length, self.slopes + k * self.length, self.length)

    def spectrum_and_slopes(self):
        """At the last parameters: 2 pi times the spectrum, and the slopes of its log."""
        return (np.array(<double[:self.length]>self.spectrum),
                np.array(<double[:self.count, :self.length]>self.slopes))
