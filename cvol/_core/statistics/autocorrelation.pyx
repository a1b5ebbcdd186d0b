"""Sums of lagged products, and the partial autocorrelations that follow from them."""

import numpy as np

from libc.math cimport fabs

from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport dot, fill, total

cdef enum:
    BLOCK = 1024  # observations that stay in the nearest cache while every lag passes over them


def mean_of(const double[::1] x):
    """Return the mean of one or more values; it is not finite if one of them is not."""
    cdef double result
    with nogil:
        result = total(&x[0], x.shape[0]) / x.shape[0]
    return result


def lagged_products(const double[::1] x, double center, Py_ssize_t lags):
    """Return the sum over t of (x[t] - center) (x[t + k] - center), for k = 0 to lags."""
    cdef Py_ssize_t group = 4 * LANES, reach = (lags // group + 1) * group
    cdef Py_ssize_t length = x.shape[0], start = 0, count, known, size, t, first, lag
    result = np.zeros(reach)
    cdef double[::1] sums = result, block = np.empty(min(length, BLOCK) + reach + group)
    with nogil:
        while start < length:
            check_interrupt_at(start)
            count = min(<Py_ssize_t>BLOCK, length - start)
            size = count + reach + group
            known = min(size, length - start)
            for t in range(known):
                block[t] = x[start + t] - center
            fill(&block[0] + known, 0.0, size - known)  # so that no loop needs a remainder
            for first in range(reach // group):
                for lag in range(first * group, min(first * group + LANES, lags + 1)):
                    add_four_lags(&block[0], &block[lag], count, &sums[lag])
            start += count
    return result[:lags + 1]


cdef void add_four_lags(
    const double* x, const double* y, Py_ssize_t count, double* sums
) noexcept nogil:
    """Add x . y to sums[0], and the same with y moved on by one, two and three vectors.

    Lags a whole vector apart share their loads, which are what limits a plain dot product.
    """
    cdef vec even[4]
    cdef vec odd[4]
    cdef vec y0 = load(y), y1 = load(y + LANES), y2 = load(y + 2 * LANES), y3, y4, x0, x1
    cdef double lanes[LANES]
    cdef Py_ssize_t t = 0
    cdef int k
    for k in range(4):
        even[k] = odd[k] = splat(0.0)
    while t < count:
        x0, x1 = load(x + t), load(x + t + LANES)
        y3, y4 = load(y + t + 3 * LANES), load(y + t + 4 * LANES)
        even[0] += x0 * y0
        even[1] += x0 * y1
        even[2] += x0 * y2
        even[3] += x0 * y3
        odd[0] += x1 * y1
        odd[1] += x1 * y2
        odd[2] += x1 * y3
        odd[3] += x1 * y4
        y0, y1, y2 = y2, y3, y4
        t += 2 * LANES
    for k in range(4):
        store(lanes, even[k] + odd[k])
        sums[k * LANES] += total(lanes, LANES)


def durbin_levinson(const double[::1] correlations, double[::1] partial):
    """Fill `partial`, and return the first lag at which rounding swamps it, or 0."""
    cdef Py_ssize_t size = correlations.shape[0], order, j, failed = 0
    # The coefficients are kept in both orders, so that every loop runs forwards.
    cdef double[:, ::1] work = np.zeros((2, size))
    cdef double* forward = &work[0, 0]
    cdef double* backward = &work[1, size - 1]
    cdef double unexplained = 1.0, last, ahead, behind
    with nogil:
        partial[0] = 1.0
        for order in range(1, size):
            check_interrupt_at(order * 16)
            last = (correlations[order] - dot(backward, &correlations[1], order - 1)) / unexplained
            if not (fabs(last) < 1.0 and unexplained > 1e-12):
                failed = order
                break
            for j in range(order - 1):
                ahead, behind = forward[j], backward[j]
                forward[j] = ahead - last * behind
                backward[j] = behind - last * ahead
            backward -= 1
            partial[order] = forward[order - 1] = backward[0] = last
            unexplained *= 1.0 - last * last
    return failed
