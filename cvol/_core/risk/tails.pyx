"""The tail of a sample: its quantile, the mean beyond that, and its generalized Pareto fit."""

import numpy as np

from libc.math cimport NAN, expm1, fabs, fmax, log1p

from cvol._core.numeric.vector cimport log_each, total

TAIL_SHARE = 0.1
FEWEST_EXCESSES = 20

cdef double SHARE = TAIL_SHARE
cdef Py_ssize_t FEWEST = FEWEST_EXCESSES
cdef double ROUNDING = 1e-9  # a quantile this near to a value's place is that value
cdef double LOWEST_SHAPE = -0.5  # below it the maximum of the likelihood is irregular
cdef double WIDEST_STRETCH = 12.0


cdef double mean_beyond(Ranked ranked, double level, double* edge) noexcept nogil:
    """Set the quantile, by linear interpolation, and return the mean of the values from it on.

    The values on both sides of the quantile must be known.
    """
    cdef double place = (ranked.size - 1) * (1.0 - level)
    cdef Py_ssize_t count = <Py_ssize_t>(place + ROUNDING) + 1
    cdef double part = place - (count - 1), last = ranked.worst[(count - 1) * ranked.step]
    edge[0] = last
    if part > ROUNDING:
        edge[0] += part * (ranked.worst[count * ranked.step] - last)
    while count < ranked.known and ranked.worst[count * ranked.step] == last:
        count += 1
    return total(ranked.worst if ranked.step > 0 else ranked.worst - (count - 1), count) / count


def empirical_tail(const double[::1] ascending, double level, bint upper):
    """The quantile of one end, and the mean from it on."""
    cdef double edge, beyond
    if not (ascending.shape[0] and 0.0 < level < 1.0):
        raise ValueError("there must be values, and a level between 0 and 1")
    beyond = mean_beyond(from_end(&ascending[0], ascending.shape[0], upper), level, &edge)
    return edge, beyond


cdef Py_ssize_t excess_count(Py_ssize_t size) noexcept nogil:
    return <Py_ssize_t>(SHARE * size)


cdef Pareto fit_pareto(Ranked ranked, double sign, double* scratch) noexcept nogil:
    """The maximum-likelihood tail of the worst tenth, times `sign`; NaN if that does not vary.

    `scratch` holds twice `excess_count`, and one more value than that count must be known.
    """
    cdef Py_ssize_t count = excess_count(ranked.size), i
    cdef double threshold, widest, stretch, shape
    if count < FEWEST or ranked.worst[0] == ranked.worst[count * ranked.step]:
        return Pareto(NAN, NAN, NAN, NAN)
    threshold = sign * ranked.worst[count * ranked.step]
    widest = sign * ranked.worst[0] - threshold
    for i in range(count):
        scratch[i] = (sign * ranked.worst[i * ranked.step] - threshold) / widest
    stretch = best_stretch(scratch, count)
    profile_slope(scratch, count, stretch, &shape)
    return Pareto(threshold, <double>count / ranked.size, shape, widest * shape / ratio_at(stretch))


cdef inline double ratio_at(double stretch) noexcept nogil:
    """Shape over scale, for excesses of at most 1. At 0 itself, the formulas are 0 / 0."""
    return expm1(stretch if fabs(stretch) > 1e-7 else 1e-7)


cdef double profile_slope(
    double* excesses, Py_ssize_t count, double stretch, double* shape
) noexcept nogil:
    """The derivative in the stretch of minus the likelihood, at the best shape, which it sets.

    That shape is the mean of ln(1 + ratio x) (Grimshaw, 1993).
    """
    cdef double ratio = ratio_at(stretch)
    cdef double* terms = excesses + count
    cdef Py_ssize_t i
    if fabs(ratio) < 1e-2:
        for i in range(count):
            terms[i] = log1p(ratio * excesses[i])
    else:
        for i in range(count):
            terms[i] = 1.0 + ratio * excesses[i]
        log_each(terms, count)
    shape[0] = fmax(total(terms, count) / count, LOWEST_SHAPE)
    for i in range(count):
        terms[i] = excesses[i] / (1.0 + ratio * excesses[i])
    return (1.0 + ratio) * ((1.0 + 1.0 / shape[0]) * total(terms, count) / count - 1.0 / ratio)


cdef double best_stretch(double* excesses, Py_ssize_t count) noexcept nogil:
    """Walk downhill from near the exponential tail, then close in by the Illinois method."""
    cdef double shape, old = 0.5, old_slope = profile_slope(excesses, count, old, &shape)
    cdef double step = 1.0 if old_slope < 0.0 else -1.0, new = old, slope = old_slope
    cdef double between, between_slope
    cdef int _
    while slope * step < 0.0:
        if fabs(new) >= WIDEST_STRETCH:
            return new
        old, old_slope = new, slope
        new = max(min(new + step, WIDEST_STRETCH), -WIDEST_STRETCH)
        slope = profile_slope(excesses, count, new, &shape)
    for _ in range(50):
        if fabs(slope) < 1e-13 or fabs(new - old) < 1e-11:
            break
        between = new - slope * (new - old) / (slope - old_slope)
        between_slope = profile_slope(excesses, count, between, &shape)
        if between_slope * slope < 0.0:
            old, old_slope = new, slope
        else:
            old_slope *= 0.5
        new, slope = between, between_slope
    return new


def pareto_tail(const double[::1] ascending, bint upper):
    """Threshold, share, shape and scale of the highest values, or of the lowest turned over."""
    cdef double[::1] scratch = np.empty(2 * excess_count(ascending.shape[0]) + 1)
    cdef Pareto tail
    if ascending.shape[0] == 0:
        raise ValueError("there must be values")
    with nogil:
        tail = fit_pareto(
            from_end(&ascending[0], ascending.shape[0], upper), 1.0 if upper else -1.0, &scratch[0])
    return tail.threshold, tail.share, tail.shape, tail.scale
