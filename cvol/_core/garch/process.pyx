"""What comes after a history: exact expectations, and simulated paths."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.system cimport NO_PREMIUM, System, premium_term
from cvol._core.garch.variance.base cimport NEWS_OFFSET
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport Lags, longest
from cvol._core.numeric.random cimport draw_normals, next_bits
from cvol._core.numeric.vector cimport add_scaled, dot, dot_reversed, fill, total

cdef enum:  # rows of `outside`, and of what a history adds
    TO_MEAN, TO_STATE, EXPLANATORY

cdef enum:  # rows of the sums that a simulation keeps for each period
    VARIANCES, PREMIUMS, DEPARTURES, SQUARED_DEPARTURES, SUM_COUNT


def resting_history(System system not None, const double[::1] theta, double variance):
    """The history of a process that has had the given variance and only its expected news."""
    cdef double unused, state, unit
    cdef int channel
    system.prepare(&theta[0])
    state = system.variance.state_of(variance, &unused)
    unit = system.variance.news_unit(state, &unused)
    rows = [0.0, 0.0, state] + [
        unit * system.variance.coefficients[system.variance.mean_news_at + channel]
        + system.variance.coefficients[NEWS_OFFSET]
        for channel in range(system.variance.channels)]
    return np.repeat(np.array(rows)[:, None], system.depth, axis=1)


cdef inline void keep(
    double[:, ::1] kept, Py_ssize_t left, Py_ssize_t first, const double* values, Py_ssize_t count
) noexcept nogil:
    """Store a period of some paths, if it is among the last; `left` counts it and later ones."""
    cdef Py_ssize_t i
    if kept is not None and left <= kept.shape[0]:
        for i in range(count):
            kept[kept.shape[0] - left, first + i] = values[i]


cdef class Process(Arena):
    """A model with its parameters and history. `shocks` replaces its own source of z.

    `outside` has two rows: what regressors add to the mean, and to the state, in each period. Any
    regressors that the variance reads itself follow.
    """

    cdef System system
    cdef Distribution shocks
    cdef const double[:, ::1] history
    cdef const double[:, ::1] outside

    def __init__(self, System system not None, const double[::1] theta,
                 const double[:, ::1] history, Distribution shocks=None,
                 const double[:, ::1] outside=None):
        if (history.shape[0] != 3 + system.variance.channels or history.shape[1] != system.depth
                or theta.shape[0] != system.size or not system.prepare(&theta[0])):
            raise ValueError("the history or the parameters do not suit the model")
        if (EXPLANATORY if outside is None else outside.shape[0]) != (
                EXPLANATORY + system.variance.explanatory):
            raise ValueError("the regressors do not suit the model")
        self.system = system
        self.shocks = system.dist if shocks is None else shocks
        self.history = history
        self.outside = outside

    cdef Buffers new_tape(self, Py_ssize_t horizon, Py_ssize_t periods, Py_ssize_t stride):
        cdef Buffers buffers = Buffers(
            self.system.variance.channels, self.system.depth, periods, stride
        )
        if self.outside is not None and self.outside.shape[1] < horizon:
            raise ValueError("the regressors end before the horizon")
        buffers.push = buffers.series(0, periods * stride, 0)
        if self.system.variance.measure_size:
            buffers.measure = buffers.series(1, periods * stride, 0)
        if self.system.variance.reads_returns:
            buffers.returns = buffers.series(1, periods * stride, 0)
        if self.system.variance.explanatory:
            buffers.explanatory = &self.outside[EXPLANATORY, 0]
            buffers.explanatory_pitch = self.outside.shape[1]
        return buffers

    cdef inline double added(self, int row, Py_ssize_t period) noexcept nogil:
        return 0.0 if self.outside is None else self.outside[row, period]

    def expect(self, Py_ssize_t horizon):
        """Rows of the mean less any premium, E h, and the mean's response to a unit shock."""
        cdef Buffers buffers = self.new_tape(horizon, horizon, 1)
        cdef double[:, ::1] out = np.empty((3, horizon))
        cdef Py_ssize_t t
        with nogil:
            buffers.restore(&self.history[0, 0], buffers.depth)
            for t in range(horizon):
                buffers.push[t] = self.added(TO_STATE, t)
            self.follow_mean(buffers, 0.0, horizon)
            for t in range(horizon):
                out[0, t] = self.system.mean.level + self.added(TO_MEAN, t) + buffers.deviation[t]
            self.find_response(buffers, horizon, &out[2, 0])
            buffers.returns, buffers.response = &out[0, 0], &out[2, 0]
            buffers.explanatory_varies = True
            self.system.variance.expect(buffers, self.shocks, horizon, &out[1, 0])
        return np.asarray(out)

    def response(self, Py_ssize_t horizon):
        """The last row of `expect` alone."""
        cdef double[::1] out = np.empty(horizon)
        self.find_response(Buffers(0, self.system.depth, horizon), horizon, &out[0])
        return np.asarray(out)

    cdef void find_response(self, Buffers buffers, Py_ssize_t horizon, double* out) noexcept nogil:
        fill(buffers.deviation - buffers.depth, 0.0, buffers.depth)
        fill(buffers.residual - buffers.depth, 0.0, buffers.depth)
        self.follow_mean(buffers, 1.0, horizon)
        memcpy(out, buffers.deviation, horizon * sizeof(double))

    cdef void follow_mean(
        self, Buffers buffers, double first_shock, Py_ssize_t horizon
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(horizon):
            self.system.mean.step(buffers, t, 1, buffers.deviation + t)
            buffers.residual[t] = first_shock if t == 0 else 0.0
            buffers.deviation[t] += buffers.residual[t]

    def impact(self, const double[::1] residuals):
        """The next variance, had the history's last residual been each of these.

        A realized measure is then what that residual implies without noise.
        """
        cdef Buffers buffers = self.new_tape(1, 1, 1)
        cdef double[::1] out = np.empty(residuals.shape[0])
        cdef double z, variance, noise = 0.0
        cdef Py_ssize_t i
        with nogil:
            buffers.restore(&self.history[0, 0], buffers.depth)
            buffers.push[0] = self.added(TO_STATE, 0)
            for i in range(residuals.shape[0]):
                (buffers.residual - 1)[0] = residuals[i]
                variance = self.system.variance.lone_variance((buffers.state - 1)[0])
                z = residuals[i] / sqrt(variance)
                if buffers.returns != NULL:
                    (buffers.returns - 1)[0] = (
                        self.system.mean.level + self.added(TO_MEAN, 0) + residuals[i]
                        + self.system.price * premium_term(self.system.premium, variance))
                self.system.variance.emit_measure(buffers, -1, 1, &z, &noise)
                self.system.variance.news(buffers, -1, 1)
                self.system.variance.step(buffers, 0, 1)
                self.system.variance.variances(buffers.state, 1, &out[i])
        return np.asarray(out)

    def simulate(self, uint64_t key, Py_ssize_t paths, Py_ssize_t horizon,
                 double[:, ::1] returns=None, double[:, ::1] variances=None,
                 double[:, ::1] measures=None):
        """Each path's summed return, and rows of averages over the paths in each period.

        The rows are the variance and, with an in-mean term: that term, the return less its level
        and regressors, and the square of that. `returns`, `variances` and the logs of realized
        `measures`, periods by paths, take the last periods of every path if given.
        """
        cdef Py_ssize_t width = CHUNK if paths > 1 else 1, first = 0
        cdef Py_ssize_t window = min(horizon, max(self.system.depth, 2 if paths > 1 else CHUNK))
        cdef Buffers buffers = self.new_tape(horizon, window, width)
        cdef double[::1] sums = np.zeros(paths)
        cdef double[:, ::1] inherited = self.inherited(horizon)
        cdef double[:, ::1] period_sums = np.zeros(
            (1 if self.system.premium == NO_PREMIUM else SUM_COUNT, horizon))
        with nogil:
            while first < paths:
                self.simulate_block(
                    buffers, window, next_bits(&key), first, min(width, paths - first), inherited,
                    sums, period_sums, returns, variances, measures)
                first += width
        return np.asarray(sums), np.asarray(period_sums) / paths

    cdef double[:, ::1] inherited(self, Py_ssize_t horizon):
        """What the history's deviations and news add: alike on every path, so summed only once."""
        cdef int depth = self.system.depth, periods = min(horizon, <Py_ssize_t>depth), channel, t, i
        cdef double[:, ::1] out = np.zeros((2, periods))
        cdef Lags ar = self.system.mean.ar, weights
        for i in range(ar.count):
            add_scaled(&out[TO_MEAN, 0], ar.weight[i], &self.history[0, depth - ar.lag[i]],
                       min(ar.lag[i], periods))
        for channel in range(self.system.variance.channels):
            weights = self.system.variance.weights(self.system.variance.coefficients, channel)
            for t in range(min(weights.count, periods)):
                out[TO_STATE, t] += dot_reversed(
                    weights.weight + t, &self.history[3 + channel, depth - 1], weights.count - t)
        return out

    cdef void simulate_block(
        self, Buffers buffers, Py_ssize_t window, uint64_t stream, Py_ssize_t first,
        Py_ssize_t count,
        const double[:, ::1] inherited, double[::1] sums, double[:, ::1] period_sums,
        double[:, ::1] returns, double[:, ::1] variances, double[:, ::1] measures,
    ) noexcept nogil:
        """Paths side by side, a period at a time, so that a longer horizon only extends them."""
        cdef double draws[CHUNK]
        cdef double noise[CHUNK]
        cdef double variance[CHUNK]
        cdef double value[CHUNK]
        cdef Py_ssize_t horizon = period_sums.shape[1], used = CHUNK, row = 0, period, at, i
        cdef double level
        cdef bint inherits
        buffers.restore(&self.history[0, 0], buffers.depth if self.system.variance.has_term else
                        max(longest(self.system.mean.unwind), self.system.variance.state_order))
        for period in range(horizon):
            if used == CHUNK:
                self.shocks.draw(&stream, draws)
                if buffers.measure != NULL:
                    draw_normals(&stream, noise)
                used = 0
            if row == window:
                buffers.rewind(window)
                row = 0
            at = row * buffers.stride
            if buffers.explanatory != NULL:
                buffers.explanatory = &self.outside[EXPLANATORY, period]
            inherits = period < inherited.shape[1]
            buffers.news_reach = buffers.deviation_reach = min(period, <Py_ssize_t>buffers.depth)
            fill(buffers.push + at, self.added(TO_STATE, period) + (
                inherited[TO_STATE, period] if inherits else 0.0), count)
            self.advance(buffers, at, count, inherited[TO_MEAN, period] if inherits else 0.0,
                         draws + used, noise + used, variance)
            period_sums[VARIANCES, period] += total(variance, count)
            if self.system.premium == NO_PREMIUM:
                fill(value, 0.0, count)
            else:
                for i in range(count):
                    value[i] = premium_term(self.system.premium, variance[i])
                period_sums[PREMIUMS, period] += self.system.price * total(value, count)
            for i in range(count):
                value[i] = self.system.price * value[i] + buffers.deviation[at + i]
            if self.system.premium != NO_PREMIUM:
                period_sums[DEPARTURES, period] += total(value, count)
                period_sums[SQUARED_DEPARTURES, period] += dot(value, value, count)
            level = self.system.mean.level + self.added(TO_MEAN, period)
            for i in range(count):
                value[i] += level
            if buffers.returns != NULL:
                memcpy(buffers.returns + at, value, count * sizeof(double))
            self.system.variance.news(buffers, at, count)
            add_scaled(&sums[first], 1.0, value, count)
            keep(returns, horizon - period, first, value, count)
            keep(variances, horizon - period, first, variance, count)
            if buffers.measure != NULL:
                keep(measures, horizon - period, first, buffers.measure + at, count)
            used += buffers.stride
            row += 1

    cdef void advance(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double inherited, const double* z,
        const double* noise, double* variance,
    ) noexcept nogil:
        cdef double* residual = buffers.residual + at
        cdef double* deviation = buffers.deviation + at
        cdef Py_ssize_t i
        self.system.variance.step(buffers, at, count)
        self.system.variance.variances(buffers.state + at, count, variance)
        self.system.mean.step(buffers, at, count, deviation)
        for i in range(count):
            residual[i] = sqrt(variance[i]) * z[i]
            deviation[i] += inherited + residual[i]
        self.system.variance.emit_measure(buffers, at, count, z, noise)
