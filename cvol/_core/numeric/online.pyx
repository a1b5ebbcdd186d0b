"""What every filter shares that takes one return at a time, in time and memory that do not grow."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN, isnan


cdef inline const double* first_of(const double[::1] x) noexcept:
    if x is None:
        return NULL
    return &x[0]


cdef class Online(Arena):
    """A family gives `step`, and keeps `mean` and `volatility` current.

    In the methods, x is one period's regressors: the mean's, then the variance's. `measure` is the
    log of that period's realized measure, and 0 for a model without one.
    """

    def __cinit__(self, *arguments, **keywords):
        self.recent = np.empty((2, 0))

    def remember(self, double last_return, Py_ssize_t run, Py_ssize_t updates, recent):
        """Take what an earlier filter had seen. `recent` is as `recent_values` gives it."""
        if len(recent) != 2:
            raise ValueError("the recent values must be returns and residuals")
        self.last_return, self.run, self.updates = last_return, run, updates
        self.recent, self.oldest = np.array(recent, order="C"), 0

    cdef bint look(self, const double* x) noexcept nogil:
        """Set the coming mean and volatility for these regressors; False unless both are usable."""
        return 0.0 < self.volatility < INFINITY

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        """Move on by one period, or else change nothing and return False."""
        return False

    cdef Status absorb(self, double value, double measure, const double* x) noexcept nogil:
        if isnan(value) or isnan(measure):
            return MISSING
        if not self.step(value, measure, x):
            return OUT_OF_RANGE
        self.run = self.run + 1 if value == self.last_return else 1
        self.last_return = value
        self.updates += 1
        if self.recent.shape[1]:
            self.recent[0, self.oldest], self.recent[1, self.oldest] = value, self.std_residual
            self.oldest = self.oldest + 1 if self.oldest + 1 < self.recent.shape[1] else 0
        return ACCEPTED

    def update(self, double value, x, double measure):
        if x is None:  # spared the cost of making a memoryview
            return self.absorb(value, measure, NULL) == ACCEPTED
        return self.absorb(value, measure, first_of(x)) == ACCEPTED

    def update_plain(self, double value, /):
        """With a return alone. On the stable ABI, only a call with one argument needs no tuple."""
        return self.absorb(value, 0.0, NULL) == ACCEPTED

    def recent_values(self):
        """The two rings, oldest first."""
        return np.roll(self.recent, -self.oldest, axis=1)


cdef class Stepper(Online):
    """The filter of a family that has no kernel of its own: it calls an origin's `advance`."""

    cdef readonly object origin

    def __init__(self, origin):
        self.origin = origin
        self.mean, self.volatility = origin.next_period()

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        with gil:
            try:
                moved = self.origin.advance(value)
                mean, volatility = moved.next_period()
            except (ValueError, OverflowError):
                return False
            self.std_residual = (value - self.mean) / self.volatility
            self.origin, self.mean, self.volatility = moved, mean, volatility
            return True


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
