"""Set risk figures beside the volatilities that the data alone suggest."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport NAN, fabs, isfinite, sqrt

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.online cimport ACCEPTED, Online
from cvol._core.statistics.levels cimport Levels, advance, levels_before, scale_of, usual_volatility
from cvol._core.statistics.suspects cimport is_suspect_next, likely_unit, unit_of

cdef double NORMAL_QUANTILE = 2.326  # at 99%

# Fitted VaRs of real series keep within 0.55 to 2.2 times the recent volatility's, but for one in
# 500. Sturdy models agree within a factor of 3, unless one jump has doubled that volatility.
cdef double ABOVE = 3.0, BELOW = 2.5, DOUBLED = 2.0
cdef double COLLAPSE = 5.0  # inside a sample, where every period is a chance of a false alarm


cpdef enum Finding:
    PLAUSIBLE
    AFTER_JUMP  # the figure is within bounds, but one return decides it
    TOO_HIGH
    TOO_LOW


cdef inline double floor_of(const Levels* levels) noexcept nogil:
    """A model may look past a jump, and may have forgotten one after which all has been quiet."""
    cdef double without_jumps = min(levels.calm, levels.latest)
    return min(levels.recent, DOUBLED * DOUBLED * without_jumps) / (BELOW * BELOW)


cdef inline double ceiling_of(const Levels* levels) noexcept nogil:
    """A model may look past a quiet spell, so that counts for no less than half the usual level."""
    return max(levels.recent, levels.usual / (DOUBLED * DOUBLED)) * (ABOVE * ABOVE)


cdef inline Finding finding_of(
    const Levels* levels, double low, double high, bint may_revert
) noexcept nogil:
    """Judge a figure's two sides, each as the volatility that would give it. NaN passes."""
    cdef double floor = floor_of(levels), ceiling = ceiling_of(levels)
    if may_revert:
        floor = min(floor, levels.usual / (BELOW * BELOW))
        ceiling = max(ceiling, levels.usual * (ABOVE * ABOVE))
    if high * high > ceiling:
        return TOO_HIGH
    if low <= 0.0 or low * low < floor:
        return TOO_LOW
    if levels.recent > DOUBLED * DOUBLED * max(levels.calm, levels.usual):
        return AFTER_JUMP
    return PLAUSIBLE


def find_collapse(const double[::1] values, const double[::1] volatility):
    """List the rows whose volatility is far below both the usual one and the calm one."""
    cdef Levels levels = levels_before(NULL, 0, usual_volatility(&values[0], values.shape[0]))
    cdef Py_ssize_t t
    found = []
    for t in range(min(values.shape[0], volatility.shape[0])):
        if (COLLAPSE * volatility[t]) ** 2 < min(levels.usual, levels.calm):
            found.append(t)
        advance(&levels, values[t])
    return found


def judge_rows(
    const double[::1] values, Py_ssize_t first, const double[::1] figures, bint may_revert
):
    """Each figure's `Finding`, from the returns before it. The first is for the row `first`.

    A figure is given as the volatility of one period that it implies. With `may_revert` it is for
    several periods, and may be as near the usual level as the recent one.
    """
    cdef const double* x = &values[0]
    cdef signed char[::1] findings = np.empty(figures.shape[0], dtype=np.int8)
    cdef Levels levels
    cdef Py_ssize_t t
    if not 0 <= first <= values.shape[0] - figures.shape[0]:
        raise ValueError("there must be a return for each figure")
    with nogil:
        levels = levels_before(x, first, usual_volatility(x, values.shape[0]))
        for t in range(figures.shape[0]):
            findings[t] = finding_of(&levels, figures[t], figures[t], may_revert)
            advance(&levels, x[first + t])
    return np.asarray(findings)


