"""The variance in each hidden state, with its derivatives, a block of periods at a time.

A state is the present regime and the `memory` before it, as digits in base `regimes` with the
present one first.
"""

from libc.string cimport memmove

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, Lags, add_lagged, longest, recur
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class Variances(Arena):
    cdef int lay_out(self, int regimes, int memory, int slope_count, int warm_up) except -1:
        """Call it from __init__."""
        cdef int _
        if regimes < 1 or not 0 <= warm_up <= LONGEST:
            raise ValueError("the regimes or the lags are out of range")
        self.regimes, self.slope_count, self.warm_up = regimes, slope_count, warm_up
        self.histories = 1
        for _ in range(memory):
            self.histories *= regimes
        self.states = regimes * self.histories
        self.columns = self.integers(self.states * slope_count)
        self.rows = self.doubles(self.states * (BY_PARAMETER + slope_count) * ROW) + LONGEST
        return 0

    cdef void start(self, double variance, double by_mean) noexcept nogil:
        """Give every state this variance in the first `warm_up` periods."""
        cdef int state, row
        for state in range(self.states):
            for row in range(BY_PARAMETER + self.slope_count):
                fill(row_of(self, state, row),
                     variance if row == VARIANCE else by_mean if row == BY_MEAN else 0.0,
                     self.warm_up)

    cdef void advance(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        """Fill a state's variance for `count` periods from `first`; it holds the `done` before."""

    cdef void advance_slopes(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        """Then do the same for its other rows."""


cdef class ParallelGarch(Variances):
    """A recursion for each regime, all fed by the same residuals.

    Parameters, regime by regime: omega, an alpha for each lag in p, gammas likewise, the betas.
    """

    cdef Lags shocks, memories

    def __init__(self, int regimes, tuple p, tuple q, bint asymmetric):
        cdef int* lags = self.integers(len(p) + len(q))
        cdef int i
        self.channels = 1 + asymmetric
        self.lay_out(regimes, 0, 1 + self.channels * len(p) + len(q), max(p + q + (0,)))
        self.size = regimes * self.slope_count
        for i in range(self.size):
            self.columns[i] = i
        for i, lag in enumerate(p + q):
            lags[i] = lag
        self.shocks = Lags(len(p), lags, NULL)
        self.memories = Lags(len(q), lags + self.shocks.count, NULL)

    cdef void advance(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        cdef double drive[CHUNK]
        fill(drive, self.theta[state * self.slope_count], count)
        self.add_news(state, self.news, first, count, drive)
        self.follow(state, VARIANCE, drive, done, count)

    cdef void advance_slopes(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        cdef int row = BY_PARAMETER + 1, channel, i
        cdef double drive[CHUNK]
        fill(drive, 0.0, count)
        self.add_news(state, self.news_slopes, first, count, drive)
        self.follow(state, BY_MEAN, drive, done, count)
        fill(drive, 1.0, count)
        self.follow(state, BY_PARAMETER, drive, done, count)
        for channel in range(self.channels):
            for i in range(self.shocks.count):
                self.follow(
                    state, row, self.news[channel] + first - self.shocks.lag[i], done, count)
                row += 1
        for i in range(self.memories.count):
            self.follow(
                state, row + i, row_of(self, state, VARIANCE) - self.memories.lag[i], done, count)

    cdef void add_news(
        self, int state, double** news, Py_ssize_t first, int count, double* drive
    ) noexcept nogil:
        cdef int channel
        for channel in range(self.channels):
            self.shocks.weight = (
                self.theta + state * self.slope_count + 1 + channel * self.shocks.count)
            add_lagged(drive, 1.0, self.shocks, news[channel] + first, FORWARD, count)

    cdef void follow(
        self, int state, int row, const double* drive, int done, int count
    ) noexcept nogil:
        """Carry a row on through the state's betas."""
        cdef double* out = row_of(self, state, row)
        cdef int depth = longest(self.memories)
        memmove(out - depth, out - depth + done, depth * sizeof(double))
        self.memories.weight = self.theta + (state + 1) * self.slope_count - self.memories.count
        recur(out, drive, self.memories, FORWARD, count)


cdef class ScaledArch(Variances):
    """g[s[t]] (omega + sum_i weight_i news[t-i] / g[s[t-i]]), with g = 1 in the first regime.

    Parameters: omega, an alpha for each lag, with leverage a gamma for the first, the other g.
    """

    cdef int terms

    def __init__(self, int regimes, int order, bint leverage):
        cdef int i
        if order < 1:
            raise ValueError("the order must be positive")
        self.terms, self.channels = order + leverage, 1 + leverage
        self.size = self.terms + regimes
        self.lay_out(regimes, order, self.size, order)
        for i in range(self.states * self.size):
            self.columns[i] = i % self.size

    cdef inline int regime_at(self, int state, int lag) noexcept nogil:
        cdef int _
        for _ in range(self.warm_up - lag):
            state //= self.regimes
        return state % self.regimes

    cdef inline double scale(self, int regime) noexcept nogil:
        return self.theta[self.terms + regime] if regime else 1.0

    cdef inline int lag_of(self, int term) noexcept nogil:
        return 1 if term == self.warm_up else term + 1

    cdef inline double ratio(self, int state, int term) noexcept nogil:
        return (self.scale(self.regime_at(state, 0))
                / self.scale(self.regime_at(state, self.lag_of(term))))

    cdef void advance(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        cdef double* variance = row_of(self, state, VARIANCE)
        cdef int term
        fill(variance, self.scale(self.regime_at(state, 0)) * self.theta[0], count)
        for term in range(self.terms):
            add_scaled(variance, self.ratio(state, term) * self.theta[1 + term],
                       self.news[term == self.warm_up] + first - self.lag_of(term), count)

    cdef void advance_slopes(self, int state, Py_ssize_t first, int done, int count) noexcept nogil:
        cdef int now = self.regime_at(state, 0), scales_at = BY_PARAMETER + self.terms
        cdef int then, term, row
        cdef Py_ssize_t at
        cdef const double* news
        cdef double ratio, weight
        for row in range(BY_MEAN, BY_PARAMETER + self.size):
            fill(row_of(self, state, row), self.scale(now) if row == BY_PARAMETER else 0.0, count)
        for term in range(self.terms):
            at, then = first - self.lag_of(term), self.regime_at(state, self.lag_of(term))
            ratio, news = self.ratio(state, term), self.news[term == self.warm_up] + at
            weight = ratio * self.theta[1 + term]
            add_scaled(row_of(self, state, BY_MEAN), weight,
                       self.news_slopes[term == self.warm_up] + at, count)
            add_scaled(row_of(self, state, BY_PARAMETER + 1 + term), ratio, news, count)
            if then:
                add_scaled(
                    row_of(self, state, scales_at + then), -weight / self.scale(then), news, count)
        if now:
            add_scaled(row_of(self, state, scales_at + now), 1.0 / self.scale(now),
                       row_of(self, state, VARIANCE), count)
