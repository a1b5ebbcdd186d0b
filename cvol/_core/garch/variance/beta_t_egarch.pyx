"""Beta-t-EGARCH: the state is ln h, and the news are s = (nu + 1) share and sgn(z) s.

The share is z^2 / (nu - 2 + z^2), which has a beta distribution if z is Student's t. It is the
logistic function of the log odds ln(e^2 / (nu - 2)) - ln h, from which its derivatives follow.
"""

from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport NAN, exp, fabs, log
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.density.quadrature cimport LOG_MASSES, SCORES, SIZES, QuadratureLaw
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport INTERCEPT, Curvature
from cvol._core.garch.variance.egarch cimport EgarchKernel
from cvol._core.garch.variance.logarithmic cimport inverse_roots
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.lanes cimport ROUNDER, bits_of
from cvol._core.numeric.vector cimport add_scaled, dot, exp_each, fill, log_each, total

cdef extern from "Python.h" nogil:
    bint PyObject_TypeCheck(PyObject* value, PyTypeObject* kind)

cdef enum:  # a table of the logistic function's Taylor series, for log odds from -24 to 8
    KNOTS = 512
    KNOTS_BELOW_ZERO = 384
    KNOTS_PER_UNIT = 16
    TERMS = 8  # exact to rounding within 3/4 of the way to the next knot

cdef double[KNOTS][TERMS] SERIES


cdef void lay_series() noexcept nogil:
    """The logistic function f has f' = f - f^2, which gives each term from those before it."""
    cdef double* terms
    cdef double square
    cdef int knot, k, j
    for knot in range(KNOTS):
        terms = SERIES[knot]
        terms[0] = 1.0 / (1.0 + exp(<double>(KNOTS_BELOW_ZERO - knot) / KNOTS_PER_UNIT))
        for k in range(TERMS - 1):
            square = 0.0
            for j in range(k + 1):
                square += terms[j] * terms[k - j]
            terms[k + 1] = (terms[k] - square) / ((k + 1) * KNOTS_PER_UNIT)


lay_series()


cdef inline double polynomial(const double* terms, double x) noexcept nogil:
    cdef double square = x * x
    return (((terms[0] + terms[1] * x) + square * (terms[2] + terms[3] * x))
            + (square * square) * ((terms[4] + terms[5] * x) + square * (terms[6] + terms[7] * x)))


cdef inline double signed_as(double value, double side) noexcept nogil:
    return -value if side < 0.0 else value


cdef inline double size_of(double square, double nu) noexcept nogil:
    """s, given z^2."""
    return (nu + 1.0) * square / (nu - 2.0 + square)


cdef inline double size_by_nu(double square, double nu) noexcept nogil:
    cdef double inverse = 1.0 / (nu - 2.0 + square)
    return square * inverse * (1.0 - (nu + 1.0) * inverse)


cdef inline void record_news(
    Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* roots, double nu
) noexcept nogil:
    """`roots` may be the second channel's own row."""
    cdef const double* residual = buffers.residual + at
    cdef const double* side = buffers.side + at
    cdef double* size = buffers.news[0] + at
    cdef double per_bound = 1.0 / (nu + 1.0), z
    cdef Py_ssize_t t
    for t in range(count):
        z = roots[t] * residual[t]
        size[t] = size_of(z * z, nu)
    copy_signed(buffers.news[1] + at, size, side, count)
    if buffers.inverse_root:
        for t in range(count):
            buffers.feedback[0][at + t] = size[t] * (size[t] * per_bound - 1.0)
        copy_signed(buffers.feedback[1] + at, buffers.feedback[0] + at, side, count)


