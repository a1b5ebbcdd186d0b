"""The joint likelihood of weights that are numbers, with a stretch of the sample in each lane.

It gives what `Likelihood` does, several times sooner, as no value ever moves between lanes. The
recursion is linear, so a first pass from zero shows where each stretch must start.
"""

import numpy as np

from libc.math cimport NAN, log, pow, sqrt
from libc.string cimport memcpy

from cvol._core.multivariate.cholesky cimport SINGULAR
from cvol._core.multivariate.density cimport Radial, radial, radial_log
from cvol._core.multivariate.recursion cimport Recursion
from cvol._core.multivariate.sweep cimport DEPTH, Sweep, place
from cvol._core.multivariate.triangle cimport row_start
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.lanes cimport LANES, lane_min, load, splat, store, vec
from cvol._core.numeric.vector cimport fill, log_each

cdef enum:  # the matrices that are carried forward: Q, and its derivative in each weight
    MATRIX, ALPHA, BETA, GAMMA, CARRIED

cdef enum:  # the constant matrices, which are interleaved
    INTERCEPT, TARGET, FALL_TARGET, CONSTANTS

cdef enum:  # columns of the result, where each weight's follows at BY_NU plus its own number
    LOG_DENSITY, BY_NU

cdef Py_ssize_t STEPS_PER_CHECK = 64