cdef class Watch:
    """The volatilities at the end of a series, which follow its later returns."""

    cdef Levels levels
    cdef Online kernel  # whose figures it judges, or None
    # The 99% VaR over that of a normal distribution with the same volatility; NaN to judge none
    cdef public double multiple
    cdef public double unit  # the likely size of 100%, or NaN
    cdef readonly int finding  # of the latest figure
    cdef readonly bint is_new  # whether the figure before had another
    cdef readonly double figure  # the volatility that the latest implies

    def __init__(self, const double[::1] values):
        cdef Py_ssize_t length = values.shape[0]
        cdef double usual = usual_volatility(&values[0], length)
        self.levels = levels_before(&values[0], length, usual)
        self.multiple, self.unit = 1.0, unit_of(&values[0], length, usual)

    @staticmethod
    def of(numbers):
        """Undo `numbers`."""
        cdef Watch watch = Watch.__new__(Watch)
        usual, recent, calm, latest = numbers[:4]
        watch.levels = Levels(usual, recent, calm, latest)
        watch.multiple, watch.unit, watch.figure = numbers[4:7]
        watch.finding, watch.is_new = map(int, numbers[7:])
        return watch

    @staticmethod
    def at_level(double usual):
        """One that knows no more of the returns than their volatility, and judges no figure."""
        unit = likely_unit(usual)
        return Watch.of((usual * usual,) * 4 + (NAN, unit, NAN, PLAUSIBLE, False))

    @property
    def numbers(self):
        """All that it holds."""
        return (self.levels.usual, self.levels.recent, self.levels.calm, self.levels.latest,
                self.multiple, self.unit, self.figure, self.finding, self.is_new)

    def following(self, Online kernel):
        """A copy that judges this filter."""
        cdef Watch watch = Watch.__new__(Watch)
        watch.levels, watch.multiple, watch.figure = self.levels, self.multiple, self.figure
        watch.finding, watch.is_new, watch.kernel = self.finding, self.is_new, kernel
        watch.unit = self.unit
        return watch

    @property
    def scale(self):
        """The volatility against which the next return is measured."""
        return scale_of(&self.levels)

    @property
    def recent(self):
        return sqrt(self.levels.recent)

    @property
    def ceiling(self):
        """The highest plausible volatility over a longer time; NaN if it judges none."""
        return ABOVE * sqrt(max(self.levels.recent, self.levels.usual)) + 0.0 * self.multiple

    @property
    def floor(self):
        """The lowest, likewise."""
        cdef double square = min(floor_of(&self.levels), self.levels.usual / (BELOW * BELOW))
        return sqrt(square) + 0.0 * self.multiple

    def may_have_collapsed(self, double lowest):
        """Whether `find_collapse` could find anything, given the lowest volatility."""
        return (COLLAPSE * lowest) ** 2 < self.levels.usual

    cpdef bint is_suspect(self, double value) noexcept:
        """Whether this, as the next return, looks like a split or a bad print."""
        return is_suspect_next(value, &self.levels, self.unit)

    cpdef int judge(self, double mean, double volatility) noexcept:
        """Return the `Finding` for the 99% VaR, long and short, and keep it."""
        cdef double spread = self.multiple * volatility, drift = fabs(mean) / NORMAL_QUANTILE
        cdef double low = spread - drift if drift >= spread else spread
        cdef int finding = finding_of(&self.levels, low, spread + drift, False)
        self.is_new, self.finding = finding != self.finding, finding
        self.figure = spread + drift if finding == TOO_HIGH else low
        return finding

    cpdef int see(self, double value) noexcept:
        """Take a return that the filter has taken, and judge its next figure."""
        advance(&self.levels, value)
        if self.kernel is None:
            return self.judge(NAN, NAN)
        return self.judge(self.kernel.mean, self.kernel.volatility)

    def pass_on(self, double value, /):
        """Give an ordinary return to the filter, and `see` it. Otherwise change nothing."""
        if (self.kernel is None or not isfinite(value) or self.is_suspect(value)
                or self.kernel.absorb(value, 0.0, NULL) != ACCEPTED):
            return False
        self.see(value)
        return True


cdef class Watches(Arena):
    """Many of them, moved in one call."""

    cdef readonly tuple members
    cdef PyObject** pointers

    def __init__(self, members):
        cdef Watch member
        self.members = tuple(members)
        self.pointers = <PyObject**>self.take(len(self.members) * sizeof(PyObject*))
        for i, member in enumerate(self.members):
            self.pointers[i] = <PyObject*>member

    cdef int require_one_each(self, const double[::1] values) except -1:
        if values.shape[0] != len(self.members):
            raise ValueError("there must be one value for each member")
        return 0

    def suspects(self, const double[::1] values):
        """The members whose return looks like a split or a bad print."""
        cdef Py_ssize_t i
        self.require_one_each(values)
        return [i for i in range(values.shape[0])
                if (<Watch>self.pointers[i]).is_suspect(values[i])]

    def see(self, const double[::1] values, const double[:, ::1] moments=None):
        """Pass over any NaN. Returns the members whose next figure is not plausible.

        `moments` has rows of the next means and volatilities, for members that follow no filter.
        """
        cdef Py_ssize_t i
        self.require_one_each(values)
        if moments is None:
            return [i for i in range(values.shape[0])
                    if isfinite(values[i]) and (<Watch>self.pointers[i]).see(values[i])]
        self.require_one_each(moments[1])
        for i in range(values.shape[0]):
            advance(&(<Watch>self.pointers[i]).levels, values[i])
        return [i for i in range(values.shape[0])
                if (<Watch>self.pointers[i]).judge(moments[0, i], moments[1, i])]

    def ceilings(self):
        return np.array([member.ceiling for member in self.members])

    def floors(self):
        return np.array([member.floor for member in self.members])
