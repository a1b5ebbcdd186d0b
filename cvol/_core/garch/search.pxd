from cvol._core.garch.filter cimport Filter
from cvol._core.garch.objective cimport FitObjective, Region
from cvol._core.numeric.arena cimport Arena
from cvol._core.solver.optimizer cimport Optimizer, Outcome


cdef class Search(Arena):
    cdef Filter filter
    cdef Region region
    cdef FitObjective objective
    cdef Optimizer optimizer
    cdef double* start
    cdef readonly bint was_hard  # the first start failed, or one shock dominates

    cdef bint is_rugged  # a start has led elsewhere than to the best optimum of the time

    # The best result so far. A sound one beats any that is not.
    cdef double* best
    cdef double* best_curvature
    cdef double best_value, best_excess, loglik
    cdef Outcome outcome
    cdef bint stable, sound
    cdef int best_constraint_count
    cdef double lowest_unsound  # the best value among results that were not sound
    cdef double* unsound  # where that was

    cdef void finish(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void find_best(self) noexcept nogil
    cdef bint is_orderly(self) noexcept nogil
    cdef bint needs_guard(self) noexcept nogil
    cdef double settle(self) noexcept nogil
    cdef void try_starts(self) noexcept nogil
    cdef void climb_from_all(self) noexcept nogil
    cdef void try_spares(self, bint has_outlier, double level) noexcept nogil
    cdef void set_start(self, const double* given, const double* fallback) noexcept nogil
    cdef bint is_on_bound(self) noexcept nogil
    cdef void climb(self, const double* start, const double* curvature) noexcept nogil
    cdef bint finds_optimum_nearby(self) noexcept nogil
    cdef bint leap(self, double* points) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void note_optimum(self) noexcept nogil
