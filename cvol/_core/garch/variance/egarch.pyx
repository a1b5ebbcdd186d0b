"""EGARCH: the state is ln h and the news are |z| and z."""

from libc.math cimport INFINITY, exp, exp2, fabs
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport INTERCEPT
from cvol._core.garch.variance.logarithmic cimport inverse_roots
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport FORWARD, Lags, add_lagged, is_stable
from cvol._core.numeric.lanes cimport ROUNDER, bits_of, from_bits
from cvol._core.numeric.vector cimport add_scaled, fill, multiply, total

cdef extern from *:
    """
    #define STEP (0.693147180559945309417 / 1024.0)
    #define MOST_STEPS 1e6
    """
    const double MOST_STEPS  # beyond these, no double holds the variance
    const double STEP  # ln 2 / 1024. A root is exp(STEP * steps), so a state is -2 STEP steps.

# The bits of 2^(j/1024), less the j that the exponent's shift in `whole_steps` brings along
cdef uint64_t[1024] POWERS_OF_TWO = [
    bits_of(exp2(j / 1024.0)) - (<uint64_t>j << 42) for j in range(1024)]


cdef inline double whole_steps(double rounded) noexcept nogil:
    """exp(STEP * k), given k + ROUNDER."""
    cdef uint64_t bits = bits_of(rounded)
    return from_bits(POWERS_OF_TWO[bits & 1023] + (bits << 42))


cdef inline double few_steps(double f) noexcept nogil:
    """exp(STEP * f), to rounding for |f| up to 2.5."""
    cdef double square = f * f, half = STEP * STEP / 2.0
    return (1.0 + STEP * f) + square * ((half + half * STEP / 3.0 * f) + half * half / 6.0 * square)


cdef inline double inverse_root(double state) noexcept nogil:
    """exp(-state / 2), from two factors that the processor finds side by side."""
    cdef double steps = state * (-0.5 / STEP), rounded = steps + ROUNDER
    if not fabs(state) < 1400.0:
        return exp(-0.5 * state)
    return whole_steps(rounded) * few_steps(steps - (rounded - ROUNDER))


cdef struct Exponent:  # that of the latest inverse root
    double steps
    double rounded  # a whole number of steps near to those, plus ROUNDER


cdef inline void advance(
    Exponent* exponent, double level, double beta, double impact, double* state, double* root
) noexcept nogil:
    """Record a period, and move on to `level + beta * steps + impact * root`.

    The next whole steps do not wait for this period's remainder, which shortens the chain.
    """
    cdef double steps = exponent.steps, rest = steps - (exponent.rounded - ROUNDER)
    cdef double power = whole_steps(exponent.rounded), known = level + beta * steps, remainder
    if not (fabs(rest) < 2.5 and fabs(steps) < MOST_STEPS):  # after a vast shock
        power, rest = whole_steps(steps + ROUNDER), steps - ((steps + ROUNDER) - ROUNDER)
        if not fabs(steps) < MOST_STEPS:
            power, rest = 0.0 if steps < 0.0 else INFINITY, 0.0
    remainder = few_steps(rest)
    state[0], root[0] = -2.0 * STEP * steps, power * remainder
    exponent.rounded = (known + ROUNDER) + impact * power
    exponent.steps = known + (impact * power) * remainder


cdef inline double magnitude(double residual, double side) noexcept nogil:
    return -residual if side < 0.0 else residual


cdef inline double past_first(Lags lags, const double* latest) noexcept nogil:
    """What the second and later lags add to the period after the latest."""
    cdef double result = 0.0
    cdef int i
    for i in range(1, lags.count):
        result += lags.weight[i] * (latest - i)[0]
    return result


cdef inline void record_news(
    Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* roots
) noexcept nogil:
    cdef double* size = buffers.news[0] + at
    cdef double* z = buffers.news[1] + at
    cdef Py_ssize_t t
    for t in range(count):
        z[t] = roots[t] * buffers.residual[at + t]
    for t in range(count):
        size[t] = magnitude(z[t], buffers.side[at + t])
    if buffers.inverse_root:
        record_feedback(buffers, at, count)


