"""The one variance recursion, of which every model is a case.

    state[t] = intercept + sum_c sum_i weight[c, i] news_c[t-i] + sum_j beta[j] state[t-j]
               + u[t] + carry u[t-1] + term[t]

where u is the regressors' term. A model gives its channels of news, their slopes, and the map from
its parameters to these coefficients. The state is the variance itself unless the model overrides
the last five methods. News may also be a realized measure, observed beside each return; the model
then gives that measure's own equation, which joins the likelihood and drives simulations.

Most models have no term. It is any function of the last channel's lags and of regressors that is
linear in its own coefficients, and whose expectation is its value at the expected news.
"""

from libc.math cimport NAN, log

from cvol._core.density.base cimport Distribution, Slopes
from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport (
    FORWARD, Lags, add_lagged, lag_sum, recur, set_lagged, weight_sum,
)
from cvol._core.numeric.vector cimport add_scaled, fill, sum_of_logs


cdef class Variance(Arena):
    cdef int lay_out(
        self, Distribution dist, int size, int channels, shock_lags, state_lags, int term_size=0
    ) except -1:
        """Make room for these lags of each channel and of the state. Call it from __init__."""
        cdef int p = shock_lags[len(shock_lags) - 1] if shock_lags else 0, i
        cdef int q = state_lags[len(state_lags) - 1] if state_lags else 0
        self.shock_count, self.state_count = len(shock_lags), len(state_lags)
        self.shock_slots = self.integers(self.shock_count + self.state_count)
        self.state_slots = self.shock_slots + self.shock_count
        for i, lag in enumerate((*shock_lags, *state_lags)):
            self.shock_slots[i] = lag - 1
        self.size = size
        self.channels = channels
        self.shock_order = p
        self.state_order = q
        self.warm_up = max(p, q)
        self.depth = max(p, q, 1)
        self.power_at = -1
        self.cusp_floor = 1e-300
        self.directions = size + dist.size
        self.beta_at = NEWS_OFFSET + 1
        self.weights_at = self.beta_at + q
        self.mean_news_at = self.weights_at + channels * p
        self.term_at = self.mean_news_at + channels
        self.has_term = term_size > 0
        self.width = self.term_at + term_size
        self.coefficients = self.doubles((1 + self.directions) * self.width)
        self.jacobian = self.coefficients + self.width
        self.dist_slopes = self.doubles(dist.size + 1)
        self.lag_numbers = self.integers(self.depth)
        for i in range(self.depth):
            self.lag_numbers[i] = i + 1
        return 0

    cdef void copy_parameters(self, const double* theta) noexcept nogil:
        """The map of a model whose parameters are omega, the weights, then the betas."""
        cdef int p = self.shock_count, channel, k
        self.copy_parameter(theta, 0, INTERCEPT)
        for channel in range(self.channels):
            for k in range(p):
                self.copy_parameter(
                    theta, 1 + channel * p + k,
                    self.weights_at + channel * self.shock_order + self.shock_slots[k])
        for k in range(self.state_count):
            self.copy_parameter(
                theta, 1 + self.channels * p + k, self.beta_at + self.state_slots[k])

    cdef void copy_parameter(self, const double* theta, int k, int at) noexcept nogil:
        self.coefficients[at] = theta[k]
        self.jacobian[k * self.width + at] = 1.0

    cdef Lags memory(self, const double* coefficients) noexcept nogil:
        """The betas among `coefficients`, which may also be a row of the Jacobian."""
        return Lags(self.state_order, self.lag_numbers, coefficients + self.beta_at)

    cdef Lags weights(self, const double* coefficients, int channel) noexcept nogil:
        return Lags(self.shock_order, self.lag_numbers,
                    coefficients + self.weights_at + channel * self.shock_order)

    cdef void drive(
        self, const double* coefficients, Buffers buffers, Py_ssize_t at, Py_ssize_t count,
        double* out
    ) noexcept nogil:
        """The intercept, the news and any term."""
        cdef Lags weights
        cdef const double* news
        cdef bint begun = False
        cdef int channel
        for channel in range(self.channels):
            weights, news = self.weights(coefficients, channel), buffers.news[channel] + at
            weights.count = min(weights.count, buffers.news_reach)
            if begun:
                add_lagged(out, 1.0, weights, news, buffers.stride, count)
            elif channel == self.channels - 1 or weights.count != 1 or weights.weight[0] != 0.0:
                set_lagged(out, coefficients[INTERCEPT], weights, news, buffers.stride, count)
                begun = True
        if self.has_term:
            self.add_term(coefficients, buffers, at, count, out)

    cdef void step(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        """The state in one period, for `count` paths side by side."""
        cdef double* state = buffers.state + at
        if count == 1:
            self.lone_step(buffers, at)
            return
        self.drive(self.coefficients, buffers, at, count, state)
        if buffers.push != NULL:
            add_scaled(state, 1.0, buffers.push + at, count)
        add_lagged(state, 1.0, self.memory(self.coefficients), state, buffers.stride, count)

    cdef double lone_step(self, Buffers buffers, Py_ssize_t at) noexcept nogil:
        """`step` for one path. Such a path waits on each period, so it stays in registers."""
        cdef double state = self.coefficients[INTERCEPT]
        cdef Lags weights
        cdef int channel
        if buffers.push != NULL:
            state += buffers.push[at]
        state += lag_sum(
            Variance.memory(self, self.coefficients), buffers.state + at, buffers.stride)
        for channel in range(self.channels):
            weights = Variance.weights(self, self.coefficients, channel)
            weights.count = min(weights.count, buffers.news_reach)
            state += lag_sum(weights, buffers.news[channel] + at, buffers.stride)
        buffers.state[at] = state
        if self.has_term:
            self.add_term(self.coefficients, buffers, at, 1, buffers.state + at)
            return buffers.state[at]
        return state

    cdef void filter(self, Buffers buffers, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """States and news of up to CHUNK periods whose residuals are known."""
        cdef double drive[CHUNK]
        self.news(buffers, start, count)
        self.drive(self.coefficients, buffers, start, count, drive)
        if buffers.push != NULL:
            add_scaled(drive, 1.0, buffers.push + start, count)
        recur(buffers.state + start, drive, self.memory(self.coefficients), FORWARD, count)

    cdef double news_gain(self, double* by_coefficient) noexcept nogil:
        """The sum of each weight times its channel's mean news; sets its derivatives."""
        cdef double gain = 0.0, mean, weights
        cdef int channel
        fill(by_coefficient, 0.0, self.weights_at)
        for channel in range(self.channels):
            mean = self.coefficients[self.mean_news_at + channel]
            weights = weight_sum(self.weights(self.coefficients, channel))
            fill(by_coefficient + self.weights_at + channel * self.shock_order, mean,
                 self.shock_order)
            by_coefficient[self.mean_news_at + channel] = weights
            gain += mean * weights
        return gain

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        """Set `coefficients` and `jacobian` from `size` parameters; False if there are none."""
        return False

    cdef bint is_admissible(self) noexcept nogil:
        """Whether an estimate may lie here, beyond what linear constraints can say."""
        return True

    cdef double excess(self, double* by_coefficient) noexcept nogil:
        """The one constraint that may be curved, to stay at most 0: here persistence less 1."""
        cdef double gain = self.news_gain(by_coefficient)
        fill(by_coefficient + self.beta_at, 1.0, self.state_order)
        return gain + weight_sum(self.memory(self.coefficients)) - 1.0

    cdef double power(self, const double* theta) noexcept nogil:
        """The power of the residuals' units in which the state is measured."""
        return 2.0

    cdef void to_units(self, double* theta, double scale, double* omega_slopes) noexcept nogil:
        """Turn parameters for residuals e into those for scale * e. Only omega, the first, moves.

        `omega_slopes` comes as 1, 0, 0 ... and takes its derivative in each old parameter.
        """
        omega_slopes[0] = scale ** self.power(theta)
        theta[0] *= omega_slopes[0]
        if self.power_at >= 0:
            omega_slopes[self.power_at] = theta[0] * log(scale)

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        """Fill each channel from the residuals and, in a model that feeds back, the states."""

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        """d news / d residual, a row of CHUNK for each channel. Only feedback has the roots."""

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        """`news` for one value, whose residual is in the buffers. Override it only for speed."""
        self.news(buffers, at, 1)

    cdef double lone_variance(self, double state) noexcept nogil:
        """`variances` for one value. Override it only for speed."""
        cdef double variance
        self.variances(&state, 1, &variance)
        return variance

    cdef void startup_news(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* slopes
    ) noexcept nogil:
        """The news and their slopes, for averaging. Any kinks must be rounded off."""
        self.news(buffers, at, count)
        self.news_slopes(buffers.residual + at, buffers.side + at, NULL, count, slopes)

    cdef void news_by_shape(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        """d news / d their shape, a row of CHUNK for each channel.

        The shape is the distribution's nu, or else the power of a state that is h^(power / 2).
        """

    cdef double add_news_curvature(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_news,
        Curvature curvature,
    ) noexcept nogil:
        """Add the news' second derivatives times `by_news`, a row of CHUNK for each channel.

        Returns the sum of those in the shape alone.
        """
        return NAN

    cdef void add_term(
        self, const double* coefficients, Buffers buffers, Py_ssize_t at, Py_ssize_t count,
        double* out
    ) noexcept nogil:
        """Add the term at `coefficients`, which may also be a row of the Jacobian."""

    cdef void term_slopes(
        self, Buffers buffers, int slot, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil:
        """d term / d the last channel's news at one of the lags in `shock_slots`."""

    cdef void sum_by_term(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_state,
        double* by_term
    ) noexcept nogil:
        """For each of the term's coefficients, add the sum of by_state * d term / d coefficient."""

    cdef double measure_density(
        self, Buffers buffers, Py_ssize_t start, Py_ssize_t count, const double* precision,
        Slopes slopes, double* gradient,
    ) noexcept nogil:
        """As `dist.log_density`, for the buffers' measures; but it adds to the two slopes."""
        return 0.0

    cdef void emit_measure(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* z, const double* noise
    ) noexcept nogil:
        """Fill the buffers' measures from the states, the shocks and standard normal noise."""

    cdef void shift_measure(
        self, double* theta, double scale, double shift, double* jacobian, int pitch
    ) noexcept nogil:
        """After `to_units`, let the log measure rise by `shift` while the residuals are scaled.

        `jacobian` has a row of derivatives for each new parameter, `pitch` apart.
        """

    cdef double state_of(self, double variance, double* slope) noexcept nogil:
        """The state that gives a variance, and its derivative."""
        slope[0] = 1.0
        return variance

    cdef void variances(self, const double* state, Py_ssize_t count, double* out) noexcept nogil:
        """NaN where the state has no variance."""
        cdef Py_ssize_t t
        for t in range(count):
            out[t] = state[t] if state[t] >= 0.0 else NAN

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        """Fill 1 / h and d ln h / d state, and sum ln h: NaN unless every h is positive."""
        cdef const double* state = buffers.state + at
        cdef Py_ssize_t t
        for t in range(count):
            precision[t] = log_slope[t] = 1.0 / state[t]
        return sum_of_logs(state, count)

    cdef double news_unit(self, double state, double* slope) noexcept nogil:
        """The factor u in E[news | state] = u * mean news + offset, and its derivative."""
        slope[0] = 1.0
        return state

    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil:
        """E h in each period after the buffers' history; linear, so news become their means.

        Leaves the expected states in the buffers.
        """
        cdef Py_ssize_t t
        cdef int channel
        for t in range(horizon):
            self.step(buffers, t, 1)
            for channel in range(self.channels):
                buffers.news[channel][t] = (
                    self.coefficients[self.mean_news_at + channel] * buffers.state[t]
                    + self.coefficients[NEWS_OFFSET])
        self.variances(buffers.state, horizon, out)
