"""Counts of close pairs of observations, for the BDS test, in memory linear in their number."""

import numpy as np

from libc.math cimport fabs

from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.vector cimport add_scaled, dot, multiply, total


def close_pairs(const double[::1] x, double radius, Py_ssize_t dimension):
    """Count what lies closer than `radius`, for a dimension from 2 to below the length.

    Return each observation's number of neighbours, the number of close pairs among the
    observations that end a history of `dimension` values, and that of close pairs of histories.
    """
    cdef Py_ssize_t length = x.shape[0], gap, count, histories, t, lag
    result = np.zeros(length)
    cdef double[::1] neighbours = result, close = np.empty(length), joint = np.empty(length)
    cdef double* earlier
    cdef double end_pairs = 0.0, history_pairs = 0.0
    with nogil:
        for gap in range(1, length):
            check_interrupt()
            count = length - gap
            for t in range(count):
                close[t] = 1.0 if fabs(x[t] - x[t + gap]) < radius else 0.0
            add_scaled(&neighbours[0], 1.0, &close[0], count)
            add_scaled(&neighbours[gap], 1.0, &close[0], count)
            histories = count - dimension + 1
            if histories > 0:
                earlier = &close[0]
                for lag in range(1, dimension - 1):
                    multiply(&joint[0], earlier, &close[lag], histories)
                    earlier = &joint[0]
                end_pairs += total(&close[dimension - 1], histories)
                history_pairs += dot(earlier, &close[dimension - 1], histories)
    return result, end_pairs, history_pairs
