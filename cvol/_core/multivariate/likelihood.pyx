"""The likelihood of a recursion over a sample, and its derivatives. No pass keeps every matrix.

The derivative of Q in one entry of a weight follows the recursion's own beta, so scores come from
one more matrix for each weight, carried forward beside Q.
"""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy

from cvol._core.multivariate.density cimport Density
from cvol._core.multivariate.recursion cimport Recursion
from cvol._core.multivariate.triangle cimport lane_sum, pack, padded, row_start
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.interrupt cimport check_interrupt, interrupted
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport add_product, add_scaled, dot, fill

cdef enum:  # the matrices that are carried forward
    ALPHA, BETA, GAMMA, OMEGA, CARRIED

cdef enum Wanted:
    VALUES, SCALAR_SCORES, ENTRY_SCORES

cdef Py_ssize_t PERIODS_PER_CHECK = 64, LARGE_TRIANGLE = 2000


def triangle_places(int count):
    """Where the entries of `numpy.tril_indices` stand in a triangle, and its size."""
    rows, columns = np.tril_indices(count)
    return np.array([row_start(i) for i in range(count)])[rows] + columns, row_start(count)


cdef class Likelihood(Arena):
    """Each method takes the recursion, the first matrix and nu. Periods are rows of its result."""

    cdef const double[:, ::1] shocks
    cdef Density density
    cdef Recursion recursion
    cdef Py_ssize_t size, period
    cdef double* matrices  # of the periods in hand
    cdef double* carried
    cdef double* target
    cdef double* fall_target

    def __init__(self, const double[:, ::1] shocks, Density density not None):
        if shocks.shape[1] != density.count:
            raise ValueError("the shocks do not suit the density")
        self.shocks, self.density, self.size = shocks, density, density.size
        self.matrices = self.doubles(density.width * self.size)
        self.carried = self.doubles(CARRIED * self.size)
        self.target, self.fall_target = self.doubles(self.size), self.doubles(self.size)

    def rewind(self, Recursion recursion not None, const double[:, ::1] start, double nu):
        """Go back to the first period."""
        cdef int lane
        if not recursion.count == start.shape[0] == start.shape[1] == self.density.count:
            raise ValueError("the recursion does not suit the shocks")
        self.recursion, self.period = recursion, 0
        self.density.prepare(nu)
        for lane in range(self.density.width):
            pack(start, self.matrices + lane * self.size)
        fill(self.carried, 0.0, CARRIED * self.size)

    def values(self, recursion, start, nu):
        """The log density."""
        self.rewind(recursion, start, nu)
        return self.advance(self.shocks.shape[0], VALUES, None)[:, 0]

    def scalar_scores(self, recursion, start, nu, const double[:, ::1] fall_target):
        """The log density and its derivatives in nu, alpha, beta and gamma.

        The intercept is ``(1 - alpha - beta) start - gamma fall_target``.
        """
        self.rewind(recursion, start, nu)
        pack(start, self.target)
        if self.recursion.asymmetric:
            pack(fall_target, self.fall_target)
        return self.advance(self.shocks.shape[0], SCALAR_SCORES, None)

    def entry_scores(self, Py_ssize_t periods, bint summed):
        """After `rewind`, for the coming periods: the log density with its derivative in nu, and
        the derivatives in the triangles of alpha, beta, gamma and omega, or only their sum.
        """
        periods = min(periods, self.shocks.shape[0] - self.period)
        entries = np.zeros((1 if summed else periods, CARRIED * self.size))
        return self.advance(periods, ENTRY_SCORES, entries)[:, :2], entries

    cdef advance(self, Py_ssize_t periods, Wanted wanted, double[:, ::1] entries):
        cdef double[:, ::1] out = np.zeros((periods, 5))
        cdef Py_ssize_t done = 0, size = self.size
        cdef int width = self.density.width, held, t
        cdef const double* shocks
        cdef const double* slopes
        with nogil:
            while done < periods:
                if size > LARGE_TRIANGLE or done % PERIODS_PER_CHECK == 0:
                    check_interrupt()
                held = min(width, periods - done)
                shocks = &self.shocks[self.period, 0]
                self.density.evaluate(self.matrices_from(shocks, held), shocks, held,
                                      wanted != VALUES)
                for t in range(held):
                    out[done + t, 0], out[done + t, 1] = self.density.logs[t], self.density.by_nu[t]
                    if wanted == VALUES and t + 1 < held:
                        continue
                    self.recursion.read(shocks + t * self.density.count, 1)
                    slopes = self.density.by_matrix + t * size
                    if wanted == SCALAR_SCORES:
                        self.carry_scalars(self.matrices + t * size, slopes, &out[done + t, 2])
                    elif wanted == ENTRY_SCORES:
                        self.carry_entries(self.matrices + t * size, slopes,
                                           &entries[min(done + t, entries.shape[0] - 1), 0])
                self.recursion.step(self.matrices + (held - 1) * size, self.matrices)
                done += held
                self.period += held
        return np.asarray(out)

    cdef const double* matrices_from(self, const double* shocks, int periods) noexcept nogil:
        """Follow the first matrix in hand with those of the other periods."""
        cdef int t
        for t in range(1, periods):
            self.recursion.read(shocks + (t - 1) * self.density.count, 1)
            self.recursion.step(self.matrices + (t - 1) * self.size, self.matrices + t * self.size)
        return self.matrices

    cdef void carry_scalars(
        self, const double* matrix, const double* slopes, double* scores
    ) noexcept nogil:
        cdef double* of_alpha = self.carried + ALPHA * self.size
        cdef double* of_beta = self.carried + BETA * self.size
        cdef double* of_gamma = self.carried + GAMMA * self.size
        cdef const double* targets = self.target
        cdef const double* fall_targets = self.fall_target
        cdef const double* u = self.recursion.shock
        cdef const double* n = self.recursion.fall
        cdef bint asymmetric = self.recursion.asymmetric
        cdef vec beta = load(self.recursion.beta), by_alpha = splat(0.0)
        cdef vec by_beta = by_alpha, by_gamma = by_alpha, slope, target, shock, fall, old
        cdef Py_ssize_t at, i, j
        for i in range(self.density.count):
            shock, fall, at, j = splat(u[i]), splat(n[i]), row_start(i), 0
            while j <= i:
                slope, target = load(slopes + at), load(targets + at)
                old = load(of_alpha + at)
                by_alpha += slope * old
                store(of_alpha + at, shock * load(u + j) - target + beta * old)
                old = load(of_beta + at)
                by_beta += slope * old
                store(of_beta + at, load(matrix + at) - target + beta * old)
                if asymmetric:
                    old = load(of_gamma + at)
                    by_gamma += slope * old
                    store(of_gamma + at, fall * load(n + j) - load(fall_targets + at) + beta * old)
                at += LANES
                j += LANES
        scores[ALPHA], scores[BETA] = lane_sum(by_alpha), lane_sum(by_beta)
        scores[GAMMA] = lane_sum(by_gamma)

    cdef void carry_entries(
        self, const double* matrix, const double* slopes, double* scores
    ) noexcept nogil:
        cdef const double* u = self.recursion.shock
        cdef const double* n = self.recursion.fall
        cdef Py_ssize_t size = self.size, at, i, j
        cdef double* carried = self.carried
        cdef vec news[CARRIED]
        cdef vec beta
        cdef int which
        for which in range(CARRIED):
            add_product(scores + which * size, slopes, carried + which * size, size)
        news[OMEGA] = splat(1.0)
        for i in range(self.density.count):
            at, j = row_start(i), 0
            while j <= i:
                beta = load(self.recursion.beta + (0 if self.recursion.scalar else at))
                news[ALPHA], news[BETA] = splat(u[i]) * load(u + j), load(matrix + at)
                news[GAMMA] = splat(n[i]) * load(n + j)
                for which in range(CARRIED):
                    store(carried + which * size + at,
                          news[which] + beta * load(carried + which * size + at))
                at += LANES
                j += LANES

    def shock_slopes(self, recursion, start, nu):
        """The derivative of the whole likelihood in every shock, for weights that are numbers.

        A sweep backwards, which redoes each stretch of matrices from a copy of its first.
        """
        self.rewind(recursion, start, nu)
        cdef Py_ssize_t periods = self.shocks.shape[0], size = self.size, number, first, held, t
        cdef Py_ssize_t length = padded(<Py_ssize_t>sqrt(periods))
        cdef double[:, ::1] firsts = np.zeros(((periods - 1) // length + 1, size))
        cdef double[:, ::1] stretch = np.zeros((length + 1, size))
        cdef double[:, ::1] out = np.zeros((periods, self.density.count))
        with nogil:
            for t in range(periods):
                if t % length == 0:
                    check_interrupt()
                    memcpy(&firsts[t // length, 0], self.matrices, size * sizeof(double))
                self.recursion.read(&self.shocks[t, 0], 1)
                self.recursion.step(self.matrices, self.matrices)
            for number in range(firsts.shape[0] - 1, -1, -1):
                check_interrupt()
                first = number * length
                held = min(length, periods - first)
                memcpy(&stretch[0, 0], &firsts[number, 0], size * sizeof(double))
                for t in range(held):
                    self.recursion.read(&self.shocks[first + t, 0], 1)
                    self.recursion.step(&stretch[t, 0], &stretch[t + 1, 0])
                self.sweep_back(&stretch[0, 0], first, held, out)
        return np.asarray(out)

    cdef void sweep_back(
        self, const double* stretch, Py_ssize_t first, Py_ssize_t periods, double[:, ::1] out
    ) noexcept nogil:
        """`carried` is the derivative of all later periods in the next matrix."""
        cdef int width = self.density.width, count = self.density.count, held, t
        cdef Py_ssize_t at = (periods - 1) // width * width, size = self.size, k
        cdef double* falls = self.target
        cdef double beta = self.recursion.beta[0]
        cdef double* row
        while at >= 0 and not interrupted():
            held = min(width, periods - at)
            self.density.evaluate(stretch + at * size, &self.shocks[first + at, 0], held, True)
            for t in range(held - 1, -1, -1):
                row = &out[first + at + t, 0]
                memcpy(row, self.density.by_shock + t * self.density.span, count * sizeof(double))
                self.recursion.read(&self.shocks[first + at + t, 0], 1)
                self.pull(self.recursion.shock, self.recursion.alpha[0], row)
                if self.recursion.asymmetric:
                    fill(falls, 0.0, count)
                    self.pull(self.recursion.fall, self.recursion.gamma[0], falls)
                    for k in range(count):
                        row[k] += falls[k] if self.recursion.fall[k] < 0.0 else 0.0
                for k in range(size):
                    self.carried[k] = self.density.by_matrix[t * size + k] + beta * self.carried[k]
            at -= width

    cdef void pull(self, const double* x, double weight, double* out) noexcept nogil:
        """Add the derivative in x of `carried` times ``weight x x'``."""
        cdef Py_ssize_t i
        for i in range(self.density.count):
            out[i] += weight * dot(self.carried + row_start(i), x, i + 1)
            add_scaled(out, weight * x[i], self.carried + row_start(i), i + 1)
