"""An in-mean term, which makes each residual wait for its variance: the period-by-period path.

Once it has run, the term is one more regressor. The two sweeps add what that view leaves out: the
term's own dependence on the variance.
"""

from libc.math cimport log

from cvol._core.garch.cross_terms cimport term_back, term_forward
from cvol._core.garch.system cimport LOG_VARIANCE, VOLATILITY, premium_term
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport BACKWARD, FORWARD, lag_sum
from cvol._core.numeric.vector cimport add_scaled, dot, fill, total


cdef class InMean(Arena):
    def __init__(self, Startup startup not None):
        cdef Py_ssize_t length = startup.inputs.length
        cdef int channel
        self.startup = startup
        self.inputs = startup.inputs
        self.system = startup.system
        self.buffers = startup.buffers
        self.pull = self.series(0, CHUNK, 0)
        self.by_residual = self.series(0, length, self.system.mean.depth)
        self.weights = <Lags*>self.take(self.buffers.channels * sizeof(Lags))
        for channel in range(self.buffers.channels):
            self.weights[channel] = self.system.variance.weights(
                self.system.variance.coefficients, channel)

    cdef void rest(self) noexcept nogil:
        """Set the term to the constant from which the start-up takes its residuals."""
        cdef Py_ssize_t length = self.inputs.length, fitted = self.inputs.fitted
        cdef const double* returns = self.inputs.returns
        if self.system.premium == LOG_VARIANCE:  # 0 would make the start-up depend on the units
            self.resting_premium = log(max(
                dot(returns, returns, fitted) / fitted - (total(returns, fitted) / fitted) ** 2,
                1e-300))
        fill(self.inputs.premiums, self.resting_premium, length)
        fill(self.by_residual + length, 0.0, self.system.mean.depth)

    cdef void run(self) noexcept nogil:
        """After the start-up, fill the whole buffers and the premiums."""
        cdef double* premiums = self.inputs.premiums
        cdef double* deviation = self.buffers.deviation
        cdef double price = self.system.price, state, premium, residual, expected
        cdef Py_ssize_t first_lagged = self.system.mean.first_lagged, t
        for t in range(self.inputs.length):
            if interrupted_at(t):
                return
            state = (self.system.variance.lone_step(self.buffers, t)
                     if t >= self.startup.first_recursive else self.buffers.state[t])
            premium = premium_term(self.system.premium, self.system.variance.lone_variance(state))
            residual = (deviation[t] + price * self.resting_premium) - price * premium
            premiums[t], deviation[t] = premium, residual
            if self.system.mean.depth:
                self.system.mean.step(self.buffers, t, 1, &expected)
                residual -= expected if t >= first_lagged else 0.0
                self.buffers.residual[t] = residual
            if t >= self.startup.first_observed:
                self.system.variance.lone_news(self.buffers, t, residual)

    cdef void find_pull(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef double share = 0.5 if self.system.premium == VOLATILITY else 1.0
        if self.system.premium == LOG_VARIANCE:
            fill(self.pull, -self.system.price, count)
        else:
            fill(self.pull, 0.0, count)
            add_scaled(self.pull, -share * self.system.price, self.inputs.premiums + start, count)

    cdef void sweep_back(
        self, Py_ssize_t start, Py_ssize_t count, const double* by_residual,
        const double* log_slope, const double* news_slopes, double* by_log_variance,
        double* by_state,
    ) noexcept nogil:
        """Add to a chunk's derivatives in ln h the part that runs through the mean."""
        cdef Lags memory = self.system.variance.memory(self.system.variance.coefficients)
        cdef Lags ar = self.system.mean.ar, unwind = self.system.mean.unwind
        cdef int channels = self.buffers.channels * (start >= self.startup.first_observed), channel
        cdef bint recursive = start >= self.startup.first_recursive
        cdef bint feeds_back = self.system.variance.feeds_back, has_lags = self.system.mean.depth
        cdef bint has_term = self.system.variance.has_term and channels
        cdef double by_deviation, by_news, by_last_news, carried
        cdef Py_ssize_t i, t
        self.find_pull(start, count)
        for i in range(count - 1, -1, -1):
            t = start + i
            by_deviation = by_residual[i]
            carried = lag_sum(memory, by_state + t, BACKWARD)
            for channel in range(channels):
                by_news = lag_sum(self.weights[channel], by_state + t, BACKWARD)
                by_deviation += by_news * news_slopes[channel * CHUNK + i]
                if feeds_back:
                    carried += by_news * self.buffers.feedback[channel][t]
            if has_term:
                by_last_news = 0.0
                term_back(self.system.variance, self.buffers, t, 1, self.inputs.length,
                          by_state + t, &by_last_news)
                by_deviation += by_last_news * news_slopes[(channels - 1) * CHUNK + i]
            if has_lags:
                by_deviation += lag_sum(unwind, self.by_residual + t, BACKWARD)
                self.by_residual[t] = by_deviation if t >= self.system.mean.first_lagged else 0.0
                by_deviation -= lag_sum(ar, self.by_residual + t, BACKWARD)
            if recursive:
                by_state[t] = ((carried + by_log_variance[i] * log_slope[i])
                               + (self.pull[i] * log_slope[i]) * by_deviation)
            by_log_variance[i] += self.pull[i] * by_deviation

    cdef void sweep_forward(
        self, Py_ssize_t start, Py_ssize_t count, const double* drive, const double* log_slope,
        const double* log_drive, const double* news_slopes, Echo echo,
    ) noexcept nogil:
        """Complete a chunk of one parameter's derivatives, whose news hold the direct part.

        `drive` and `log_drive` are what it adds directly to the state and to ln h. Without a
        `drive` the states are start-up values, and already filled.
        """
        cdef Lags memory = self.system.variance.memory(self.system.variance.coefficients)
        cdef Lags ar = self.system.mean.ar, unwind = self.system.mean.unwind
        cdef int channels = self.buffers.channels, channel
        cdef bint feeds_back = self.system.variance.feeds_back, has_lags = self.system.mean.depth
        cdef bint observed = start >= self.startup.first_observed
        cdef bint has_term = self.system.variance.has_term
        cdef double state, change
        cdef Py_ssize_t i
        self.find_pull(start, count)
        for i in range(count):
            state = echo.state[i]
            if drive != NULL:
                state = drive[i] + lag_sum(memory, echo.state + i, FORWARD)
                for channel in range(channels):
                    state += lag_sum(
                        self.weights[channel], echo.news + channel * echo.pitch + i, FORWARD)
                echo.state[i] = state
                if has_term:
                    term_forward(self.system.variance, self.buffers, start + i, 1,
                                 echo.news + (channels - 1) * echo.pitch + i, echo.state + i)
                    state = echo.state[i]
            change = (self.pull[i] * log_slope[i]) * state
            if log_drive != NULL:
                change += self.pull[i] * log_drive[i]
            echo.deviation[i] = change
            if has_lags and start + i >= self.system.mean.first_lagged:
                change += (lag_sum(unwind, echo.residual + i, FORWARD)
                           - lag_sum(ar, echo.deviation + i, FORWARD))
            echo.residual[i] = change
            for channel in range(channels if observed else 0):
                echo.news[channel * echo.pitch + i] += news_slopes[channel * CHUNK + i] * change + (
                    self.buffers.feedback[channel][start + i] * state if feeds_back else 0.0)
