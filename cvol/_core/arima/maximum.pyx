"""The climb to a maximum of the exact ARMA likelihood, from each of many starts."""

import numpy as np

from libc.math cimport INFINITY, fabs

from cvol._core.arima.exact cimport ExactArma
from cvol._core.arima.objective cimport ArmaObjective
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags, is_stable
from cvol._core.numeric.vector cimport dot
from cvol._core.solver.optimizer cimport (
    CONVERGED, FOLLOW, OVERTAKEN, SCOUT, STALLED, UNDEFINED, Optimizer, Outcome,
)
from cvol._core.solver.small cimport assign

cdef double FIRST_WEIGHT = 0.01
cdef double SHRINKAGE = 0.1
cdef int STAGES = 5
cdef double WORTH_FINISHING = 0.01  # log-likelihood below the best
cdef int FINISHING_PASSES = 100  # for each variable; more are spent in vain among rounding errors
cdef double SAME_VALUE = 2e-4  # of two scouts at one optimum
cdef double TIE = 1e-7
cdef double ON_BOUND = 1e-9
cdef double ON_CIRCLE = 1.0 - 1e-4  # the barrier leaves a root this near

# When an optimum is plainly the best
cdef double CLEAR_GAIN = 15.0  # in log-likelihood; a factor that fits only noise gains less
cdef double CAUTION = 5.0  # times the misfit, which it must gain besides
cdef double WELL_INSIDE = 0.8  # nearer the circle, a moving average has optima side by side
cdef Py_ssize_t FEWEST_TO_JUDGE = 200
cdef int NEAR_LAGS = 16, FAR_LAGS = 64
cdef double FAR_CHANCE = 10.0  # what chance alone may add over so many lags


cdef class Optimum:
    """Where a climb ended. The best sorts first, and a verified one before its equal."""

    cdef readonly double value  # minus the log-likelihood, but for a constant
    cdef readonly bint verified
    cdef readonly object x
    cdef readonly double variance  # the best at x
    cdef readonly tuple active  # the rows of the limits on which it lies
    cdef readonly bint on_circle  # whether the barrier holds a root

    def __init__(self, x, double value=0.0):
        # That of white noise with variance 1, until a climb says otherwise
        self.x, self.value, self.verified, self.variance, self.active = x, value, True, 1.0, ()

    def __lt__(self, Optimum other not None):
        return self.value - TIE * self.verified < other.value - TIE * other.verified


