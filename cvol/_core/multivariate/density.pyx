"""The log density of a period's shocks u, given its matrix Q, if they are normal or Student.

Q is the covariance of u or, if `normalized`, is scaled to the correlation of u. An infinite nu is
the normal distribution. Wherever Q is singular the result is NaN.
"""

import numpy as np

from libc.math cimport M_PI, NAN, isfinite, lgamma, log, sqrt

from cvol._core.density.special cimport digamma
from cvol._core.multivariate.cholesky cimport Cholesky
from cvol._core.multivariate.triangle cimport lane_sum, padded, row_start
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport dot, fill, sum_of_logs

cdef Py_ssize_t LOGS_AT_ONCE = 1000


cdef Radial radial(double nu, int dimension) noexcept nogil:
    cdef double half = 0.5 * dimension
    if not isfinite(nu):
        return Radial(False, dimension, 0.0, 0.0, -half * log(2.0 * M_PI), 0.0)
    nu = nu if nu > 2.0 else NAN  # digamma would count up from any negative value
    return Radial(
        True, dimension, 1.0 / (nu - 2.0), nu + dimension,
        lgamma(0.5 * nu + half) - lgamma(0.5 * nu) - half * log(M_PI * (nu - 2.0)),
        0.5 * (digamma(0.5 * nu + half) - digamma(0.5 * nu)) - half / (nu - 2.0))


def radial_logs(const double[::1] distances, int dimension, double nu):
    """Rows of ln f, its weight and its derivative in nu."""
    cdef double[:, ::1] out = np.empty((3, distances.shape[0]))
    cdef Radial dist = radial(nu, dimension)
    cdef Py_ssize_t t
    with nogil:
        for t in range(distances.shape[0]):
            out[0, t] = radial_log(&dist, distances[t], &out[1, t], &out[2, t])
    return np.asarray(out)


cdef double log_of_product(const double* x, Py_ssize_t count) noexcept nogil:
    cdef double result = 0.0
    while count > 0:
        result += sum_of_logs(x, min(count, LOGS_AT_ONCE))
        x += LOGS_AT_ONCE
        count -= LOGS_AT_ONCE
    return result


cdef class Density(Arena):
    cdef int lay_out(self, int count, int width, bint normalized) except -1:
        self.count, self.width, self.normalized = count, width, normalized
        self.size, self.span = row_start(count), padded(count)
        self.logs, self.by_nu = self.doubles(width), self.doubles(width)
        self.by_shock = self.doubles(width * self.span)
        self.by_matrix = self.doubles(width * self.size)
        return 0

    cdef void prepare(self, double nu) noexcept nogil:
        self.dist = radial(nu, self.count)

    cdef void evaluate(
        self, const double* matrices, const double* shocks, int periods, bint slopes
    ) noexcept nogil:
        """Take `width` matrices, of which `periods` have shocks. `slopes` asks for `by_matrix`."""


cdef class Joint(Density):
    """The density of all series together."""

    cdef Cholesky cholesky
    cdef double* scaled  # x, the shocks with covariance Q
    cdef double* solved  # Q^-1 x
    cdef double* diagonals

    def __init__(self, Cholesky cholesky not None, bint normalized):
        self.cholesky = cholesky
        self.lay_out(cholesky.count, cholesky.width, normalized)
        self.scaled = self.doubles(self.width * self.span)
        self.solved = self.doubles(self.width * self.span)
        self.diagonals = self.doubles(self.width * self.span)

    cdef void evaluate(
        self, const double* matrices, const double* shocks, int periods, bint slopes
    ) noexcept nogil:
        cdef Py_ssize_t t, i, at
        cdef int count = self.count
        cdef double weight, distance, logs
        fill(self.solved, 0.0, self.width * self.span)
        for t in range(periods):
            for i in range(count):
                at = t * self.span + i
                self.diagonals[at] = matrices[t * self.size + row_start(i) + i]
                self.by_shock[at] = sqrt(self.diagonals[at]) if self.normalized else 1.0
                self.solved[at] = self.scaled[at] = shocks[t * count + i] * self.by_shock[at]
        self.cholesky.factor(matrices, 0.0)
        self.cholesky.solve(self.solved)
        if slopes:
            self.cholesky.invert(self.by_matrix)
        for t in range(periods):
            at = t * self.span
            distance = dot(self.scaled + at, self.solved + at, count)
            logs = log_of_product(self.cholesky.pivots + at, count)
            if not self.normalized:
                logs += log_of_product(self.diagonals + at, count)
            self.logs[t] = radial_log(&self.dist, distance, &weight, self.by_nu + t) - 0.5 * logs
            if slopes:
                self.finish_slopes(self.by_matrix + t * self.size, at, weight)

    cdef void finish_slopes(self, double* out, Py_ssize_t at, double weight) noexcept nogil:
        """Turn Q^-1 into the derivative (weight v v' - Q^-1) / 2, with v = Q^-1 x."""
        cdef const double* v = self.solved + at
        cdef Py_ssize_t i, j
        cdef vec pull
        for i in range(self.count):
            pull, j = splat(weight * v[i]), 0
            while j <= i:
                store(out + j, pull * load(v + j) - load(out + j))
                j += LANES
            out[i] *= 0.5
            if self.normalized:
                out[i] += 0.5 * (1.0 - weight * v[i] * self.scaled[at + i]) / self.diagonals[at + i]
            for j in range(i + 1, padded(i + 1)):
                out[j] = 0.0
            self.by_shock[at + i] *= -weight * v[i]
            out += padded(i + 1)


