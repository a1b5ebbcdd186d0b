"""The exact ARMA likelihood as the optimizer sees it, with the variance at its best value.

The likelihood itself keeps the autoregression stationary. Linear limits keep up to two lags of the
moving average invertible. With more, several pairs of roots may lie on the unit circle at once,
which no one constraint describes: a barrier, -ln|M| of the moving average, is then added with a
weight that shrinks to almost nothing.

A variable that is held has no gradient, and no curvature in common with another, so no step moves
it.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, log

from cvol._core.arima.exact cimport ExactArma
from cvol._core.arima.precision cimport Precision
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport FORWARD, recur
from cvol._core.numeric.vector cimport add_scaled, dot, fill
from cvol._core.solver.optimizer cimport (
    CONVERGED, FOLLOW, OVERTAKEN, SCOUT, STALLED, Objective, Optimizer, Outcome,
)
from cvol._core.solver.small cimport assign

cdef double FIRST_WEIGHT = 0.01
cdef double SHRINKAGE = 0.1
cdef int STAGES = 5
cdef double WORTH_FINISHING = 0.01  # log-likelihood below the best

cdef enum:  # columns of a result
    VALUE, VERIFIED, POINT


cdef class ArmaObjective(Objective):
    cdef ExactArma arma
    cdef Precision barrier  # or None
    cdef double weight  # the barrier's
    cdef double plain_value  # that of the last point, without the barrier
    cdef double* slopes  # of the shocks, a row for each variable
    cdef double* products  # M^-1 dM, for each ma weight
    cdef double held_variance  # or 0
    cdef int held_count
    cdef int* held  # the positions of the variables that must not move

    def __init__(self, ExactArma arma not None, int barrier_order, tuple held, double variance):
        cdef int k
        self.arma = arma
        self.size = arma.size
        self.held_variance = variance
        self.held_count = len(held)
        self.held = self.integers(self.held_count)
        for k in range(self.held_count):
            if not 0 <= held[k] < self.size:
                raise ValueError("the held variables do not suit the model")
            self.held[k] = held[k]
        self.slopes = self.series(0, arma.size * arma.values.shape[0], 0)
        if barrier_order:
            self.barrier = Precision(barrier_order)
            self.products = self.doubles(arma.unwind.count * barrier_order * barrier_order)

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef int count = self.arma.unwind.count, k
        if not (self.arma.run(x) and self.arma.squares > 0.0
                and (self.barrier is None or self.barrier.prepare(self.arma.unwind))):
            return INFINITY
        cdef double variance = self.held_variance or self.arma.squares / self.arma.length
        self.arma.find_gradient(variance, gradient)
        self.plain_value = 0.5 * (self.arma.length * log(variance) + self.arma.log_determinant)
        if self.held_variance:
            self.plain_value += 0.5 * (self.arma.squares / variance - self.arma.length)
        if self.barrier is not None:
            for k in range(count):
                gradient[self.size - count + k] += self.weight * dot(
                    self.barrier.inverse, self.barrier.derivative(self.arma.unwind.lag[k]),
                    self.barrier.order * self.barrier.order)
        for k in range(self.held_count):
            gradient[self.held[k]] = 0.0
        if self.barrier is None:
            return self.plain_value
        return self.plain_value - self.weight * self.barrier.log_determinant

    cdef void curvature(self, double* out) noexcept nogil:
        """Gauss-Newton's, with 1 added for the determinant: alone it is singular on a ridge."""
        cdef Py_ssize_t n = self.arma.length
        cdef int columns = self.arma.columns, ar_count = self.arma.ar.count, size = self.size, i, j
        cdef double squares = n * self.held_variance or self.arma.squares
        cdef double* filtered = self.arma.row(-2)
        cdef double* row
        fill(self.slopes, 0.0, size * n)
        for i in range(columns):
            recur(filtered, &self.arma.design[i, self.arma.first], self.arma.unwind, FORWARD, n)
            self.arma.find_shocks(filtered, n, self.slopes + i * n)
        recur(filtered, self.arma.row(1), self.arma.unwind, FORWARD, n)
        for i in range(size - columns):
            row = (self.arma.row(0) - self.arma.ar.lag[i] if i < ar_count
                   else filtered - self.arma.unwind.lag[i - ar_count])
            add_scaled(self.slopes + (columns + i) * n, 1.0, row, n)
        for i in range(size):
            for j in range(i + 1):
                out[i * size + j] = out[j * size + i] = (i == j >= columns) + dot(
                    self.slopes + i * n, self.slopes + j * n, n) * n / squares
        if self.barrier is not None:
            self.add_barrier_curvature(out)
        for i in range(self.held_count):
            for j in range(size):
                out[self.held[i] * size + j] = out[j * size + self.held[i]] = j == self.held[i]

    cdef void add_barrier_curvature(self, double* out) noexcept nogil:
        """trace(M^-1 dM M^-1 dM), which is all that matters near the unit circle."""
        cdef int count = self.arma.unwind.count, r = self.barrier.order, i, j, k, m
        cdef const double* slope
        cdef double* product
        cdef double trace
        out += (self.size - count) * (self.size + 1)
        for k in range(count):
            slope = self.barrier.derivative(self.arma.unwind.lag[k])
            product = self.products + k * r * r
            for i in range(r):
                for j in range(r):
                    product[i * r + j] = dot(self.barrier.inverse + i * r, slope + j * r, r)
            for m in range(k + 1):
                trace = 0.0
                for i in range(r):
                    for j in range(r):
                        trace += product[i * r + j] * self.products[(m * r + j) * r + i]
                out[k * self.size + m] += self.weight * trace
                out[m * self.size + k] = out[k * self.size + m]