cdef class Climber(Arena):
    """Runs the optimizer from many starts, under normals . x <= limits.

    `barrier_order` is the longest ma lag if the barrier is needed, and otherwise 0. The variables
    at the positions `held` keep their starting values, and the normals must be 0 there. A
    `variance` other than 0 is held too.
    """

    cdef ArmaObjective objective
    cdef Optimizer optimizer
    cdef double best_value, best_verified
    cdef double* start  # then room for work on the moving average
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
        self.rival = self.doubles(3 * room + arma.size + 2 * arma.order)
        self.scouted, self.carried = self.rival + room, self.rival + 2 * room
        self.start = self.rival + 3 * room
        self.forget()

    @property
    def passes(self):
        """How often it has evaluated the likelihood."""
        return self.optimizer.passes

    def forget(self):
        """Drop the best optimum known, as is needed after `ExactArma.look_at`."""
        self.best_value = self.best_verified = INFINITY

    def climb(self, starts, bint roughly=False):
        """Return where each start led, unless it was of no use or led to the best optimum known.

        A start that holds only the weights has coefficients of 0. `roughly` leaves every optimum
        as it was scouted, and none verified.
        """
        cdef const double[::1] start
        cdef int size = self.optimizer.size, lacking, i
        cdef Outcome outcome
        found = []
        for start in starts:
            lacking = size - start.shape[0]
            if lacking not in (0, self.objective.arma.columns):
                raise ValueError("the starts do not suit the model")
            for i in range(size):
                self.start[i] = start[i - lacking] if i >= lacking else 0.0
            with nogil:
                outcome = self.climb_from(self.start, roughly)
            if outcome == CONVERGED or outcome == STALLED:
                found.append(self.optimum(outcome == CONVERGED))
        return found

    def has_root_beyond(self, Optimum found not None, double radius):
        """Whether an inverse root of its moving average lies further out."""
        cdef const double[::1] x = found.x
        cdef Lags lags = self.objective.arma.unwind
        cdef double* scaled = self.start + self.optimizer.size
        cdef int i
        if x.shape[0] != self.optimizer.size:
            raise ValueError("the optimum does not suit the model")
        for i in range(lags.count):
            scaled[i] = -x[x.shape[0] - lags.count + i] / radius ** lags.lag[i]
        return not is_stable(Lags(lags.count, lags.lag, scaled), scaled + lags.count)

    def misfit(self, Optimum found not None):
        """About how much log-likelihood its shocks' autocorrelations hold, beyond chance."""
        cdef ExactArma arma = self.objective.arma
        cdef const double[::1] x = found.x
        cdef const double* e = arma.e + arma.order
        cdef Py_ssize_t n = arma.length
        cdef double total = 0.5 * (arma.size - arma.columns), near = 0.0, correlation
        cdef int lag
        if x.shape[0] != arma.size:
            raise ValueError("the optimum does not suit the model")
        if n < FEWEST_TO_JUDGE or not arma.run(&x[0]):
            return INFINITY
        for lag in range(1, FAR_LAGS + 1):
            correlation = dot(e, e + lag, n - lag) / arma.squares
            total += 0.5 * (correlation * correlation * n * n / (n - lag) - 1.0)
            if lag == NEAR_LAGS:
                near = total
        return max(near, total - FAR_CHANCE, 0.0)

    def is_plain(self, Optimum found not None, Optimum smaller not None):
        """Whether an optimum, given the best with a lag less on each side, can have no rival.

        A rival is the smaller model with another pair of roots. It would have to give up what
        this pair gains, and win more from what is left in the shocks.
        """
        cdef double gain = smaller.value - found.value
        return (gain > CLEAR_GAIN and found.verified and not found.active
                and not self.has_root_beyond(found, WELL_INSIDE)
                and gain > CLEAR_GAIN + CAUTION * self.misfit(found))

    cdef Outcome climb_from(self, const double* start, bint roughly) noexcept nogil:
        cdef int size = self.optimizer.size
        cdef double scouted_value, margin = WORTH_FINISHING
        self.objective.weight, self.optimizer.last_pass = FIRST_WEIGHT, 0
        self.optimizer.rival = self.rival if self.best_verified < INFINITY else NULL
        if self.optimizer.begin(start, NULL) != STALLED:
            return UNDEFINED
        if self.optimizer.descend(SCOUT) == OVERTAKEN:
            return OVERTAKEN
        scouted_value = self.optimizer.value
        self.note(self.scouted)
        if self.objective.barrier is not None:  # it costs up to its weight for each root
            margin += FIRST_WEIGHT * self.objective.barrier.order
            if (self.optimizer.rival != NULL
                    and fabs(scouted_value - self.optimizer.rival_value) < SAME_VALUE):
                return OVERTAKEN
        if roughly or not self.objective.plain_value < self.best_value + margin:
            return STALLED
        cdef Outcome outcome = self.finish()
        self.best_value = min(self.best_value, self.objective.plain_value)
        if outcome == CONVERGED and self.objective.plain_value < self.best_verified:
            self.best_verified = self.objective.plain_value
            assign(self.rival, self.scouted, size * (1 + size))
            self.optimizer.rival_value = scouted_value
            self.optimizer.rival_curvature = self.rival + size
        return outcome

    cdef Optimum optimum(self, bint verified):
        cdef ExactArma arma = self.objective.arma
        cdef Optimum found = Optimum(np.empty(arma.size))
        cdef double[::1] x = found.x
        cdef int i
        assign(&x[0], self.optimizer.x, arma.size)
        found.value, found.verified = self.objective.plain_value, verified
        found.variance = self.objective.best_variance
        for i in range(self.optimizer.constraint_count):
            if self.optimizer.slack(i, self.optimizer.x) < ON_BOUND:
                found.active += (i,)
        if self.objective.barrier is not None:
            found.on_circle = self.has_root_beyond(found, ON_CIRCLE)
        return found

    cdef Outcome finish(self) noexcept nogil:
        cdef int _
        self.optimizer.rival = NULL
        self.optimizer.last_pass = self.optimizer.passes + FINISHING_PASSES * self.optimizer.size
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
