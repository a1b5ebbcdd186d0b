"""One chain of the mixture sampler for stochastic volatility (Kim, Shephard and Chib, 1998).

Given each period's component of a normal mixture for ln z^2, the model is Gaussian. The weights and
sigma then move by Metropolis steps with mu and the whole path integrated out, which is why the
chain mixes quickly. After them come mu, the path in one block, and the components.

With Q the path's precision for shocks of variance 1, and W the components' precisions, everything
follows from one banded factorization, Q + sigma^2 W = L D L'.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fmin, isfinite, isnan, log, log1p, pow, sqrt, tanh
from libc.stdint cimport uint64_t

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport exp_each
from cvol._core.solver.small cimport assign, inner
from cvol._core.stochastic.shared cimport (
    MOST_LAGS, NOISE_MEAN, NOISE_VARIANCE, Normals, log_product, take_normals,
)

cdef enum:
    COMPONENTS = 10
    STEPS = 3  # of Metropolis, in each sweep

cdef double ACCEPTANCE = 0.3

# Omori, Chib, Shephard and Nakajima (2007)
MIXTURE = np.array([
    [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115],
    [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65],
    [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342],
])


cdef struct Point:
    double free[MOST_LAGS + 1]  # atanh of each partial autocorrelation, then ln sigma
    double phi[MOST_LAGS]
    double variance
    double log_posterior
    double mu_shift, mu_variance  # of mu's own posterior; the shift is from its prior mean
    double* lower  # L, `order` values for each period, nearest lag first
    double* inverse  # 1 / D
    double* solved  # L^-1 W (the observations less the components' means and mu's prior mean)
    double* ones  # L^-1 W 1


cdef inline void factor(Point* point, int m, Py_ssize_t n, const double* table,
                        const double* weights, const double* gaps, double* sums) noexcept nogil:
    """Fill the point's rows; `sums` are the forms of the inverse covariance in gaps and ones."""
    cdef double scaled[MOST_LAGS]
    cdef double pivot, solved, one, entry, both = 0.0, gap_form = 0.0, one_form = 0.0
    cdef double variance = point.variance
    cdef double* lower
    cdef Py_ssize_t t, edge
    cdef int lag, far
    for t in range(n):
        lower = point.lower + t * m
        edge = min(t, n - 1 - t)
        pivot = table[min(edge, <Py_ssize_t>m)] + variance * weights[t]
        solved, one = weights[t] * gaps[t], weights[t]
        for lag in range(m, 0, -1):
            if lag > t:
                lower[lag - 1] = scaled[lag - 1] = 0.0
                continue
            entry = table[lag * (m + 1) + min(t - lag, n - 1 - t, <Py_ssize_t>(m - lag))]
            for far in range(lag + 1, m + 1):
                entry -= scaled[far - 1] * (lower - lag * m)[far - lag - 1]
            scaled[lag - 1] = entry
            lower[lag - 1] = entry * point.inverse[t - lag]
            pivot -= (entry * entry) * point.inverse[t - lag]
            solved -= lower[lag - 1] * point.solved[t - lag]
            one -= lower[lag - 1] * point.ones[t - lag]
        pivot = 1.0 / pivot
        point.inverse[t], point.solved[t], point.ones[t] = pivot, solved, one
        pivot *= variance
        gap_form += weights[t] * gaps[t] * gaps[t] - solved * solved * pivot
        both += weights[t] * gaps[t] - solved * one * pivot
        one_form += weights[t] - one * one * pivot
    sums[0], sums[1], sums[2] = gap_form, both, one_form


