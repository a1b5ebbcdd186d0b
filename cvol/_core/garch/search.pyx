"""A whole fit: the optimizer run from as many starts as the sample calls for."""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, exp, fabs, isnan

from cvol._core.garch.units cimport Units
from cvol._core.solver.kinks cimport MAX_KINKS
from cvol._core.solver.optimizer cimport (
    CONVERGED, FOLLOW, INFEASIBLE, OVERTAKEN, SCOUT, UNDEFINED,
)
from cvol._core.solver.ridges cimport at_gap, beyond_ridge
from cvol._core.solver.small cimport assign

cdef Py_ssize_t SHORT_SAMPLE = 700  # on fewer returns, no start says anything of another
cdef Py_ssize_t LONG_SAMPLE = 3000  # on more, an optimum within the bounds has no rival
cdef double USUAL_SAMPLE = 6000.0  # up to which the optimizer's sense of far and near was tuned
cdef double DOMINANT_SHARE = 0.1  # of the sum of squared standardized residuals
cdef double PROMISING = 20.0  # a spare start further below the best hardly ever climbs past it
cdef double CLEAR_LEAD = 10.0  # over a leading start; with less, the likelihood is flat
cdef double HOPELESS = 3.0  # a spare climb that looks set to end so far below the best is given up
cdef double FOLLOWING_BULK = 100.0  # later starts are all far off, so fresh curvature repays little
cdef double HEAVY_LEVEL = 3.0  # the heaviest tails need about so many times the deviation
cdef double LONG_MEMORY = 0.6  # a long sample's 1 - beta is about this share of a short one's
cdef double ON_BOUND = 1e-9
cdef double OVERSHOOT = 1e-10  # of a limit; rounding gives more if the curvature is nearly singular
cdef double CURVED_SLACK = 1e-8
# Where the likelihood has no maximum, as in a trading halt, every start would climb on and on.
cdef Py_ssize_t MOST_PASSES = 10_000
cdef Py_ssize_t PASSES_THEREAFTER = 200  # for each start that is left
cdef Py_ssize_t BRIEF_CLIMB = 15
cdef int MOST_LEAPS = 5
cdef double IN_PIT = 0.01  # of the way from one kink to the next
cdef double TIE = 1e-7  # a later start must gain this much, so that rounding never picks the winner


cdef bint pull_within_limits(Optimizer optimizer, int rows, double* x) noexcept nogil:
    """Move a point back onto any linear limit that it has passed by rounding; whether it had."""
    cdef const double* normal
    cdef double excess, square
    cdef bint moved = False
    cdef int row, i
    for row in range(rows):
        excess, normal = -optimizer.slack(row, x), optimizer.normals + row * optimizer.size
        if not OVERSHOOT < excess < 1e-6:
            continue
        square = 0.0
        for i in range(optimizer.size):
            square += is_clear(optimizer, x, i) * normal[i] * normal[i]
        for i in range(optimizer.size if square > 0.01 else 0):
            x[i] -= is_clear(optimizer, x, i) * excess * normal[i] / square
            moved = True
    return moved


