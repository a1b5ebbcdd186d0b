"""A model's paths under Duan's locally risk-neutral measure.

The return is drift - h / 2 + sqrt(h) z for a standard normal z. The variance recursion is the
model's own, fed with that return less the real-world mean.
"""

from libc.math cimport isnan, sqrt
from libc.stdint cimport uint64_t

from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.system cimport NO_PREMIUM, System, premium_term
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, interrupted_at
from cvol._core.numeric.lags cimport FORWARD, lag_sum, longest
from cvol._core.numeric.random cimport draw_normals, next_bits
from cvol._core.numeric.vector cimport add_scaled, exp_each, fill

cdef double RUIN = -750.0  # a log price at which the price is 0, and stays so


cdef class NeutralPaths(Arena):
    """`outside` is as in a Process, and `fraction` is the size of one unit of return.

    `drift` is per period, in those units. Unless `unit_premium` is NaN, the real-world mean is
    drift + unit_premium sqrt(h) - h / 2 in place of the model's.
    """

    cdef System system
    cdef const double[:, ::1] history
    cdef const double[:, ::1] outside
    cdef Py_ssize_t horizon, window
    cdef double fraction, drift, unit_premium
    cdef double* levels  # by period: the mean's level with its regressors,
    cdef double* deviations  # what the history adds to the mean's deviation,
    cdef double* pushes  # and what the history and the regressors add to the state
    cdef Buffers buffers

    def __init__(self, System system not None, const double[::1] theta,
                 const double[:, ::1] history, const double[:, ::1] outside, Py_ssize_t horizon,
                 double fraction, double drift, double unit_premium):
        if not (history.shape[0] == 3 + system.variance.channels and outside.shape[1] >= horizon
                and history.shape[1] == system.depth and theta.shape[0] == system.size
                and outside.shape[0] == 2 + system.variance.explanatory
                and system.prepare(&theta[0])):
            raise ValueError("the history, the regressors or the parameters do not suit the model")
        self.system, self.history, self.outside, self.horizon = system, history, outside, horizon
        self.fraction, self.drift, self.unit_premium = fraction, drift, unit_premium
        self.window = min(horizon, max(system.depth, 2))
        self.buffers = Buffers(system.variance.channels, system.depth, self.window, CHUNK)
        self.buffers.push = self.series(0, self.window * CHUNK, 0)
        if system.variance.measure_size:
            self.buffers.measure = self.series(1, self.window * CHUNK, 0)
        if system.variance.reads_returns:
            self.buffers.returns = self.series(0, self.window * CHUNK, 0)
        self.buffers.explanatory_pitch = outside.shape[1]
        self.levels = self.doubles(3 * horizon)
        self.deviations, self.pushes = self.levels + horizon, self.levels + 2 * horizon
        fill(self.levels, system.mean.level, horizon)
        add_scaled(self.levels, 1.0, &outside[0, 0], horizon)
        add_scaled(self.pushes, 1.0, &outside[1, 0], horizon)
        self.add_history(min(horizon, <Py_ssize_t>system.depth))

    cdef int add_history(self, Py_ssize_t periods) except -1:
        """Long lags reach the same history on every path, so one silent path sums them for all."""
        cdef Buffers lone = Buffers(self.system.variance.channels, self.system.depth, periods)
        cdef double* coefficients = self.system.variance.coefficients
        cdef int channel
        cdef Py_ssize_t t
        lone.restore(&self.history[0, 0], lone.depth)
        fill(lone.residual - lone.depth, 0.0, lone.depth)
        for t in range(lone.row_count()):
            fill(lone.row(t), 0.0, periods)
        for t in range(periods):
            self.system.mean.step(lone, t, 1, self.deviations + t)
            for channel in range(lone.channels):
                self.pushes[t] += lag_sum(self.system.variance.weights(coefficients, channel),
                                          lone.news[channel] + t, FORWARD)
        return 0

    def grow(self, uint64_t key, const Py_ssize_t[::1] expiries, double[:, ::1] out):
        """Fill a row with each path's price over its forward, for each of the ascending expiries.

        The same key gives the same paths, whatever the expiries.
        """
        cdef Py_ssize_t first = 0, last = expiries.shape[0] - 1
        if last < 0 or out.shape[0] != last + 1 or expiries[last] > self.horizon:
            raise ValueError("the expiries do not suit the paths")
        with nogil:
            while first < out.shape[1]:
                check_interrupt()
                self.grow_block(next_bits(&key), expiries, first, out)
                first += CHUNK

    cdef void grow_block(
        self, uint64_t stream, const Py_ssize_t[::1] expiries, Py_ssize_t first, double[:, ::1] out
    ) noexcept nogil:
        cdef double logs[CHUNK]
        cdef Py_ssize_t count = min(<Py_ssize_t>CHUNK, out.shape[1] - first), period, row = 0, i
        self.buffers.restore(&self.history[0, 0], max(
            self.system.warm_up, self.system.variance.state_order,
            longest(self.system.mean.unwind)))
        fill(logs, 0.0, CHUNK)
        for period in range(expiries[expiries.shape[0] - 1]):
            if interrupted_at(period * CHUNK):
                return
            if period and period % self.window == 0:
                self.buffers.rewind(self.window)
            self.advance(&stream, period, logs)
            if period + 1 == expiries[row]:
                for i in range(count):
                    out[row, first + i] = logs[i]
                exp_each(&out[row, first], count)
                row += 1

    cdef void advance(self, uint64_t* stream, Py_ssize_t period, double* logs) noexcept nogil:
        """Take CHUNK paths through one period, and add it to their log prices."""
        cdef double[CHUNK] z, noise, variance, root, excess
        cdef Py_ssize_t at = period % self.window * CHUNK, i
        cdef double* residual = self.buffers.residual + at
        cdef double fraction = self.fraction, unit_premium = self.unit_premium
        self.buffers.news_reach = self.buffers.deviation_reach = min(
            period, <Py_ssize_t>self.buffers.depth)
        fill(self.buffers.push + at, self.pushes[period], CHUNK)
        if self.system.variance.explanatory:
            self.buffers.explanatory = &self.outside[2, period]
        self.system.variance.step(self.buffers, at, CHUNK)
        self.system.variance.variances(self.buffers.state + at, CHUNK, variance)
        draw_normals(stream, z)
        for i in range(CHUNK):
            root[i] = sqrt(variance[i])
            excess[i] = root[i] * z[i] - 0.5 * fraction * variance[i]
            logs[i] = logs[i] if logs[i] < RUIN else logs[i] + fraction * excess[i]
        if isnan(unit_premium):
            self.subtract_mean(period, at, excess, variance)
        else:
            for i in range(CHUNK):
                residual[i] = root[i] * (z[i] - unit_premium)
        if self.buffers.returns != NULL:
            fill(self.buffers.returns + at, self.drift, CHUNK)
            add_scaled(self.buffers.returns + at, 1.0, excess, CHUNK)
        if self.buffers.measure != NULL:
            draw_normals(stream, noise)
            for i in range(CHUNK):
                z[i] = residual[i] / root[i]
            self.system.variance.emit_measure(self.buffers, at, CHUNK, z, noise)
        self.system.variance.news(self.buffers, at, CHUNK)

    cdef void subtract_mean(
        self, Py_ssize_t period, Py_ssize_t at, const double* excess, const double* variance
    ) noexcept nogil:
        """Put in the buffers the deviations and residuals of returns `excess` above the drift."""
        cdef double expected[CHUNK]
        cdef double* deviation = self.buffers.deviation + at
        cdef double* residual = self.buffers.residual + at
        cdef double inherited = self.deviations[period]
        cdef Py_ssize_t i
        self.system.mean.step(self.buffers, at, CHUNK, expected)
        fill(deviation, self.drift - self.levels[period], CHUNK)
        add_scaled(deviation, 1.0, excess, CHUNK)
        if self.system.premium != NO_PREMIUM:
            for i in range(CHUNK):
                deviation[i] -= self.system.price * premium_term(self.system.premium, variance[i])
        for i in range(CHUNK):
            residual[i] = deviation[i] - (inherited + expected[i])