cdef class Climber(Arena):
    """Runs the optimizer from many starts, under normals . x <= limits.

    `barrier_order` is the longest ma lag if the barrier is needed, and otherwise 0. The variables
    at the positions `held` keep their starting values, and the normals must be 0 there. A
    `variance` other than 0 is held too.
    """

    cdef ArmaObjective objective
    cdef Optimizer optimizer
    cdef double best_value
    cdef double* rival  # where scouting for the best verified optimum ended, then its curvature
    cdef double* scouted  # the same for the present start
    cdef double* carried  # the same, from one weight of the barrier to the next

    def __init__(self, ExactArma arma not None, const double[:, ::1] normals,
                 const double[::1] limits, int barrier_order, tuple held=(), double variance=0.0):
        cdef int room = arma.size * (1 + arma.size), i
        self.objective = ArmaObjective(arma, barrier_order, held, variance)
        self.optimizer = Optimizer(self.objective, limits.shape[0])
        for i in range(limits.shape[0]):
            self.optimizer.add_constraint(&normals[i, 0], limits[i])
        self.rival = self.doubles(3 * room)
        self.scouted, self.carried = self.rival + room, self.rival + 2 * room
        self.best_value = INFINITY

    def forget(self):
        """Drop the best optimum known, as is needed after `ExactArma.look_at`."""
        self.best_value = INFINITY

    def climb(self, const double[:, ::1] starts):
        """For each start: the value reached, whether it is verified, and x.

        The value is NaN if the start was of no use, or led to the best optimum already known.
        """
        cdef double[:, ::1] out = np.full((starts.shape[0], POINT + self.optimizer.size), NAN)
        cdef Py_ssize_t i
        if starts.shape[1] != self.optimizer.size:
            raise ValueError("the starts do not suit the model")
        with nogil:
            for i in range(starts.shape[0]):
                self.climb_from(&starts[i, 0], &out[i, 0])
        return np.asarray(out)

    cdef void climb_from(self, const double* start, double* out) noexcept nogil:
        cdef int size = self.optimizer.size
        cdef double scouted_value, margin = WORTH_FINISHING
        cdef bint verified = False
        self.objective.weight = FIRST_WEIGHT
        self.optimizer.rival = self.rival if self.best_value < INFINITY else NULL
        if (self.optimizer.begin(start, NULL) != STALLED
                or self.optimizer.descend(SCOUT) == OVERTAKEN):
            return
        scouted_value = self.optimizer.value
        self.note(self.scouted)
        if self.objective.barrier is not None:  # it costs up to its weight for each root
            margin += FIRST_WEIGHT * self.objective.barrier.order
        if self.objective.plain_value < self.best_value + margin:
            verified = self.finish() == CONVERGED
        out[VALUE], out[VERIFIED] = self.objective.plain_value, verified
        assign(out + POINT, self.optimizer.x, size)
        if verified and out[VALUE] < self.best_value:
            self.best_value, self.optimizer.rival_value = out[VALUE], scouted_value
            assign(self.rival, self.scouted, size * (1 + size))
            self.optimizer.rival_curvature = self.rival + size

    cdef Outcome finish(self) noexcept nogil:
        cdef int _
        self.optimizer.rival = NULL
        for _ in range(0 if self.objective.barrier is None else STAGES):
            # With the heavier barrier's curvature, the first step goes just as far as it should.
            self.optimizer.renew_curvature()
            self.note(self.carried)
            self.objective.weight *= SHRINKAGE
            if self.optimizer.begin(self.carried, self.carried + self.optimizer.size) != STALLED:
                return STALLED
            self.optimizer.descend(FOLLOW)
        return self.optimizer.verify()

    cdef void note(self, double* out) noexcept nogil:
        cdef int size = self.optimizer.size
        assign(out, self.optimizer.x, size)
        assign(out + size, self.optimizer.curvature, size * size)