cdef inline void record_feedback(Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    cdef int channel
    for channel in range(2):
        for t in range(at, at + count):
            buffers.feedback[channel][t] = -0.5 * buffers.news[channel][t]


cdef class EgarchKernel(LogVariance):
    """Parameters: omega, p alphas, p gammas, q betas. The intercept is omega - E|z| sum alpha."""

    def __init__(self, Distribution dist, tuple p, tuple q, bint stationary):
        self.lay_out(dist, 1 + 2 * len(p) + len(q), 2, p, q)
        self.set_up(stationary)

    cdef int set_up(self, bint stationary) except -1:
        """What follows `lay_out`."""
        self.feeds_back = self.kinked = self.has_plain_news = True
        self.stationary = stationary
        self.work = self.doubles(self.state_order)
        return 0

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef double center = dist.mean_absolute(self.dist_slopes)
        cdef double alphas = total(theta + 1, self.shock_count)
        cdef double* row
        cdef int k
        self.copy_parameters(theta)
        self.coefficients[INTERCEPT] -= alphas * center
        self.coefficients[self.mean_news_at] = center
        for k in range(self.shock_count):
            self.jacobian[(1 + k) * self.width + INTERCEPT] = -center
        for k in range(dist.size):
            row = self.jacobian + (self.size + k) * self.width
            row[INTERCEPT] = -alphas * self.dist_slopes[k]
            row[self.mean_news_at] = self.dist_slopes[k]
        return True

    cdef bint is_admissible(self) noexcept nogil:
        return not self.stationary or is_stable(self.memory(self.coefficients), self.work)

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        record_news(buffers, at, count, inverse_roots(buffers, at, count))

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        cdef double root = inverse_root(buffers.state[at])
        buffers.news[0][at] = magnitude(residual * root, buffers.side[at])
        buffers.news[1][at] = residual * root
        if buffers.inverse_root:
            buffers.inverse_root[at] = root
            record_feedback(buffers, at, 1)

    cdef double lone_variance(self, double state) noexcept nogil:
        return inverse_root(-2.0 * state)

    cdef void filter(self, Buffers buffers, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Each period waits for the exp of the last, so all that can is done outside that loop."""
        cdef Lags alpha = self.weights(self.coefficients, 0), beta = self.memory(self.coefficients)
        cdef Lags gamma = self.weights(self.coefficients, 1)
        cdef double impact[CHUNK]  # of each residual on the next state, at a variance of 1
        cdef double level[CHUNK]
        cdef const double* residual = buffers.residual + start
        cdef const double* side = buffers.side + start
        cdef double* states = buffers.state + start
        cdef double* roots = buffers.inverse_root + start
        cdef double to_steps = -0.5 / STEP, beta1 = beta.weight[0] if beta.count else 0.0
        cdef double alpha1 = to_steps * alpha.weight[0], gamma1 = to_steps * gamma.weight[0]
        cdef Exponent exponent
        cdef Py_ssize_t t
        for t in range(count):
            impact[t] = alpha1 * magnitude(residual[t], side[t]) + gamma1 * residual[t]
        fill(level, to_steps * self.coefficients[INTERCEPT], count)
        if buffers.push != NULL:
            add_scaled(level, to_steps, buffers.push + start + 1, count)
        exponent.steps = to_steps * self.lone_step(buffers, start)
        exponent.rounded = exponent.steps + ROUNDER
        if self.depth == 1:  # a loop without calls keeps everything in registers
            for t in range(count):
                advance(&exponent, level[t], beta1, impact[t], states + t, roots + t)
        else:
            for t in range(count):
                level[t] += to_steps * (past_first(alpha, buffers.news[0] + start + t)
                                        + past_first(gamma, buffers.news[1] + start + t)
                                        + past_first(beta, states + t))
                advance(&exponent, level[t], beta1, impact[t], states + t, roots + t)
                record_news(buffers, start + t, 1, roots + t)
        record_news(buffers, start, count, roots)

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(count):
            out[t], out[CHUNK + t] = magnitude(inverse_root[t], side[t]), inverse_root[t]

    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil:
        multiply(precision, buffers.inverse_root + at, buffers.inverse_root + at, count)
        fill(log_slope, 1.0, count)
        return total(buffers.state + at, count)

    cdef double news_unit(self, double state, double* slope) noexcept nogil:
        slope[0] = 0.0
        return 1.0

    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil:
        """ln h is what is known today plus a_i |z| + b_i z for each independent future shock.

        So E h = exp(known) * prod_i E exp(a_i |z| + b_i z), a and b being the impulse responses.
        """
        cdef Lags memory = self.memory(self.coefficients), weights
        cdef double* response[2]
        cdef double log_product = 0.0
        cdef Py_ssize_t t
        cdef int channel
        for t in range(horizon):
            self.step(buffers, t, 1)
            buffers.news[0][t] = buffers.news[1][t] = 0.0
        for channel in range(2):  # the news rows have served, and now hold the responses
            response[channel] = buffers.news[channel]
            weights = self.weights(self.coefficients, channel)
            fill(response[channel] - self.depth, 0.0, self.depth)
            for t in range(horizon):
                response[channel][t] = weights.weight[t] if t < weights.count else 0.0
                add_lagged(response[channel] + t, 1.0, memory, response[channel] + t, FORWARD, 1)
        for t in range(horizon):
            if interrupted_at(t):
                return
            buffers.state[t] += log_product
            log_product += self.log_mean_exp(shocks, response[0][t], response[1][t])
        self.variances(buffers.state, horizon, out)

    cdef double log_mean_exp(self, Distribution shocks, double size, double sign) noexcept nogil:
        """ln E exp of the two channels of news, with these weights."""
        return shocks.log_mean_exp(size, sign)
