"""The ARCH family's filter, one return at a time."""

import numpy as np

from libc.math cimport INFINITY, isfinite, sqrt
from libc.string cimport memcpy

from cvol._core.garch.system cimport premium_term
from cvol._core.garch.variance.base cimport CARRY
from cvol._core.numeric.lanes cimport LANES, lane_min, load, splat, store, vec
from cvol._core.numeric.vector cimport dot


def outline(Filter filter not None, const double[::1] theta, bint has_run):
    """Sum up a filter at `theta`, far sooner than its trace could.

    Returns the next mean and volatility, with any regressors at 0, the lowest volatility, and the
    residuals' sum of squares over that of the returns.
    """
    cdef GarchOnline online = GarchOnline(filter.system)
    cdef Py_ssize_t first = filter.startup.first_counted, count = filter.length - first
    cdef const double* residuals = filter.buffers.residual + first
    cdef const double* returns = filter.inputs.returns + first
    cdef double state, variance
    if theta.shape[0] != filter.system.size or not (has_run or filter.run(&theta[0])):
        raise ValueError("the parameters do not suit the model")
    state = least(filter.buffers.state + first, count)
    online.take_over(filter, &theta[0], 0)
    filter.system.variance.variances(&state, 1, &variance)
    return (online.mean, online.volatility, sqrt(variance),
            dot(residuals, residuals, count) / dot(returns, returns, count))


cdef double least(const double* x, Py_ssize_t count) noexcept nogil:
    cdef vec lows = splat(INFINITY)
    cdef double lanes[LANES]
    cdef double low = INFINITY
    cdef Py_ssize_t t = 0
    while t + 2 * LANES <= count:
        lows = lane_min(lows, lane_min(load(x + t), load(x + t + LANES)))
        t += 2 * LANES
    store(lanes, lows)
    for t in range(t, count):
        low = min(low, x[t])
    for t in range(LANES):
        low = min(low, lanes[t])
    return low


cdef class GarchOnline(Online):
    def __init__(self, System system not None):
        self.system = system
        self.window = max(system.depth, 16)
        self.buffers = Buffers(system.variance.channels, system.depth, self.window + 1)
        self.buffers.push = self.doubles(self.window + 1)
        self.buffers.measure = self.doubles(self.window + 1)
        self.buffers.returns = self.doubles(self.window + 1)
        self.buffers.explanatory_pitch = 1

    def resume(self, const double[::1] theta, const double[:, ::1] history, double last_outside):
        if (history.shape[0] != self.buffers.row_count() or history.shape[1] != self.buffers.depth
                or theta.shape[0] != self.system.size
                or not self.stand_at(&theta[0], &history[0, 0], last_outside)):
            raise ValueError("the history or the parameters do not suit the model")

    cdef bint stand_at(
        self, const double* theta, const double* history, double last_outside
    ) noexcept nogil:
        """False if the parameters define no model."""
        if not self.system.prepare(theta):
            return False
        self.buffers.restore(history, self.buffers.depth)
        self.at, self.last_outside = 0, last_outside
        self.look(NULL)
        return True

    def follow(self, Filter filter not None, const double[::1] theta, Py_ssize_t window):
        """Run a filter, and carry on from its end with up to this many of its past values."""
        cdef Py_ssize_t kept = min(window, filter.length - filter.startup.first_counted)
        if theta.shape[0] != self.system.size or not filter.run(&theta[0]):
            raise ValueError("the parameters do not suit the model")
        self.reserve(kept)
        self.take_over(filter, &theta[0], kept)

    cdef void take_over(self, Filter filter, const double* theta, Py_ssize_t kept) noexcept nogil:
        """Carry on from a filter that has run at `theta`. The values kept must have room."""
        cdef Py_ssize_t first = filter.length - kept, t
        cdef const double* residual = filter.buffers.residual + first
        cdef double* z = self.residuals.values
        cdef int row
        self.system.prepare(theta)
        for row in range(self.buffers.row_count()):
            memcpy(self.buffers.row(row) - self.buffers.depth,
                   filter.buffers.row(row) + filter.length - self.buffers.depth,
                   self.buffers.depth * sizeof(double))
        self.at, self.last_outside = 0, 0.0
        if filter.inputs.outside != NULL:
            self.last_outside = filter.inputs.outside[filter.length - 1]
        self.look(NULL)
        self.returns.size = self.residuals.size = kept
        self.returns.oldest = self.residuals.oldest = 0
        if kept:
            memcpy(self.returns.values, filter.inputs.returns + first, kept * sizeof(double))
            self.system.variance.variances(filter.buffers.state + first, kept, z)
            for t in range(kept):
                z[t] = residual[t] / sqrt(z[t])

    cdef bint look(self, const double* x) noexcept nogil:
        cdef int in_mean = self.system.variance_at - self.system.x_mean_at
        cdef int in_variance = self.system.dist_at - self.system.x_variance_at
        cdef double variance, shift = 0.0
        self.outside = 0.0
        self.buffers.explanatory = NULL
        if x != NULL:
            self.buffers.explanatory = x + in_mean
            shift = dot(self.system.theta + self.system.x_mean_at, x, in_mean)
            self.outside = dot(
                self.system.theta + self.system.x_variance_at, x + in_mean, in_variance)
        self.buffers.push[self.at] = (
            self.outside + self.system.variance.coefficients[CARRY] * self.last_outside)
        variance = self.system.variance.lone_variance(
            self.system.variance.lone_step(self.buffers, self.at))
        self.system.mean.step(self.buffers, self.at, 1, &self.expected_deviation)
        self.volatility = sqrt(variance)
        self.mean = (self.system.mean.level + shift + self.expected_deviation
                     + self.system.price * premium_term(self.system.premium, variance))
        return variance > 0.0 and isfinite(variance + self.mean)

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        cdef double last_outside = self.last_outside, residual, z
        cdef bint usable, next_is_known = self.system.x_variance_at == self.system.dist_at
        if self.at == self.window:
            self.buffers.rewind(self.window)
            self.at = 0
        usable = self.look(x)
        residual = value - self.mean
        z = residual / self.volatility
        self.buffers.residual[self.at], self.buffers.measure[self.at] = residual, measure
        self.buffers.returns[self.at] = value
        self.buffers.deviation[self.at] = self.expected_deviation + residual
        self.system.variance.lone_news(self.buffers, self.at, residual)
        self.at, self.last_outside = self.at + 1, self.outside
        usable &= self.look(NULL) or not (next_is_known or self.volatility > 1e150)
        if not (usable and isfinite(z * z)):
            self.at, self.last_outside = self.at - 1, last_outside
            self.look(NULL)
            return False
        self.std_residual = z
        return True

    def history(self):
        cdef double[:, ::1] history = np.empty((self.buffers.row_count(), self.buffers.depth))
        self.buffers.save(self.at, &history[0, 0])
        return np.asarray(history)
