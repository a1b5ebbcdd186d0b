"""A whole fit: the optimizer run from as many starts as the sample calls for."""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, isnan

from cvol._core.garch.units cimport Units
from cvol._core.solver.kinks cimport MAX_KINKS
from cvol._core.solver.optimizer cimport (
    CONVERGED, FOLLOW, INFEASIBLE, OVERTAKEN, SCOUT, UNDEFINED,
)
from cvol._core.solver.ridges cimport beyond_ridge, in_pit
from cvol._core.solver.small cimport assign

cdef Py_ssize_t SHORT_SAMPLE = 3000
cdef double USUAL_SAMPLE = 6000.0  # up to which the optimizer's sense of far and near was tuned
cdef double DOMINANT_SHARE = 0.1  # of the sum of squared standardized residuals
cdef double PROMISING = 20.0  # a spare start further below the best hardly ever climbs past it
cdef double ON_BOUND = 1e-9
cdef double CURVED_SLACK = 1e-8
# Where the likelihood has no maximum, as in a trading halt, every start would climb on and on.
cdef Py_ssize_t MOST_PASSES = 10_000
cdef Py_ssize_t PASSES_THEREAFTER = 200  # for each start that is left
cdef int MOST_LEAPS = 5
cdef double TIE = 1e-7  # a later start must gain this much, so that rounding never picks the winner


def run_all(list searches, const int[::1] stop):
    """Run many with one release of the GIL, which threads would otherwise queue for after each."""
    cdef Arena memory = Arena()
    cdef PyObject** pointers = <PyObject**>memory.take(len(searches) * sizeof(PyObject*))
    cdef Py_ssize_t count = len(searches), i
    for i in range(count):
        pointers[i] = <PyObject*><Search?>searches[i]
    with nogil:
        for i in range(count):
            if stop[0]:
                break
            (<Search>pointers[i]).finish()