cdef class Pairs(Density):
    """The sum over all pairs of their log density, divided by the pairs that each series is in."""

    cdef double* scales  # 1 / sqrt(Q[i, i])
    cdef double* units  # the shocks with unit variance
    cdef double* mask  # ones, then zeros, so that the padding of a row counts for nothing
    cdef double* by_log_scale
    cdef double* determinants  # these two gather some rows' values, to share one log
    cdef double* spreads

    def __init__(self, int count, bint normalized):
        self.lay_out(count, 1, normalized)
        self.scales, self.units = self.doubles(self.span), self.doubles(self.span)
        self.determinants = self.doubles(self.span + LOGS_AT_ONCE)
        self.spreads = self.doubles(self.span + LOGS_AT_ONCE)
        self.by_log_scale, self.mask = self.doubles(self.span), self.doubles(2 * self.span)
        fill(self.mask, 1.0, self.span)

    cdef void prepare(self, double nu) noexcept nogil:
        self.dist = radial(nu, 2)

    cdef void evaluate(
        self, const double* matrices, const double* shocks, int periods, bint slopes
    ) noexcept nogil:
        cdef int count = self.count, held = 0, i
        cdef double share = 1.0 / (count - 1), logs = 0.0, spread_logs = 0.0, weighted = 0.0, own
        for i in range(count):
            self.scales[i] = 1.0 / sqrt(matrices[row_start(i) + i])
            self.units[i] = shocks[i] if self.normalized else shocks[i] * self.scales[i]
        fill(self.by_shock, 0.0, self.span)
        fill(self.by_log_scale, 0.0, self.span)
        for i in range(1, count):
            weighted += self.pair_with_earlier(i, matrices + row_start(i), share, held)
            held += i
            if held + i >= LOGS_AT_ONCE or i == count - 1:
                logs += log_of_product(self.determinants, held)
                spread_logs += log_of_product(self.spreads, held if self.dist.student else 0)
                held = 0
        self.logs[0] = 0.5 * (count * self.dist.constant - share * logs - (
            share * self.dist.power * spread_logs if self.dist.student else weighted))
        self.by_nu[0] = 0.5 * (
            count * self.dist.constant_slope + self.dist.shrink * weighted - share * spread_logs)
        if not self.normalized:
            self.logs[0] += log_of_product(self.scales, count)
        for i in range(count):
            own = self.by_log_scale[i]
            if not self.normalized:
                own += 1.0 + self.by_shock[i] * self.units[i]
                self.by_shock[i] *= self.scales[i]
            self.by_matrix[row_start(i) + i] = -0.5 * own * self.scales[i] * self.scales[i]

    cdef double pair_with_earlier(
        self, int i, const double* row, double share, int held
    ) noexcept nogil:
        """Add the slopes of these pairs, and return the sum of their weighted distances."""
        cdef const double* mask = self.mask + self.span - i
        cdef const double* scales = self.scales
        cdef const double* units = self.units
        cdef double* by_entry = self.by_matrix + row_start(i)
        cdef double* by_unit = self.by_shock
        cdef double* by_log_scale = self.by_log_scale
        cdef double* determinants = self.determinants + held
        cdef double* spreads = self.spreads + held
        cdef vec one = splat(1.0), x = splat(units[i]), scale = splat(scales[i])
        cdef vec shrink = splat(self.dist.shrink), top = splat(self.dist.power * self.dist.shrink)
        cdef vec by_own_unit = splat(0.0), by_own_scale = by_own_unit, weighted = by_own_unit
        cdef vec both, rho, inverse, y, pull_x, pull_y, distance, kept, weight, by_rho
        cdef bint student = self.dist.student
        cdef Py_ssize_t j = 0
        while j < i:
            kept = load(mask + j)
            both = kept * scale * load(scales + j)
            rho, y = load(row + j) * both, load(units + j)
            store(determinants + j, one - rho * rho)
            inverse = one / (one - rho * rho)
            pull_x, pull_y = (x - rho * y) * inverse, (y - rho * x) * inverse
            distance = x * pull_x + y * pull_y
            weight = kept * splat(share)
            if student:
                store(spreads + j, one + distance * shrink)
                weight *= top / (one + distance * shrink)
            by_rho = splat(share) * rho * inverse + weight * pull_x * pull_y
            store(by_entry + j, by_rho * both)
            store(by_unit + j, load(by_unit + j) - weight * pull_y)
            store(by_log_scale + j, load(by_log_scale + j) + by_rho * rho)
            by_own_unit -= weight * pull_x
            by_own_scale += by_rho * rho
            weighted += weight * distance
            j += LANES
        by_unit[i] += lane_sum(by_own_unit)
        by_log_scale[i] += lane_sum(by_own_scale)
        return lane_sum(weighted)
