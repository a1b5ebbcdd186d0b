"""The exact likelihood of w = values - design' beta, a stationary ARMA, and its exact gradient.

Write w = (1 + ma(L)) v, so that v is an autoregression with the same shocks e. Put r unknown
values c before w, and run both filters from rest over all n + r periods. The first r values of v
have the precision M = A'A - B'B, where A v is the first r of e, and B is triangular in the ar
weights reversed. Integrating c out,

    -2 loglik = n ln(2 pi variance) + ln|H| - ln|M| + S / variance,

with S the least value of e'e - |B v|^2, and H half its Hessian in c. So no Kalman filter is needed.
Each c acts through a shift of one response, which fades as the inverse of the moving average does.
So a pass costs a multiple of n r and not of n r^2.

A point x is beta, the ar weights and the ma weights; theta is that and then the variance.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, isfinite, log
from libc.string cimport memcpy, memset

from cvol._core.arima.filters cimport convolve, find_products, new_rows
from cvol._core.numeric.lags cimport BACKWARD, FORWARD, longest
from cvol._core.numeric.vector cimport add_scaled, dot
from cvol._core.solver.small cimport inner


cdef class ExactArma(Arena):
    def __init__(self, tuple ar_lags, tuple ma_lags, const double[::1] values,
                 const double[:, ::1] design):
        cdef int count = len(ar_lags) + len(ma_lags), r = max(ar_lags + ma_lags + (0,)), i
        cdef int* lags = self.integers(count)
        cdef double* rows[4]
        if design.shape[1] != values.shape[0] or values.shape[0] <= r:
            raise ValueError("the values are too few, or the design does not suit them")
        for i, lag in enumerate(ar_lags + ma_lags):
            lags[i] = lag
        self.values, self.design = values, design
        self.length, self.columns, self.order = values.shape[0], design.shape[0], r
        self.size = self.columns + count
        self.weights = self.doubles(count + 3 * r)
        self.c = self.weights + count
        self.work, self.sums = self.c + r, self.c + 2 * r
        self.ar = Lags(len(ar_lags), lags, self.weights)
        self.unwind = Lags(len(ma_lags), lags + self.ar.count, self.weights + self.ar.count)
        self.inverse = InverseFilter(longest(self.unwind))
        self.presample = Presample(r, longest(self.ar), self.length + r)
        new_rows(self, rows, 4, self.length + r, r)
        self.v, self.e, self.drive, self.adjoint = rows[0], rows[1], rows[2], rows[3]

    cdef void set_weights(self, const double* x) noexcept nogil:
        cdef int i
        for i in range(self.size - self.columns):
            self.weights[i] = x[self.columns + i] * (1.0 if i < self.ar.count else -1.0)

    cdef bint run(self, const double* x) noexcept nogil:
        """Fill the rows at the best c; False where there is no likelihood."""
        cdef int r = self.order, i
        cdef Py_ssize_t n = self.length
        self.set_weights(x)
        self.inverse.prepare(self.unwind)
        if not self.presample.prepare(self.ar, self.inverse, n + r):
            return False
        memset(self.drive, 0, r * sizeof(double))
        memcpy(self.drive + r, &self.values[self.first], n * sizeof(double))
        for i in range(self.columns):
            add_scaled(self.drive + r, -x[i], &self.design[i, self.first], n)
        self.inverse.apply(self.v, self.drive, FORWARD, n + r)
        self.find_shocks(self.v, self.presample.reach, self.e)
        self.presample.add_best(self.e, self.v, self.c)
        self.find_shocks(self.v, n + r, self.e)
        self.presample.prior.whiten(self.v, r, self.work)
        self.squares = inner(self.work, self.work, r) + dot(self.e + r, self.e + r, n)
        self.log_determinant = self.presample.log_determinant
        return isfinite(self.squares + self.log_determinant)

    cdef void find_shocks(self, const double* v, Py_ssize_t count, double* e) noexcept nogil:
        convolve(e, v, -1.0, self.ar, v, FORWARD, count)

    cdef void find_gradient(self, double variance, double* out) noexcept nogil:
        """Of minus the log-likelihood, at the x last run. The best c need not move."""
        cdef double* by_weights = out + self.columns
        cdef int r = self.order, i
        memset(out, 0, self.size * sizeof(double))
        self.presample.find_excess(self.v, self.work)
        self.pull_back(self.e, self.work, self.v, self.length + r, 1.0 / variance, by_weights)
        for i in range(self.columns):
            out[i] = -dot(self.adjoint + r, &self.design[i, self.first], self.length) / variance
        self.presample.find_seeds()
        self.pull_back(self.presample.seed, self.presample.excess_seed, self.presample.impulse,
                       self.presample.short_reach, 1.0, by_weights)
        self.presample.prior.add_gradient(-0.5, by_weights)

    cdef void pull_back(
        self, double* seed, const double* excess_seed, const double* v, Py_ssize_t count,
        double factor, double* out,
    ) noexcept nogil:
        """Add a multiple of the derivatives of seed . e - excess_seed . B v in the weights.

        Those in c and w are left in the adjoint.
        """
        cdef int r = self.order, lag, k, t
        memset(seed + count, 0, r * sizeof(double))
        convolve(self.drive, seed, -1.0, self.ar, seed, BACKWARD, count)
        find_products(self.sums, seed, v, self.ar, count)
        for k in range(self.ar.count):
            lag = self.ar.lag[k]
            out[k] += factor * (inner(excess_seed + r - lag, v, lag) - self.sums[k])
            for t in range(lag):
                self.drive[t] += self.ar.weight[k] * excess_seed[r - lag + t]
        self.inverse.apply(self.adjoint, self.drive, BACKWARD, count)
        find_products(self.sums, self.adjoint, v, self.unwind, count)
        for k in range(self.unwind.count):
            out[self.ar.count + k] -= factor * self.sums[k]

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

    def loglik(self, const double[::1] theta):
        """The log-likelihood, or minus infinity."""
        if theta.shape[0] != self.size + 1:
            raise ValueError("the parameters do not suit the model")
        cdef double variance = theta[self.size]
        if not (variance > 0.0 and self.run(&theta[0])):
            return -INFINITY
        return -0.5 * (self.length * log(2.0 * M_PI * variance) + self.log_determinant
                       + self.squares / variance)

    def loglik_and_gradient(self, theta):
        cdef double[::1] gradient = np.zeros(self.size + 1)
        cdef double loglik = self.loglik(theta), variance = theta[self.size]
        if loglik > -INFINITY:
            self.find_gradient(variance, &gradient[0])
            gradient[self.size] = 0.5 * (self.length - self.squares / variance) / variance
        return loglik, -np.asarray(gradient)
