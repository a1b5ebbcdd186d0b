"""Find the returns that look like a split or a bad print."""

from libc.math cimport INFINITY, NAN, fabs, rint, sqrt

from cvol._core.numeric.lanes cimport LANES, lane_min, load, splat, store, vec
from cvol._core.statistics.levels cimport levels_before, scale_of, usual_volatility, volatility_of
from cvol._core.statistics.ratios cimport are_on_grid

# Returns whose usual volatility is below this are taken for fractions, and others for percent,
# unless their digits show them to be logs of ratios. A wild asset has few small ones to tell by.
cdef double WILDEST = 0.15
cdef Py_ssize_t FEWEST_SMALL = 6, MOST_READ = 512
# In fractions, with room for the day's own move, and for simple returns as well as log ones
cdef double TWO_FOR_ONE = -0.44, THREE_FOR_TWO = -0.29, ONE_FOR_TWO = 0.55
# The volatilities by which a return must stand out. Prices seldom halve, but they do fall by a
# third or double. The latest returns matter most and have no sequel to tell by, so need less.
cdef double HALVING = 5.0, STRIKING = 12.0, GROSS = 40.0, IF_LATEST = 0.75
# Turmoil excuses no move that is as far beyond the usual volatility, and this far beyond its own.
cdef double IN_TURMOIL = 3.5
cdef Py_ssize_t SEQUEL = 6  # periods: a real crash leaves them turbulent, and a split does not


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


cdef double likely_unit(double usual) noexcept nogil:
    """The size of 100%, by the volatility alone."""
    return 1.0 if usual < WILDEST else 100.0


cdef double unit_of(const double* x, Py_ssize_t length, double usual) noexcept nogil:
    """The likely size of 100%, or NaN for what are no returns.

    No asset moves by whole percents only, but a yield does move by whole basis points.
    """
    cdef double unit = likely_unit(usual), percent
    cdef Py_ssize_t t
    if WILDEST <= usual < 1.0 and are_on_grid(x, min(length, MOST_READ), 1, 1.0, FEWEST_SMALL):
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


cdef bint is_suspect_next(double value, const Levels* levels, double unit) noexcept nogil:
    if value * value < (HALVING * IF_LATEST) ** 2 * levels.usual:
        return False
    return looks_wrong(value, scale_of(levels), sqrt(levels.usual), unit, True)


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
            scale = max(scale, volatility_of(after / counted) if counted else INFINITY)
        is_found = looks_wrong(x[t], scale, usual, unit, stop - t <= SEQUEL)
        if back >= 0:  # noise undoes itself too, so a print must be striking, or out by half
            is_found = fabs(x[t]) >= STRIKING * scale or (
                is_found and max(x[t], x[back]) >= ONE_FOR_TWO * unit)
        if is_found:
            found.append((t, scale, unit, back))
            undone = max(undone, back)
    return found
