"""Sequential quadratic programming under bounds, linear constraints and one curved constraint.

Every iterate meets the linear ones, and keeps any matrix semi-definite that must be; the line
search puts a price on breaking the curved one.
Curvature comes from the objective while the optimum is far, and from damped BFGS updates near it.
An objective that has a Hessian gives it once, for the last few steps.
Progress is measured by the decrease that the quadratic model still promises, which is in units of
the objective and so does not depend on those of the variables.
"""

from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite

from cvol._core.numeric.interrupt cimport interrupted
from cvol._core.solver.bfgs cimport update_curvature
from cvol._core.solver.funnel cimport (
    Funnel, add_bend_curvature, carry_curvature, carry_gradient, find_bend, find_step, is_inside,
    widening,
)
from cvol._core.solver.kinks cimport MAX_KINKS
from cvol._core.solver.small cimport assign, inner, quadratic_form

cdef int MOST_ITERATIONS = 300
cdef double DONE = 1e-12  # as a log-likelihood, about 1e-6 of a standard error
cdef double VERIFIED = 1e-7  # the same test with fresh curvature, which BFGS cannot have fooled
cdef double AMONG_CUTS = 1e-9  # as near as the planes that stand for a semi-definite limit allow
cdef double SCOUTED = 1e-4
cdef double FAR = 30.0
cdef int FRESH_ITERATIONS = 4
cdef double NEAR = 0.01
cdef double HIGHEST_PRICE = 1e8  # of the curved constraint, whose tangent may be out of reach
cdef double SAME_BASIN = 1.0  # a squared distance in standard errors
cdef double NEWTON = 0.3  # with less left to gain, the Hessian serves for the rest of the way
cdef double HESSIAN_REACH = 1.5  # a squared distance in standard errors, over which it holds
cdef int PATIENCE = 3  # iterations on curvature that was carried over, before taking the Hessian
cdef double OPTIMISM = 2.0  # times what is promised, which is itself twice the model's decrease
cdef double WIDEST = 1.5  # the most that one step may add to the log of a funnel's width
cdef double SLIGHT = 1e-3  # such a change, below which a step is not bent


cdef class Objective(Arena):
    """A function of `size` variables of order 1. Other methods refer to the last `evaluate`."""

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        """The value to minimise, or infinity outside its domain."""
        return INFINITY

    cdef void curvature(self, double* out) noexcept nogil:
        """A positive semi-definite stand-in for the Hessian."""

    cdef void hessian(self, const double* x, const double* gradient, double* out) noexcept nogil:
        """The Hessian itself, if `has_hessian`, given that evaluation's point and gradient."""

    cdef bint is_lost(self) noexcept nogil:
        """Whether this point is of no use as a result, however low it is."""
        return False

    cdef void kink_normal(self, Py_ssize_t period, double* out) noexcept nogil:
        """The gradient of a kink's gap."""

    cdef double kink_gap(self, Py_ssize_t period) noexcept nogil:
        return 0.0


