"""Realized GARCH: the state is ln h, and the news are the log of a realized measure x.

    ln x = xi + phi ln h + tau1 z + tau2 (z^2 - 1) + sigma_u noise
"""

from libc.math cimport M_PI, log, sqrt
from libc.string cimport memcpy

from cvol._core.density.base cimport Distribution, Slopes
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport NEWS_OFFSET, Variance
from cvol._core.garch.variance.logarithmic cimport LogVariance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lags cimport FORWARD, Lags, is_stable, lag_sum
from cvol._core.numeric.vector cimport fill, total

cdef enum:
    XI, PHI, TAU1, TAU2, SIGMA, MEASURE_SIZE


cdef struct Equation:
    double xi, phi, tau1, tau2, sigma


cdef inline double expected_measure(Equation terms, double state, double z) noexcept nogil:
    return terms.xi + terms.phi * state + terms.tau1 * z + terms.tau2 * (z * z - 1.0)


cdef class RealizedKernel(LogVariance):
    """Parameters: omega, p alphas, q betas, xi, phi, tau1, tau2, sigma_u."""

    cdef Equation terms
    cdef double* rows  # scores that the caller does not want one by one
    cdef double* work

    def __init__(self, Distribution dist, tuple p, tuple q):
        self.lay_out(dist, 1 + len(p) + len(q) + MEASURE_SIZE, 1, p, q)
        self.measure_size = MEASURE_SIZE
        self.rows = self.series(0, MEASURE_SIZE * CHUNK, 0)
        self.work = self.doubles(self.state_order)

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int at = self.size - MEASURE_SIZE
        cdef const double* own = theta + at
        self.copy_parameters(theta)
        self.copy_parameter(theta, at + XI, NEWS_OFFSET)
        self.copy_parameter(theta, at + PHI, self.mean_news_at)
        self.terms = Equation(own[XI], own[PHI], own[TAU1], own[TAU2], own[SIGMA])
        return own[SIGMA] > 0.0

    cdef bint is_admissible(self) noexcept nogil:
        return is_stable(self.memory(self.coefficients), self.work)

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        memcpy(buffers.news[0] + at, buffers.measure + at, count * sizeof(double))

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        fill(out, 0.0, count)

    cdef double measure_density(
        self, Buffers buffers, Py_ssize_t start, Py_ssize_t count, const double* precision,
        Slopes slopes, double* gradient,
    ) noexcept nogil:
        cdef double roots[CHUNK]
        cdef double shocks[CHUNK]
        cdef double pulls[CHUNK]  # minus the derivative in each measure
        cdef double squares[CHUNK]
        cdef double* rows = self.rows if slopes.by_parameter == NULL else slopes.by_parameter
        cdef const double* state = buffers.state + start
        cdef const double* residual = buffers.residual + start
        cdef const double* measure = buffers.measure + start
        cdef Equation terms = self.terms
        cdef double inverse = 1.0 / terms.sigma, noise, by_z
        cdef Py_ssize_t t
        cdef int k
        for t in range(count):
            roots[t] = sqrt(precision[t])
            shocks[t] = residual[t] * roots[t]
            noise = (measure[t] - expected_measure(terms, state[t], shocks[t])) * inverse
            pulls[t], squares[t] = noise * inverse, noise * noise
        for t in range(count):
            by_z = pulls[t] * (terms.tau1 + 2.0 * terms.tau2 * shocks[t])
            slopes.by_residual[t] += by_z * roots[t]
            slopes.by_log_variance[t] += pulls[t] * terms.phi - 0.5 * by_z * shocks[t]
        for t in range(count):
            rows[XI * CHUNK + t] = pulls[t]
            rows[PHI * CHUNK + t] = pulls[t] * state[t]
            rows[TAU1 * CHUNK + t] = pulls[t] * shocks[t]
            rows[TAU2 * CHUNK + t] = pulls[t] * (shocks[t] * shocks[t] - 1.0)
            rows[SIGMA * CHUNK + t] = (squares[t] - 1.0) * inverse
        for k in range(MEASURE_SIZE):
            gradient[k] += total(rows + k * CHUNK, count)
        return -0.5 * total(squares, count) - count * log(terms.sigma * sqrt(2.0 * M_PI))

    cdef void emit_measure(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* z, const double* noise
    ) noexcept nogil:
        cdef Equation terms = self.terms
        cdef Py_ssize_t t
        for t in range(count):
            buffers.measure[at + t] = (
                expected_measure(terms, buffers.state[at + t], z[t]) + terms.sigma * noise[t])

    cdef void shift_measure(
        self, double* theta, double scale, double shift, double* jacobian, int pitch
    ) noexcept nogil:
        cdef int at = self.size - MEASURE_SIZE
        theta[0] -= shift * total(theta + 1, self.shock_count)
        fill(jacobian + 1, -shift, self.shock_count)
        theta[at + XI] += shift - 2.0 * log(scale) * theta[at + PHI]
        jacobian[(at + XI) * pitch + at + PHI] = -2.0 * log(scale)

    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil:
        """ln h is its expectation plus c_i times the surprise in each coming log measure.

        The surprises are independent, so E h = exp(E ln h) * prod_i E exp(c_i surprise).
        """
        cdef Lags memory = self.memory(self.coefficients)
        cdef Lags weights = self.weights(self.coefficients, 0)
        cdef double* response = buffers.news[0]  # once that row has served
        cdef double log_product = 0.0, c
        cdef Py_ssize_t t
        Variance.expect(self, buffers, shocks, horizon, out)
        fill(response - self.depth, 0.0, self.depth)
        for t in range(horizon - 1):
            c = response[t] = (
                (weights.weight[t] if t < weights.count else 0.0)
                + lag_sum(memory, response + t, FORWARD)
                + self.terms.phi * lag_sum(weights, response + t, FORWARD))
            log_product += (
                shocks.log_mean_exp_square(c * self.terms.tau2, c * self.terms.tau1)
                - c * self.terms.tau2 + 0.5 * (c * self.terms.sigma) ** 2)
            buffers.state[t + 1] += log_product
        self.variances(buffers.state, horizon, out)
