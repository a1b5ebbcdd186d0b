"""Simulated paths of the ARCH family, a block at a time."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy

from cvol._core.garch.online cimport GarchOnline
from cvol._core.garch.system cimport NO_PREMIUM, premium_term
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, interrupted
from cvol._core.numeric.lags cimport Lags, longest
from cvol._core.numeric.online cimport Online
from cvol._core.numeric.random cimport draw_normals, next_bits
from cvol._core.numeric.vector cimport add_scaled, dot, dot_reversed, fill, total


cdef Buffers new_buffers(
    System system, const double[:, ::1] outside, Py_ssize_t horizon, Py_ssize_t periods,
    Py_ssize_t stride,
):
    """Room for this many of the coming periods."""
    cdef Buffers buffers = Buffers(system.variance.channels, system.depth, periods, stride)
    if outside is not None and outside.shape[1] < horizon:
        raise ValueError("the regressors end before the horizon")
    buffers.push = buffers.series(0, periods * stride, 0)
    if system.variance.measure_size:
        buffers.measure = buffers.series(1, periods * stride, 0)
    if system.variance.reads_returns:
        buffers.returns = buffers.series(1, periods * stride, 0)
    if system.variance.explanatory:
        buffers.explanatory = &outside[EXPLANATORY, 0]
        buffers.explanatory_pitch = outside.shape[1]
    return buffers


cdef class GarchPaths(PathSource):
    """What `Process.paths` returns. A block is `width` paths: CHUNK, or one alone."""

    def __init__(self, System system not None, const double[:, ::1] history,
                 const double[:, ::1] outside, Py_ssize_t horizon, Py_ssize_t width):
        self.system, self.dist, self.outside, self.horizon = system, system.dist, outside, horizon
        self.window = min(horizon, max(system.depth, 2 if width > 1 else CHUNK))
        self.buffers = new_buffers(system, outside, horizon, self.window, width)
        self.pushes, self.last_variances = self.buffers.push, self.doubles(CHUNK)
        self.period_sums = self.returns = self.variances = self.measures = None
        self.history = self.doubles(history.size)
        memcpy(self.history, &history[0, 0], history.size * sizeof(double))
        self.inherited = np.empty((2, min(horizon, <Py_ssize_t>system.depth)))
        self.inherit()

    cdef double reaction(self) noexcept nogil:
        cdef const double* coefficients = self.system.variance.coefficients
        cdef double share = 0.0
        cdef Lags weights
        cdef int channel
        for channel in range(self.system.variance.channels):
            weights = self.system.variance.weights(coefficients, channel)
            if weights.count:
                share += (
                    weights.weight[0] * coefficients[self.system.variance.mean_news_at + channel])
        return share

    cdef void start_at(self, Online online) noexcept nogil:
        self.system.prepare((<GarchOnline>online).system.theta)
        (<GarchOnline>online).buffers.save((<GarchOnline>online).at, self.history)
        self.inherit()

    cdef void inherit(self) noexcept nogil:
        """What the history's deviations and news add: alike on every path, so summed only once."""
        cdef int depth = self.system.depth, periods = self.inherited.shape[1], channel, t, i
        cdef Lags ar = self.system.mean.ar, weights
        fill(&self.inherited[0, 0], 0.0, 2 * periods)
        for i in range(ar.count):
            add_scaled(&self.inherited[TO_MEAN, 0], ar.weight[i], self.history + depth - ar.lag[i],
                       min(ar.lag[i], periods))
        for channel in range(self.system.variance.channels):
            weights = self.system.variance.weights(self.system.variance.coefficients, channel)
            for t in range(min(weights.count, periods)):
                self.inherited[TO_STATE, t] += dot_reversed(
                    weights.weight + t, self.history + (4 + channel) * depth - 1, weights.count - t)

    def run(self, Distribution shocks not None, uint64_t key, Py_ssize_t paths,
            double[:, ::1] returns, double[:, ::1] variances, double[:, ::1] measures):
        """See `Process.simulate`."""
        cdef double[::1] sums = np.empty(paths)
        cdef Py_ssize_t width = self.buffers.stride, first = 0
        self.returns, self.variances, self.measures = returns, variances, measures
        self.period_sums = np.zeros(
            (1 if self.system.premium == NO_PREMIUM else SUM_COUNT, self.horizon))
        with nogil:
            while first < paths:
                check_interrupt()
                self.run_block(
                    shocks, next_bits(&key), first, min(width, paths - first), &sums[first])
                first += width
        return np.asarray(sums), np.asarray(self.period_sums) / paths

    cdef void sum_block(self, Distribution shocks, uint64_t stream, double* sums) noexcept nogil:
        self.run_block(shocks, stream, 0, CHUNK, sums)

    cdef void run_block(
        self, Distribution shocks, uint64_t stream, Py_ssize_t first, Py_ssize_t count, double* sums
    ) noexcept nogil:
        """Paths side by side, a period at a time, so that a longer horizon only extends them."""
        cdef double draws[CHUNK]
        cdef double noise[CHUNK]
        cdef double* variance = self.last_variances
        cdef double* residual
        cdef double with_premium[CHUNK]
        cdef const double* departure  # the return less its level
        cdef Py_ssize_t used = CHUNK, period, left, i
        cdef double level
        fill(sums, 0.0, count)
        for period in range(self.horizon):
            if used == CHUNK:
                shocks.draw(&stream, draws)
                if self.buffers.measure != NULL:
                    draw_normals(&stream, noise)
                used = 0
            if period % CHUNK == CHUNK - 1 and interrupted():
                return
            self.predict(period, count)
            self.last_residuals = departure = residual = self.buffers.residual + self.at
            for i in range(count):
                residual[i] = sqrt(variance[i]) * draws[used + i]
            if self.system.mean.depth:
                add_scaled(self.buffers.deviation + self.at, 1.0, residual, count)
                departure = self.buffers.deviation + self.at
            self.system.variance.emit_measure(
                self.buffers, self.at, count, draws + used, noise + used)
            if self.system.premium != NO_PREMIUM:
                departure = self.add_premiums(period, count, variance, departure, with_premium)
            level = self.system.mean.level + added(self.outside, TO_MEAN, period)
            for i in range(count):
                sums[i] += departure[i] + level
            if self.buffers.returns != NULL:
                for i in range(count):
                    self.buffers.returns[self.at + i] = departure[i] + level
            self.system.variance.news(self.buffers, self.at, count)
            if self.period_sums is not None:
                self.period_sums[VARIANCES, period] += total(variance, count)
                left = self.horizon - period
                keep(self.returns, left, first, departure, level, count)
                keep(self.variances, left, first, variance, 0.0, count)
                if self.buffers.measure != NULL:
                    keep(self.measures, left, first, self.buffers.measure + self.at, 0.0, count)
            used += self.buffers.stride

    cdef void predict(self, Py_ssize_t period, Py_ssize_t count) noexcept nogil:
        """Move on to a period: its states, variances and, with lags, expected deviations."""
        cdef double push = added(self.outside, TO_STATE, period), shift = 0.0
        cdef double* deviation
        cdef Py_ssize_t i
        self.at += self.buffers.stride
        if period == 0:
            self.at = 0
            self.buffers.restore(
                self.history, self.buffers.depth if self.system.variance.has_term else
                max(longest(self.system.mean.unwind), self.system.variance.state_order))
        elif self.at == self.window * self.buffers.stride:
            self.at = 0
            self.buffers.rewind(self.window)
        if period < self.inherited.shape[1]:
            push += self.inherited[TO_STATE, period]
            shift = self.inherited[TO_MEAN, period]
        self.buffers.push = self.pushes if push != 0.0 else NULL
        if push != 0.0:
            fill(self.pushes + self.at, push, count)
        if self.buffers.explanatory != NULL:
            self.buffers.explanatory = &self.outside[EXPLANATORY, period]
        self.buffers.news_reach = self.buffers.deviation_reach = min(
            period, <Py_ssize_t>self.buffers.depth)
        self.system.variance.step(self.buffers, self.at, count)
        self.system.variance.variances(self.buffers.state + self.at, count, self.last_variances)
        if self.system.mean.depth:
            deviation = self.buffers.deviation + self.at
            self.system.mean.step(self.buffers, self.at, count, deviation)
            for i in range(count):
                deviation[i] += shift

    cdef void read_means(self, Py_ssize_t period, Py_ssize_t count, double* out) noexcept nogil:
        """The returns that `predict` expects."""
        cdef Py_ssize_t i
        fill(out, self.system.mean.level + added(self.outside, TO_MEAN, period), count)
        if self.system.mean.depth:
            add_scaled(out, 1.0, self.buffers.deviation + self.at, count)
        if self.system.premium != NO_PREMIUM:
            for i in range(count):
                out[i] += self.system.price * premium_term(
                    self.system.premium, self.last_variances[i])

    cdef void follow(
        self, Py_ssize_t count, const double* returns, const double* means, const double* noise
    ) noexcept nogil:
        """End the period with returns that another model drew. `means` are from `read_means`."""
        cdef double* residual = self.buffers.residual + self.at
        cdef double z[CHUNK]
        cdef Py_ssize_t i
        for i in range(count):
            residual[i] = returns[i] - means[i]
        if self.system.mean.depth:
            add_scaled(self.buffers.deviation + self.at, 1.0, residual, count)
        if self.buffers.measure != NULL:
            for i in range(count):
                z[i] = residual[i] / sqrt(self.last_variances[i])
            self.system.variance.emit_measure(self.buffers, self.at, count, z, noise)
        if self.buffers.returns != NULL:
            memcpy(self.buffers.returns + self.at, returns, count * sizeof(double))
        self.system.variance.news(self.buffers, self.at, count)

    cdef const double* add_premiums(
        self, Py_ssize_t period, Py_ssize_t count, const double* variance, const double* deviation,
        double* out,
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.system.price * premium_term(self.system.premium, variance[i])
        if self.period_sums is not None:
            self.period_sums[PREMIUMS, period] += total(out, count)
        add_scaled(out, 1.0, deviation, count)
        if self.period_sums is not None:
            self.period_sums[DEPARTURES, period] += total(out, count)
            self.period_sums[SQUARED_DEPARTURES, period] += dot(out, out, count)
        return out
