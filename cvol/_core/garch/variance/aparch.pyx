"""APARCH and TGARCH: the state is h^(delta/2), and the news are |e|^delta on rises and on falls.

So (|e| - gamma e)^delta needs no power of its own: it is a weight on each channel.
"""

from libc.math cimport NAN, copysign, fabs, isfinite, log, sqrt

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, Lags, lag_sum
from cvol._core.numeric.vector cimport (
    dot_reversed, exp_each, fill, log_each, multiply, powers_of_squares, sum_of_logs, total,
)


cdef inline void split(
    const double* values, const double* side, Py_ssize_t count, double* rises, double* falls
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        falls[t] = values[t] * (1.0 if side[t] < 0.0 else 0.0)
    for t in range(count):
        rises[t] = values[t] - falls[t]


cdef class AparchKernel(Variance):
    """Parameters: omega, p alphas, p gammas, q betas, delta."""

    def __init__(self, Distribution dist, tuple p, tuple q):
        self.lay_out(dist, 2 + 2 * len(p) + len(q), 2, p, q)
        self.power_at = self.size - 1
        self.starts_from_news = self.cusped = self.kinked = True

    cdef double power(self, const double* theta) noexcept nogil:
        return theta[self.power_at]

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int p = self.shock_count, channel, k
        self.set_power(self.power(theta), dist)
        self.copy_parameters(theta)
        for channel in range(2):
            for k in range(p):
                self.set_weight(channel, k, theta[1 + k], theta[1 + p + k])
        return isfinite(total(self.coefficients, self.width))

    cdef void set_power(self, double delta, Distribution dist) noexcept nogil:
        """Take delta, and set the mean news that follow from it."""
        cdef int width = self.width, channel, k, at
        self.delta = delta
        self.kinked = delta < 1.25  # above that the corner is round enough
        for channel in range(2):
            at = self.mean_news_at + channel
            self.coefficients[at] = dist.half_moment(self.delta, channel == 0, self.dist_slopes)
            for k in range(dist.size):
                self.jacobian[(self.size + k) * width + at] = self.dist_slopes[k]
            if self.power_at >= 0:
                self.jacobian[self.power_at * width + at] = self.dist_slopes[dist.size]

    cdef void set_weight(self, int channel, int k, double alpha, double gamma) noexcept nogil:
        cdef int at = self.weights_at + channel * self.shock_order + self.shock_slots[k]
        cdef double* column = self.jacobian + at
        cdef double sign = 2 * channel - 1, base = max(1.0 + sign * gamma, 1e-300)
        cdef double tilt = base ** self.delta
        self.coefficients[at] = alpha * tilt
        column[(1 + k) * self.width] = tilt
        column[(1 + self.shock_count + k) * self.width] = sign * alpha * self.delta * tilt / base
        if self.power_at >= 0:
            column[self.power_at * self.width] = alpha * tilt * log(base)

    cdef void find_sizes(
        self, const double* residual, const double* side, Py_ssize_t count, double* rows
    ) noexcept nogil:
        """Rows of |e|^delta, ln(e^2 + floor), and the ratio of the first to |e|.

        Within the floor the cusp becomes a kink, on which the optimizer can rest.
        """
        cdef double floor = self.cusp_floor, half_power = 0.5 * (self.delta - 1.0)
        cdef Py_ssize_t t
        for t in range(count):
            rows[CHUNK + t] = residual[t] * residual[t] + floor
        log_each(rows + CHUNK, count)
        for t in range(count):
            rows[2 * CHUNK + t] = half_power * rows[CHUNK + t]
        exp_each(rows + 2 * CHUNK, count)
        for t in range(count):
            rows[2 * CHUNK + t] *= -1.0 if side[t] < 0.0 else 1.0
            rows[t] = residual[t] * rows[2 * CHUNK + t]

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        cdef double rows[3 * CHUNK]
        self.find_sizes(buffers.residual + at, buffers.side + at, count, rows)
        split(rows, buffers.side + at, count, buffers.news[0] + at, buffers.news[1] + at)

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        cdef double size = (-residual if buffers.side[at] < 0.0 else residual) * (
            residual * residual + self.cusp_floor) ** (0.5 * (self.delta - 1.0))
        split(&size, buffers.side + at, 1, buffers.news[0] + at, buffers.news[1] + at)

    cdef double lone_variance(self, double state) noexcept nogil:
        if not state >= 0.0:
            return NAN
        return state * state if self.delta == 1.0 else state ** (2.0 / self.delta)

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double rows[3 * CHUNK]
        cdef double floor = self.cusp_floor, excess = self.delta - 1.0, square
        cdef Py_ssize_t t
        self.find_sizes(residual, side, count, rows)
        for t in range(count):
            square = residual[t] * residual[t]
            rows[t] = rows[2 * CHUNK + t] * (1.0 + excess * square / (square + floor))
        split(rows, side, count, out, out + CHUNK)

    cdef void news_by_shape(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double rows[3 * CHUNK]
        cdef Py_ssize_t t
        self.find_sizes(residual, side, count, rows)
        for t in range(count):
            rows[t] *= 0.5 * rows[CHUNK + t]
        split(rows, side, count, out, out + CHUNK)

    cdef void startup_news(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* slopes
    ) noexcept nogil:
        cdef double rows[4 * CHUNK]
        cdef const double* residual = buffers.residual + at
        cdef Py_ssize_t t
        multiply(rows, residual, residual, count)
        powers_of_squares(rows, 0.5 * self.delta, self.cusp_floor, count,
                          rows + CHUNK, rows + 2 * CHUNK, rows + 3 * CHUNK)
        split(rows + CHUNK, residual, count, buffers.news[0] + at, buffers.news[1] + at)
        for t in range(count):
            rows[t] = 2.0 * residual[t] * rows[2 * CHUNK + t]
        split(rows, residual, count, slopes, slopes + CHUNK)

    cdef double state_of(self, double variance, double* slope) noexcept nogil:
        cdef double state = variance ** (0.5 * self.delta)
        slope[0] = 0.5 * self.delta * state / variance if variance > 0.0 else 0.0
        return state

    cdef void raise_states(
        self, const double* state, double exponent, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(count):
            out[t] = state[t]
        log_each(out, count)
        for t in range(count):
            out[t] *= exponent
        exp_each(out, count)
        for t in range(count):  # log_each takes any bits for a positive, finite number
            out[t] = out[t] if 0.0 < state[t] < 1e300 else 0.0 if state[t] == 0.0 else NAN

    cdef void variances(self, const double* state, Py_ssize_t count, double* out) noexcept nogil:
        self.raise_states(state, 2.0 / self.delta, count, out)

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        cdef const double* state = buffers.state + at
        cdef double exponent = 2.0 / self.delta
        cdef Py_ssize_t t
        self.raise_states(state, -exponent, count, precision)
        for t in range(count):
            log_slope[t] = exponent / state[t]
        return exponent * sum_of_logs(state, count)

    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil:
        """Exact at the first step, and at every step if delta is 1 or 2.

        With delta 1, E h = (E state)^2 + sum_k E h[t-k] spread[k], since each shock's surprise is
        uncorrelated with the others.
        """
        cdef Py_ssize_t lags, t
        Variance.expect(self, buffers, shocks, horizon, out)
        if self.delta == 1.0:
            lags = self.find_spreads(buffers, shocks, horizon)
            for t in range(1, horizon):
                out[t] += dot_reversed(buffers.state, out + t - 1, min(t, lags))

    cdef Py_ssize_t find_spreads(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon
    ) noexcept nogil:
        """Overwrite the states with the variance that a shock adds at each lag; count those."""
        cdef double* response
        cdef Lags weights
        cdef double* mean = self.coefficients + self.mean_news_at
        cdef double lower = shocks.lower_variance(self.dist_slopes), rise, fall
        cdef Py_ssize_t lags = 0, t
        cdef int channel, other
        for channel in range(2):
            response = buffers.news[channel]
            weights = self.weights(self.coefficients, channel)
            fill(response - self.depth, 0.0, self.depth)
            for t in range(horizon):
                rise = weights.weight[t] if t < weights.count else 0.0
                for other in range(2):
                    rise += mean[other] * lag_sum(
                        self.weights(self.coefficients, other), response + t, FORWARD)
                response[t] = rise + lag_sum(self.memory(self.coefficients), response + t, FORWARD)
        for t in range(horizon):
            rise, fall = buffers.news[0][t], buffers.news[1][t]
            buffers.state[t] = (rise * rise * (1.0 - lower) + fall * fall * lower
                                - (rise * mean[0] + fall * mean[1]) ** 2)
            lags = t + 1 if fabs(buffers.state[t]) > 1e-22 else lags
        return lags


cdef class TgarchKernel(AparchKernel):
    """APARCH with delta 1, which needs no logs, and whose kinks the optimizer handles exactly."""

    def __init__(self, Distribution dist, tuple p, tuple q):
        self.lay_out(dist, 1 + 2 * len(p) + len(q), 2, p, q)
        self.starts_from_news = self.cusped = self.kinked = True

    cdef double power(self, const double* theta) noexcept nogil:
        return 1.0

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        cdef double* rises = buffers.news[0] + at
        cdef double* falls = buffers.news[1] + at
        cdef Py_ssize_t t
        split(buffers.residual + at, buffers.side + at, count, rises, falls)
        for t in range(count):
            falls[t] = -falls[t]

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        TgarchKernel.news(self, buffers, at, 1)

    cdef void startup_news(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* slopes
    ) noexcept nogil:
        cdef double sizes[CHUNK]
        cdef const double* residual = buffers.residual + at
        cdef const double* side = buffers.side + at
        cdef double* rises = buffers.news[0] + at
        cdef double* falls = buffers.news[1] + at
        cdef double floor = self.cusp_floor
        cdef Py_ssize_t t
        for t in range(count):
            sizes[t] = copysign(sqrt(residual[t] * residual[t] + floor), residual[t] * side[t])
        for t in range(count):
            rises[t] = 0.5 * (sizes[t] + residual[t])
            falls[t] = 0.5 * (sizes[t] - residual[t])
        for t in range(count):
            slopes[t] = 0.5 * residual[t] / sizes[t] + 0.5
            slopes[CHUNK + t] = slopes[t] - 1.0

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(count):
            out[CHUNK + t] = -1.0 if side[t] < 0.0 else 0.0
            out[t] = 1.0 + out[CHUNK + t]

    cdef void variances(self, const double* state, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(count):
            out[t] = state[t] * state[t] if state[t] >= 0.0 else NAN

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        cdef const double* state = buffers.state + at
        cdef Py_ssize_t t
        for t in range(count):
            log_slope[t] = 2.0 / state[t]
            precision[t] = 0.25 * log_slope[t] * log_slope[t]
        return 2.0 * sum_of_logs(state, count)
