"""Simulated paths of a switching model, each with its own regimes."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.density.base cimport Distribution
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, check_interrupt_at
from cvol._core.numeric.random cimport next_bits, next_uniform
from cvol._core.numeric.vector cimport add_scaled, fill


cdef inline int pick(const double* ladder, int count, double uniform) noexcept nogil:
    """Choose by cumulative probabilities."""
    cdef int result = 0, i
    for i in range(count - 1):
        result += uniform >= ladder[i]
    return result


cdef class Paths(Arena):
    """In regime k the return is mean + sqrt(scales[k]) u, with u = sqrt(h) z.

    h is that of recursion k, or of the only one. Recursion r is omegas[r] plus weights[r] times
    the history, whose lines are the lags of: each recursion, u^2, and u^2 where u < 0.
    """

    cdef Distribution dist
    cdef double mean
    cdef const double[::1] scales
    cdef const double[::1] omegas
    cdef const double[:, :, ::1] weights
    cdef const double[:, ::1] ladders
    cdef int recursions, depth
    cdef double* ring  # the history of CHUNK paths side by side, with room for the present

    def __init__(
        self, Distribution dist not None, double mean, scales, omegas, weights, transitions
    ):
        self.dist, self.mean = dist, mean
        self.scales, self.omegas, self.weights = scales, omegas, weights
        self.ladders = np.cumsum(transitions, axis=1)
        self.recursions, self.depth = self.weights.shape[0], self.weights.shape[2]
        self.ring = self.doubles((self.recursions + 2) * (self.depth + 1) * CHUNK)

    cdef inline double* row(self, int line, int now, int lag) noexcept nogil:
        cdef int slot = now - lag if now >= lag else now - lag + self.depth + 1
        return self.ring + (slot * (self.recursions + 2) + line) * CHUNK

    def simulate(self, probabilities, const double[:, :, ::1] histories, uint64_t key,
                 Py_ssize_t paths, Py_ssize_t steps, double[:, ::1] returns=None,
                 double[:, ::1] variances=None, double[:, ::1] regimes=None):
        """Each path's summed return. The tables, steps by paths, take the last steps.

        A path starts from one of the `histories`, as many for each regime of the first step.
        """
        cdef const double[::1] ladder = np.cumsum(probabilities)
        cdef double[::1] sums = np.zeros(paths)
        cdef int width = CHUNK if paths > 1 else 1, count, used, i
        cdef Py_ssize_t first = 0, step
        cdef uint64_t stream
        cdef int regime[CHUNK]
        cdef double draws[CHUNK]
        cdef double value[CHUNK]
        cdef double variance[CHUNK]
        if np.shape(histories) != (ladder.shape[0], self.recursions + 2, self.depth):
            raise ValueError("the histories do not suit the model")
        with nogil:
            while first < paths:
                check_interrupt()
                count, used, stream = min(width, paths - first), CHUNK, next_bits(&key)
                self.start(ladder, histories, &stream, count, regime)
                for step in range(steps):
                    check_interrupt_at(step * width)
                    if used == CHUNK:
                        self.dist.draw(&stream, draws)
                        used = 0
                    self.advance(
                        step % (self.depth + 1), count, regime, draws + used, value, variance)
                    add_scaled(&sums[first], 1.0, value, count)
                    keep(returns, steps - step, first, value, count)
                    keep(variances, steps - step, first, variance, count)
                    for i in range(count):
                        value[i] = regime[i]
                        regime[i] = pick(&self.ladders[regime[i], 0], self.ladders.shape[0],
                                         next_uniform(&stream))
                    keep(regimes, steps - step, first, value, count)
                    used += width
                first += width
        return np.asarray(sums)

    cdef void start(self, const double[::1] ladder, const double[:, :, ::1] histories,
                    uint64_t* stream, int count, int* regime) noexcept nogil:
        cdef int states = ladder.shape[0], state, line, lag, i
        for i in range(count):
            state = pick(&ladder[0], states, next_uniform(stream))
            regime[i] = state * self.ladders.shape[0] // states
            for line in range(self.recursions + 2):
                for lag in range(self.depth):
                    self.row(line, 0, lag + 1)[i] = histories[state, line, lag]

    cdef void advance(self, int now, int count, const int* regime, const double* z,
                      double* value, double* variance) noexcept nogil:
        cdef double* levels = self.row(0, now, 0)
        cdef double* square = self.row(self.recursions, now, 0)
        cdef int apart = CHUNK if self.recursions > 1 else 0, recursion, line, lag, i
        cdef double level
        for recursion in range(self.recursions):
            fill(levels + recursion * CHUNK, self.omegas[recursion], count)
            for line in range(self.recursions + 2):
                for lag in range(self.depth):
                    if self.weights[recursion, line, lag] != 0.0:
                        add_scaled(levels + recursion * CHUNK, self.weights[recursion, line, lag],
                                   self.row(line, now, lag + 1), count)
        for i in range(count):
            level = levels[regime[i] * apart + i]
            variance[i] = self.scales[regime[i]] * level
            square[i] = level * z[i] * z[i]
        for i in range(count):
            square[CHUNK + i] = square[i] * (1.0 if z[i] < 0.0 else 0.0)
            value[i] = self.mean + sqrt(variance[i]) * z[i]


cdef inline void keep(
    double[:, ::1] table, Py_ssize_t left, Py_ssize_t first, const double* values, int count
) noexcept nogil:
    if table is not None and left <= table.shape[0]:
        memcpy(&table[table.shape[0] - left, first], values, count * sizeof(double))
