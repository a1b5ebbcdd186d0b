"""What every filter shares that takes one return at a time, in time and memory that do not grow."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memcpy

from cvol._core.numeric.window cimport replace_oldest


cdef inline const double* first_of(const double[::1] x) noexcept:
    if x is None:
        return NULL
    return &x[0]


cdef object copy_of(const double* ring, Py_ssize_t size, Py_ssize_t first):
    out = np.empty(size)
    cdef double[::1] values = out
    if size:
        memcpy(&values[0], ring + first, (size - first) * sizeof(double))
        memcpy(&values[0] + size - first, ring, first * sizeof(double))
    return out


cdef class Online(Arena):
    """A family gives `step`, and keeps `mean` and `volatility` current.

    In the methods, x is one period's regressors: the mean's, then the variance's. `measure` is the
    log of that period's realized measure, and 0 for a model without one.
    """

    def remember(self, double last_return, Py_ssize_t run, Py_ssize_t updates):
        """Take what an earlier filter had seen."""
        self.last_return, self.run, self.updates = last_return, run, updates

    cdef int reserve(self, Py_ssize_t size) except -1:
        """Make room for this many past returns and residuals. None is kept yet."""
        self.returns = Window(self.series(0, 2 * size, 0), NULL, 0, 0)
        self.residuals = Window(self.returns.values + size, NULL, 0, 0)
        return 0

    def keep(self, const double[::1] returns, const double[::1] residuals):
        """Keep these past values, oldest first. Each update then replaces the oldest."""
        cdef Py_ssize_t size = returns.shape[0]
        if residuals.shape[0] != size:
            raise ValueError("there must be a residual for each return")
        self.reserve(size)
        self.returns.size = self.residuals.size = size
        if size:
            memcpy(self.returns.values, &returns[0], size * sizeof(double))
            memcpy(self.residuals.values, &residuals[0], size * sizeof(double))

    def keep_later(self, Py_ssize_t size, fetch):
        """Keep the last of the two arrays that `fetch()` gives, but ask only when they are read.

        It is for a filter that has had no update.
        """
        self.reserve(size)
        self.returns.size = self.residuals.size = size
        self.fetch = fetch

    cdef int recall(self) except -1:
        cdef const double[:] returns, residuals
        cdef Py_ssize_t size = self.returns.size, i
        if (fetch := self.fetch) is not None:
            returns, residuals = fetch()
            if not size <= returns.shape[0] == residuals.shape[0]:
                raise ValueError("there must be enough returns, each with a residual")
            for i in range(self.updates, size):  # updates have taken the first places
                self.returns.values[i] = returns[returns.shape[0] - size + i]
                self.residuals.values[i] = residuals[returns.shape[0] - size + i]
            self.fetch = None
        return 0

    @property
    def window_size(self):
        return self.returns.size

    cdef Window* ranked(self, bint of_returns) except NULL:
        """One of the two windows, which from now on is kept in order as well."""
        cdef Window* window = &self.returns if of_returns else &self.residuals
        cdef const double[::1] ascending
        self.recall()
        if window.ascending == NULL and window.size:
            ascending = np.sort(copy_of(window.values, window.size, 0))
            if window.ascending == NULL:  # the sort lets other threads in
                window.ascending = <double*>memcpy(
                    self.series(0, window.size, 0), &ascending[0], window.size * sizeof(double))
        return window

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
        replace_oldest(&self.returns, value)
        replace_oldest(&self.residuals, self.std_residual)
        return ACCEPTED

    def update(self, double value, x, double measure):
        if x is None:  # spared the cost of making a memoryview
            return self.absorb(value, measure, NULL) == ACCEPTED
        return self.absorb(value, measure, first_of(x)) == ACCEPTED

    def update_plain(self, double value, /):
        """With a return alone. On the stable ABI, only a call with one argument needs no tuple."""
        return self.absorb(value, 0.0, NULL) == ACCEPTED

    def recent_values(self):
        """The past returns and the residuals, oldest first."""
        self.recall()
        return (copy_of(self.returns.values, self.returns.size, self.returns.oldest),
                copy_of(self.residuals.values, self.residuals.size, self.residuals.oldest))

    def ascending(self, bint of_returns):
        """One of the two, in order."""
        cdef Window* window = self.ranked(of_returns)
        return copy_of(window.ascending, window.size, 0)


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
