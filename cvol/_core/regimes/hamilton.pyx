"""Hamilton's filter, which gives the exact likelihood, and Kim's smoother, which gives its slopes.

The gradient is the expected one, given the whole sample, of the likelihood with the states known.
Within a block, probabilities are left unscaled, so that no period waits on a division.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, exp, fmax, isfinite, log, sqrt

from cvol._core.density.base cimport Slopes
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.vector cimport add_scaled, dot, exp_each, fill, multiply, total
from cvol._core.regimes.chain cimport MOST_REGIMES, fill_transitions, find_shares
from cvol._core.regimes.variances cimport BY_MEAN, BY_PARAMETER, VARIANCE, row_of


cdef inline double sweep(
    Hamilton self, double* rows, int count, int regimes, int states
) noexcept nogil:
    """Filter a block, and return its likelihood but for the shifts."""
    cdef int stride = self.stride, t, state, source
    cdef double likelihood = NAN, value
    for t in range(count):
        likelihood = 0.0
        for state in range(states):
            source = 0 if states == regimes else self.sources[state]
            value = inner_strided(rows + source * stride + FILTERED + t - 1, stride,
                                  self.moves + state * regimes, regimes)
            rows[state * stride + PREDICTED + t] = value
            value *= self.scratch[state * SCRATCH + DENSITY + t]
            rows[state * stride + FILTERED + t] = value
            likelihood += value
        if not 1e-50 < likelihood < 1e50:
            likelihood = self.rescale(rows, t)
    return likelihood


cdef inline void sweep_back(
    Hamilton self, const double* rows, int count, int regimes, int states
) noexcept nogil:
    """Smooth a block from its last period. RATIO comes in as 1 over the predicted probability."""
    cdef int histories = states // regimes, t, history, source, k
    cdef double ratios[MOST_REGIMES]
    cdef double* own
    cdef double value
    for t in range(count - 1, -1, -1):
        for history in range(histories):
            for k in range(regimes):
                own = self.scratch + (k * histories + history) * SCRATCH + t
                ratios[k] = own[RATIO] = own[RATIO] * own[SMOOTHED]
            for k in range(regimes):
                source = history * regimes + k
                value = inner_strided(self.moves + source, states, ratios, regimes)
                self.scratch[source * SCRATCH + SMOOTHED + t - 1] = (
                    value * rows[source * self.stride + FILTERED + t - 1])


cdef class Hamilton(Arena):
    """Parameters: mu if `has_mean`, the variances', the moves between regimes, then the shocks'.

    The start-up variance is the mean squared residual of the first `fitted` returns. A cusp of the
    density is rounded within `cusp` standard deviations. Other methods refer to the last `run`.
    """

    def __init__(self, Variances variances not None, Distribution dist not None, bint has_mean,
                 const double[::1] returns, Py_ssize_t fitted, double cusp=0.0):
        cdef int regimes = variances.regimes, states = variances.states, state, j
        if regimes > MOST_REGIMES or not variances.warm_up < fitted <= returns.shape[0]:
            raise ValueError("the sample does not suit the model")
        self.variances, self.dist, self.has_mean = variances, dist, has_mean
        self.returns, self.length, self.fitted = returns, returns.shape[0], fitted
        dist.cusp_floor = max(cusp * cusp, 1e-300)
        self.regimes, self.states, self.moves_at = regimes, states, has_mean + variances.size
        self.dist_at = self.moves_at + regimes * (regimes - 1)
        self.size = self.dist_at + dist.size
        self.residual = self.series(0, self.length, 0)
        for j in range(2):
            variances.news[j] = self.series(0, self.length, 0)
            variances.news_slopes[j] = self.series(0, self.length, 0)
        self.transitions = self.doubles(regimes * (3 * regimes + 1 + states))
        self.inverse = self.transitions + regimes * regimes
        self.by_entry = self.inverse + regimes * regimes
        self.shares = self.by_entry + regimes * regimes
        self.moves = self.shares + regimes
        self.sources = self.integers(states * (1 + regimes))
        self.entries = self.sources + states
        for state in range(states):
            self.sources[state] = state % variances.histories * regimes
            for j in range(regimes):
                self.entries[state * regimes + j] = (
                    (self.sources[state] + j) // variances.histories * regimes
                    + state // variances.histories)
        while first_of(self, self.block_count) < self.length:
            self.block_count += 1
        self.stride = BY_SHAPE + dist.size * CHUNK + 8  # not a multiple of the cache's period
        self.blocks = self.series(0, (self.block_count + 1) * states * self.stride, 0)
        self.scratch = self.doubles(states * SCRATCH + CHUNK + dist.size)
        self.shifts = self.scratch + states * SCRATCH

    cdef double run(self, const double* theta) noexcept nogil:
        """The log-likelihood, or minus infinity."""
        cdef int regimes = self.regimes, states = self.states, count, state
        cdef Py_ssize_t block
        cdef double loglik, likelihood
        cdef double* rows
        if not self.prepare(theta):
            return -INFINITY
        loglik = -0.5 * self.length * log(self.startup)
        for block in range(self.block_count):
            count, rows = self.visit(block, False), rows_of(self, block, 0)
            if interrupted_at(block * CHUNK) or not self.find_densities(block, count):
                return -INFINITY
            # Constant sizes let the compiler unroll the usual cases.
            likelihood = (sweep(self, rows, count, 2, 2) if states == regimes == 2 else
                          sweep(self, rows, count, 2, states) if regimes == 2 else
                          sweep(self, rows, count, 3, states) if regimes == 3 else
                          sweep(self, rows, count, regimes, states))
            loglik += total(self.shifts, count) + log(likelihood)
            if not isfinite(loglik):
                return -INFINITY
            for state in range(states):
                rows_of(self, block + 1, state)[FILTERED - 1] = (
                    rows[state * self.stride + FILTERED + count - 1] / likelihood)
        return loglik

    cdef bint prepare(self, const double* theta) noexcept nogil:
        """Find the news, and start the chain in its long-run distribution."""
        cdef int histories = self.variances.histories, i
        cdef double mean = theta[0] if self.has_mean else 0.0
        cdef const double* returns = &self.returns[0]
        cdef double* residual = self.residual
        cdef double* slopes = self.variances.news_slopes[0]
        cdef double* lower_slopes = self.variances.news_slopes[1]
        cdef double* lower = self.variances.news[1]
        cdef Py_ssize_t t
        self.variances.theta = theta + self.has_mean
        if not (fill_transitions(theta + self.moves_at, self.regimes, self.transitions)
                and find_shares(self.transitions, self.regimes, self.shares, self.inverse)
                and self.dist.prepare(theta + self.dist_at)):
            return False
        for t in range(self.length):
            residual[t] = returns[t] - mean
            slopes[t] = -2.0 * residual[t]
        for t in range(self.length if self.variances.channels == 2 else 0):
            lower_slopes[t] = slopes[t] if slopes[t] > 0.0 else 0.0
            lower[t] = 0.25 * lower_slopes[t] * lower_slopes[t]
        multiply(self.variances.news[0], residual, residual, self.length)
        self.startup = total(self.variances.news[0], self.fitted) / self.fitted
        self.startup_slope = total(slopes, self.fitted) / self.fitted
        for i in range(self.states * self.regimes):
            self.moves[i] = self.transitions[self.entries[i]]
        # Any older regimes will do: no variance depends on them before they drop out.
        for i in range(self.states):
            rows_of(self, 0, i)[FILTERED - 1] = self.shares[i // histories] / histories
        return True

    cdef int visit(self, Py_ssize_t block, bint with_slopes) noexcept nogil:
        """Find the variances of the next block, and return its length; past the sample, 1."""
        cdef int count = max(length_of(self, block), 1), done = length_of(self, block - 1), state
        if block == 0 and self.variances.warm_up:
            self.variances.start(self.startup, self.startup_slope)
            return count
        for state in range(self.states):
            self.variances.advance(state, first_of(self, block), done, count)
            if with_slopes:
                self.variances.advance_slopes(state, first_of(self, block), done, count)
        return count

    cdef bint find_densities(self, Py_ssize_t block, int count) noexcept nogil:
        """They are for returns in units of the start-up's deviation."""
        cdef double precision[CHUNK]
        cdef double startup = self.startup
        cdef double* shifts = self.shifts
        cdef const double* variance
        cdef double* rows
        cdef double* own
        cdef int state, t
        fill(shifts, -INFINITY, count)
        for state in range(self.states):
            rows, own = rows_of(self, block, state), self.scratch + state * SCRATCH
            variance = row_of(self.variances, state, VARIANCE)
            if not isfinite(total(variance, count)):
                return False
            for t in range(count):
                precision[t] = 1.0 / variance[t]
            self.dist.log_density(
                self.residual + first_of(self, block), precision, count,
                Slopes(rows + BY_RESIDUAL, rows + BY_VARIANCE, rows + BY_SHAPE,
                       own + SHOCK_LOG_DENSITY),
                shifts + CHUNK)
            for t in range(count):
                rows[BY_VARIANCE + t] *= precision[t]
                own[DENSITY + t] = sqrt(startup * precision[t])
            for t in range(count):
                shifts[t] = max(own[SHOCK_LOG_DENSITY + t], shifts[t])
        for state in range(self.states):
            own = self.scratch + state * SCRATCH
            for t in range(count):
                precision[t] = own[SHOCK_LOG_DENSITY + t] - shifts[t]
            exp_each(precision, count)
            for t in range(count):
                own[DENSITY + t] *= precision[t]
        return True

    cdef double rescale(self, double* rows, int t) noexcept nogil:
        """Filter a period again in logs, with the shift that makes its highest probability 1."""
        cdef double shift = -INFINITY, likelihood = 0.0
        cdef double* filtered
        cdef int state
        for state in range(self.states):
            filtered = rows + state * self.stride + FILTERED + t
            filtered[0] = (
                log(rows[state * self.stride + PREDICTED + t])
                + self.scratch[state * SCRATCH + SHOCK_LOG_DENSITY + t]
                + 0.5 * log(self.startup / row_of(self.variances, state, VARIANCE)[t]))
            shift = fmax(shift, filtered[0])
        for state in range(self.states):
            filtered = rows + state * self.stride + FILTERED + t
            filtered[0] = exp(filtered[0] - shift)
            likelihood += filtered[0]
        self.shifts[t] = shift
        return likelihood

    cdef void normalize(self, Py_ssize_t block) noexcept nogil:
        """Make a block's probabilities sum to 1."""
        cdef double scales[CHUNK + 1]
        cdef int count = length_of(self, block), state, t
        cdef double* rows
        fill(scales, 0.0, count + 1)
        for state in range(self.states):
            add_scaled(scales, 1.0, rows_of(self, block, state) + FILTERED - 1, count + 1)
        for t in range(count + 1):
            scales[t] = 1.0 / scales[t]
        for state in range(self.states):
            rows = rows_of(self, block, state)
            for t in range(count):
                rows[PREDICTED + t] *= scales[t]
                rows[FILTERED + t] *= scales[t + 1]

    cdef void smooth_block(self, Py_ssize_t block) noexcept nogil:
        """Fill the scratch rows; blocks are taken from last to first."""
        cdef int regimes = self.regimes, states = self.states, count = length_of(self, block)
        cdef const double* rows
        cdef double* own
        cdef int state, t
        for state in range(states):
            rows, own = rows_of(self, block, state), self.scratch + state * SCRATCH
            own[SMOOTHED + count - 1] = (own[SMOOTHED - 1] if block + 1 < self.block_count
                                         else rows_of(self, block + 1, state)[FILTERED - 1])
            for t in range(count):
                own[RATIO + t] = 1.0 / (rows[PREDICTED + t] + 1e-305)
        rows = rows_of(self, block, 0)
        if states == regimes == 2:
            sweep_back(self, rows, count, 2, 2)
        elif regimes == 2:
            sweep_back(self, rows, count, 2, states)
        elif regimes == 3:
            sweep_back(self, rows, count, 3, states)
        else:
            sweep_back(self, rows, count, regimes, states)

    cdef void find_gradient(self, double* gradient) noexcept nogil:
        """It overwrites BY_VARIANCE, so only `run` can follow."""
        cdef int regimes = self.regimes, slope_count = self.variances.slope_count
        cdef int count, state, i, k
        cdef double by_mean = 0.0, by_start
        cdef Py_ssize_t block
        cdef const double* own
        cdef double* rows
        fill(gradient, 0.0, self.size)
        fill(self.by_entry, 0.0, regimes * regimes)
        for block in range(self.block_count - 1, -1, -1):
            if interrupted_at(block * CHUNK):
                return
            count = length_of(self, block)
            self.smooth_block(block)
            for state in range(self.states):
                rows, own = rows_of(self, block, state), self.scratch + state * SCRATCH
                by_mean -= dot(own + SMOOTHED, rows + BY_RESIDUAL, count)
                multiply(rows + BY_VARIANCE, rows + BY_VARIANCE, own + SMOOTHED, count)
                for k in range(self.dist.size):
                    gradient[self.dist_at + k] += dot(
                        own + SMOOTHED, rows + BY_SHAPE + k * CHUNK, count)
                for k in range(regimes):
                    self.by_entry[self.entries[state * regimes + k]] += dot(
                        own + RATIO, rows_of(self, block, self.sources[state] + k) + FILTERED - 1,
                        count)
        for k in range(self.states * regimes):  # through the distribution in which the chain starts
            by_start = self.moves[k] * self.scratch[k // regimes * SCRATCH + RATIO]
            for i in range(regimes * regimes):
                self.by_entry[i] += by_start * start_slope(self, self.entries[k] // regimes, i)
        self.fold(self.by_entry, gradient, 1)
        for block in range(self.block_count):
            if interrupted_at(block * CHUNK):
                return
            count = self.visit(block, True)
            for state in range(self.states):
                rows = rows_of(self, block, state) + BY_VARIANCE
                by_mean += dot(rows, row_of(self.variances, state, BY_MEAN), count)
                for k in range(slope_count):
                    gradient[self.has_mean + self.variances.columns[state * slope_count + k]] += (
                        dot(rows, row_of(self.variances, state, BY_PARAMETER + k), count))
        if self.has_mean:
            gradient[0] = by_mean

    cdef void fold(self, const double* by_entry, double* out, Py_ssize_t stride) noexcept nogil:
        """Set the slopes in the moves, each of which comes out of its row's diagonal entry."""
        cdef int at = self.moves_at, i, j
        for i in range(self.regimes):
            for j in range(self.regimes):
                if j != i:
                    out[at * stride] = by_entry[j] - by_entry[i]
                    at += 1
            by_entry += self.regimes

    cdef const double* checked(self, const double[::1] theta) except NULL:
        if theta.shape[0] != self.size:
            raise ValueError("the parameters do not suit the model")
        return &theta[0]

    def value_and_gradient(self, const double[::1] theta):
        cdef const double* values = self.checked(theta)
        cdef double[::1] gradient = np.full(self.size, NAN)
        cdef double loglik
        with nogil:
            loglik = self.run(values)
            if isfinite(loglik):
                self.find_gradient(&gradient[0])
        return loglik, np.asarray(gradient)
