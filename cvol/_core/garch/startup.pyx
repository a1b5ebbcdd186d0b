"""The values that start the variance recursion, and their derivatives."""

from libc.math cimport log

from cvol._core.garch.variance.base cimport NEWS_OFFSET
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport add_scaled, dot, fill, log_each, total

cdef double SMOOTHING = 0.7


cdef class Startup(Arena):
    def __init__(self, Inputs inputs not None, Rule rule, double given, Py_ssize_t hold_back):
        cdef System system = inputs.system
        self.inputs = inputs
        self.system = system
        self.buffers = inputs.buffers
        self.rule = rule
        self.given = given
        self.first_counted = self.first_recursive = hold_back
        if rule == SAMPLE and system.variance.warm_up:
            self.first_recursive = max(hold_back, system.warm_up)
        if rule == BACKCAST:
            self.first_observed = hold_back
        elif system.variance.real_lags:
            self.first_observed = max(self.first_recursive - system.variance.real_lags, 0)
        if inputs.fitted <= self.first_recursive:
            raise ValueError("the sample ends before the recursion starts")
        self.state_slopes = self.doubles((1 + system.variance.channels) * system.size)
        self.news_slopes = self.state_slopes + system.size
        self.scratch = self.series(0, system.variance.channels * CHUNK, 0)

    cdef void apply(self) noexcept nogil:
        """Given the residuals, fill the states and news before `first_recursive`."""
        cdef double state = self.level(self.rule, self.state_slopes)
        cdef bint from_news = self.rule == SAMPLE and self.system.variance.starts_from_news
        cdef int size = self.system.size, channel
        cdef Py_ssize_t start
        if from_news or (self.rule == PRESAMPLE and not self.system.variance.feeds_back):
            self.average_news()
        else:
            self.expected_news(state)
        if from_news:
            state = 0.0
            fill(self.state_slopes, 0.0, size)
            for channel in range(self.buffers.channels):
                state += (self.buffers.news[channel] - 1)[0]
                add_scaled(self.state_slopes, 1.0, self.news_slopes + channel * size, size)
        fill(self.buffers.state - self.buffers.depth, state,
             self.buffers.depth + self.first_recursive)
        start = self.first_observed
        while start < self.first_recursive:
            self.system.variance.news(
                self.buffers, start, min(<Py_ssize_t>CHUNK, self.first_recursive - start))
            start += CHUNK

    cdef double level(self, Rule rule, double* slopes) noexcept nogil:
        """The state that gives a rule's variance; sets its derivatives."""
        cdef double variance = self.variance(rule, slopes), slope
        cdef double state = self.system.variance.state_of(variance, &slope)
        cdef int k
        for k in range(self.system.variance_at):
            slopes[k] *= slope
        if self.system.power_at >= 0 and variance > 0.0:
            slopes[self.system.power_at] = 0.5 * state * log(variance)
        return state

    cdef double variance(self, Rule rule, double* slopes) noexcept nogil:
        cdef Py_ssize_t first = self.first_counted, count = self.inputs.fitted - first, t
        cdef const double* residual = self.buffers.residual + first
        cdef double** residual_slopes = self.inputs.residual_slopes
        cdef double weight, result
        cdef int k
        fill(slopes, 0.0, self.system.size)
        if rule == BACKCAST or rule == GIVEN:
            return self.given
        result = self.mean_square(slopes)
        if rule == SMOOTHED:
            weight = SMOOTHING ** count
            result *= weight
            for k in range(self.system.variance_at):
                slopes[k] *= weight
            weight = 1.0 - SMOOTHING
            for t in range(min(count, 1000)):  # later weights are below 1e-150
                result += weight * residual[t] * residual[t]
                for k in range(self.system.variance_at):
                    slopes[k] += 2.0 * weight * residual[t] * residual_slopes[k][first + t]
                weight *= SMOOTHING
        return result

    cdef double mean_square(self, double* slopes) noexcept nogil:
        """That of the counted residuals; sets its derivatives in the mean's parameters."""
        cdef Py_ssize_t first = self.first_counted, count = self.inputs.fitted - first
        cdef const double* residual = self.buffers.residual + first
        cdef double bias
        cdef int k
        if self.inputs.has_only_level:
            if self.measured != self.inputs.moves:
                self.measure_returns()
            bias = self.system.mean.level - self.center
            fill(slopes, 2.0 * bias, self.system.variance_at)
            return self.spread + bias * bias
        for k in range(self.system.variance_at):
            slopes[k] = 2.0 / count * self.inputs.through_residuals(residual, k, first, count)
        return dot(residual, residual, count) / count

    cdef void measure_returns(self) noexcept nogil:
        cdef Py_ssize_t start = self.first_counted, length = self.inputs.fitted, count, t
        cdef const double* returns = self.inputs.returns
        cdef double center = total(returns + start, length - start) / (length - start), sums = 0.0
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                self.scratch[t] = returns[start + t] - center
            sums += dot(self.scratch, self.scratch, count)
            start += count
        self.center, self.spread = center, sums / (length - self.first_counted)
        self.measured = self.inputs.moves

    cdef void expected_news(self, double state) noexcept nogil:
        """Pre-sample news at their expectation given the start-up state."""
        cdef double unit_slope, mean, unit = self.system.variance.news_unit(state, &unit_slope)
        cdef int size = self.system.size, channel, k, at
        cdef double* row
        for channel in range(self.buffers.channels):
            at = self.system.variance.mean_news_at + channel
            mean = self.system.variance.coefficients[at]
            self.set_news(channel, unit * mean + self.system.variance.coefficients[NEWS_OFFSET])
            row = self.news_slopes + channel * size
            for k in range(size):
                row[k] = unit_slope * mean * self.state_slopes[k]
                if self.system.direction(k) != NULL:
                    row[k] += (unit * self.system.direction(k)[at]
                               + self.system.direction(k)[NEWS_OFFSET])

    cdef void average_news(self) noexcept nogil:
        """Pre-sample news at their average over the sample."""
        cdef Py_ssize_t first = self.first_counted, length = self.inputs.fitted, start, count, t
        cdef double weight = 1.0 / (length - first), floor = self.system.variance.cusp_floor
        cdef const double* residual = self.buffers.residual
        cdef int size = self.system.size, channel, k
        fill(self.news_slopes, 0.0, self.buffers.channels * size)
        start = first
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            self.system.variance.startup_news(self.buffers, start, count, self.scratch)
            for channel in range(self.buffers.channels):
                for k in range(self.system.variance_at):
                    self.news_slopes[channel * size + k] += weight * self.inputs.through_residuals(
                        self.scratch + channel * CHUNK, k, start, count)
            if self.system.power_at >= 0:
                # Start-up news are (e^2 + floor)^(power / 2), rounded off unlike the later ones.
                for t in range(count):
                    self.scratch[t] = residual[start + t] * residual[start + t] + floor
                log_each(self.scratch, count)
                for channel in range(self.buffers.channels):
                    self.news_slopes[channel * size + self.system.power_at] += 0.5 * weight * dot(
                        self.scratch, self.buffers.news[channel] + start, count)
            start += CHUNK
        for channel in range(self.buffers.channels):
            self.set_news(
                channel, weight * total(self.buffers.news[channel] + first, length - first))

    cdef void set_news(self, int channel, double value) noexcept nogil:
        fill(self.buffers.news[channel] - self.buffers.depth, value,
             self.buffers.depth + self.first_observed)