cdef inline void copy_signed(
    double* out, const double* sizes, const double* side, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = signed_as(sizes[t], side[t])


cdef class BetaTKernel(EgarchKernel):
    """Parameters as in EGARCH. The intercept is omega - sum alpha.

    `nu` serves unless the distribution has degrees of freedom of its own.
    """

    cdef bint knows_means  # the mean news do not depend on any parameter, and have been set

    def __init__(self, QuadratureLaw dist, tuple p, tuple q, bint stationary, double nu):
        super().__init__(dist, p, q, stationary)
        self.kinked = self.has_plain_news = False  # z |z| has no corner
        self.has_news_curvature = True
        self.reads_nu, self.nu = dist.has_degrees_of_freedom, nu
        if self.reads_nu and dist.size == 1:  # under the t, s - 1 is the score, whose mean is 0
            self.coefficients[self.mean_news_at] = 1.0
            self.knows_means = True

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil:
        cdef int k
        self.copy_parameters(theta)
        for k in range(1, 1 + self.shock_count):
            self.coefficients[INTERCEPT] -= theta[k]
            self.jacobian[k * self.width + INTERCEPT] = -1.0
        if not self.knows_means:
            if not self.find_means(<QuadratureLaw>dist):
                return False
            self.knows_means = dist.size == 0
        return True

    cdef bint find_means(self, QuadratureLaw dist) noexcept nogil:
        """Set the mean news and their derivatives, by quadrature; False if memory ran out."""
        cdef double masses[CHUNK]
        cdef double terms[CHUNK]
        cdef double* means = self.coefficients + self.mean_news_at
        cdef double* slopes = self.jacobian + self.size * self.width + self.mean_news_at
        cdef const double* grid
        cdef double part, sign, nu = self.nu
        cdef int upper, pieces, piece, count, i, k
        fill(means, 0.0, 2)
        for k in range(dist.size):
            fill(slopes + k * self.width, 0.0, 2)
        for upper in range(2):
            pieces, sign = dist.lay_grids(upper), 1.0 if upper else -1.0
            if not pieces:
                return False
            for piece in range(pieces):
                grid, count = dist.grid(upper, piece), dist.node_count(piece)
                for i in range(count):
                    masses[i] = grid[LOG_MASSES * CHUNK + i]
                exp_each(masses, count)
                for i in range(count):
                    terms[i] = masses[i] * size_of(grid[SIZES * CHUNK + i] ** 2, nu)
                part = total(terms, count)
                means[0] += part
                means[1] += sign * part
                for i in range(count if self.reads_nu else 0):
                    masses[i] *= size_by_nu(grid[SIZES * CHUNK + i] ** 2, nu)
                for k in range(dist.size):
                    part = dot(terms, grid + (SCORES + k) * CHUNK, count)
                    if k == 0 and self.reads_nu:
                        part += total(masses, count)
                    slopes[k * self.width] += part
                    slopes[k * self.width + 1] += sign * part
        return True

    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
        record_news(buffers, at, count, inverse_roots(buffers, at, count), self.nu)

    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil:
        cdef double root = self.lone_variance(-0.5 * buffers.state[at])
        if buffers.inverse_root:
            buffers.inverse_root[at] = root
        record_news(buffers, at, 1, &root, self.nu)

    cdef void filter(self, Buffers buffers, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t t
        if self.depth == 1:
            self.find_states(buffers, start, count)
            self.news(buffers, start, count)
            return
        for t in range(start, start + count):
            self.lone_step(buffers, t)
            self.lone_news(buffers, t, buffers.residual[t])

    cdef void find_states(self, Buffers buffers, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """With one lag. Each period waits for the last, so the table spares it exp and division.

        The state is counted in knots. The next knot is chosen from this one's first term alone, so
        that it is fetched while the polynomial is summed.
        """
        cdef double odds[CHUNK + 1]  # each period's place in the table, were its state 0
        cdef double impact[CHUNK]  # on the next state, of a share of 1
        cdef double level[CHUNK]
        cdef const double* residual = buffers.residual + start
        cdef const double* side = buffers.side + start
        cdef double* states = buffers.state + start
        cdef double bound = KNOTS_PER_UNIT * (self.nu + 1.0)
        cdef double alpha = bound * self.coefficients[self.weights_at]
        cdef double gamma = bound * self.coefficients[self.weights_at + 1]
        cdef double beta = self.coefficients[self.beta_at] if self.state_order else 0.0
        cdef double offset = KNOTS_BELOW_ZERO - KNOTS_PER_UNIT * log(self.nu - 2.0)
        cdef double state = KNOTS_PER_UNIT * self.lone_step(buffers, start)
        cdef double rounded, rest, known, share, rough_share
        cdef uint64_t knot
        cdef Py_ssize_t t
        for t in range(count):
            odds[t] = residual[t] * residual[t] + 1e-300
            impact[t] = alpha + signed_as(gamma, side[t])
        log_each(odds, count)
        for t in range(count):
            odds[t] = KNOTS_PER_UNIT * odds[t] + offset
        odds[count] = 0.0
        fill(level, KNOTS_PER_UNIT * self.coefficients[INTERCEPT], count)
        if buffers.push != NULL:
            add_scaled(level, KNOTS_PER_UNIT, buffers.push + start + 1, count)
        rounded = (odds[0] - state) + ROUNDER
        for t in range(count):
            states[t] = state * (1.0 / KNOTS_PER_UNIT)
            knot = bits_of(rounded) - bits_of(ROUNDER)
            rest = (odds[t] - (rounded - ROUNDER)) - state
            known = level[t] + beta * state
            if knot < KNOTS and fabs(rest) < 0.75:
                rough_share, share = SERIES[knot][0], polynomial(SERIES[knot], rest)
            else:
                rough_share = share = 1.0 / (
                    1.0 + exp((state - odds[t] + KNOTS_BELOW_ZERO) / KNOTS_PER_UNIT))
            rounded = ((odds[t + 1] - known) - impact[t] * rough_share) + ROUNDER
            state = known + impact[t] * share

    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double scale = self.nu - 2.0, factor = 2.0 * (self.nu + 1.0) * scale, z, inverse
        cdef Py_ssize_t t
        for t in range(count):
            z = residual[t] * inverse_root[t]
            inverse = 1.0 / (scale + z * z)
            out[t] = factor * inverse_root[t] * (z * inverse) * inverse
        copy_signed(out + CHUNK, out, side, count)

    cdef void news_by_shape(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil:
        cdef double nu = self.nu, z
        cdef Py_ssize_t t
        for t in range(count):
            z = residual[t] * inverse_root[t]
            out[t] = size_by_nu(z * z, nu)
        copy_signed(out + CHUNK, out, side, count)

    cdef double add_news_curvature(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_news,
        Curvature curvature,
    ) noexcept nogil:
        cdef double[CHUNK] states, state_residual, residuals, state_shape, residual_shape, shapes
        cdef const double* residual = buffers.residual + at
        cdef const double* side = buffers.side + at
        cdef const double* roots = buffers.inverse_root + at
        cdef double scale = self.nu - 2.0, bound = self.nu + 1.0, per_scale = 1.0 / scale
        cdef double z, inverse, share, bend, weight, by_odds, by_residual, by_nu
        cdef Py_ssize_t t
        for t in range(count):
            z = residual[t] * roots[t]
            inverse = 1.0 / (scale + z * z)
            share = z * z * inverse
            bend = 1.0 - 2.0 * share  # the logistic function's second derivative over its first
            weight = (by_news[t] + signed_as(by_news[CHUNK + t], side[t])) * inverse
            by_odds = weight * scale * share  # these two are of the share, times its weight
            by_residual = 2.0 * weight * scale * inverse * z * roots[t]
            by_nu = 1.0 - bound * per_scale * bend
            states[t] = bound * bend * by_odds
            state_residual[t] = -bound * bend * by_residual
            residuals[t] = (
                2.0 * bound * weight * scale * inverse * roots[t] * roots[t] * (1.0 - 4.0 * share))
            state_shape[t] = -by_nu * by_odds
            residual_shape[t] = by_nu * by_residual
            shapes[t] = -2.0 * weight * share * (1.0 - bound * inverse)
        add_scaled(curvature.by_states, 1.0, states, count)
        add_scaled(curvature.by_state_residual, 1.0, state_residual, count)
        add_scaled(curvature.by_residuals, 1.0, residuals, count)
        if not self.reads_nu:
            return 0.0
        add_scaled(curvature.by_state_shape, 1.0, state_shape, count)
        add_scaled(curvature.by_residual_shape, 1.0, residual_shape, count)
        return total(shapes, count)

    cdef double log_mean_exp(self, Distribution shocks, double size, double sign) noexcept nogil:
        """By quadrature, so NaN for shocks with no density. It is finite under any tails."""
        cdef double terms[CHUNK]
        cdef const double* grid
        cdef double mass = 0.0, value = 0.0, slope, nu = self.nu
        cdef int upper, piece, count, i
        if not PyObject_TypeCheck(<PyObject*>shocks, <PyTypeObject*>QuadratureLaw):
            return NAN
        for upper in range(2):
            slope = size + sign if upper else size - sign
            for piece in range((<QuadratureLaw>shocks).lay_grids(upper)):
                grid = (<QuadratureLaw>shocks).grid(upper, piece)
                count = (<QuadratureLaw>shocks).node_count(piece)
                for i in range(count):
                    terms[i] = grid[LOG_MASSES * CHUNK + i] + slope * size_of(
                        grid[SIZES * CHUNK + i] ** 2, nu)
                exp_each(terms, count)
                value += total(terms, count)
                for i in range(count):
                    terms[i] = grid[LOG_MASSES * CHUNK + i]
                exp_each(terms, count)
                mass += total(terms, count)
        return log(value / mass)  # a forecast adds up many, so no error may remain at size 0

    def log_exponential_moments(
        self, Distribution shocks not None, const double[::1] sizes, const double[::1] signs
    ):
        """The sum of `log_mean_exp` over pairs."""
        cdef double result = 0.0
        cdef Py_ssize_t i
        with nogil:
            for i in range(sizes.shape[0]):
                check_interrupt_at(i)
                result += self.log_mean_exp(shocks, sizes[i], signs[i])
        return result