cdef class Search(Arena):
    def __init__(self, Filter filter not None, Region region not None, Units units not None):
        cdef int size = region.size, i
        self.filter = filter
        self.region = region
        self.objective = FitObjective(filter, region, units)
        self.optimizer = Optimizer(self.objective, region.limits.shape[0])
        assign(self.optimizer.lower, &region.lower[0], size)
        assign(self.optimizer.upper, &region.upper[0], size)
        for i in range(region.limits.shape[0]):
            self.optimizer.add_constraint(&region.normals[i, 0], region.limits[i])
        self.start = self.doubles(size * (2 + size))
        self.best = self.start + size
        self.best_curvature = self.best + size

    def run(self):
        with nogil:
            self.finish()

    def refine(self):
        """After `run`, look past the kinks of |e| around the optimum, for gains of 0.001 or so."""
        cdef double* points = self.doubles(MAX_KINKS * self.region.size)
        cdef int _
        if self.objective.kinks == NULL or self.optimizer.rival == NULL:
            return
        with nogil:
            self.optimizer.constraint_count = self.best_constraint_count
            for _ in range(MOST_LEAPS):
                if not self.leap(points):
                    break
            self.loglik = self.settle()

    def unstable_gain(self):
        """How much higher a likelihood than the result's was passed over, if that is positive."""
        return self.best_value - self.lowest_unsound

    def result(self):
        """The parameters, log-likelihood, verdict, indices of the active constraints, and passes.

        The verdict is "converged", "stalled", "unstable", "undefined" or "infeasible". The curved
        constraint has the index -1, and a semi-definite limit the one after the linear ones.
        """
        verdict = ("infeasible" if self.outcome == INFEASIBLE
                   else "undefined" if self.outcome == UNDEFINED
                   else "unstable" if not self.stable
                   else "converged" if self.outcome == CONVERGED else "stalled")
        theta = [self.objective.theta[k] for k in range(self.filter.system.size)]
        active = [row for row in range(self.best_constraint_count)
                  if self.optimizer.slack(row, self.best) < ON_BOUND]
        if (self.objective.semidefinite is not None
                and self.objective.semidefinite.shortfall(self.best) > -CURVED_SLACK):
            active.append(self.region.limits.shape[0])
        if self.region.curved and self.best_excess > -CURVED_SLACK:
            active.append(-1)
        return theta, self.loglik, verdict, active, self.optimizer.passes

    cdef void finish(self) noexcept nogil:
        self.find_best()
        self.loglik = self.settle()

    cdef void forget(self) noexcept nogil:
        self.best_value = self.lowest_unsound = INFINITY
        self.outcome = UNDEFINED
        self.stable = self.sound = False
        self.optimizer.rival = NULL
        self.optimizer.bulk = max(1.0, self.filter.length / USUAL_SAMPLE)
        self.optimizer.last_pass = self.optimizer.passes + MOST_PASSES
        self.optimizer.constraint_count = self.region.limits.shape[0] - self.region.guard_count

    cdef void find_best(self) noexcept nogil:
        cdef int rows
        self.forget()
        for rows in range(self.optimizer.constraint_count, self.region.limits.shape[0] + 1):
            self.optimizer.constraint_count = rows
            self.lowest_unsound = INFINITY
            self.try_starts()
            if self.sound and self.best_value <= self.lowest_unsound:
                break

    cdef double settle(self) noexcept nogil:
        """Leave the best parameters in the objective, and return their log-likelihood."""
        cdef double exact = self.objective.settle(self.best)
        return -(self.best_value if isnan(exact) else exact) - self.objective.unit_offset

    cdef void try_starts(self) noexcept nogil:
        cdef Py_ssize_t counted = self.filter.length - self.filter.startup.first_counted
        cdef bint try_all
        cdef int number
        for number in range(self.region.required_starts):
            self.set_start(number, &self.region.starts[0, 0])
            self.climb(self.start, NULL)
        if self.outcome == INFEASIBLE and not self.region.curved:
            return
        try_all = (self.optimizer.rival == NULL or self.lowest_unsound < self.best_value
                   or self.filter.largest_square() > DOMINANT_SHARE * counted)
        self.was_hard |= try_all
        if not (try_all or counted < SHORT_SAMPLE or self.is_on_bound()):
            return
        for number in range(self.region.required_starts, self.region.starts.shape[0] if try_all
                            else self.region.required_starts + self.region.screened_starts):
            self.set_start(number, &self.region.starts[0, 0] if try_all else self.best)
            if try_all or self.objective.value(self.start) < self.best_value + PROMISING:
                self.climb(self.start, NULL)

    cdef void set_start(self, int number, const double* fallback) noexcept nogil:
        cdef int i
        for i in range(self.region.size):
            self.start[i] = self.region.starts[number, i]
            if isnan(self.start[i]):
                self.start[i] = fallback[i]

    cdef bint is_on_bound(self) noexcept nogil:
        cdef int row
        for row in range(self.best_constraint_count):
            if self.optimizer.slack(row, self.best) < ON_BOUND:
                return True
        return self.best_excess > -CURVED_SLACK

    cdef void climb(self, const double* start, const double* curvature) noexcept nogil:
        """Optimise from a start, and keep the result if it is the best so far.

        A start that brings its curvature is a recent optimum, and needs no fresh one to verify it.
        """
        cdef Outcome outcome = self.optimizer.begin(start, curvature)
        cdef double margin
        cdef bint stable, sound
        self.optimizer.last_pass = max(
            self.optimizer.last_pass, self.optimizer.passes + PASSES_THEREAFTER)
        if outcome == INFEASIBLE and self.outcome == UNDEFINED:
            self.outcome = INFEASIBLE
        if outcome == INFEASIBLE or outcome == UNDEFINED:
            return
        if self.optimizer.rival != NULL:
            outcome = self.optimizer.descend(SCOUT)
            if outcome == OVERTAKEN:
                return
            if self.optimizer.value > self.best_value + 0.01:
                if outcome == CONVERGED:
                    self.note_optimum()
                return
        if curvature == NULL or self.optimizer.descend(FOLLOW) != CONVERGED:
            outcome = self.optimizer.verify()
        else:
            outcome = CONVERGED
        if outcome == OVERTAKEN:
            return
        if self.optimizer.excess > CURVED_SLACK:
            self.outcome = INFEASIBLE if self.outcome == UNDEFINED else self.outcome
            return
        stable = not self.objective.is_lost()
        sound = stable and (outcome == CONVERGED or self.region.guard_count == 0)
        if not sound:
            self.lowest_unsound = min(self.lowest_unsound, self.optimizer.value)
        elif outcome == CONVERGED:
            self.note_optimum()
        margin = TIE if outcome == CONVERGED and self.outcome != CONVERGED else -TIE
        if sound > self.sound or (
                sound == self.sound and self.optimizer.value < self.best_value + margin):
            self.outcome, self.stable, self.sound = outcome, stable, sound
            self.keep()

    cdef bint leap(self, double* points) noexcept nogil:
        """Climb from beyond each kink near the best optimum; whether that found a better one."""
        cdef double before = self.best_value
        cdef int size = self.region.size, count = 0, kink
        cdef bint has_pits
        self.optimizer.begin(self.best, self.best_curvature)
        self.optimizer.plan()
        has_pits = self.filter.system.variance.power(
            self.objective.theta + self.filter.system.variance_at) < 1.0
        has_pits &= self.filter.system.variance.cusped
        for kink in range(self.optimizer.kinks.count):
            if self.optimizer.kinks.weight[kink] < 0.0:
                count += beyond_ridge(self.optimizer, kink, points + count * size)
            elif has_pits:
                count += in_pit(self.optimizer, kink, points + count * size)
        for kink in range(count):
            self.climb(points + kink * size, self.best_curvature)
        return self.best_value < before

    cdef void keep(self) noexcept nogil:
        cdef int size = self.region.size
        assign(self.best, self.optimizer.x, size)
        assign(self.best_curvature, self.optimizer.curvature, size * size)
        self.best_value = self.optimizer.rival_value = self.optimizer.value
        self.best_constraint_count = self.optimizer.constraint_count
        self.best_excess = self.optimizer.excess
        self.optimizer.rival = self.best if self.outcome == CONVERGED and self.sound else NULL
        self.optimizer.rival_curvature = self.best_curvature

    cdef void note_optimum(self) noexcept nogil:
        """Called wherever the optimizer has come to rest, whether or not that is the best."""
