"""The highest proper optimum of a switching model's likelihood, from many starts.

The likelihood has no maximum: it grows without limit as one regime's variance shrinks onto returns
that equal the mean. A point where that has happened is `COLLAPSED`, and never a rival to the rest.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, exp, isfinite

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.vector cimport dot
from cvol._core.regimes.hamilton cimport Hamilton
from cvol._core.regimes.periods cimport Periods
from cvol._core.solver.optimizer cimport (
    CONVERGED, INFEASIBLE, OVERTAKEN, SCOUT, STALLED, Objective, Optimizer, Outcome,
)
from cvol._core.solver.small cimport assign, inner

cpdef enum Form:  # what a variable is of its parameter
    PLAIN
    RECIPROCAL
    LOGARITHM

cpdef enum Ending:  # from best to worst
    VERIFIED
    UNVERIFIED
    COLLAPSED
    NO_VALUE
    NO_ROOM

cdef double WORTH_FINISHING = 0.05  # log-likelihood below the best


cdef class SwitchingObjective(Objective):
    """Variable i gives parameter free[i]; `held` has the values of the others.

    Each pair of rows (a, b) in `loads` asks that (a + E[z^2; z < 0] b) . theta <= 1.
    """

    cdef Hamilton hamilton
    cdef Periods periods
    cdef const int[::1] free
    cdef const int[::1] forms
    cdef const double[:, :, ::1] loads
    cdef double tiny
    cdef double* theta
    cdef double* full
    cdef double* stretch
    cdef double* scores

    def __init__(self, Hamilton hamilton not None, const double[::1] held, const int[::1] free,
                 const int[::1] forms, const double[:, :, ::1] loads, double tiny):
        cdef int size = hamilton.size
        self.hamilton, self.free, self.forms, self.loads = hamilton, free, forms, loads
        self.periods = Periods(hamilton)
        self.size, self.tiny = free.shape[0], tiny
        self.theta = self.doubles(4 * size + 1)
        self.stretch, self.full = self.theta + size, self.theta + 3 * size
        self.excess_gradient = self.theta + 2 * size if loads.shape[0] else NULL
        self.scores = self.series(0, size * hamilton.length, 0)
        assign(self.theta, hamilton.checked(held), size)

    cdef void place(self, const double* x) noexcept nogil:
        cdef double value
        cdef int i
        for i in range(self.size):
            value, self.stretch[i] = x[i], 1.0
            if self.forms[i] == RECIPROCAL:
                value, self.stretch[i] = 1.0 / x[i], -1.0 / (x[i] * x[i])
            elif self.forms[i] == LOGARITHM:
                value = self.stretch[i] = exp(x[i])
            self.theta[self.free[i]] = value

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef int i
        self.place(x)
        cdef double loglik = self.hamilton.run(self.theta)
        if not isfinite(loglik):
            return INFINITY
        self.hamilton.find_gradient(self.full)
        for i in range(self.size):
            gradient[i] = -self.stretch[i] * self.full[self.free[i]]
        if not isfinite(inner(gradient, gradient, self.size)):
            return INFINITY
        if self.excess_gradient != NULL:
            self.find_excess()
        return -loglik

    cdef void find_excess(self) noexcept nogil:
        """That of the regime with the highest persistence."""
        cdef int size = self.hamilton.size, dist_at = self.hamilton.dist_at, worst = 0, row, i, k
        cdef double lower = self.hamilton.dist.lower_variance(self.full), excess, slope
        self.excess = -INFINITY
        for row in range(self.loads.shape[0]):
            excess = (inner(&self.loads[row, 0, 0], self.theta, size) - 1.0
                      + lower * inner(&self.loads[row, 1, 0], self.theta, size))
            if excess > self.excess:
                self.excess, worst = excess, row
        for i in range(self.size):
            k = self.free[i]
            slope = (self.loads[worst, 0, k] + lower * self.loads[worst, 1, k] if k < dist_at else
                     self.full[k - dist_at] * inner(&self.loads[worst, 1, 0], self.theta, size))
            self.excess_gradient[i] = self.stretch[i] * slope

    cdef void curvature(self, double* out) noexcept nogil:
        """The outer product of the scores."""
        cdef Py_ssize_t n = self.hamilton.length
        cdef int i, j
        self.periods.find_scores(self.theta, self.scores)
        for i in range(self.size):
            for j in range(i + 1):
                out[i * self.size + j] = out[j * self.size + i] = (
                    self.stretch[i] * self.stretch[j]
                    * dot(self.scores + self.free[i] * n, self.scores + self.free[j] * n, n))

    cdef bint is_lost(self) noexcept nogil:
        """Whether a tiny variance accounts for some return."""
        return self.tiny > 0.0 and self.periods.count_below(self.tiny) > 0.5


cdef class Climber(Arena):
    """Runs the optimizer under lower <= x <= upper, which normals . x <= limits must repeat."""

    cdef SwitchingObjective objective
    cdef Optimizer optimizer
    cdef double* rival  # the best verified optimum, then its curvature

    def __init__(self, SwitchingObjective objective not None, const double[::1] lower,
                 const double[::1] upper, const double[:, ::1] normals, const double[::1] limits):
        cdef int size = objective.size, i
        self.objective = objective
        self.optimizer = Optimizer(objective, limits.shape[0])
        for i in range(limits.shape[0]):
            self.optimizer.add_constraint(&normals[i, 0], limits[i])
        assign(self.optimizer.lower, &lower[0], size)
        assign(self.optimizer.upper, &upper[0], size)
        self.rival = self.doubles(size * (1 + size))
        self.optimizer.rival_curvature, self.optimizer.rival_value = self.rival + size, INFINITY

    @property
    def passes(self):
        return self.optimizer.passes

    def climb(self, const double[:, ::1] starts):
        """For each start: its `Ending`, the log-likelihood there, and every parameter."""
        cdef Py_ssize_t count = starts.shape[0], i
        cdef int[::1] endings = np.empty(count, dtype=np.intc)
        cdef double[::1] logliks = np.empty(count)
        cdef double[:, ::1] thetas = np.empty((count, self.objective.hamilton.size))
        if starts.shape[1] != self.optimizer.size:
            raise ValueError("the starts do not suit the model")
        with nogil:
            for i in range(count):
                endings[i] = self.climb_from(&starts[i, 0])
                logliks[i] = -self.optimizer.value if endings[i] < NO_VALUE else NAN
                self.objective.place(self.optimizer.x)
                assign(&thetas[i, 0], self.objective.theta, thetas.shape[1])
        return np.asarray(endings), np.asarray(logliks), np.asarray(thetas)

    cdef Ending climb_from(self, const double* start) noexcept nogil:
        cdef int size = self.optimizer.size
        cdef Outcome outcome = self.optimizer.begin(start, NULL)
        if outcome != STALLED:
            return NO_ROOM if outcome == INFEASIBLE else NO_VALUE
        if self.optimizer.descend(SCOUT) == OVERTAKEN:
            return UNVERIFIED
        if self.objective.is_lost():
            return COLLAPSED
        if self.optimizer.value > self.optimizer.rival_value + WORTH_FINISHING:
            return UNVERIFIED
        outcome = self.optimizer.verify()
        if self.objective.is_lost():
            return COLLAPSED
        if outcome != CONVERGED:
            return UNVERIFIED
        if self.optimizer.value < self.optimizer.rival_value:
            assign(self.rival, self.optimizer.x, size)
            assign(self.rival + size, self.optimizer.curvature, size * size)
            self.optimizer.rival, self.optimizer.rival_value = self.rival, self.optimizer.value
        return VERIFIED
