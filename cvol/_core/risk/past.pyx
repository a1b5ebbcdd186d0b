"""One period's risk from the past values that a filter keeps: of a state, a book or a backtest."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan, sqrt
from libc.stdlib cimport qsort

from cvol._core.numeric.vector cimport dot, fill, total
from cvol._core.risk.tails cimport Pareto, excess_count, fit_pareto, from_end, mean_beyond

cdef Py_ssize_t FEW = 400  # values, which are sorted faster by counting than by comparing


cdef class PastTail:
    """The quantile of a filter's past returns or residuals as they stand, and the mean beyond."""

    cdef Online online  # owns the values
    cdef Ranked ranked
    cdef double level
    cdef readonly bint upper

    def __init__(self, Online online not None, double level, bint upper, bint of_returns):
        cdef Window* window = online.ranked(of_returns)
        if not (window.size and 0.0 < level < 1.0):
            raise ValueError("there must be values, and a level between 0 and 1")
        self.online, self.level, self.upper = online, level, upper
        self.ranked = from_end(window.ascending, window.size, upper)

    @property
    def edge(self):
        cdef double edge
        mean_beyond(self.ranked, self.level, &edge)
        return edge

    @property
    def beyond(self):
        cdef double edge
        return mean_beyond(self.ranked, self.level, &edge)


def empirical_tails(members, double level, bint upper, bint of_returns):
    """Rows of each filter's quantile and of its mean beyond that; NaN if it keeps no values."""
    cdef double[:, ::1] out = np.full((2, len(members)), NAN)
    cdef Online member
    cdef Window* window
    cdef Py_ssize_t i
    for i, member in enumerate(members):
        window = member.ranked(of_returns)
        if window.size:
            out[1, i] = mean_beyond(
                from_end(window.ascending, window.size, upper), level, &out[0, i])
    return np.asarray(out)


def pareto_tails(members, bint upper):
    """A row for each filter, as `pareto_tail` gives it for its standardized residuals."""
    cdef double[:, ::1] out = np.empty((len(members), 4))
    cdef double[::1] scratch = np.empty(max([x.window_size for x in members]) + 1)
    cdef Online member
    cdef Window* window
    cdef Py_ssize_t i
    for i, member in enumerate(members):
        window = member.ranked(False)
        with nogil:
            (<Pareto*>&out[i, 0])[0] = fit_pareto(
                from_end(window.ascending, window.size, upper), 1.0 if upper else -1.0, &scratch[0])
    return np.asarray(out)


cdef class TailRecorder(Arena):
    """Notes, in each period of a backtest, what its rows need of the past values.

    Every refit changes all the residuals, so they cannot be kept in order. Only the tail is sorted.
    """

    def __init__(self, Py_ssize_t periods, Py_ssize_t longest_window, const double[::1] levels,
                 bint upper, bint of_returns, bint fits_pareto):
        self.levels = levels
        self.upper, self.of_returns, self.fits_pareto = upper, of_returns, fits_pareto
        self.summaries = np.full((periods, 4), NAN)
        self.figures = np.full((periods, 2, 4 if fits_pareto else levels.shape[0]), NAN)
        self.scratch = self.doubles(2 * longest_window + 2)
        self.worst = self.scratch + longest_window + 1
        self.cuts[0] = self.cuts[1] = -INFINITY

    def result(self):
        """Two tables by period, which are NaN where nothing was recorded.

        The first has the count of past values, how many are no higher than the outcome and, of
        returns, their mean and standard deviation. The second has the lower and the upper Pareto
        tail, or else the loss at each level and the mean loss beyond it.
        """
        return np.asarray(self.summaries), np.asarray(self.figures)

    cdef void record(self, Py_ssize_t period, Online online, double outcome) noexcept nogil:
        cdef const Window* window = &online.returns if self.of_returns else &online.residuals
        cdef Py_ssize_t size = window.size, needed = 0, k
        cdef Ranked ranked
        cdef double* summary = &self.summaries[period, 0]
        if not self.of_returns:
            outcome = (outcome - online.mean) / online.volatility
        summary[0], summary[1] = size, size - count_above(window.values, size, outcome)
        if self.of_returns:
            summary[2] = total(window.values, size) / size
            for k in range(size):
                self.scratch[k] = window.values[k] - summary[2]
            summary[3] = sqrt(dot(self.scratch, self.scratch, size) / size)
        if self.fits_pareto:
            for k in range(2):
                ranked = self.rank(window, k, excess_count(size) + 1)
                (<Pareto*>&self.figures[period, k, 0])[0] = fit_pareto(ranked, 1.0, self.scratch)
            return
        for k in range(self.levels.shape[0]):
            needed = max(needed, <Py_ssize_t>(size * (1.0 - self.levels[k])) + 3)
        ranked = self.rank(window, self.upper, min(needed, size))
        for k in range(self.levels.shape[0]):
            self.figures[period, 1, k] = mean_beyond(
                ranked, self.levels[k], &self.figures[period, 0, k])

    cdef Ranked rank(self, const Window* window, bint upper, Py_ssize_t needed) noexcept nogil:
        """At least this many of the worst values, as losses. The cut decides only the speed."""
        cdef double sign = 1.0 if upper else -1.0
        cdef double cut = self.cuts[upper]
        cdef Py_ssize_t spare = needed + needed // 8 + 4
        cdef Py_ssize_t count = gather(window, sign, cut, self.scratch)
        if count < needed:  # the tail has drawn in, so the last cut left out too much
            count = gather(window, sign, widened(cut, self.scratch, count), self.scratch)
        if count < needed:
            count = gather(window, sign, -INFINITY, self.scratch)
        sort_descending(self.scratch, count, self.worst)
        self.cuts[upper] = self.worst[min(spare, count - 1)]
        return Ranked(self.worst, 1, count, window.size)


cdef inline double widened(double cut, const double* beyond, Py_ssize_t count) noexcept nogil:
    """A cut that takes in about twice as many values, if the tail is exponential."""
    return cut - 0.7 * (total(beyond, count) / count - cut) if count else -INFINITY


cdef Py_ssize_t gather(const Window* window, double sign, double cut, double* out) noexcept nogil:
    """Copy out the losses from the cut on, with no branch to mispredict."""
    cdef const double* values = window.values
    cdef Py_ssize_t count = 0, i
    cdef double loss
    for i in range(window.size):
        loss = sign * values[i]
        out[count] = loss
        count += not loss < cut
    return count


cdef inline Py_ssize_t count_above(const double* x, Py_ssize_t count, double edge) noexcept nogil:
    cdef Py_ssize_t above = 0, i
    for i in range(count):
        above += x[i] > edge
    return above


cdef int descending(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const double*>first)[0], b = (<const double*>second)[0]
    return (a < b) - (a > b)


cdef void sort_descending(const double* x, Py_ssize_t count, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if count > FEW:
        for i in range(count):
            out[i] = x[i]
        qsort(out, count, sizeof(double), descending)
        return
    fill(out, NAN, count)
    for i in range(count):
        out[count_above(x, count, x[i])] = x[i]
    for i in range(1, count):  # ties all went to the first of their places
        if isnan(out[i]):
            out[i] = out[i - 1]
