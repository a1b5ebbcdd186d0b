"""Filter the windows of a backtest at given parameters, and the periods that each serves."""

import numpy as np

from libc.math cimport NAN, fabs, isfinite

from cvol._core.garch.likelihood cimport Likelihood
from cvol._core.garch.stability cimport Stability
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.online cimport ACCEPTED

cdef double FORGOTTEN = 1e-10  # of the volatility: what is left of a start-up after 3/4 of a window


cdef class Follower(Arena):
    """`rows` holds each period's regressors, and `backcast(first, stop)` gives a window's."""

    def __init__(self, Filter filter not None, GarchOnline online not None,
                 const Py_ssize_t[:, ::1] spans, backcast, const double[:, ::1] rows):
        self.filter, self.online, self.spans = filter, online, spans
        self.backcast, self.rows = backcast, rows
        self.moments = np.full((2, filter.inputs.all_returns.shape[0]), NAN)

    cdef int set_backcast(self, Py_ssize_t refit) except -1 nogil:
        if self.backcast is not None:
            with gil:
                self.filter.startup.given = self.backcast(
                    self.spans[refit, FIRST], self.spans[refit, STOP])
        return 0

    cdef int move(self, Py_ssize_t refit) except -1 nogil:
        """Give the filter this refit's window."""
        check_interrupt()
        self.filter.length = self.spans[refit, STOP] - self.spans[refit, FIRST]
        self.filter.inputs.move(self.spans[refit, FIRST], self.filter.length)
        return self.set_backcast(refit)

    cdef bint serve(self, Py_ssize_t refit, TailRecorder recorder, double* change) noexcept nogil:
        """Filter the periods that a refit serves; False if one fails.

        Adds their count to `change`, with large shocks counting extra.
        """
        cdef const double* x = NULL
        cdef double value, z, measure = 0.0
        cdef Py_ssize_t t
        for t in range(self.spans[refit, STOP], self.spans[refit, SERVES_UNTIL]):
            if self.rows.shape[1]:
                x = &self.rows[t, 0]
            if not self.online.look(x):
                return False
            self.moments[0, t], self.moments[1, t] = self.online.mean, self.online.volatility
            value = self.filter.inputs.all_returns[t]
            if recorder is not None:
                recorder.record(t, self.online, value)
            z = (value - self.online.mean) / self.online.volatility
            change[0] += 0.5 + 0.5 * z * z
            if self.filter.system.variance.measure_size:
                measure = self.filter.inputs.all_measures[t]
            if self.online.absorb(value, measure, x) != ACCEPTED:
                return False
        return True

    def carry(self, const double[::1] given, const unsigned char[::1] is_varied):
        """With nothing to estimate: each window's parameters, NaN if they fail, and the moments.

        Where the filter forgets its start well within a window, to run that window again would
        change nothing, so the filter just carries on. That is checked every eighth of a window.
        A window whose returns are all equal is always run, since it may have no start-up.
        """
        cdef Likelihood likelihood = Likelihood(self.filter)
        cdef Stability stability = Stability(self.filter)
        cdef double[:, ::1] thetas = np.tile(given, (self.spans.shape[0], 1))
        cdef double[::1] scratch = np.zeros(given.shape[0])
        cdef double* theta
        cdef double unused = 0.0
        cdef Py_ssize_t refit, next_check = 0
        cdef bint carries_on = False, is_due
        if is_varied.shape[0] != self.spans.shape[0]:
            raise ValueError("there must be a flag for each window")
        self.require_rows(thetas)
        with nogil:
            for refit in range(self.spans.shape[0]):
                theta, is_due = &thetas[refit, 0], self.spans[refit, STOP] >= next_check
                if is_due or not (carries_on and is_varied[refit]):
                    self.move(refit)
                    carries_on = False
                    if not (isfinite(likelihood.value(theta, &scratch[0]))
                            and stability.growth_rate() < 0.0):
                        thetas[refit, :] = NAN
                        continue
                    if self.filter.targeting is not None:
                        theta[self.filter.system.variance_at] = self.filter.targeting.omega
                    self.online.take_over(self.filter, theta, 0)
                if is_due:
                    next_check = self.spans[refit, STOP] + self.filter.length // 8
                    carries_on = self.has_forgotten(refit, theta)
                carries_on &= self.serve(refit, None, &unused)
        return np.asarray(thetas), np.asarray(self.moments)

    cdef bint has_forgotten(self, Py_ssize_t refit, const double* theta) noexcept nogil:
        """Whether the last three quarters of the window give the same next period as all of it."""
        cdef Py_ssize_t length = 3 * self.filter.length // 4
        cdef double mean = self.online.mean, volatility = self.online.volatility, gap
        if self.filter.targeting is not None or length <= self.filter.startup.first_recursive:
            return False
        self.filter.length = length
        self.filter.inputs.move(self.spans[refit, STOP] - length, length)
        self.filter.run(theta)
        self.online.take_over(self.filter, theta, 0)
        gap = fabs(self.online.mean - mean) + fabs(self.online.volatility - volatility)
        self.filter.length = self.spans[refit, STOP] - self.spans[refit, FIRST]
        self.filter.inputs.move(self.spans[refit, FIRST], self.filter.length)
        self.filter.run(theta)
        self.online.take_over(self.filter, theta, 0)
        return gap < FORGOTTEN * volatility

    def logliks(self, const double[:, ::1] thetas):
        """That of each window, at its own parameters."""
        cdef Likelihood likelihood = Likelihood(self.filter)
        cdef double[::1] out = np.empty(thetas.shape[0]), scratch = np.zeros(thetas.shape[1])
        cdef Py_ssize_t refit
        self.require_rows(thetas)
        with nogil:
            for refit in range(out.shape[0]):
                self.move(refit)
                out[refit] = likelihood.value(&thetas[refit, 0], &scratch[0])
        return np.asarray(out)

    def record(self, const double[:, ::1] thetas, TailRecorder recorder not None):
        """Show the recorder each period's past values. Returns the moments."""
        cdef Py_ssize_t refit, held_back = self.filter.startup.first_counted
        cdef double unused = 0.0
        self.require_rows(thetas)
        self.online.reserve(self.moments.shape[1])
        with nogil:
            for refit in range(thetas.shape[0]):
                self.move(refit)
                self.filter.run(&thetas[refit, 0])
                self.online.take_over(
                    self.filter, &thetas[refit, 0], self.filter.length - held_back)
                self.serve(refit, recorder, &unused)
        return np.asarray(self.moments)

    cdef int require_rows(self, const double[:, ::1] thetas) except -1:
        if thetas.shape[0] != self.spans.shape[0] or thetas.shape[1] != self.filter.system.size:
            raise ValueError("there must be parameters for each window")
        return 0
