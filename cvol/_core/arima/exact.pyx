"""The exact likelihood of w = values - design' beta, a stationary ARMA, and its exact gradient.

Write w = (1 + ma(L)) v, so that v is an autoregression with the same shocks e. Given u, the r
values of v before the sample, two recursions give e = e0 + N u. The precision of u is M.
Integrating u out,

    -2 loglik = n ln(2 pi variance) + ln|H| - ln|M| + S / variance,

with H = M + N'N, and S the least value of u'M u + e'e. So no Kalman filter is needed, and N fades
as the inverse of the moving average does.

A point x is beta, the ar weights and the ma weights; theta is that and then the variance.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, fabs, isfinite, log
from libc.string cimport memcpy

from cvol._core.arima.precision cimport invert, log_determinant
from cvol._core.numeric.lags cimport BACKWARD, FORWARD, add_lagged, longest, recur
from cvol._core.numeric.vector cimport add_scaled, dot, fill
from cvol._core.solver.small cimport assign, cholesky, cholesky_solve, inner

cdef Py_ssize_t STRETCH = 32  # periods between looks at whether a response has faded
cdef double FADED = 1e-15
cdef double EXPLODED = 1e5  # beyond it, H is lost in rounding


cdef class ExactArma(Arena):
    def __init__(self, tuple ar_lags, tuple ma_lags, const double[::1] values,
                 const double[:, ::1] design):
        cdef int count = len(ar_lags) + len(ma_lags), order = max(ar_lags + ma_lags + (0,)), i
        cdef int* lags = self.integers(count)
        if design.shape[1] != values.shape[0] or values.shape[0] <= order:
            raise ValueError("the values are too few, or the design does not suit them")
        for i, lag in enumerate(ar_lags + ma_lags):
            lags[i] = lag
        self.values, self.design = values, design
        self.length, self.columns, self.order = values.shape[0], design.shape[0], order
        self.size = self.columns + count
        self.prior = Precision(order)
        self.weights = self.doubles(count + order + 3 * order * order)
        self.presample = self.weights + count
        self.posterior = self.presample + order
        self.spread = self.posterior + order * order
        self.mixture = self.spread + order * order
        self.ar = Lags(len(ar_lags), lags, self.weights)
        self.unwind = Lags(len(ma_lags), lags + self.ar.count, self.weights + self.ar.count)
        self.pitch = self.length + 2 * order
        self.rows = self.doubles((2 * order + 5) * self.pitch)
        for i in range(order):
            (self.row(2 + 2 * i) - order)[i] = 1.0

    cdef double* row(self, int index) noexcept nogil:
        """Each has room for r lags and r leads. The rows for work count back from -1."""
        return self.rows + (index + 3) * self.pitch + self.order

    cdef bint run(self, const double* x) noexcept nogil:
        """Fill the rows at the best u; False where there is no likelihood."""
        cdef int r = self.order, i, j
        cdef double* w = self.row(-1)
        cdef double* v = self.row(0)
        cdef double* e = self.row(1)
        cdef double* u = self.presample
        for i in range(self.size - self.columns):
            self.weights[i] = x[self.columns + i] * (1.0 if i < self.ar.count else -1.0)
        if not (self.prior.prepare(self.ar) and self.find_responses()):
            return False
        memcpy(w, &self.values[self.first], self.length * sizeof(double))
        for i in range(self.columns):
            add_scaled(w, -x[i], &self.design[i, self.first], self.length)
        fill(v - r, 0.0, r)
        recur(v, w, self.unwind, FORWARD, self.length)
        self.find_shocks(v, self.length, e)
        for i in range(r):
            u[i] = -dot(self.row(3 + 2 * i), e, self.reach)
            for j in range(i + 1):
                self.posterior[i * r + j] = self.prior.matrix[i * r + j] + dot(
                    self.row(3 + 2 * i), self.row(3 + 2 * j), self.reach)
        if not cholesky(self.posterior, r, 0.0):
            return False
        cholesky_solve(self.posterior, u, r)
        assign(v - r, u, r)
        self.squares = 0.0
        for i in range(r):
            add_scaled(v, u[i], self.row(2 + 2 * i), self.reach)
            add_scaled(e, u[i], self.row(3 + 2 * i), self.reach)
            self.squares += u[i] * inner(self.prior.matrix + i * r, u, r)
        self.squares += dot(e, e, self.length)
        self.log_determinant = log_determinant(self.posterior, r) - self.prior.log_determinant
        return isfinite(self.squares + self.log_determinant)

    cdef bint find_responses(self) noexcept nogil:
        """N and its `reach`; False if they explode."""
        cdef double* silence = self.row(-1)
        cdef double* latest = self.row(2 * self.order)  # the others are sums of its shifts
        cdef double size = 1.0 if self.unwind.count else 0.0
        cdef Py_ssize_t done = 0, count
        cdef int i
        fill(silence, 0.0, self.length)
        while done < self.length and size > FADED:
            count = min(STRETCH, self.length - done)
            recur(latest + done, silence, self.unwind, FORWARD, count)
            done, size = done + count, 0.0
            for i in range(longest(self.unwind)):
                size += fabs(latest[done - 1 - i])
            if not size < EXPLODED:
                return False
        self.reach = min(done + self.order, self.length)
        recur(latest + done, silence, self.unwind, FORWARD, self.reach - done)
        for i in range(self.order - 1):
            recur(self.row(2 + 2 * i), silence, self.unwind, FORWARD, self.reach)
        for i in range(self.order):
            self.find_shocks(self.row(2 + 2 * i), self.reach, self.row(3 + 2 * i))
        return True

    cdef void find_shocks(self, const double* v, Py_ssize_t count, double* e) noexcept nogil:
        memcpy(e, v, count * sizeof(double))
        add_lagged(e, -1.0, self.ar, v, FORWARD, count)

    cdef void find_gradient(self, double variance, double* out) noexcept nogil:
        """Of minus the log-likelihood, at the x last run. The best u need not move."""
        cdef double* seed = self.row(-1)
        cdef double* by_w
        cdef int r = self.order, i, j
        fill(out, 0.0, self.size)
        invert(self.posterior, r, self.spread)
        self.add_prior_slopes(variance, out + self.columns)
        fill(seed, 0.0, self.length)
        add_scaled(seed, 1.0 / variance, self.row(1), self.length)
        by_w = self.pull_back(seed, self.row(0), self.length, out + self.columns)
        for i in range(self.columns):
            out[i] = -dot(by_w, &self.design[i, self.first], self.length)
        for i in range(r):  # d ln|H| / 2 holds trace(H^-1 N' dN)
            fill(seed, 0.0, self.reach)
            for j in range(r):
                add_scaled(seed, self.spread[i * r + j], self.row(3 + 2 * j), self.reach)
            self.pull_back(seed, self.row(2 + 2 * i), self.reach, out + self.columns)

    cdef void add_prior_slopes(self, double variance, double* out) noexcept nogil:
        """Add trace((H^-1 - M^-1 + u u' / variance) dM) / 2 for each ar weight."""
        cdef int r = self.order, i, j
        for i in range(r):
            for j in range(r):
                self.mixture[i * r + j] = (self.spread[i * r + j] - self.prior.inverse[i * r + j]
                                           + self.presample[i] * self.presample[j] / variance)
        for i in range(self.ar.count):
            out[i] += 0.5 * dot(self.mixture, self.prior.derivative(self.ar.lag[i]), r * r)

    cdef double* pull_back(
        self, double* seed, const double* v, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Add the derivatives of seed . e in the weights, and return those in w."""
        cdef double* by_v = self.row(-2)
        cdef double* by_w = self.row(-3)
        cdef int k
        fill(seed + count, 0.0, self.order)
        fill(by_w + count, 0.0, self.order)
        memcpy(by_v, seed, count * sizeof(double))
        add_lagged(by_v, -1.0, self.ar, seed, BACKWARD, count)
        recur(by_w, by_v, self.unwind, BACKWARD, count)
        for k in range(self.ar.count):
            out[k] -= dot(seed, v - self.ar.lag[k], count)
        for k in range(self.unwind.count):
            out[self.ar.count + k] -= dot(by_w, v - self.unwind.lag[k], count)
        return by_w

    def look_at(self, Py_ssize_t first, Py_ssize_t stop):
        """From now on, take this stretch of the values as the whole sample."""
        if first < 0 or stop > self.values.shape[0] or stop - first <= self.order:
            raise ValueError("the window is too short, or outside the values")
        self.first, self.length = first, stop - first

    def residual_variance(self, const double[::1] x):
        """The variance that is best at x, or NaN."""
        if x.shape[0] != self.size:
            raise ValueError("the parameters do not suit the model")
        return self.squares / self.length if self.run(&x[0] if self.size else NULL) else NAN

    def loglik_and_gradient(self, const double[::1] theta):
        cdef double[::1] slopes = np.zeros(self.size + 1)
        if theta.shape[0] != self.size + 1:
            raise ValueError("the parameters do not suit the model")
        cdef double variance = theta[self.size]
        if not (variance > 0.0 and self.run(&theta[0])):
            return -INFINITY, np.asarray(slopes)
        cdef double ratio = self.squares / variance
        self.find_gradient(variance, &slopes[0])
        slopes[self.size] = 0.5 * (self.length - ratio) / variance
        return (-0.5 * (self.length * log(2.0 * M_PI * variance) + self.log_determinant + ratio),
                -np.asarray(slopes))
