"""CHARMA and RCA: the variance is omega + v' W v, where v holds lags and then regressors.

The lags' squares are a channel of news, as in ARCH. The lags themselves are a second, with no
weights, and every other product is in the term.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport INTERCEPT, Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, lag_sum
from cvol._core.numeric.vector cimport add_scaled, dot, dot_reversed, fill, multiply

cdef enum:  # channels
    SQUARE, VALUE


cdef class CharmaKernel(Variance):
    """Parameters: omega, then W at each of `entries`, a pair of places in v."""

    cdef int* targets  # the coefficient that each parameter gives
    cdef int* pairs  # the two places of each of the term's coefficients
    cdef int pair_count

    def __init__(self, Distribution dist, tuple lags, int regressors, tuple entries):
        cdef int k, i, j, at
        products = [(i, j) for i, j in entries if i != j or i >= len(lags)]
        self.lay_out(dist, 1 + len(entries), 2, lags, (), len(products))
        self.explanatory = regressors
        self.coefficients[self.mean_news_at + SQUARE] = self.jacobian[INTERCEPT] = 1.0
        self.targets = self.integers(self.size)
        self.targets[0] = INTERCEPT
        self.pairs = self.integers(2 * len(products))
        for k, (i, j) in enumerate(entries, 1):
            if i == j < len(lags):
                at = self.weights_at + self.shock_slots[i]
            else:
                at = self.term_at + self.pair_count
                self.pairs[2 * self.pair_count], self.pairs[2 * self.pair_count + 1] = i, j
                self.pair_count += 1
            self.targets[k] = at
            self.jacobian[k * self.width + at] = 1.0 if i == j else 2.0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int k, at
        for k in range(self.size):
            at = self.targets[k]
            self.coefficients[at] = theta[k] * self.jacobian[k * self.width + at]
        return True

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        cdef const double* values = (
            buffers.returns if self.reads_returns else buffers.residual
        ) + at
        multiply(buffers.news[SQUARE] + at, values, values, count)
        memcpy(buffers.news[VALUE] + at, values, count * sizeof(double))

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double moves = not self.reads_returns
        cdef Py_ssize_t t
        for t in range(count):
            out[SQUARE * CHUNK + t] = 2.0 * moves * residual[t]
            out[VALUE * CHUNK + t] = moves

    cdef void startup_news(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* slopes
    ) noexcept nogil:
        """Only the squares are averaged: a product with a lag before the sample is 0."""
        Variance.startup_news(self, buffers, at, count, slopes)
        fill(buffers.news[VALUE] + at, 0.0, count)
        fill(slopes + VALUE * CHUNK, 0.0, count)

    cdef const double* factor(
        self, Buffers buffers, int place, Py_ssize_t at, Py_ssize_t count, double* spare
    ) noexcept nogil:
        """The values at a place in v, which may be put in `spare`."""
        cdef Py_ssize_t row = (place - self.shock_count) * buffers.explanatory_pitch
        if place < self.shock_count:
            return buffers.news[VALUE] + at - (self.shock_slots[place] + 1) * buffers.stride
        if buffers.explanatory != NULL and buffers.explanatory_varies:
            return buffers.explanatory + row + at
        fill(spare, 0.0 if buffers.explanatory == NULL else buffers.explanatory[row], count)
        return spare

    cdef void find_products(
        self, Buffers buffers, int pair, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double spare[2 * CHUNK]
        multiply(out, self.factor(buffers, self.pairs[2 * pair], at, count, spare),
                 self.factor(buffers, self.pairs[2 * pair + 1], at, count, spare + CHUNK), count)

    cdef void add_term(
        self, const double* coefficients, Buffers buffers, Py_ssize_t at, Py_ssize_t count,
        double* out
    ) noexcept nogil:
        cdef double products[CHUNK]
        cdef int pair
        for pair in range(self.pair_count):
            if coefficients[self.term_at + pair] != 0.0:
                self.find_products(buffers, pair, at, count, products)
                add_scaled(out, coefficients[self.term_at + pair], products, count)

    cdef void term_slopes(
        self, Buffers buffers, int slot, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef double spare[CHUNK]
        cdef int k
        fill(out, 0.0, count)
        for k in range(2 * self.pair_count):
            if self.pairs[k] == slot:
                add_scaled(out, self.coefficients[self.term_at + k // 2],
                           self.factor(buffers, self.pairs[k ^ 1], at, count, spare), count)

    cdef void sum_by_term(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_state,
        double* by_term
    ) noexcept nogil:
        cdef double products[CHUNK]
        cdef int pair
        for pair in range(self.pair_count):
            self.find_products(buffers, pair, at, count, products)
            by_term[pair] += dot(by_state, products, count)


cdef class RcaKernel(CharmaKernel):
    """The same with lags of the returns themselves."""

    def __init__(self, Distribution dist, tuple lags, int regressors, tuple entries):
        super().__init__(dist, lags, regressors, entries)
        self.reads_returns = True

    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil:
        """E h is h at the expected returns, plus sum_k E h[t-k] spread[k].

        spread[k] is v' W v for the returns' response to a unit shock k periods before.
        """
        cdef double* spread = buffers.state
        cdef Py_ssize_t lags = 0, t
        cdef int channel
        for t in range(horizon):
            out[t] = self.lone_step(buffers, t)
            self.news(buffers, t, 1)
        for channel in range(2):
            fill(buffers.news[channel] - buffers.depth, 0.0, buffers.depth)
        buffers.returns, buffers.explanatory = <double*>buffers.response, NULL
        for t in range(horizon):
            spread[t] = lag_sum(
                self.weights(self.coefficients, SQUARE), buffers.news[SQUARE] + t, FORWARD)
            self.add_term(self.coefficients, buffers, t, 1, spread + t)
            self.news(buffers, t, 1)
            lags = t if fabs(spread[t]) > 1e-22 else lags
        for t in range(1, horizon):
            out[t] += dot_reversed(spread + 1, out + t - 1, min(t, lags))
