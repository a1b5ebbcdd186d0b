"""A search for each of many overlapping windows, which follows the optima of the one before.

A new best optimum seldom appears at once: it first exists as a lesser one. So the search follows
every optimum near the best, and tries the model's own starts only now and then to find new ones.
"""

from libc.string cimport memmove

from cvol._core.garch.filter cimport Filter
from cvol._core.garch.objective cimport Region
from cvol._core.garch.units cimport Units
from cvol._core.solver.optimizer cimport CONVERGED
from cvol._core.solver.small cimport assign, quadratic_form

cdef double WORTH_FOLLOWING = 3.0  # log-likelihood below the best
cdef double SAME_OPTIMUM = 0.1  # a squared distance in standard errors


cdef class WarmSearch(Search):
    def __init__(self, Filter filter not None, Region region not None, Units units not None):
        super().__init__(filter, region, units)
        self.track_size = region.size * (1 + region.size)
        self.found = self.doubles(2 * (MOST_TRACKS + 1) * self.track_size)
        self.followed = self.found + (MOST_TRACKS + 1) * self.track_size

    cdef bint refit(self, bint explore) noexcept nogil:
        """Fit the current window; False unless that ends at a stable, verified optimum."""
        cdef int count = self.found_count, unguarded, track
        cdef double* point
        while count > 1 and self.values[count - 1] > self.values[0] + WORTH_FOLLOWING:
            count -= 1
        self.found, self.followed = self.followed, self.found
        self.found_count = 0
        self.forget()
        unguarded = self.optimizer.constraint_count
        for track in range(count):
            point = self.followed + track * self.track_size
            self.climb(point, point + self.region.size)
        if explore and self.optimizer.rival != NULL:
            self.try_starts()
        if self.optimizer.rival == NULL or self.lowest_unsound < self.best_value:
            self.found_count = 0
            self.find_best()
            if self.best_constraint_count > unguarded:  # whether a guard is needed can change daily
                self.found_count = 0
        return self.outcome == CONVERGED and self.stable

    cdef void note_optimum(self) noexcept nogil:
        cdef int size = self.region.size, place = 0, track, i
        cdef double* apart = self.optimizer.scratch
        cdef double* point
        for track in range(self.found_count):
            point = self.found + track * self.track_size
            place += self.values[track] <= self.optimizer.value
            for i in range(size):
                apart[i] = point[i] - self.optimizer.x[i]
            if (self.values[track] <= self.optimizer.value
                    and quadratic_form(point + size, apart, size) < SAME_OPTIMUM):
                return
        if place == MOST_TRACKS:
            return
        self.found_count = min(self.found_count + 1, <int>MOST_TRACKS)
        point = self.found + place * self.track_size
        memmove(point + self.track_size, point,
                (self.found_count - 1 - place) * self.track_size * sizeof(double))
        for track in range(self.found_count - 1, place, -1):
            self.values[track] = self.values[track - 1]
        self.values[place] = self.optimizer.value
        assign(point, self.optimizer.x, size)
        assign(point + size, self.optimizer.curvature, size * size)
