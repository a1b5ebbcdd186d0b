"""Run a model over observed returns, and give the local derivatives that both sweeps need."""

import numpy as np

from libc.math cimport NAN
from libc.string cimport memcpy

from cvol._core.garch.feedback cimport feed_states
from cvol._core.garch.startup cimport BACKCAST, GIVEN
from cvol._core.garch.system cimport NO_PREMIUM
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport FORWARD, Lags
from cvol._core.numeric.vector cimport add_scaled, fill, log_each

cdef int LONG_LAGS = 150  # beyond this many, Fourier transforms beat direct sums


cdef inline Py_ssize_t cut(
    Py_ssize_t start, Py_ssize_t edge, Py_ssize_t stop, Py_ssize_t otherwise
) noexcept nogil:
    return edge if start < edge < stop else otherwise


cdef class Filter(Arena):
    def __init__(self, Startup startup not None, bint targeted):
        cdef System system = startup.system
        cdef int channels = system.variance.channels, k
        cdef bint is_long = system.variance.shock_order > LONG_LAGS
        self.system = system
        self.startup = startup
        self.inputs = startup.inputs
        self.buffers = startup.buffers
        self.length = self.inputs.length
        self.residual_slopes = self.inputs.residual_slopes
        self.targeting = Targeting(startup) if targeted else None
        self.long_feedback = is_long and system.variance.feeds_back
        if system.premium != NO_PREMIUM:
            self.in_mean = InMean(startup)
        elif is_long:
            self.convolution = Convolution(channels, system.variance.shock_order, self.length)
            self.buffers.news_reach = 0
            if self.buffers.push == NULL:
                self.buffers.push = self.series(0, self.length, 1)
        self.precision = self.series(0, (6 + 2 * channels) * CHUNK, 0)
        self.log_slope = self.precision + CHUNK
        self.log_by_power = self.precision + 2 * CHUNK
        self.slopes = Slopes(self.precision + 3 * CHUNK, self.precision + 4 * CHUNK, NULL,
                             self.precision + 5 * CHUNK)
        self.news_slopes = self.precision + 6 * CHUNK
        self.news_by_shape = self.news_slopes + channels * CHUNK
        if system.variance.feeds_back:
            if not is_long:
                self.gains = self.series(0, system.variance.depth * CHUNK, 0)
            self.buffers.inverse_root = self.buffers.new_row(self.length)
            fill(self.buffers.inverse_root, 1.0, startup.first_observed)
            for k in range(channels):
                self.buffers.feedback[k] = self.buffers.new_row(self.length)
                fill(self.buffers.feedback[k], 0.0, startup.first_observed)

    cdef bint run(self, const double* theta) noexcept nogil:
        """Fill the buffers; False if the parameters define no model."""
        if not self.system.prepare(theta):
            return False
        if self.in_mean is not None:
            self.in_mean.rest()
        self.inputs.find_residuals()
        self.inputs.find_push()
        if self.targeting is not None:
            self.targeting.aim()
        self.startup.apply()
        if self.in_mean is not None:
            self.in_mean.run()
            self.inputs.find_residuals()
        elif self.long_feedback:  # news are not known ahead, so transforms serve derivatives only
            feed_states(
                self.system.variance, self.buffers, self.startup.first_recursive, self.length)
            self.transform_news()
        else:
            if self.convolution is not None:
                self.convolve_news()
            self.recur()
        return True

    cdef void recur(self) noexcept nogil:
        cdef Py_ssize_t start = self.startup.first_recursive, stop
        while start < self.length and not interrupted_at(start & -CHUNK):
            stop = self.chunk_stop(start)
            self.system.variance.filter(self.buffers, start, stop - start)
            start = stop

    cdef void convolve_news(self) noexcept nogil:
        """Add the whole sum over lags of news to the push."""
        cdef Py_ssize_t first = self.startup.first_recursive, start
        cdef int channel
        start = first
        while start < self.length and not interrupted_at(start & -CHUNK):
            self.system.variance.news(
                self.buffers, start, min(<Py_ssize_t>CHUNK, self.length - start))
            start += CHUNK
        self.transform_news()
        for channel in range(self.buffers.channels):
            self.convolution.add_sums(
                channel, self.buffers.push + first, NULL, NULL, FORWARD, self.length - first)

    cdef void transform_news(self) noexcept nogil:
        cdef Py_ssize_t first = self.startup.first_recursive
        cdef int channel
        for channel in range(self.buffers.channels):
            self.convolution.begin(
                channel, self.system.variance.weights(self.system.variance.coefficients, channel),
                self.buffers.news[channel] + first, self.length - first)

    # A chunk never straddles period 0, a multiple of CHUNK or one of the start-up boundaries.

    cdef Py_ssize_t chunk_start(self, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t start = (stop - 1) // CHUNK * CHUNK if stop > 0 else stop - CHUNK
        start = cut(start, self.startup.first_observed, stop, start)
        start = cut(start, self.startup.first_counted, stop, start)
        start = cut(start, self.startup.first_recursive, stop, start)
        return max(start, <Py_ssize_t>-self.system.variance.depth)

    cdef Py_ssize_t chunk_stop(self, Py_ssize_t start) noexcept nogil:
        cdef Py_ssize_t stop = (start // CHUNK + 1) * CHUNK if start >= 0 else min(start + CHUNK, 0)
        stop = cut(start, self.startup.first_observed, stop, stop)
        stop = cut(start, self.startup.first_counted, stop, stop)
        stop = cut(start, self.startup.first_recursive, stop, stop)
        return min(stop, self.length)

    cdef double observe(
        self, Py_ssize_t start, Py_ssize_t count, double* gradient, double* scores
    ) noexcept nogil:
        """A chunk's log-likelihood, and the derivatives of that and of ln h.

        The former are zero where the chunk does not count, and the latter where h is a constant.
        Parameters that enter a density itself get their sums added to `gradient` and, unless
        `scores` is NULL, their row of CHUNK in that.
        """
        cdef double logs = 0.0, factor, value
        cdef int dist_at = self.system.dist_at, measure_at = self.system.measure_at
        cdef Py_ssize_t t
        if start >= 0:
            logs = self.system.variance.link(
                self.buffers, start, count, self.precision, self.log_slope)
        if start >= 0 and self.system.power_at >= 0:
            memcpy(self.log_by_power, self.precision, count * sizeof(double))
            log_each(self.log_by_power, count)
            factor = 1.0 / self.system.theta[self.system.power_at]
            for t in range(count):
                self.log_by_power[t] *= factor
        if start < self.startup.first_counted:
            fill(self.slopes.by_residual, 0.0, count)
            fill(self.slopes.by_log_variance, 0.0, count)
            if start < 0 or self.startup.rule == BACKCAST or self.startup.rule == GIVEN:
                fill(self.log_slope, 0.0, count)
                fill(self.log_by_power, 0.0, count)
            return 0.0
        self.slopes.by_parameter = scores + dist_at * CHUNK if scores != NULL else NULL
        value = self.system.dist.log_density(
            self.buffers.residual + start, self.precision, count, self.slopes, gradient + dist_at)
        if self.buffers.measure != NULL:
            self.slopes.by_parameter = scores + measure_at * CHUNK if scores != NULL else NULL
            value += self.system.variance.measure_density(
                self.buffers, start, count, self.precision, self.slopes, gradient + measure_at)
        return value - 0.5 * logs

    cdef void find_news_slopes(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """The derivatives of a chunk's news."""
        cdef const double* residual = self.buffers.residual + start
        cdef const double* side = self.buffers.side + start
        cdef const double* roots = self.buffers.inverse_root
        if start < self.startup.first_observed:
            return
        if roots:
            roots += start
        if self.system.variance_at:
            self.system.variance.news_slopes(residual, side, roots, count, self.news_slopes)
        if self.system.shape_at >= 0:
            self.system.variance.news_by_shape(residual, side, roots, count, self.news_by_shape)

    cdef void find_gains(self, Py_ssize_t start, Py_ssize_t count, bint arriving) noexcept nogil:
        """Row j - 1 is d state[t + j] / d state[t], or d state[t] / d state[t - j] if arriving."""
        cdef const double* coefficients = self.system.variance.coefficients
        cdef Lags memory = self.system.variance.memory(coefficients), weights
        cdef double* row
        cdef int j, channel
        for j in range(self.system.variance.depth):
            row = self.gains + j * CHUNK
            fill(row, memory.weight[j] if j < memory.count else 0.0, count)
            for channel in range(self.buffers.channels):
                weights = self.system.variance.weights(coefficients, channel)
                if j < weights.count:
                    add_scaled(row, weights.weight[j],
                               self.buffers.feedback[channel] + start - arriving * (j + 1), count)

    cdef double largest_square(self, double* mean_log_variance) noexcept nogil:
        """The largest squared standardized residual in the buffers; also sets the mean of ln h."""
        cdef Py_ssize_t start = self.startup.first_counted, count, t
        cdef double largest = 0.0, logs = 0.0, square
        while start < self.length and not interrupted_at(start & -CHUNK):
            count = min(<Py_ssize_t>CHUNK, self.length - start)
            logs += self.system.variance.link(
                self.buffers, start, count, self.precision, self.log_slope)
            for t in range(count):
                square = self.buffers.residual[start + t] ** 2 * self.precision[t]
                largest = square if square > largest else largest
            start += count
        mean_log_variance[0] = logs / (self.length - self.startup.first_counted)
        return largest

    def freeze_signs(self, const double[::1] theta):
        """Keep each residual on the side of 0 that it has at `theta`, which removes the kinks."""
        self.run(&theta[0])
        self.buffers.side = self.buffers.new_row(self.length)
        memcpy(self.buffers.side, self.buffers.residual, self.length * sizeof(double))

    def targeted_omega(self, const double[::1] theta):
        if self.targeting is None or not self.run(&theta[0]):
            raise ValueError("there is no target, or the parameters define no model")
        return self.targeting.omega

    def trace(self, const double[::1] theta):
        """The residuals, the variances, and the history at the end."""
        cdef int depth = self.buffers.depth, index
        cdef double[:, ::1] series = np.empty((2, self.length))
        cdef double[:, ::1] history = np.empty((self.buffers.row_count(), depth))
        with nogil:
            self.run(&theta[0])
            memcpy(&series[0, 0], self.buffers.residual, self.length * sizeof(double))
            self.system.variance.variances(self.buffers.state, self.length, &series[1, 0])
            for index in range(2):
                fill(&series[index, 0], NAN, self.startup.first_counted)
            self.buffers.save(self.length, &history[0, 0])
        residuals, variances = np.asarray(series)
        return residuals, variances, np.asarray(history)
