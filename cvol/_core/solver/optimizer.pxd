from cvol._core.numeric.arena cimport Arena
from cvol._core.solver.funnel cimport Funnel
from cvol._core.solver.kinks cimport Kinks
from cvol._core.solver.quadratic cimport QuadraticProgram
from cvol._core.solver.semidefinite cimport Semidefinite

cdef enum Outcome:
    CONVERGED
    STALLED
    UNDEFINED  # the objective has no value at the start
    INFEASIBLE
    OVERTAKEN  # heading for an optimum that is already known, or for a far worse one

cdef enum Care:  # how near the optimum a descent must end
    SCOUT  # near enough to tell whether it will beat the rival
    FOLLOW  # as near as verifying asks, on curvature carried over from a like problem
    FINISH


cdef class Objective(Arena):
    cdef int size
    cdef Kinks* kinks  # those near the point last evaluated; NULL for a smooth function
    cdef double excess  # there, of a curved constraint that must end at 0 or below
    cdef double* excess_gradient  # NULL if there is no such constraint
    cdef Semidefinite semidefinite  # a matrix of the variables that must stay so, or None
    cdef Funnel funnel
    cdef bint has_hessian

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil
    cdef void curvature(self, double* out) noexcept nogil
    cdef void hessian(self, const double* x, const double* gradient, double* out) noexcept nogil
    cdef bint is_lost(self) noexcept nogil
    cdef void kink_normal(self, Py_ssize_t period, double* out) noexcept nogil
    cdef double kink_gap(self, Py_ssize_t period) noexcept nogil


cdef class Optimizer(Arena):
    cdef Objective objective
    cdef QuadraticProgram program
    cdef int size, constraint_count
    cdef double* normals
    cdef double* limits
    cdef double* lower
    cdef double* upper
    cdef readonly int passes
    cdef double bulk  # 1, or more for a sum of so many terms that every gain is that much larger
    cdef Py_ssize_t last_pass  # after which a descent gives up; 0 for no limit

    cdef double* x
    cdef double value
    cdef double* gradient
    cdef double* curvature
    cdef Kinks kinks
    cdef double* kink_normals
    cdef double excess
    cdef double* excess_gradient
    cdef double excess_multiplier, excess_price

    cdef double* hessian  # the last one taken in this descent, made positive definite
    cdef double* hessian_point  # where one was last tried
    cdef bint tried_hessian, holds_hessian

    cdef double* step
    cdef double* pull  # the gradient, less what the constraints bear of it after that step
    cdef double* trial
    cdef double* trial_gradient
    cdef double trial_value
    cdef double* scratch

    cdef const double* rival  # a known optimum, or NULL
    cdef const double* rival_curvature
    cdef double rival_value
    cdef double hopeless  # a descent ends once it looks set to stay so far above the rival

    cdef int add_constraint(self, const double* normal, double limit) except -1
    cdef double slack(self, int row, const double* x) noexcept nogil
    cdef Outcome begin(self, const double* start, const double* curvature) noexcept nogil
    cdef Outcome descend(self, Care care) noexcept nogil
    cdef Outcome verify(self) noexcept nogil
    cdef void renew_curvature(self) noexcept nogil
    cdef bint finish_on_hessian(self) noexcept nogil
    cdef bint is_on_hessian(self) noexcept nogil
    cdef bint is_near_hessian(self) noexcept nogil
    cdef void take_hessian(self) noexcept nogil
    cdef double plan(self) noexcept nogil
    cdef bint is_hopeless(self, double promised) noexcept nogil
    cdef bint is_overtaken(self) noexcept nogil
    cdef double search_line(self, double promised) noexcept nogil
    cdef void place_trial(self, double length) noexcept nogil
    cdef void try_step(self, double length) noexcept nogil
    cdef double bend_share(self, double length) noexcept nogil
    cdef void learn_curvature(self, bint resize) noexcept nogil
    cdef void accept(self) noexcept nogil
