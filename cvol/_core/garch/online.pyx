"""A filter that takes one return at a time, in time and memory that do not grow."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport NAN, isfinite, isnan, sqrt

from cvol._core.garch.system cimport premium_term
from cvol._core.garch.variance.base cimport CARRY
from cvol._core.numeric.vector cimport dot


cdef inline const double* first_of(const double[::1] x) noexcept:
    if x is None:
        return NULL
    return &x[0]


cdef class Online(Arena):
    """In its methods, x is one period's regressors: the mean's, then the variance's.

    `measure` is the log of that period's realized measure, and 0 for a model without one.
    """

    def __init__(self, System system not None):
        self.system = system
        self.window = max(system.depth, 16)
        self.buffers = Buffers(system.variance.channels, system.depth, self.window + 1)
        self.buffers.push = self.doubles(self.window + 1)
        self.buffers.measure = self.doubles(self.window + 1)
        self.buffers.returns = self.doubles(self.window + 1)
        self.buffers.explanatory_pitch = 1
        self.recent = np.empty((2, 0))

    def resume(self, const double[::1] theta, const double[:, ::1] history, double last_outside,
               double last_return, Py_ssize_t run, Py_ssize_t updates, recent):
        if (history.shape[0] != self.buffers.row_count() or history.shape[1] != self.buffers.depth
                or theta.shape[0] != self.system.size or len(recent) != 2
                or not self.load(&theta[0], &history[0, 0], last_outside)):
            raise ValueError("the history or the parameters do not suit the model")
        self.last_return, self.run, self.updates = last_return, run, updates
        self.recent, self.oldest = np.array(recent, order="C"), 0

    cdef bint load(self, const double* theta, const double* history, double outside) noexcept nogil:
        if not self.system.prepare(theta):
            return False
        self.buffers.restore(history, self.buffers.depth)
        self.at, self.last_outside = 0, outside
        self.look(NULL)
        return True

    cdef bint look(self, const double* x) noexcept nogil:
        """Set the coming period's mean and volatility; False unless both can be used."""
        cdef int in_mean = self.system.variance_at - self.system.x_mean_at
        cdef int in_variance = self.system.law_at - self.system.x_variance_at
        cdef double variance, shift = 0.0
        self.outside = 0.0
        self.buffers.explanatory = NULL
        if x != NULL:
            self.buffers.explanatory = x + in_mean
            shift = dot(self.system.theta + self.system.x_mean_at, x, in_mean)
            self.outside = dot(
                self.system.theta + self.system.x_variance_at, x + in_mean, in_variance)
        self.buffers.push[self.at] = (
            self.outside + self.system.variance.coefficients[CARRY] * self.last_outside)
        variance = self.system.variance.lone_variance(
            self.system.variance.lone_step(self.buffers, self.at))
        self.system.mean.step(self.buffers, self.at, 1, &self.expected_deviation)
        self.volatility = sqrt(variance)
        self.mean = (self.system.mean.level + shift + self.expected_deviation
                     + self.system.price * premium_term(self.system.premium, variance))
        return variance > 0.0 and isfinite(variance + self.mean)

    cdef Status absorb(self, double value, double measure, const double* x) noexcept nogil:
        """Move on by one period, or else change nothing."""
        cdef double last_outside = self.last_outside, residual, z
        cdef bint usable, next_is_known = self.system.x_variance_at == self.system.law_at
        if isnan(value) or isnan(measure):
            return MISSING
        if self.at == self.window:
            self.buffers.rewind(self.window)
            self.at = 0
        usable = self.look(x)
        residual = value - self.mean
        z = residual / self.volatility
        self.buffers.residual[self.at], self.buffers.measure[self.at] = residual, measure
        self.buffers.returns[self.at] = value
        self.buffers.deviation[self.at] = self.expected_deviation + residual
        self.system.variance.lone_news(self.buffers, self.at, residual)
        self.at, self.last_outside = self.at + 1, self.outside
        usable &= self.look(NULL) or not (next_is_known or self.volatility > 1e150)
        if not (usable and isfinite(z * z)):
            self.at, self.last_outside = self.at - 1, last_outside
            self.look(NULL)
            return OUT_OF_RANGE
        self.run = self.run + 1 if value == self.last_return else 1
        self.last_return = value
        self.updates += 1
        if self.recent.shape[1]:
            self.recent[0, self.oldest], self.recent[1, self.oldest] = value, z
            self.oldest = self.oldest + 1 if self.oldest + 1 < self.recent.shape[1] else 0
        return ACCEPTED

    def update(self, double value, x, double measure):
        if x is None:  # spared the cost of making a memoryview
            return self.absorb(value, measure, NULL) == ACCEPTED
        return self.absorb(value, measure, first_of(x)) == ACCEPTED

    def update_plain(self, double value, /):
        """With a return alone. On the stable ABI, only a call with one argument needs no tuple."""
        return self.absorb(value, 0.0, NULL) == ACCEPTED

    def history(self):
        cdef double[:, ::1] history = np.empty((self.buffers.row_count(), self.buffers.depth))
        self.buffers.save(self.at, &history[0, 0])
        return np.asarray(history)

    def recent_values(self):
        """The two rings, oldest first."""
        return np.roll(self.recent, -self.oldest, axis=1)


cdef class Fleet(Arena):
    """Many filters, moved in one call. x is the same for all."""

    cdef tuple members
    cdef PyObject** pointers

    def __init__(self, members):
        cdef Online member
        self.members = tuple(members)
        self.pointers = <PyObject**>self.take(len(self.members) * sizeof(PyObject*))
        for i, member in enumerate(self.members):
            self.pointers[i] = <PyObject*>member

    def update(self, const double[::1] values, const double[::1] x, const double[::1] measures):
        """Each member's status."""
        cdef signed char[::1] statuses = np.empty(len(self.members), dtype=np.int8)
        cdef const double* row = first_of(x)
        cdef Py_ssize_t i
        if not values.shape[0] == measures.shape[0] == statuses.shape[0]:
            raise ValueError("there must be one value for each member")
        with nogil:
            for i in range(values.shape[0]):
                statuses[i] = (<Online>self.pointers[i]).absorb(values[i], measures[i], row)
        return np.asarray(statuses)

    def runs(self):
        cdef Py_ssize_t[::1] runs = np.empty(len(self.members), dtype=np.intp)
        cdef Py_ssize_t i
        for i in range(runs.shape[0]):
            runs[i] = (<Online>self.pointers[i]).run
        return np.asarray(runs)

    def outlook(self, const double[::1] x):
        """Rows of the coming means and volatilities; NaN where they cannot be used."""
        cdef double[:, ::1] out = np.empty((2, len(self.members)))
        cdef const double* row = first_of(x)
        cdef Py_ssize_t i
        # With the GIL: `look` writes to the member, and threads that only read may share one.
        for i in range(out.shape[1]):
            out[0, i] = out[1, i] = NAN
            if (<Online>self.pointers[i]).look(row):
                out[0, i] = (<Online>self.pointers[i]).mean
                out[1, i] = (<Online>self.pointers[i]).volatility
        return np.asarray(out)
