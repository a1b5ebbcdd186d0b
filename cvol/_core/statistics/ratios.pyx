"""Recognize log returns by their last digits.

A ratio of prices near 1 is rounded to a multiple of 1e-16 or 2e-16, and its log is held far more
finely than that. So the logs of ratios lie on a sparse grid, which other numbers seldom hit.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport expm1, fabs

cdef enum:
    MOST_TRIED = 32
    FEWEST_TRIED = 16

cdef double LARGEST = 1.0 / 32  # up to this, at most one number in four hits the grid by chance


cdef bint is_on_grid(double value) noexcept nogil:
    cdef double change = expm1(value), ratio = 1.0 + change
    return fabs((ratio - 1.0) - change) <= 2.0 * DBL_EPSILON * fabs(change)


def are_log_ratios(const double[:] values, double scale):
    """Whether the values are `scale` times such logs: 7 in 8 of the first small, distinct ones."""
    return values.shape[0] > 0 and are_on_grid(
        &values[0], values.shape[0], values.strides[0] // <Py_ssize_t>sizeof(double), scale,
        FEWEST_TRIED)


cdef bint are_on_grid(
    const double* values, Py_ssize_t length, Py_ssize_t stride, double scale, Py_ssize_t fewest
) noexcept nogil:
    cdef double tried[MOST_TRIED]
    cdef double value, largest = LARGEST * fabs(scale)
    cdef Py_ssize_t count = 0, misses = 0, i, k
    for i in range(length):
        if not 0.0 < fabs(values[i * stride]) <= largest:
            continue
        value = values[i * stride] / scale
        for k in range(count):
            if tried[k] == value:
                break
        else:
            tried[count] = value
            count += 1
            misses += not is_on_grid(value)
            if count == MOST_TRIED or 8 * misses > MOST_TRIED:
                break
    return count >= fewest and 8 * misses <= count
