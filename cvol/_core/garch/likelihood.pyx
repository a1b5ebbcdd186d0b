"""The log-likelihood and its exact gradient, by one sweep backwards in time.

A name `by_x` is the derivative of the log-likelihood in x.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.garch.cross_terms cimport term_back
from cvol._core.garch.feedback cimport feed_back
from cvol._core.garch.variance.base cimport CARRY, INTERCEPT
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport BACKWARD, Lags, add_lagged, recur, recur_varying, set_lagged
from cvol._core.numeric.lanes cimport bits_of
from cvol._core.numeric.vector cimport add_dots, add_product, add_scaled, dot, fill, multiply, total
from cvol._core.solver.kinks cimport MAX_KINKS


cdef inline bint any_within(const double* x, double reach, Py_ssize_t count) noexcept nogil:
    cdef uint64_t signs = 0
    cdef Py_ssize_t t
    for t in range(count):
        signs |= bits_of(fabs(x[t]) - reach)
    return signs >> 63


cdef class Likelihood(Arena):
    def __init__(self, Filter filter not None):
        cdef int channels = filter.buffers.channels, depth = filter.system.variance.depth
        self.filter = filter
        self.by_state = self.series(depth, filter.length, depth)
        fill(self.by_state, 0.0, filter.startup.first_recursive)
        self.by_coefficient = self.doubles(filter.system.variance.width + channels)
        self.by_presample_news = self.by_coefficient + filter.system.variance.width
        self.by_news = self.series(0, 2 * channels * CHUNK, 0)
        self.jumps = self.by_news + channels * CHUNK
        if filter.convolution is not None:
            self.all_by_news = self.series(depth, channels * (depth + filter.length), 0)
        self.list_lagged()

    cdef int list_lagged(self) except -1:
        cdef int q = self.filter.system.variance.state_order, channel, j
        cdef int p = self.filter.system.variance.shock_order * (self.filter.convolution is None)
        self.lagged_count = q + self.filter.buffers.channels * p
        self.lagged = <double**>self.take(self.lagged_count * sizeof(double*))
        for j in range(q):
            self.lagged[j] = self.filter.buffers.state - j - 1
        for channel in range(self.filter.buffers.channels):
            for j in range(p):
                self.lagged[q + channel * p + j] = self.filter.buffers.news[channel] - j - 1
        return 0

    cdef double value(self, const double* theta, double* scratch) noexcept nogil:
        """The log-likelihood alone; `scratch` is as long as `theta`."""
        cdef Py_ssize_t start = self.filter.startup.first_counted, stop
        cdef double value = 0.0
        if not self.filter.run(theta):
            return -INFINITY
        while start < self.filter.length and not interrupted_at(start):
            stop = self.filter.chunk_stop(start)
            value += self.filter.observe(start, stop - start, scratch, NULL)
            start = stop
        return value if isfinite(value) else -INFINITY

    cdef double evaluate(self, const double* theta, double* gradient) noexcept nogil:
        """The log-likelihood, or minus infinity where it or its gradient is not finite."""
        cdef int size = self.filter.system.size, width = self.filter.system.variance.width
        cdef Py_ssize_t stop = self.filter.length, start
        cdef double value = 0.0
        if not self.filter.run(theta):
            return -INFINITY
        fill(gradient, 0.0, size)
        fill(self.by_state + stop, 0.0, self.filter.system.variance.depth)
        fill(self.by_coefficient, 0.0, width + self.filter.buffers.channels)
        self.by_startup_state = 0.0
        self.kinks.count = 0
        while stop > -self.filter.system.variance.depth and not interrupted_at(stop):
            start = self.filter.chunk_start(stop)
            value += self.sweep_chunk(start, stop - start, gradient)
            stop = start
        if self.filter.convolution is not None:
            self.sweep_long_lags(gradient)
        if self.filter.inputs.outside != NULL:
            self.sweep_regressors(gradient)
        self.add_through_maps(gradient)
        return value if isfinite(value + total(gradient, size)) else -INFINITY

    cdef void add_through_maps(self, double* gradient) noexcept nogil:
        """Add what the derivatives in the coefficients and in the start-up values imply."""
        cdef int size = self.filter.system.size, k
        self.filter.system.add_through_coefficients(self.by_coefficient, gradient)
        if self.filter.targeting is not None:
            add_scaled(gradient, self.by_coefficient[INTERCEPT], self.filter.targeting.slopes, size)
        add_scaled(gradient, self.by_startup_state, self.filter.startup.state_slopes, size)
        for k in range(self.filter.buffers.channels):
            add_scaled(gradient, self.by_presample_news[k],
                       self.filter.startup.news_slopes + k * size, size)

    cdef double sweep_chunk(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient
    ) noexcept nogil:
        """A chunk's log-likelihood, and all its derivatives but those through long lags."""
        cdef double value = self.filter.observe(start, count, gradient, NULL)
        cdef double* by_news
        cdef int channel
        if self.filter.convolution is None:
            self.filter.find_news_slopes(start, count)
        if self.filter.in_mean is not None and start >= 0:
            self.filter.in_mean.sweep_back(
                start, count, self.filter.slopes.by_residual, self.filter.log_slope,
                self.filter.news_slopes, self.filter.slopes.by_log_variance, self.by_state)
        if self.filter.system.power_at >= 0:
            gradient[self.filter.system.power_at] += dot(
                self.filter.slopes.by_log_variance, self.filter.log_by_power, count)
        self.sweep_states(start, count)
        if self.filter.convolution is None:
            if (start < self.filter.startup.first_observed or self.filter.system.variance_at
                    or self.filter.system.shape_at >= 0):
                for channel in range(self.filter.buffers.channels):
                    by_news = self.by_news + channel * CHUNK
                    set_lagged(by_news, 0.0, self.filter.system.variance.weights(
                        self.filter.system.variance.coefficients, channel),
                        self.by_state + start, BACKWARD, count)
                if self.filter.system.variance.has_term and start >= 0:
                    term_back(self.filter.system.variance, self.filter.buffers, start, count,
                              self.filter.length, self.by_state + start,
                              self.by_news + (self.filter.buffers.channels - 1) * CHUNK)
                self.sweep_news(start, count, gradient)
        self.sweep_residuals(start, count, gradient)
        return value

    cdef void sweep_states(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Derivatives in a chunk's states, and through them in the coefficients."""
        cdef double direct[CHUNK]
        cdef double* by_state = self.by_state + start
        cdef int depth = self.filter.system.variance.depth, j
        cdef bint feeds_back = self.filter.system.variance.feeds_back
        cdef Lags memory = self.filter.system.variance.memory(
            self.filter.system.variance.coefficients)
        multiply(direct, self.filter.slopes.by_log_variance, self.filter.log_slope, count)
        if self.filter.gains != NULL:
            self.filter.find_gains(start, count, False)
        if start < self.filter.startup.first_recursive:
            if self.filter.long_feedback:
                feed_back(self.filter.system.variance, self.filter.buffers, start, count, direct,
                          by_state, direct)
            elif feeds_back:
                for j in range(depth):
                    add_product(direct, self.filter.gains + j * CHUNK, by_state + j + 1, count)
            else:
                add_lagged(direct, 1.0, memory, by_state, BACKWARD, count)
            self.by_startup_state += total(direct, count)
            return
        if self.filter.long_feedback:
            feed_back(self.filter.system.variance, self.filter.buffers, start, count, direct,
                      by_state, by_state)
        elif feeds_back:
            recur_varying(by_state, direct, self.filter.gains, depth, BACKWARD, count)
        else:
            recur(by_state, direct, memory, BACKWARD, count)
        self.by_coefficient[INTERCEPT] += total(by_state, count)
        add_dots(self.by_coefficient + self.filter.system.variance.beta_at, by_state, self.lagged,
                 self.lagged_count, start, count)
        if self.filter.system.variance.has_term and self.filter.convolution is None:
            self.filter.system.variance.sum_by_term(
                self.filter.buffers, start, count, by_state,
                self.by_coefficient + self.filter.system.variance.term_at)

    cdef void sweep_long_lags(self, double* gradient) noexcept nogil:
        """What `sweep_chunk` leaves until the derivative in every state is known."""
        cdef Py_ssize_t first = self.filter.startup.first_recursive, length = self.filter.length
        cdef Py_ssize_t depth = self.filter.system.variance.depth, start = -depth, count
        cdef double* by_weight = self.by_coefficient + self.filter.system.variance.weights_at
        cdef double* row
        cdef int channel
        for channel in range(self.filter.buffers.channels):
            self.filter.convolution.add_products(
                channel, by_weight + channel * self.filter.convolution.taps, self.by_state + first)
            row = self.all_by_news + channel * (depth + length) - depth
            fill(row, 0.0, depth + length)
            self.filter.convolution.add_sums(
                channel, row, NULL, self.by_state - depth, BACKWARD, depth + length)
        while start < length and not interrupted_at(start):
            count = self.filter.chunk_stop(start) - start
            for channel in range(self.filter.buffers.channels):
                memcpy(self.by_news + channel * CHUNK,
                       self.all_by_news + channel * (depth + length) + start,
                       count * sizeof(double))
            self.filter.find_news_slopes(start, count)
            fill(self.filter.slopes.by_residual, 0.0, count)
            self.sweep_news(start, count, gradient)
            self.sweep_residuals(start, count, gradient)
            start += count

    cdef void sweep_news(self, Py_ssize_t start, Py_ssize_t count, double* gradient) noexcept nogil:
        """Pass `by_news` on to the residuals and the shape, or to the pre-sample news."""
        cdef double* by_news
        cdef int channel
        for channel in range(self.filter.buffers.channels):
            by_news = self.by_news + channel * CHUNK
            if start < self.filter.startup.first_observed:
                self.by_presample_news[channel] += total(by_news, count)
                continue
            if self.filter.system.variance_at:
                add_product(self.filter.slopes.by_residual, by_news,
                            self.filter.news_slopes + channel * CHUNK, count)
            if self.filter.system.shape_at >= 0:
                gradient[self.filter.system.shape_at] += dot(
                    by_news, self.filter.news_by_shape + channel * CHUNK, count)
        if (self.kinks.reach > 0.0 and self.filter.system.variance.kinked
                and start >= self.filter.startup.first_observed):
            self.find_kinks(start, count)

    cdef void sweep_residuals(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient
    ) noexcept nogil:
        cdef int k
        for k in range(self.filter.system.variance_at if start >= 0 else 0):
            gradient[k] += self.filter.inputs.through_residuals(
                self.filter.slopes.by_residual, k, start, count)

    cdef void sweep_regressors(self, double* gradient) noexcept nogil:
        cdef double carry = self.filter.system.variance.coefficients[CARRY]
        cdef Py_ssize_t length = self.filter.length
        cdef const double* x
        cdef int k
        self.by_coefficient[CARRY] = dot(self.by_state, self.filter.inputs.outside - 1, length)
        for k in range(self.filter.system.x_variance_at, self.filter.system.dist_at):
            x = self.filter.inputs.regressors[k]
            gradient[k] += dot(self.by_state, x, length) + carry * dot(self.by_state, x - 1, length)

    cdef void find_kinks(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef double[2] sides = [-1.0, 1.0], mirrored, roots = [1.0, 1.0]
        cdef double weight
        cdef const double* residual = self.filter.buffers.residual + start
        cdef double reach = self.kinks.reach
        cdef Py_ssize_t t
        cdef int channel
        t = -1
        while t + 1 < count:
            t += 1
            if t % 16 == 0 and t + 16 <= count and not any_within(residual + t, reach, 16):
                t += 15
            elif fabs(residual[t]) < reach:
                mirrored[0], mirrored[1] = -fabs(residual[t]), fabs(residual[t])
                if self.filter.buffers.inverse_root:
                    roots[0] = roots[1] = self.filter.buffers.inverse_root[start + t]
                self.filter.system.variance.news_slopes(mirrored, sides, roots, 2, self.jumps)
                weight = 0.0
                for channel in range(self.filter.buffers.channels):
                    weight -= 0.5 * self.by_news[channel * CHUNK + t] * (
                        self.jumps[channel * CHUNK + 1] - self.jumps[channel * CHUNK])
                self.add_kink(start + t, weight)

    cdef void add_kink(self, Py_ssize_t period, double weight) noexcept nogil:
        """Keep the nearest kinks, adding up those that coincide, as tied returns do."""
        cdef double gap = self.filter.buffers.residual[period]
        cdef double** slopes = self.filter.residual_slopes
        cdef int farthest = 0, slot, k
        for slot in range(self.kinks.count):
            if self.kinks.gap[slot] == gap and self.filter.in_mean is None:
                for k in range(self.filter.system.variance_at):
                    if slopes[k][period] != slopes[k][self.kinks.period[slot]]:
                        break
                else:
                    self.kinks.weight[slot] += weight
                    return
            if fabs(self.kinks.gap[slot]) > fabs(self.kinks.gap[farthest]):
                farthest = slot
        if self.kinks.count < MAX_KINKS:
            slot = self.kinks.count
            self.kinks.count += 1
        elif fabs(gap) < fabs(self.kinks.gap[farthest]):
            slot = farthest
        else:
            return
        self.kinks.period[slot] = period
        self.kinks.gap[slot] = gap
        self.kinks.weight[slot] = weight

    def value_and_gradient(self, const double[::1] theta):
        cdef double[::1] gradient = np.zeros(self.filter.system.size)
        cdef double value
        with nogil:
            value = self.evaluate(&theta[0], &gradient[0])
        return value, np.asarray(gradient)
