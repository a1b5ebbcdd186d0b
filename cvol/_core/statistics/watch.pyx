"""Set returns and risk figures beside what the data alone suggest, with no model.

Four volatilities serve. The usual one is the whole sample's, and no outlier moves it. The recent
one is an exponential average of squares. The calm one is the same with each jump cut short,
and the latest one forgets within days.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN, fabs, isfinite, rint, sqrt

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lanes cimport LANES, lane_min, load, splat, store, vec
from cvol._core.numeric.online cimport ACCEPTED, Online
from cvol._core.numeric.vector cimport total
from cvol._core.statistics.ratios cimport are_on_grid

cdef double DECAY = 0.94  # that of RiskMetrics
cdef double QUICK_DECAY = 0.8
cdef Py_ssize_t MEMORY = 160  # periods, after which a square keeps 1 in 20,000 of its weight
cdef double CUT = 4.0  # volatilities: a larger return is a jump
cdef double SIZE_TO_VOLATILITY = 1.25  # of a normal distribution
cdef double NORMAL_QUANTILE = 2.326  # at 99%

# Fitted VaRs of real series keep within 0.55 to 2.2 times the recent volatility's, but for one in
# 500. Sturdy models agree within a factor of 3, unless one jump has doubled that volatility.
cdef double ABOVE = 3.0, BELOW = 2.5, DOUBLED = 2.0
cdef double COLLAPSE = 5.0  # inside a sample, where every period is a chance of a false alarm

# Returns whose usual volatility is below this are taken for fractions, and others for percent,
# unless their digits show them to be logs of ratios. A wild asset has few small ones to tell by.
cdef double WILDEST = 0.15
cdef Py_ssize_t FEWEST_SMALL = 6
# In fractions, with room for the day's own move, and for simple returns as well as log ones
cdef double TWO_FOR_ONE = -0.44, THREE_FOR_TWO = -0.29, ONE_FOR_TWO = 0.55
# The volatilities by which a return must stand out. Prices seldom halve, but they do fall by a
# third or double. The latest returns matter most and have no sequel to tell by, so need less.
cdef double HALVING = 5.0, STRIKING = 12.0, GROSS = 40.0, IF_LATEST = 0.75
# Turmoil excuses no move that is as far beyond the usual volatility, and this far beyond its own.
cdef double IN_TURMOIL = 3.5
cdef Py_ssize_t SEQUEL = 6  # periods: a real crash leaves them turbulent, and a split does not


cpdef enum Finding:
    PLAUSIBLE
    AFTER_JUMP  # the figure is within bounds, but one return decides it
    TOO_HIGH
    TOO_LOW


cdef struct Levels:
    double usual, recent, calm, latest  # the volatilities, squared


cdef inline void advance(Levels* levels, double value) noexcept nogil:
    cdef double square = value * value
    if square > 0.0:  # a period with no trade says nothing
        levels.recent = DECAY * levels.recent + (1.0 - DECAY) * square
        levels.latest = QUICK_DECAY * levels.latest + (1.0 - QUICK_DECAY) * square
        if square > CUT * CUT * levels.usual:
            square = min(square, CUT * CUT * max(levels.calm, levels.usual))
        levels.calm = DECAY * levels.calm + (1.0 - DECAY) * square


cdef Levels levels_before(const double* x, Py_ssize_t stop, double usual) noexcept nogil:
    cdef double square = usual * usual
    cdef Levels levels = Levels(square, square, square, square)
    cdef Py_ssize_t t
    for t in range(max(stop - MEMORY, 0), stop):
        advance(&levels, x[t])
    return levels


cdef inline double scale_of(const Levels* levels) noexcept nogil:
    """The volatility against which a return is measured."""
    return sqrt(max(levels.calm, levels.usual))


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


cdef double largest_size(const double* x, Py_ssize_t count) noexcept nogil:
    cdef vec low = splat(0.0), high = low
    cdef double lanes[LANES]
    cdef double least = 0.0
    cdef Py_ssize_t whole = count - count % LANES, t = 0
    while t < whole:
        low, high = lane_min(low, load(x + t)), lane_min(high, -load(x + t))
        t += LANES
    store(lanes, lane_min(low, high))
    for t in range(LANES):
        least = min(least, lanes[t])
    for t in range(whole, count):
        least = min(least, -fabs(x[t]))
    return -least


cdef double usual_volatility(const double* x, Py_ssize_t length) noexcept nogil:
    """From the mean size of the returns that are not zero, with each jump cut short."""
    cdef double sizes[CHUNK]
    cdef double usual = INFINITY, last, cut, summed
    cdef Py_ssize_t moves = 0, start, count, t
    for t in range(length):
        moves += x[t] != 0.0
    while moves:
        last, cut, summed, start = usual, CUT * usual, 0.0, 0
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                sizes[t] = min(fabs(x[start + t]), cut)
            summed += total(sizes, count)
            start += count
        usual = SIZE_TO_VOLATILITY * summed / moves
        if not usual < 0.9 * last:
            return usual
    return 0.0


cdef double unit_of(const double* x, Py_ssize_t length, double usual) noexcept nogil:
    """The likely size of 100%, or NaN for what are no returns.

    No asset moves by whole percents only, but a yield does move by whole basis points.
    """
    cdef double unit = 1.0 if usual < WILDEST else 100.0, percent
    cdef Py_ssize_t t
    if unit != 1.0 and are_on_grid(x, length, 1, 1.0, FEWEST_SMALL):
        return 1.0
    if not WILDEST <= usual < 100.0 * WILDEST and are_on_grid(x, length, 1, 100.0, FEWEST_SMALL):
        return 100.0
    if usual < 100.0 * WILDEST:
        for t in range(length):
            percent = 100.0 * x[t] / unit
            if fabs(percent - rint(percent)) > 1e-3:
                return unit
    return NAN


cdef inline bint stands_out(double value, double scale, double unit, bint is_latest) noexcept nogil:
    cdef double share = value / unit, needed = GROSS
    if share <= THREE_FOR_TWO or share >= ONE_FOR_TWO:
        needed = (HALVING if share <= TWO_FOR_ONE else STRIKING) * (IF_LATEST if is_latest else 1.0)
    return fabs(value) >= needed * scale > 0.0


cdef inline bint looks_wrong(
    double value, double scale, double usual, double unit, bint is_latest
) noexcept nogil:
    if stands_out(value, scale, unit, is_latest):
        return True
    if fabs(value) < IN_TURMOIL * (IF_LATEST if is_latest else 1.0) * scale:
        return False
    if is_latest:
        return ((value / unit <= THREE_FOR_TWO or value / unit >= ONE_FOR_TWO)
                and stands_out(value, usual, unit, True))
    return value / unit <= TWO_FOR_ONE and fabs(value) >= 2.0 * STRIKING * usual


cdef inline bint undoes(double later, double value, double unit) noexcept nogil:
    """Whether the price is about back where it was, by log returns or by simple ones."""
    cdef double slack = 0.25 * min(fabs(value), fabs(later))
    return min(fabs(value + later), fabs(value + later + value * later / unit)) < slack


def find_suspects(const double[::1] values):
    """List the returns that look like a split or a bad print.

    Each has its row, the volatility around it, the size of 100%, and any row that undoes it or -1.
    """
    cdef const double* x = &values[0]
    cdef Py_ssize_t length = values.shape[0], undone = -1, back, t, k, stop, counted
    cdef double usual = usual_volatility(x, length), unit = unit_of(x, length, usual)
    cdef double scale, after, least = usual * STRIKING
    cdef Levels levels
    cdef bint is_found
    found = []
    if unit * -THREE_FOR_TWO < least:
        least = max(unit * -THREE_FOR_TWO, usual * HALVING * IF_LATEST)
    if largest_size(x, length) < least or not usual > 0.0:
        return found
    for t in range(length):
        if fabs(x[t]) < least or t == undone:
            continue
        levels = levels_before(x, t, usual)
        scale, stop, after, counted = scale_of(&levels), min(t + 1 + SEQUEL, length), 0.0, 0
        back = -1
        for k in range(t + 1, stop):
            if back < 0 and undoes(x[k], x[t], unit):
                back = k
            elif not stands_out(x[k], scale, unit, False):
                after += fabs(x[k])
                counted += 1
        if stop - t > SEQUEL:
            scale = max(scale, SIZE_TO_VOLATILITY * after / counted if counted else INFINITY)
        is_found = looks_wrong(x[t], scale, usual, unit, stop - t <= SEQUEL)
        if back >= 0:  # noise undoes itself too, so a print must be striking, or out by half
            is_found = fabs(x[t]) >= STRIKING * scale or (
                is_found and max(x[t], x[back]) >= ONE_FOR_TWO * unit)
        if is_found:
            found.append((t, scale, unit, back))
            undone = max(undone, back)
    return found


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
        unit = 1.0 if usual < WILDEST else 100.0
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
        if value * value < (HALVING * IF_LATEST) ** 2 * self.levels.usual:
            return False
        return looks_wrong(value, scale_of(&self.levels), sqrt(self.levels.usual), self.unit, True)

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
