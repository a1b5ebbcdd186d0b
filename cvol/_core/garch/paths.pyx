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


cdef inline void keep(
    double[:, ::1] kept, Py_ssize_t left, Py_ssize_t first, const double* values, double shift,
    Py_ssize_t count,
) noexcept nogil:
    """Store a period of some paths, if it is among the last; `left` counts it and later ones."""
    cdef Py_ssize_t i
    if kept is not None and left <= kept.shape[0]:
        for i in range(count):
            kept[kept.shape[0] - left, first + i] = values[i] + shift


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
        cdef double with_premium[CHUNK]
        cdef const double* departure  # the return less its level
        cdef Py_ssize_t used = CHUNK, row = 0, period, left, at, i
        cdef double level
        self.buffers.restore(
            self.history, self.buffers.depth if self.system.variance.has_term else
            max(longest(self.system.mean.unwind), self.system.variance.state_order))
        fill(sums, 0.0, count)
        for period in range(self.horizon):
            if used == CHUNK:
                shocks.draw(&stream, draws)
                if self.buffers.measure != NULL:
                    draw_normals(&stream, noise)
                used = 0
            if row == self.window:
                if self.window >= CHUNK and interrupted():
                    return
                self.buffers.rewind(self.window)
                row = 0
            at = row * self.buffers.stride
            self.advance(period, at, count, draws + used, noise + used, variance)
            departure = (
                self.buffers.deviation if self.system.mean.depth else self.buffers.residual) + at
            if self.system.premium != NO_PREMIUM:
                departure = self.add_premiums(period, count, variance, departure, with_premium)
            level = self.system.mean.level + added(self.outside, TO_MEAN, period)
            for i in range(count):
                sums[i] += departure[i] + level
            if self.buffers.returns != NULL:
                for i in range(count):
                    self.buffers.returns[at + i] = departure[i] + level
            self.system.variance.news(self.buffers, at, count)
            if self.period_sums is not None:
                self.period_sums[VARIANCES, period] += total(variance, count)
                left = self.horizon - period
                keep(self.returns, left, first, departure, level, count)
                keep(self.variances, left, first, variance, 0.0, count)
                if self.buffers.measure != NULL:
                    keep(self.measures, left, first, self.buffers.measure + at, 0.0, count)
            used += self.buffers.stride
            row += 1

    cdef void advance(
        self, Py_ssize_t period, Py_ssize_t at, Py_ssize_t count, const double* z,
        const double* noise, double* variance,
    ) noexcept nogil:
        """One period's states, variances, residuals, measures and, with lags, deviations."""
        cdef double* residual = self.buffers.residual + at
        cdef double* deviation = self.buffers.deviation + at
        cdef double push = added(self.outside, TO_STATE, period), shift = 0.0
        cdef Py_ssize_t i
        self.last_residuals = residual
        if period < self.inherited.shape[1]:
            push += self.inherited[TO_STATE, period]
            shift = self.inherited[TO_MEAN, period]
        self.buffers.push = self.pushes if push != 0.0 else NULL
        if push != 0.0:
            fill(self.pushes + at, push, count)
        if self.buffers.explanatory != NULL:
            self.buffers.explanatory = &self.outside[EXPLANATORY, period]
        self.buffers.news_reach = self.buffers.deviation_reach = min(
            period, <Py_ssize_t>self.buffers.depth)
        self.system.variance.step(self.buffers, at, count)
        self.system.variance.variances(self.buffers.state + at, count, variance)
        for i in range(count):
            residual[i] = sqrt(variance[i]) * z[i]
        if self.system.mean.depth:
            self.system.mean.step(self.buffers, at, count, deviation)
            for i in range(count):
                deviation[i] += shift + residual[i]
        self.system.variance.emit_measure(self.buffers, at, count, z, noise)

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
