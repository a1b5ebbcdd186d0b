"""The shared optimizer, on a function that Python puts together from compiled passes."""

import numpy as np

from libc.math cimport INFINITY, isfinite

from cvol._core.solver.optimizer cimport (
    CONVERGED, FOLLOW, OVERTAKEN, STALLED, Objective, Optimizer, Outcome,
)
from cvol._core.solver.small cimport assign

cdef double NEAR_ENOUGH = 1e-7  # in log-likelihood: what `verify` asks of fresh curvature


cdef class Callback(Objective):
    """After an exception, such as Ctrl-C, it has no value anywhere, so that the search ends."""

    cdef object problem, error

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        with gil:
            return self.call(x, gradient)

    cdef double call(self, const double* x, double* gradient) noexcept:
        cdef const double[::1] slopes
        cdef double value = INFINITY
        try:
            if self.error is None:
                value, slopes = self.problem.evaluate(np.array(<const double[:self.size]>x))
                assign(gradient, &slopes[0], self.size)
        except BaseException as error:
            self.error = error
        return value if self.error is None and isfinite(value) else INFINITY

    cdef void curvature(self, double* out) noexcept nogil:
        with gil:
            self.call_curvature(out)

    cdef void call_curvature(self, double* out) noexcept:
        cdef const double[:, ::1] matrix
        try:
            if self.error is None:
                matrix = self.problem.curvature()
                assign(out, &matrix[0, 0], self.size * self.size)
        except BaseException as error:
            self.error = error


def minimize(problem, const double[::1] start, const double[::1] lower, const double[::1] upper,
             const double[:, ::1] normals, const double[::1] limits,
             const double[:, ::1] curvature=None, rival=None):
    """The point, its value, whether the first-order conditions hold there, and the curvature.

    The constraints are ``normals @ x <= limits``, which must include the bounds. The search ends
    early if it heads for `rival`, an earlier result.
    """
    cdef Callback objective = Callback()
    objective.problem, objective.size = problem, start.shape[0]
    cdef Optimizer optimizer = Optimizer(objective, limits.shape[0])
    cdef const double* first_curvature = NULL
    cdef const double[::1] rival_point
    cdef const double[:, ::1] rival_curvature
    cdef Outcome outcome
    cdef int size = objective.size, row
    assign(optimizer.lower, &lower[0], size)
    assign(optimizer.upper, &upper[0], size)
    for row in range(limits.shape[0]):
        optimizer.add_constraint(&normals[row, 0], limits[row])
    if curvature is not None:
        first_curvature = &curvature[0, 0]
    if rival is not None:
        rival_point, optimizer.rival_value, _, rival_curvature = rival
        optimizer.rival, optimizer.rival_curvature = &rival_point[0], &rival_curvature[0, 0]
    optimizer.value = INFINITY
    with nogil:
        outcome = optimizer.begin(&start[0], first_curvature)
        # A pass over many series is dear, so none is spent on digits beyond those verified.
        if outcome == STALLED and optimizer.descend(FOLLOW) != OVERTAKEN:
            optimizer.renew_curvature()
            outcome = CONVERGED if optimizer.plan() < NEAR_ENOUGH else optimizer.verify()
    if objective.error is not None:
        raise objective.error
    return (np.array(<double[:size]>optimizer.x), optimizer.value, outcome == CONVERGED,
            np.array(<double[:size, :size]>optimizer.curvature))