cdef class Chain(Arena):
    """For log squares, NaN where missing.

    `prior` is mu's mean and standard deviation (0 holds it), the two beta shapes of
    (1 + the first autocorrelation) / 2, and the scale of sigma's half-normal. `steps` are the
    first sizes of the moves from `start`, in the terms of `Point.free`; 0 holds a variable.
    """

    cdef const double[::1] logs, prior
    cdef int order, moving_count
    cdef Py_ssize_t length
    cdef Point current, proposed
    cdef Normals normals
    cdef double mu
    cdef int* moving
    cdef double* stride  # turns normal values into a move; learnt during the burn
    cdef double* weights
    cdef double* gaps
    cdef double* path  # the log variance less mu
    cdef double* masses
    cdef double log_scales[COMPONENTS]
    cdef double centres[COMPONENTS]
    cdef double precisions[COMPONENTS]

    def __init__(self, const double[::1] logs, const double[::1] prior, const double[::1] start,
                 const double[::1] steps, uint64_t key):
        cdef Py_ssize_t n = logs.shape[0], t
        cdef int m = start.shape[0] - 1, k
        cdef Point* point
        if not 1 <= m <= MOST_LAGS or n < 2 * m:
            raise ValueError("the order does not suit the series")
        self.logs, self.prior, self.order, self.length = logs, prior, m, n
        self.normals.stream, self.normals.used = key, CHUNK
        for k in range(2):
            point = &self.proposed if k else &self.current
            point.inverse = self.series(0, (3 + m) * n, 0)
            point.solved, point.ones = point.inverse + n, point.inverse + 2 * n
            point.lower = point.inverse + 3 * n
        assign(self.current.free, &start[0], m + 1)
        self.weights, self.gaps, self.path = self.doubles(n), self.doubles(n), self.doubles(n)
        self.masses = self.doubles(COMPONENTS * CHUNK)
        self.moving, self.stride = self.integers(m + 1), self.doubles((m + 1) * (m + 1))
        moving = np.flatnonzero(steps)
        self.moving_count = len(moving)
        for k in range(self.moving_count):
            self.moving[k] = moving[k]
            self.stride[k * (self.moving_count + 1)] = steps[self.moving[k]]
        for k in range(COMPONENTS):
            share, self.centres[k], variance = MIXTURE[:, k]
            self.log_scales[k], self.precisions[k] = log(share / sqrt(variance)), 1.0 / variance
        for t in range(n):  # the first path is drawn as if ln z^2 were normal
            if not isnan(logs[t]):
                self.weights[t] = 1.0 / NOISE_VARIANCE
                self.gaps[t] = logs[t] - NOISE_MEAN - prior[0]

    def run(self, Py_ssize_t burn, Py_ssize_t draws):
        """The draws, and the sums over them of ln h less mu's prior mean, and of its square.

        A draw is mu, the weights, sigma, then the last log variances less mu, newest first.
        """
        cdef int m = self.order, k
        cdef Py_ssize_t n = self.length, sweep, t
        cdef double[:, ::1] out = np.zeros((draws, 2 * m + 2)), sums = np.zeros((2, n))
        cdef double value
        with nogil:
            self.assess(&self.current)
            self.draw_path()
            for sweep in range(-burn, draws):
                check_interrupt()
                self.draw_components()
                self.assess(&self.current)
                for k in range(STEPS if self.moving_count else 0):
                    self.step(STEPS * (sweep + burn) + k + 1 if sweep < 0 else 0)
                self.draw_path()
                if sweep < 0:
                    continue
                out[sweep, 0], out[sweep, m + 1] = self.mu, sqrt(self.current.variance)
                for k in range(m):
                    out[sweep, 1 + k] = self.current.phi[k]
                    out[sweep, m + 2 + k] = self.path[n - 1 - k]
                for t in range(n):
                    value = self.mu - self.prior[0] + self.path[t]
                    sums[0, t] += value
                    sums[1, t] += value * value
        return np.asarray(out), np.asarray(sums)

    cdef void assess(self, Point* point) noexcept nogil:
        """Find all else of a point from its free variables."""
        cdef double polynomial[MOST_LAGS + 1]
        cdef double table[(MOST_LAGS + 1) * (MOST_LAGS + 1)]
        cdef double sums[3]
        cdef double partial, value = 0.0, running
        cdef int m = self.order, j, k
        for k in range(m):  # Durbin and Levinson's recursion
            partial = tanh(point.free[k])
            assign(polynomial, point.phi, k)
            for j in range(k):
                point.phi[j] -= partial * polynomial[k - 1 - j]
            point.phi[k] = partial
            # ln|Q| / 2, and the prior with its Jacobian
            value += (0.5 * (k + 1) + (1.0 if k else self.prior[2])) * log1p(partial)
            value += (0.5 * (k + 1) + (1.0 if k else self.prior[3])) * log1p(-partial)
        point.variance = exp(2.0 * point.free[m])
        value += point.free[m] - 0.5 * point.variance / (self.prior[4] * self.prior[4])
        polynomial[0] = 1.0
        for k in range(m):
            polynomial[k + 1] = -point.phi[k]
        for j in range(m + 1):  # Q at lag j, with k periods to spare before the nearer end
            running = 0.0
            for k in range(m + 1 - j):
                running += polynomial[k] * polynomial[k + j]
                table[j * (m + 1) + k] = running
        if m == 1:  # with the usual order written out, the compiler unrolls the loops over lags
            factor(point, 1, self.length, table, self.weights, self.gaps, sums)
        else:
            factor(point, m, self.length, table, self.weights, self.gaps, sums)
        cdef double spread = self.prior[1] * self.prior[1]
        point.mu_variance = spread / (1.0 + spread * sums[2])
        point.mu_shift = point.mu_variance * sums[1]
        value += 0.5 * (log_product(point.inverse, self.length) - sums[0]
                        + point.mu_shift * sums[1] - log1p(spread * sums[2]))
        point.log_posterior = value if isfinite(value) else -INFINITY

    cdef void step(self, Py_ssize_t lesson) noexcept nogil:
        """One Metropolis step. From `lesson` 1 on, it also tunes the stride (Vihola, 2012)."""
        cdef int count = self.moving_count, i, j
        cdef const double* z = take_normals(&self.normals, count)
        cdef double move[MOST_LAGS + 1]
        cdef double chance, stretch
        assign(self.proposed.free, self.current.free, self.order + 1)
        for i in range(count):
            move[i] = inner(self.stride + i * count, z, count)
            self.proposed.free[self.moving[i]] += move[i]
        self.assess(&self.proposed)
        chance = (exp(fmin(self.proposed.log_posterior - self.current.log_posterior, 0.0))
                  if isfinite(self.proposed.log_posterior) else 0.0)
        if next_uniform(&self.normals.stream) < chance:
            self.current, self.proposed = self.proposed, self.current
        if lesson:
            stretch = sqrt(1.0 + fmin(1.0, 2.0 * count * pow(lesson, -0.6)) * (chance - ACCEPTANCE))
            stretch = (stretch - 1.0) / inner(z, z, count)
            for i in range(count):
                for j in range(count):
                    self.stride[i * count + j] += stretch * move[i] * z[j]

    cdef void draw_path(self) noexcept nogil:
        """mu, and then the path given it."""
        cdef Point* point = &self.current
        cdef Py_ssize_t n = self.length, first = 0, count, t
        cdef int m = self.order, lag
        cdef const double* z = take_normals(&self.normals, 1)
        cdef double shift = point.mu_shift + sqrt(point.mu_variance) * z[0], spread, value
        self.mu = self.prior[0] + shift
        while first < n:
            count = min(n - first, <Py_ssize_t>CHUNK)
            z = take_normals(&self.normals, count)
            for t in range(first, first + count):
                spread = point.variance * point.inverse[t]
                self.path[t] = (spread * (point.solved[t] - shift * point.ones[t])
                                + sqrt(spread) * z[t - first])
            first += count
        for t in range(n - 2, -1, -1):
            value = self.path[t]
            for lag in range(1, min(<Py_ssize_t>m, n - 1 - t) + 1):
                value -= point.lower[(t + lag) * m + lag - 1] * self.path[t + lag]
            self.path[t] = value

    cdef void draw_components(self) noexcept nogil:
        cdef double noise[CHUNK]
        cdef double targets[CHUNK]
        cdef double chosen[CHUNK]
        cdef Py_ssize_t first = 0, count, t
        cdef double centre, precision, log_scale
        cdef double* row
        cdef int k
        while first < self.length:
            count = min(self.length - first, <Py_ssize_t>CHUNK)
            for t in range(count):
                noise[t] = self.logs[first + t] - self.mu - self.path[first + t]
                targets[t], chosen[t] = 0.0, 0.0
            for k in range(COMPONENTS):
                row = self.masses + k * CHUNK
                centre, precision = self.centres[k], self.precisions[k]
                log_scale = self.log_scales[k]
                for t in range(count):
                    row[t] = log_scale - 0.5 * precision * (noise[t] - centre) * (noise[t] - centre)
                exp_each(row, count)
                for t in range(count):
                    targets[t] += row[t]
                    row[t] = targets[t]
            for t in range(count):
                targets[t] *= next_uniform(&self.normals.stream)
            for k in range(COMPONENTS - 1):
                row = self.masses + k * CHUNK
                for t in range(count):
                    chosen[t] += 1.0 if row[t] <= targets[t] else 0.0
            for t in range(count):
                if not isnan(noise[t]):
                    k = <int>chosen[t]
                    self.weights[first + t] = self.precisions[k]
                    self.gaps[first + t] = self.logs[first + t] - self.centres[k] - self.prior[0]
            first += count