cdef class Stretches(Arena):
    """Each series is scaled to a mean square of 1, which `Sweep` asks for."""

    cdef Py_ssize_t periods, length  # of the sample, and of a stretch
    cdef int count
    cdef bint normalized, asymmetric
    cdef double alpha, beta, gamma, log_scales
    cdef Radial dist
    cdef Sweep sweep
    cdef double* scales
    cdef double* shocks  # by period of the stretch, series and lane
    cdef double* falls
    cdef double* constants
    cdef double* carried[CARRIED]
    cdef double* scaled  # x, the shocks with covariance Q
    cdef double* reciprocals  # of Q's diagonal
    cdef double* logs

    def __init__(self, const double[:, ::1] shocks, bint normalized):
        cdef int count = shocks.shape[1], which
        cdef Py_ssize_t t, i, at
        self.periods, self.length = shocks.shape[0], (shocks.shape[0] - 1) // LANES + 1
        self.count, self.normalized, self.sweep = count, normalized, Sweep(count)
        self.scales = self.doubles(count)
        self.shocks = self.doubles(self.length * count * LANES)
        self.constants = self.doubles(CONSTANTS * place(count, 0) // LANES)
        for which in range(CARRIED):
            self.carried[which] = self.doubles(place(count, 0))
        self.falls, self.scaled = self.doubles(count * LANES), self.doubles(count * LANES)
        self.reciprocals, self.logs = self.doubles(count * LANES), self.doubles(2 * count * LANES)
        with nogil:
            for t in range(0 if normalized else self.periods):
                for i in range(count):
                    self.scales[i] += shocks[t, i] * shocks[t, i] / self.periods
            for i in range(count):
                self.scales[i] = 1.0 / sqrt(self.scales[i]) if self.scales[i] > 0.0 else 1.0
                self.log_scales += log(self.scales[i])
            for t in range(self.periods):
                at = t % self.length * count * LANES + t // self.length
                for i in range(count):
                    self.shocks[at + i * LANES] = shocks[t, i] * self.scales[i]

    def values(self, recursion, start, nu):
        """As in `Likelihood`."""
        return self.run(recursion, start, nu, None, False)[0]

    def scalar_scores(self, recursion, start, nu, fall_target):
        """As in `Likelihood`."""
        return self.run(recursion, start, nu, fall_target, True).T

    cdef run(self, Recursion recursion, const double[:, ::1] start, double nu,
             const double[:, ::1] fall_target, bint scores):
        if not (recursion.scalar and recursion.count == start.shape[0] == start.shape[1]
                == self.count and (fall_target is None or fall_target.size == start.size)):
            raise ValueError("the recursion does not suit the shocks")
        cdef double[:, ::1] out = np.zeros((BY_NU + CARRIED if scores else 1, LANES * self.length))
        cdef Py_ssize_t t
        cdef int which
        with nogil:
            self.prepare(recursion, start, nu, fall_target)
            for which in range(CARRIED):
                fill(self.carried[which], 0.0, place(self.count, 0))
            for t in range(self.length if LANES > 1 else 0):
                if t % STEPS_PER_CHECK == 0:
                    check_interrupt()
                self.step(t, scores)
            self.chain_stretches()
            for t in range(self.length):
                if t % STEPS_PER_CHECK == 0:
                    check_interrupt()
                self.evaluate(t, scores, &out[0, t], out.shape[1])
                self.step(t, scores)
        return np.asarray(out)[:, :self.periods]

    cdef void prepare(self, Recursion recursion, const double[:, ::1] start, double nu,
                      const double[:, ::1] fall_target) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double* entry
        cdef double scale
        self.asymmetric, self.dist = recursion.asymmetric, radial(nu, self.count)
        self.alpha, self.beta = recursion.alpha[0], recursion.beta[0]
        self.gamma = recursion.gamma[0] if self.asymmetric else 0.0
        for i in range(self.count):
            for j in range(i + 1):
                entry = self.constants + CONSTANTS * (place(i, j) // LANES)
                scale = self.scales[i] * self.scales[j]
                entry[INTERCEPT] = scale * recursion.omega[row_start(i) + j]
                entry[TARGET] = scale * start[i, j]
                entry[FALL_TARGET] = 0.0 if fall_target is None else scale * fall_target[i, j]

    cdef void chain_stretches(self) noexcept nogil:
        """Replace where each stretch has ended from zero by where it truly starts."""
        cdef double fade = pow(self.beta, self.length)
        cdef double fade_slope = self.length * pow(self.beta, self.length - 1)
        cdef double[CARRIED] now, added
        cdef Py_ssize_t entry, at, lane
        cdef int which
        for entry in range(place(self.count, 0) // LANES):
            fill(now, 0.0, CARRIED)
            now[MATRIX] = self.constants[CONSTANTS * entry + TARGET]
            for lane in range(LANES):
                at = entry * LANES + lane
                for which in range(CARRIED):
                    added[which], self.carried[which][at] = self.carried[which][at], now[which]
                added[BETA] += fade_slope * now[MATRIX]
                for which in range(CARRIED):
                    now[which] = added[which] + fade * now[which]

    cdef void step(self, Py_ssize_t period, bint scores) noexcept nogil:
        cdef const double* shocks = self.shocks + period * self.count * LANES
        cdef Py_ssize_t i
        # Constant arguments, so that the compiler leaves the tests out of the loop
        if self.asymmetric:
            for i in range(self.count):
                store(self.falls + i * LANES, lane_min(load(shocks + i * LANES), splat(0.0)))
            step(self, shocks, True, scores)
        elif scores:
            step(self, shocks, False, True)
        else:
            step(self, shocks, False, False)

    cdef void evaluate(
        self, Py_ssize_t period, bint scores, double* out, Py_ssize_t stride
    ) noexcept nogil:
        """Write a period of every stretch, in rows that are `stride` apart."""
        cdef double[LANES] logs, weights
        cdef const double* corner = self.sweep.matrix + place(self.count, self.count)
        cdef double by_nu
        cdef Py_ssize_t lane
        self.border(self.shocks + period * self.count * LANES)
        self.sweep.run(scores)
        self.log_determinants(logs)
        for lane in range(LANES):
            out[lane * self.length] = self.log_scales - 0.5 * logs[lane] + radial_log(
                &self.dist, -corner[lane], weights + lane, &by_nu)
            if scores:
                out[BY_NU * stride + lane * self.length] = by_nu
        if scores:
            self.find_scores(weights, out + BY_NU * stride, stride)

    cdef void border(self, const double* shocks) noexcept nogil:
        """Give the sweep Q and x."""
        cdef const double* matrix = self.carried[MATRIX]
        cdef double* border = self.sweep.matrix + place(self.count, 0)
        cdef Py_ssize_t size = self.count * LANES, i
        memcpy(self.sweep.matrix, matrix, place(self.count, 0) * sizeof(double))
        for i in range(self.count):
            store(self.reciprocals + i * LANES, load(matrix + place(i, i)))
        if self.normalized:
            for i in range(size):
                self.scaled[i] = shocks[i] * sqrt(self.reciprocals[i])
        else:
            memcpy(self.scaled, shocks, size * sizeof(double))
        for i in range(self.count):
            store(self.reciprocals + i * LANES, splat(1.0) / load(self.reciprocals + i * LANES))
            store(border + i * LANES, load(self.scaled + i * LANES))
        store(border + size, splat(0.0))

    cdef void log_determinants(self, double* out) noexcept nogil:
        """Of the covariance of the shocks; NaN where it is singular."""
        cdef vec least = splat(1.0), product = least, share, logs = splat(0.0)
        cdef Py_ssize_t held = 0, i
        cdef double[LANES] shares
        for i in range(self.count):
            share = load(self.sweep.pivots + i * LANES) * load(self.reciprocals + i * LANES)
            least, product = lane_min(share, least), product * share
            if i % (4 * DEPTH) == 4 * DEPTH - 1 or i == self.count - 1:  # before it can underflow
                store(self.logs + held * LANES, product)
                product, held = splat(1.0), held + 1
        for i in range(0 if self.normalized else self.count):
            store(self.logs + held * LANES, load(self.carried[MATRIX] + place(i, i)))
            least = lane_min(load(self.logs + held * LANES) * splat(1e290), least)
            held += 1
        log_each(self.logs, held * LANES)
        for i in range(held):
            logs += load(self.logs + i * LANES)
        store(out, logs)
        store(shares, least)
        for i in range(LANES):
            out[i] = out[i] if shares[i] > SINGULAR else NAN

    cdef void find_scores(
        self, const double* weights, double* out, Py_ssize_t stride
    ) noexcept nogil:
        """The derivative in Q is (weight v v' - Q^-1) / 2, with v = Q^-1 x."""
        cdef const double* swept = self.sweep.matrix
        cdef const double* v = swept + place(self.count, 0)
        cdef const double* of_alpha = self.carried[ALPHA]
        cdef const double* of_beta = self.carried[BETA]
        cdef const double* of_gamma = self.carried[GAMMA]
        cdef vec by_alpha = splat(0.0), by_beta = by_alpha, by_gamma = by_alpha, pull, slope, own
        cdef double scores[CARRIED][LANES]
        cdef bint asymmetric = self.asymmetric
        cdef Py_ssize_t at, i, j, lane
        cdef int which
        for i in range(self.count):
            pull, at = load(weights) * load(v + i * LANES), place(i, i)
            own = pull * load(v + i * LANES) + load(swept + at) - splat(1.0)
            if self.normalized:
                own += (splat(1.0) - pull * load(self.scaled + i * LANES)) * load(
                    self.reciprocals + i * LANES)
            slope = splat(0.5) * own
            for j in range(i, -1, -1):
                if j < i:
                    slope = pull * load(v + j * LANES) + load(swept + at)
                by_alpha += slope * load(of_alpha + at)
                by_beta += slope * load(of_beta + at)
                if asymmetric:
                    by_gamma += slope * load(of_gamma + at)
                at -= LANES
        store(scores[ALPHA], by_alpha)
        store(scores[BETA], by_beta)
        store(scores[GAMMA], by_gamma)
        for which in range(ALPHA, CARRIED):
            for lane in range(LANES):
                out[which * stride + lane * self.length] = scores[which][lane]


cdef inline void step(
    Stretches self, const double* u, bint asymmetric, bint scores
) noexcept nogil:
    """Move on by these shocks."""
    cdef double* matrix = self.carried[MATRIX]
    cdef double* of_alpha = self.carried[ALPHA]
    cdef double* of_beta = self.carried[BETA]
    cdef double* of_gamma = self.carried[GAMMA]
    cdef const double* n = self.falls
    cdef const double* constants
    cdef vec alpha = splat(self.alpha), beta = splat(self.beta), gamma = splat(self.gamma)
    cdef vec shock, fall, news, bad_news, old, entry, target
    cdef Py_ssize_t at, i, j
    for i in range(self.count):
        shock, fall, at = load(u + i * LANES), load(n + i * LANES), place(i, 0)
        constants = self.constants + CONSTANTS * (at // LANES)
        for j in range(i + 1):
            news, old = shock * load(u + j * LANES), load(matrix + at)
            entry = splat(constants[INTERCEPT]) + alpha * news + beta * old
            if asymmetric:
                bad_news = fall * load(n + j * LANES)
                entry += gamma * bad_news
                if scores:
                    store(of_gamma + at, bad_news - splat(constants[FALL_TARGET])
                          + beta * load(of_gamma + at))
            store(matrix + at, entry)
            if scores:
                target = splat(constants[TARGET])
                store(of_alpha + at, news - target + beta * load(of_alpha + at))
                store(of_beta + at, old - target + beta * load(of_beta + at))
            at += LANES
            constants += CONSTANTS
