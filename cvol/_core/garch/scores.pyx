"""Each observation's score, by carrying every parameter's derivatives forwards in time."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy, memmove

from cvol._core.garch.cross_terms cimport term_forward
from cvol._core.garch.feedback cimport feed_forward
from cvol._core.garch.in_mean cimport Echo
from cvol._core.garch.variance.base cimport CARRY
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt_at, interrupted_at
from cvol._core.numeric.lags cimport FORWARD, Lags, add_lagged, recur, recur_varying
from cvol._core.numeric.vector cimport add_dots, add_product, add_scaled, dot, fill, multiply

cdef enum:  # rows of a parameter's tangents; with an in-mean term, two more follow the channels
    STATE = 0
    NEWS = 1
    ECHO_OF_DEVIATION = -2
    ECHO_OF_RESIDUAL = -1


cdef inline bint is_sparse(Lags weights) noexcept nogil:
    """Whether direct sums, which skip zeros, beat a transform."""
    cdef int used = 0, i
    for i in range(weights.count):
        used += weights.weight[i] != 0.0
    return used <= 24


cdef class Scores(Arena):
    """Works on whatever the filter last ran, a chunk at a time."""

    def __init__(self, Filter filter not None):
        cdef int margin = (filter.system.depth + 7) // 8 * 8, row
        self.filter = filter
        self.size = filter.system.size
        self.rows = NEWS + filter.buffers.channels + 2 * (filter.in_mean is not None)
        self.keeps_all = filter.in_mean is not None or filter.convolution is not None
        self.pitch = margin + (filter.length if self.keeps_all else CHUNK)
        self.tangents = self.series(margin, self.size * self.rows * self.pitch, 0)
        for row in range(self.size * self.rows if self.keeps_all else 0):
            fill(self.tangents + row * self.pitch - margin, 0.0, margin)
        self.scores = self.series(0, self.size * CHUNK, 0)
        self.sums = self.doubles(self.size)
        self.moves_state = self.integers(self.size)
        self.score_rows = <double**>self.take(self.size * sizeof(double*))
        for row in range(self.size):
            self.score_rows[row] = self.scores + row * CHUNK

    cdef double* tangent(self, int parameter, int row, Py_ssize_t start) noexcept nogil:
        row += (parameter + (row < 0)) * self.rows
        return self.tangents + row * self.pitch + (start if self.keeps_all else 0)

    cdef double* state_tangent(self, int parameter, Py_ssize_t start) noexcept nogil:
        return self.tangent(parameter, STATE, start)

    cdef double* news_tangent(self, int parameter, int channel, Py_ssize_t start) noexcept nogil:
        return self.tangent(parameter, NEWS + channel, start)

    cdef void outer_product(self, double* out) noexcept nogil:
        """The sum over observations of score * score'."""
        cdef Py_ssize_t start = self.begin(), count
        fill(out, 0.0, self.size * self.size)
        while start < self.filter.length and not interrupted_at(start):
            count = self.filter.chunk_stop(start) - start
            self.advance(start, count, True)
            self.add_products(start, count, out)
            self.keep_lags(count)
            start += count
        self.mirror(out)

    cdef void add_products(self, Py_ssize_t start, Py_ssize_t count, double* out) noexcept nogil:
        """Add those of the chunk's scores to the lower half of a matrix."""
        cdef int i
        for i in range(self.size if start >= self.filter.startup.first_counted else 0):
            add_dots(out + i * self.size, self.score_rows[i], self.score_rows, i + 1, 0, count)

    cdef void mirror(self, double* out) noexcept nogil:
        cdef int i, j
        for i in range(self.size):
            for j in range(i):
                out[j * self.size + i] = out[i * self.size + j]

    cdef void find_echoes(self) noexcept nogil:
        """Run through the sample, so that `residual_slope` holds with an in-mean term."""
        cdef Py_ssize_t start = self.begin(), count
        while start < self.filter.length and not interrupted_at(start):
            count = self.filter.chunk_stop(start) - start
            self.advance(start, count, False)
            start += count

    cdef double residual_slope(self, int k, Py_ssize_t period) noexcept nogil:
        cdef double slope = 0.0
        if k < self.filter.system.variance_at:
            slope = self.filter.residual_slopes[k][period]
        if self.filter.in_mean is not None:
            slope += self.tangent(k, ECHO_OF_RESIDUAL, period)[0]
        return slope

    cdef Py_ssize_t begin(self) noexcept nogil:
        """Return the first period. With long lags, first put their sums in the states' rows."""
        cdef Py_ssize_t first = self.filter.startup.first_recursive, length = self.filter.length
        cdef Py_ssize_t earliest = -self.filter.system.variance.depth, start = earliest, count
        cdef double* sums
        cdef Lags weights
        cdef int k, channel
        for k in range(self.size):
            self.moves_state[k] = not self.is_in_density_only(k)
        if self.filter.convolution is None:
            return earliest
        while start < length and not interrupted_at(start):
            count = self.filter.chunk_stop(start) - start
            self.filter.find_news_slopes(start, count)
            for k in range(self.size):
                self.advance_news(k, start, count)
            start += count
        for k in range(self.size):
            sums = self.tangent(k, STATE, first)
            fill(sums, 0.0, length - first)
            for channel in range(self.filter.buffers.channels):
                if self.filter.system.direction(k) != NULL:
                    weights = self.filter.system.variance.weights(
                        self.filter.system.direction(k), channel)
                    if is_sparse(weights):
                        add_lagged(sums, 1.0, weights, self.filter.buffers.news[channel] + first,
                                   FORWARD, length - first)
                    else:
                        self.filter.convolution.add_sums(
                            channel, sums, &weights, NULL, FORWARD, length - first)
                if self.moves_news(k) or self.filter.startup.news_slopes[channel * self.size + k]:
                    self.filter.convolution.add_sums(
                        channel, sums, NULL, self.tangent(k, NEWS + channel, first), FORWARD,
                        length - first)
        return earliest

    cdef void advance(self, Py_ssize_t start, Py_ssize_t count, bint with_scores) noexcept nogil:
        """Find the chunk's tangents, and its scores if they are wanted."""
        cdef double by_state[CHUNK]
        cdef double* score
        cdef int k
        self.filter.observe(start, count, self.sums, self.scores if with_scores else NULL)
        if self.filter.convolution is None:
            self.filter.find_news_slopes(start, count)
        if with_scores:
            multiply(by_state, self.filter.slopes.by_log_variance, self.filter.log_slope, count)
        if self.filter.gains != NULL and start >= self.filter.startup.first_recursive:
            self.filter.find_gains(start, count, True)
        for k in range(self.size):
            if not self.moves_state[k]:
                continue
            self.advance_state(k, start, count)
            if start < self.filter.startup.first_counted or not with_scores:
                continue
            score = self.scores + k * CHUNK
            if (k >= self.filter.system.dist_at
                    or self.filter.system.measure_at <= k < self.filter.system.x_variance_at):
                add_product(score, by_state, self.tangent(k, STATE, start), count)  # to `observe`'s
            else:
                multiply(score, by_state, self.tangent(k, STATE, start), count)
            if k < self.filter.system.variance_at:
                add_product(score, self.filter.slopes.by_residual,
                            self.filter.residual_slopes[k] + start, count)
            elif k == self.filter.system.power_at:
                add_product(
                    score, self.filter.slopes.by_log_variance, self.filter.log_by_power, count)
            if self.filter.in_mean is not None:
                add_product(score, self.filter.slopes.by_residual,
                            self.tangent(k, ECHO_OF_RESIDUAL, start), count)

    cdef void log_tangent(
        self, int k, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil:
        """d ln h / d theta[k], for the chunk last advanced."""
        if not self.moves_state[k]:
            fill(out, 0.0, count)
            return
        multiply(out, self.filter.log_slope, self.tangent(k, STATE, start), count)
        if k == self.filter.system.power_at:
            add_scaled(out, 1.0, self.filter.log_by_power, count)

    cdef bint is_in_density_only(self, int k) noexcept nogil:
        cdef const double* direction = self.filter.system.direction(k)
        return (k >= self.filter.system.dist_at and not self.moves_news(k)
                and dot(direction, direction, self.filter.system.variance.width) == 0.0)

    cdef bint moves_news(self, int k) noexcept nogil:
        return (k < self.filter.system.variance_at or k == self.filter.system.shape_at
                or self.filter.in_mean is not None)

    cdef void advance_news(self, int k, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """d news / d theta[k], with the states held."""
        cdef double* row
        cdef int channel
        for channel in range(self.filter.buffers.channels):
            row = self.tangent(k, NEWS + channel, start)
            if start < self.filter.startup.first_observed:
                fill(row, self.filter.startup.news_slopes[channel * self.size + k], count)
            elif k < self.filter.system.variance_at:
                multiply(row, self.filter.news_slopes + channel * CHUNK,
                         self.filter.residual_slopes[k] + start, count)
            elif k == self.filter.system.shape_at:
                memcpy(row, self.filter.news_by_shape + channel * CHUNK, count * sizeof(double))
            else:
                fill(row, 0.0, count)

    cdef void find_drive(
        self, int k, Py_ssize_t start, Py_ssize_t count, double* out
    ) noexcept nogil:
        """d state / d theta[k], with earlier states and news held."""
        cdef const double* direction = self.filter.system.direction(k)
        cdef const double* x = self.filter.inputs.regressors[k]
        cdef double shift
        cdef Py_ssize_t t
        if direction == NULL:
            fill(out, 0.0, count)
            if k >= self.filter.system.x_variance_at:
                add_scaled(out, 1.0, x + start, count)
                add_scaled(
                    out, self.filter.system.variance.coefficients[CARRY], x + start - 1, count)
        else:
            self.filter.system.variance.drive(direction, self.filter.buffers, start, count, out)
            add_lagged(out, 1.0, self.filter.system.variance.memory(direction),
                       self.filter.buffers.state + start, FORWARD, count)
            if self.filter.inputs.outside != NULL:
                add_scaled(out, direction[CARRY], self.filter.inputs.outside + start - 1, count)
        if self.filter.targeting is not None:
            shift = self.filter.targeting.slopes[k]
            for t in range(count):
                out[t] += shift

    cdef void advance_state(self, int k, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """d state / d theta[k]. The news tangents leave out feedback, which the gains carry."""
        cdef double drive[CHUNK]
        cdef double* state = self.tangent(k, STATE, start)
        cdef const double* coefficients = self.filter.system.variance.coefficients
        cdef int depth = self.filter.system.variance.depth, channel
        cdef bint recursive = start >= self.filter.startup.first_recursive
        cdef bint news_move = self.filter.convolution is None and (
            self.moves_news(k) or start < self.filter.startup.first_observed + depth)
        if news_move:
            self.advance_news(k, start, count)
        if recursive:
            self.find_drive(k, start, count, drive)
        else:
            fill(state, self.filter.startup.state_slopes[k], count)
        if self.filter.in_mean is not None and start >= 0:
            self.filter.in_mean.sweep_forward(
                start, count, &drive[0] if recursive else NULL, self.filter.log_slope,
                self.filter.log_by_power if k == self.filter.system.power_at else NULL,
                self.filter.news_slopes,
                Echo(state, self.tangent(k, ECHO_OF_DEVIATION, start),
                     self.tangent(k, ECHO_OF_RESIDUAL, start), self.tangent(k, NEWS, start),
                     self.pitch))
            return
        if recursive and self.filter.convolution is not None:
            add_scaled(drive, 1.0, state, count)
        if self.filter.long_feedback and self.filter.in_mean is None:
            # `begin` is done with the news' rows, which now take the echoes.
            feed_forward(self.filter.system.variance, self.filter.buffers, start, count,
                         &drive[0] if recursive else NULL, state, self.tangent(k, NEWS, start),
                         self.pitch)
        if self.filter.long_feedback or not recursive:
            return
        for channel in range(self.filter.buffers.channels if news_move else 0):
            add_lagged(drive, 1.0, self.filter.system.variance.weights(coefficients, channel),
                       self.tangent(k, NEWS + channel, start), FORWARD, count)
        if news_move and self.filter.system.variance.has_term:
            term_forward(self.filter.system.variance, self.filter.buffers, start, count,
                         self.tangent(k, NEWS + self.filter.buffers.channels - 1, start), drive)
        if self.filter.system.variance.feeds_back:
            recur_varying(state, drive, self.filter.gains, depth, FORWARD, count)
        else:
            recur(state, drive, self.filter.system.variance.memory(coefficients), FORWARD, count)

    cdef void keep_lags(self, Py_ssize_t count) noexcept nogil:
        cdef int depth = self.filter.system.variance.depth, row
        cdef double* values
        for row in range(0 if self.keeps_all else self.size * self.rows):
            values = self.tangents + row * self.pitch
            memmove(values - depth, values + count - depth, depth * sizeof(double))

    def by_observation(self, const double[::1] theta):
        """The scores, a row for each parameter and a column for each counted observation."""
        cdef Py_ssize_t first = self.filter.startup.first_counted, start, count
        cdef double[:, ::1] out = np.empty((self.size, self.filter.length - first))
        cdef int k
        with nogil:
            self.filter.run(&theta[0])
            start = self.begin()
            while start < self.filter.length:
                check_interrupt_at(start)
                count = self.filter.chunk_stop(start) - start
                self.advance(start, count, True)
                for k in range(self.size if start >= first else 0):
                    memcpy(&out[k, start - first], self.scores + k * CHUNK, count * sizeof(double))
                self.keep_lags(count)
                start += count
        return np.asarray(out)

    def sensitivity_products(self, const double[::1] theta):
        """Sums of products of the vectors de / sqrt(h), d ln h and the number 1, stacked."""
        cdef int size = self.size, rows = 2 * size + 1, i, j
        cdef Py_ssize_t start, count, t
        cdef double[:, ::1] stack = np.zeros((rows, CHUNK)), out = np.zeros((rows, rows))
        with nogil:
            self.filter.run(&theta[0])
            fill(&stack[rows - 1, 0], 1.0, CHUNK)
            start = self.begin()
            while start < self.filter.length:
                check_interrupt_at(start)
                count = self.filter.chunk_stop(start) - start
                self.advance(start, count, False)
                if start >= self.filter.startup.first_counted:
                    for i in range(size):
                        for t in range(count):
                            stack[i, t] = (
                                self.residual_slope(i, start + t) * sqrt(self.filter.precision[t]))
                        self.log_tangent(i, start, count, &stack[size + i, 0])
                    for i in range(rows):
                        for j in range(rows):
                            out[i, j] += dot(&stack[i, 0], &stack[j, 0], count)
                self.keep_lags(count)
                start += count
        return np.asarray(out)

    def outer_product_at(self, const double[::1] theta):
        cdef double[:, ::1] out = np.empty((self.size, self.size))
        with nogil:
            self.filter.run(&theta[0])
            self.outer_product(&out[0, 0])
        return np.asarray(out)