cdef inline bint is_clear(Optimizer optimizer, const double* x, int i) noexcept nogil:
    """Whether a variable is far enough from its own bounds to be moved so."""
    return optimizer.lower[i] + 1e-5 < x[i] < optimizer.upper[i] - 1e-5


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
        self.start = self.doubles(size * (3 + size))
        self.unsound = self.start + size
        self.best = self.unsound + size
        self.best_curvature = self.best + size

    def run(self):
        with nogil:
            self.finish()

    def refine(self):
        """After `run`, look past the kinks of |e| around the optimum, for gains of 0.001 or so."""
        cdef double* points = self.doubles(2 * MAX_KINKS * self.region.size)
        cdef int _
        if self.objective.kinks == NULL or self.optimizer.rival == NULL:
            return
        with nogil:
            self.optimizer.constraint_count = self.best_constraint_count
            for _ in range(MOST_LEAPS):
                if not self.leap(points):
                    break
            self.loglik = self.settle()

    def settled_filter(self):
        """After `run`, the filter with its buffers at the result."""
        with nogil:
            self.objective.run_exactly()
        return self.filter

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
        cdef int rows = self.region.limits.shape[0], row
        self.forget()
        while True:
            self.lowest_unsound = INFINITY
            self.try_starts()
            row = self.optimizer.constraint_count
            if row == rows or (self.sound and self.best_value <= self.lowest_unsound):
                break
            # A guard that the unsound result meets would only lead there again.
            while (row < rows - 1 and self.needs_guard()
                   and self.optimizer.slack(row, self.unsound) > 0.0):
                row += 1
            self.optimizer.constraint_count = row + 1

    cdef bint is_orderly(self) noexcept nogil:
        """Whether a few starts can speak for the rest: one beta, heavy tails and enough returns."""
        return self.region.heavy_start is not None and self.filter.length >= SHORT_SAMPLE

    cdef bint needs_guard(self) noexcept nogil:
        """Whether an unsound result is the best, while a guard is left to add."""
        return (self.is_orderly() and self.lowest_unsound < INFINITY
                and not (self.sound and self.best_value <= self.lowest_unsound)
                and self.optimizer.constraint_count < self.region.limits.shape[0])

    cdef double settle(self) noexcept nogil:
        """Leave the best parameters in the objective, and return their log-likelihood."""
        cdef double exact
        if pull_within_limits(self.optimizer, self.best_constraint_count, self.best):
            self.best_value = self.objective.value(self.best)
        exact = self.objective.settle(self.best)
        return -(self.best_value if isnan(exact) else exact) - self.objective.unit_offset

    cdef void try_starts(self) noexcept nogil:
        cdef Py_ssize_t counted = self.filter.length - self.filter.startup.first_counted
        cdef double log_variance
        cdef int number
        for number in range(self.region.required_starts):
            self.set_start(&self.region.starts[number, 0], &self.region.starts[0, 0])
            if counted >= LONG_SAMPLE and number >= self.region.given_starts:
                self.objective.lengthen_memory(self.start, LONG_MEMORY)
            self.climb(self.start, NULL)
        if self.outcome == INFEASIBLE and not self.region.curved:
            return
        if self.optimizer.rival == NULL or self.lowest_unsound < self.best_value:
            self.was_hard = True
            self.climb_from_all()
        elif self.filter.largest_square(&log_variance) > DOMINANT_SHARE * counted:
            self.was_hard = True
            if self.region.heavy_start is None:  # nothing caps that shock's pull
                self.climb_from_all()
            else:
                self.try_spares(True, exp(0.5 * log_variance) / self.objective.units.scale)
        elif counted < LONG_SAMPLE or self.is_on_bound():
            self.try_spares(False, 1.0)

    cdef void climb_from_all(self) noexcept nogil:
        cdef int first = self.region.required_starts, number
        for number in range(first, self.region.starts.shape[0]):
            if number >= first + self.region.screened_starts and self.needs_guard():
                return
            self.set_start(&self.region.starts[number, 0], &self.region.starts[0, 0])
            self.climb(self.start, NULL)

    cdef void try_spares(self, bint has_outlier, double level) noexcept nogil:
        """Try those of the other starts that might beat a sound optimum.

        An outlier inflates the returns' deviation, so the starts are moved to the usual `level` of
        the volatility. It also leaves their likelihood no guide to where they lead.
        """
        cdef int first = self.region.required_starts, number
        cdef int first_following = first + self.region.leading_starts
        cdef double bulk = self.optimizer.bulk, lead = 0.0, gap
        cdef bint is_leading
        # In a recursion on squares an outlier has an optimum for each way to pass it on or not.
        self.is_rugged = not self.is_orderly() or (
            has_outlier and not self.filter.system.variance.feeds_back)
        if self.region.heavy_start is not None:
            self.optimizer.hopeless = HOPELESS
        for number in range(first, self.region.starts.shape[0] if has_outlier
                            else first + self.region.screened_starts):
            is_leading = number < first_following
            if not (is_leading or self.is_rugged or lead < CLEAR_LEAD or has_outlier):
                break
            self.set_start(&self.region.starts[number, 0], self.best)
            if has_outlier:
                if self.is_orderly() and not is_leading:
                    self.optimizer.bulk = FOLLOWING_BULK * bulk
                self.objective.scale_level(self.start, level)
            if not (has_outlier and (is_leading or self.is_rugged)):
                gap = self.objective.value(self.start) - self.best_value
                lead = max(lead, gap) if is_leading else lead
                if not gap < PROMISING:
                    continue
            self.climb(self.start, NULL)
        self.optimizer.bulk = bulk
        if has_outlier:
            self.set_start(&self.region.heavy_start[0], self.best)
            self.objective.scale_level(self.start, HEAVY_LEVEL)
            self.climb(self.start, NULL)
        self.optimizer.hopeless = INFINITY

    cdef void set_start(self, const double* given, const double* fallback) noexcept nogil:
        cdef int i
        for i in range(self.region.size):
            self.start[i] = fallback[i] if isnan(given[i]) else given[i]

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
        cdef Outcome outcome
        cdef double margin
        cdef bint stable, sound
        outcome = self.optimizer.begin(start, curvature)
        self.optimizer.last_pass = max(
            self.optimizer.last_pass, self.optimizer.passes + PASSES_THEREAFTER)
        if outcome == INFEASIBLE and self.outcome == UNDEFINED:
            self.outcome = INFEASIBLE
        if outcome == INFEASIBLE or outcome == UNDEFINED:
            return
        if self.needs_guard() and not self.finds_optimum_nearby():
            return
        if self.optimizer.rival != NULL:
            outcome = self.optimizer.descend(SCOUT)
            if outcome == OVERTAKEN:
                return
            self.is_rugged = True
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
        if not sound and self.optimizer.value < self.lowest_unsound:
            self.lowest_unsound = self.optimizer.value
            assign(self.unsound, self.optimizer.x, self.region.size)
        elif sound and outcome == CONVERGED:
            self.note_optimum()
        margin = TIE if outcome == CONVERGED and self.outcome != CONVERGED else -TIE
        if sound > self.sound or (
                sound == self.sound and self.optimizer.value < self.best_value + margin):
            self.outcome, self.stable, self.sound = outcome, stable, sound
            self.keep()

    cdef bint finds_optimum_nearby(self) noexcept nogil:
        """Climb briefly: a longer way would most likely end where an unsound climb already has."""
        cdef Py_ssize_t last_pass = self.optimizer.last_pass
        cdef Outcome outcome
        self.optimizer.last_pass = self.optimizer.passes + BRIEF_CLIMB
        outcome = self.optimizer.descend(SCOUT)
        self.optimizer.last_pass = last_pass
        return outcome == CONVERGED

    cdef bint leap(self, double* points) noexcept nogil:
        """Climb from beyond each kink near the best optimum; whether that found a better one."""
        cdef double before = self.best_value
        cdef double spacing = self.objective.units.scale / self.filter.length  # of the kinks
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
            elif has_pits and fabs(self.optimizer.kinks.gap[kink]) > IN_PIT * spacing:
                count += at_gap(self.optimizer, kink, 0.0, points + count * size)
            elif has_pits:
                count += at_gap(self.optimizer, kink, spacing, points + count * size)
                count += at_gap(self.optimizer, kink, -spacing, points + count * size)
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