cdef class Optimizer(Arena):
    def __init__(self, Objective objective not None, int most_constraints):
        cdef int size = objective.size, most_kinks = MAX_KINKS if objective.kinks else 0
        cdef int most_cuts = 0 if objective.semidefinite is None else objective.semidefinite.room
        self.objective = objective
        self.size = size
        self.bulk = 1.0
        self.hopeless = INFINITY
        self.program = QuadraticProgram(size, most_constraints + most_kinks + most_cuts + 1)
        self.normals = self.doubles(most_constraints * size)
        self.limits = self.doubles(most_constraints + size * (12 + 2 * size + most_kinks))
        self.lower = self.limits + most_constraints
        self.upper = self.lower + size
        self.x = self.upper + size
        self.gradient = self.x + size
        self.step = self.gradient + size
        self.trial = self.step + size
        self.trial_gradient = self.trial + size
        self.scratch = self.trial_gradient + size
        self.excess_gradient = self.scratch + 2 * size
        self.curvature = self.excess_gradient + size
        self.hessian = self.curvature + size * size
        self.hessian_point = self.hessian + size * size
        self.pull = self.hessian_point + size
        self.kink_normals = self.pull + size
        for i in range(size):
            self.lower[i], self.upper[i] = -INFINITY, INFINITY

    cdef int add_constraint(self, const double* normal, double limit) except -1:
        """Require normal . x <= limit."""
        assign(self.normals + self.constraint_count * self.size, normal, self.size)
        self.limits[self.constraint_count] = limit
        self.constraint_count += 1
        return 0

    cdef double slack(self, int row, const double* x) noexcept nogil:
        return self.limits[row] - inner(self.normals + row * self.size, x, self.size)

    cdef Outcome begin(self, const double* start, const double* curvature) noexcept nogil:
        """Move to the feasible point nearest to `start`. With no curvature, find it there."""
        cdef int size = self.size, i
        assign(self.x, start, size)
        self.kinks.count = 0
        self.tried_hessian = self.holds_hessian = False
        self.excess, self.excess_price = -INFINITY, 0.0
        for i in range(size * size):
            self.curvature[i] = i % (size + 1) == 0
        for i in range(size):
            self.gradient[i] = 0.0
        if interrupted():
            self.value = INFINITY
            return UNDEFINED
        if not isfinite(self.plan()) and self.objective.semidefinite is not None:
            return INFEASIBLE
        for i in range(self.constraint_count):
            if not self.program.excess(i, self.step) < 1e-9:
                return INFEASIBLE
        for i in range(size):
            self.x[i] += self.step[i]
        self.try_step(0.0)
        self.accept()
        if not isfinite(self.value):
            return UNDEFINED
        if curvature == NULL:
            self.renew_curvature()
        else:
            assign(self.curvature, curvature, size * size)
        return STALLED

    cdef Outcome descend(self, Care care) noexcept nogil:
        """Iterate from the current point."""
        cdef double tolerance = SCOUTED if care == SCOUT else VERIFIED if care == FOLLOW else DONE
        cdef double promised, length
        cdef bint fresh = True
        cdef int iteration
        if self.objective.semidefinite is not None:
            tolerance = fmax(tolerance, AMONG_CUTS)
        for iteration in range(MOST_ITERATIONS):
            promised = self.plan()
            if (self.objective.has_hessian and tolerance <= promised < NEWTON and care != SCOUT
                    and (care == FINISH or iteration >= PATIENCE) and not self.is_near_hessian()):
                self.take_hessian()
                promised = self.plan()
            if promised < tolerance or (promised < VERIFIED and self.is_on_hessian()):
                return CONVERGED
            if self.is_overtaken() or self.is_hopeless(promised):
                return OVERTAKEN
            if 0 < self.last_pass < self.passes or interrupted():
                return STALLED
            if iteration % 20 == 19 and self.objective.is_lost():
                return STALLED
            length = self.search_line(promised) if isfinite(promised) else 0.0
            if length == 0.0:
                self.try_step(0.0)
                self.accept()
                if fresh or promised < VERIFIED:
                    return CONVERGED if promised < VERIFIED else STALLED
                self.renew_curvature()
                fresh = True
                continue
            fresh = promised > FAR * self.bulk and iteration < FRESH_ITERATIONS
            if fresh:
                self.accept()
                self.renew_curvature()
            else:
                self.learn_curvature(resize=promised > NEAR * self.bulk and not self.holds_hessian)
                self.accept()
        return STALLED

    cdef Outcome verify(self) noexcept nogil:
        """Descend until the first-order conditions hold in the metric of fresh curvature."""
        cdef Outcome outcome
        cdef double before
        cdef int _
        for _ in range(4):
            before = self.value
            outcome = self.descend(FINISH)
            if outcome == OVERTAKEN or interrupted():
                return outcome
            if outcome == CONVERGED and self.is_on_hessian() and self.finish_on_hessian():
                return CONVERGED
            self.renew_curvature()
            if self.plan() < VERIFIED:
                return CONVERGED
            if not self.value < before or self.objective.is_lost():
                break
        return STALLED

    cdef void renew_curvature(self) noexcept nogil:
        cdef int i
        self.objective.curvature(self.curvature)
        for i in range(self.size):  # a variable that has no effect must not make it singular
            self.curvature[i * (self.size + 1)] *= 1.0 + 1e-9
            self.curvature[i * (self.size + 1)] += 1e-6

    cdef bint finish_on_hessian(self) noexcept nogil:
        """Verify in its metric. If that holds, take the planned step, too short to evaluate."""
        cdef double decrease = 0.5 * inner(self.pull, self.step, self.size) - inner(
            self.gradient, self.step, self.size)
        self.place_trial(1.0)
        assign(self.curvature, self.hessian, self.size * self.size)
        if not self.plan() < VERIFIED:
            return False
        assign(self.x, self.trial, self.size)
        self.value -= decrease
        return True

    cdef bint is_on_hessian(self) noexcept nogil:
        return self.holds_hessian and self.is_near_hessian()

    cdef bint is_near_hessian(self) noexcept nogil:
        """Whether the Hessian was tried so near to here that another would be much the same."""
        cdef int i
        if not self.tried_hessian:
            return False
        for i in range(self.size):
            self.scratch[i] = self.x[i] - self.hessian_point[i]
        return quadratic_form(self.hessian if self.holds_hessian else self.curvature,
                              self.scratch, self.size) < HESSIAN_REACH

    cdef void take_hessian(self) noexcept nogil:
        """Make the Hessian the curvature, if it is positive definite. Follows `plan`.

        It need only be so along the active constraints, so it may be stiffened across them.
        """
        cdef int attempt
        self.objective.hessian(self.x, self.gradient, self.hessian)
        if is_inside(&self.objective.funnel, self.x):
            add_bend_curvature(&self.objective.funnel, self.x, self.pull, self.hessian)
        assign(self.hessian_point, self.x, self.size)
        self.tried_hessian = True
        for attempt in range(3):
            if attempt:
                self.program.stiffen(self.hessian, 10.0 ** attempt)
            self.holds_hessian = self.program.set_curvature(self.hessian)
            if self.holds_hessian:
                assign(self.curvature, self.hessian, self.size * self.size)
                return

    cdef double plan(self) noexcept nogil:
        """Set `step`, and return the decrease that its first-order terms promise."""
        cdef int size = self.size, rows = self.constraint_count, curved_row = -1, row, kink, i
        cdef double promised, facing
        assign(self.program.normals, self.normals, rows * size)
        for row in range(rows):
            self.program.gaps[row] = -self.slack(row, self.x)
            self.program.caps[row] = INFINITY
        for kink in range(self.kinks.count):
            # The gradient holds the slope on this side; beyond a convex kink it is 2 weights more.
            if self.kinks.weight[kink] > 0.0:
                facing = 1.0 if self.kinks.gap[kink] < 0.0 else -1.0
                for i in range(size):
                    self.program.normals[rows * size + i] = (
                        facing * self.kink_normals[kink * size + i])
                self.program.gaps[rows] = facing * self.kinks.gap[kink]
                self.program.caps[rows] = 2.0 * self.kinks.weight[kink]
                rows += 1
        if isfinite(self.excess) and inner(self.excess_gradient, self.excess_gradient, size) > 0.0:
            assign(self.program.normals + rows * size, self.excess_gradient, size)
            self.program.gaps[rows], self.program.caps[rows] = self.excess, HIGHEST_PRICE
            curved_row = rows
            rows += 1
        self.program.rows = rows
        if not (self.program.set_curvature(self.curvature) and (
                self.program.solve(self.gradient, self.step) if self.objective.semidefinite is None
                else self.objective.semidefinite.solve(
                    self.program, self.x, self.gradient, self.step))):
            return INFINITY
        # Equal to -(gradient . step) less the kinks' toll, but free of cancellation
        for i in range(size):
            self.pull[i] = -inner(self.curvature + i * size, self.step, size)
        promised = -inner(self.pull, self.step, size)
        for row in range(self.program.rows):
            promised += self.program.multipliers[row] * fmax(-self.program.gaps[row] - 1e-13, 0.0)
        if curved_row >= 0:
            self.excess_multiplier = self.program.multipliers[curved_row]
            self.excess_price = fmax(2.0 * self.excess_multiplier + 1.0, 0.5 * self.excess_price)
            promised += (
                (self.excess_price - self.excess_multiplier) * fmax(self.excess - 1e-14, 0.0))
        return promised if promised >= 0.0 else INFINITY

    cdef bint is_hopeless(self, double promised) noexcept nogil:
        return (self.rival != NULL
                and self.value - OPTIMISM * promised > self.rival_value + self.hopeless)

    cdef bint is_overtaken(self) noexcept nogil:
        cdef int i
        if self.rival == NULL or self.value < self.rival_value:
            return False
        for i in range(self.size):
            self.scratch[i] = self.x[i] + self.step[i] - self.rival[i]
        return (quadratic_form(self.rival_curvature, self.scratch, self.size) < SAME_BASIN
                and quadratic_form(self.curvature, self.scratch, self.size) < SAME_BASIN)

    cdef double search_line(self, double promised) noexcept nogil:
        """Leave an acceptable point in `trial` and return its share of the step, or 0."""
        cdef double length = 1.0, rounding = 1e-14 * (fabs(self.value) + 100.0), rise
        cdef int _
        if is_inside(&self.objective.funnel, self.x):
            length = WIDEST / fmax(widening(&self.objective.funnel, self.x, self.step), WIDEST)
        for _ in range(25):
            self.try_step(length)
            rise = self.trial_value - self.value
            if self.excess_price > 0.0:
                rise += self.excess_price * (
                    fmax(self.objective.excess, 1e-14) - fmax(self.excess, 1e-14))
            if rise <= rounding - 1e-4 * length * promised:
                return length
            length *= fmin(fmax(0.5 * promised * length / (rise + promised * length), 0.1), 0.5)
            if length * promised < 0.01 * rounding or interrupted():
                break
        return 0.0

    cdef void place_trial(self, double length) noexcept nogil:
        cdef double value, share = self.bend_share(length)
        cdef int i
        for i in range(self.size):
            value = self.x[i] + length * self.step[i] if length else self.x[i]
            if share:
                value += share * self.scratch[i]
            self.trial[i] = (self.lower[i] if value < self.lower[i] + 1e-13
                             else self.upper[i] if value > self.upper[i] - 1e-13 else value)

    cdef void try_step(self, double length) noexcept nogil:
        self.place_trial(length)
        self.trial_value = self.objective.evaluate(self.trial, self.trial_gradient)
        self.passes += 1

    cdef double bend_share(self, double length) noexcept nogil:
        """Put a funnel's bend of the step in `scratch`; return how much of it stays feasible.

        A slight bend is left out, so that the last steps land exactly on any bound.
        """
        cdef const Funnel* funnel = &self.objective.funnel
        cdef const double* normal
        cdef double share = 1.0, push, room
        cdef int row
        if not (length and is_inside(funnel, self.x)
                and fabs(length * widening(funnel, self.x, self.step)) > SLIGHT):
            return 0.0
        find_bend(funnel, self.x, self.step, length, self.scratch)
        for row in range(self.constraint_count):
            normal = self.normals + row * self.size
            push = inner(normal, self.scratch, self.size)
            room = self.slack(row, self.x) - length * inner(normal, self.step, self.size)
            if share * push > fmax(room, 0.0) + 1e-14:
                share = fmax(room, 0.0) / push
        return share

    cdef void learn_curvature(self, bint resize) noexcept nogil:
        """Turn the curvature into that at the trial point, given how the gradient changed."""
        cdef const Funnel* funnel = &self.objective.funnel
        cdef int size = self.size, i, j
        cdef bint is_bent = is_inside(funnel, self.x) and is_inside(funnel, self.trial)
        cdef double* moved = self.step
        cdef double* seen = self.scratch + size
        cdef double jump
        for i in range(size):
            moved[i] = self.trial[i] - self.x[i]
            seen[i] = self.trial_gradient[i] - self.gradient[i]
        for i in range(size if self.excess_price > 0.0 else 0):
            seen[i] += self.excess_multiplier * (
                self.objective.excess_gradient[i] - self.excess_gradient[i])
        for j in range(self.kinks.count):  # a jump in the gradient is not curvature
            jump = (self.kinks.gap[j] < 0.0) - (self.objective.kink_gap(self.kinks.period[j]) < 0.0)
            for i in range(size if jump else 0):
                seen[i] -= 2.0 * jump * self.kinks.weight[j] * self.kink_normals[j * size + i]
        if is_bent:
            find_step(funnel, self.x, self.trial, moved)
            for i in range(size):
                seen[i] += self.pull[i]
            carry_gradient(funnel, self.trial, self.x, seen, 1)
            for i in range(size):
                seen[i] -= self.pull[i]
        update_curvature(self.curvature, moved, seen, self.scratch, size, resize)
        if is_bent:
            carry_curvature(funnel, self.x, self.trial, self.curvature)

    cdef void accept(self) noexcept nogil:
        cdef int kink
        assign(self.x, self.trial, self.size)
        assign(self.gradient, self.trial_gradient, self.size)
        self.value = self.trial_value
        if self.objective.excess_gradient != NULL:
            self.excess = self.objective.excess
            assign(self.excess_gradient, self.objective.excess_gradient, self.size)
        if self.objective.kinks != NULL:
            self.kinks = self.objective.kinks[0]
            for kink in range(self.kinks.count):
                self.objective.kink_normal(
                    self.kinks.period[kink], self.kink_normals + kink * self.size)
