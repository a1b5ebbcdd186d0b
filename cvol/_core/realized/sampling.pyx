"""Log returns from one day's ticks, which are in order, positive and at least one."""

import numpy as np

from libc.stdint cimport int64_t

from cvol._core.numeric.vector cimport log_each

cdef enum:
    GROUP = 32  # running extremes kept side by side, so that the loop vectorises


cdef inline Py_ssize_t last_by(
    const int64_t* times, Py_ssize_t count, Py_ssize_t row, int64_t time
) noexcept nogil:
    """The last tick at or before `time`, searching from `row` in doubling strides."""
    cdef Py_ssize_t stride = 1
    while row + stride < count and times[row + stride] <= time:
        row += stride
        stride *= 2
    while stride > 1:
        stride >>= 1
        row += stride * (row + stride < count and times[row + stride] <= time)
    return row


def extremes(const double[::1] prices):
    """Return the first, highest, lowest and last price."""
    cdef double highs[GROUP]
    cdef double lows[GROUP]
    cdef const double* x = &prices[0]
    cdef Py_ssize_t count = prices.shape[0], start = 0, k
    cdef double high = x[0], low = x[0]
    with nogil:
        for k in range(GROUP):
            highs[k] = lows[k] = high
        while start < count:
            for k in range(min(<Py_ssize_t>GROUP, count - start)):
                highs[k] = x[start + k] if x[start + k] > highs[k] else highs[k]
                lows[k] = x[start + k] if x[start + k] < lows[k] else lows[k]
            start += GROUP
        for k in range(GROUP):
            high, low = max(high, highs[k]), min(low, lows[k])
    return x[0], high, low, x[count - 1]


def clock_returns(const int64_t[::1] times, const double[::1] prices, int64_t start, int64_t step):
    """Return previous-tick returns from `start`, which takes the first price, to the last tick.

    Ticks of a single instant have none, whether or not it is a point of the grid.
    """
    cdef Py_ssize_t count = times.shape[0], row = 0, point
    cdef int64_t end = times[count - 1]
    cdef Py_ssize_t size = (end - start + step - 1) // step if end > times[0] else 0
    result = np.empty(size)
    if size == 0:
        return result
    cdef double[::1] returns = result
    cdef double previous = prices[0]
    with nogil:
        for point in range(size):
            row = last_by(&times[0], count, row, start + (point + 1) * step)
            returns[point] = prices[row] / previous
            previous = prices[row]
        log_each(&returns[0], size)
    return result


def tick_returns(const double[::1] prices, Py_ssize_t step):
    """Return the returns over `step` ticks each; the last covers what is left."""
    cdef Py_ssize_t last = prices.shape[0] - 1, size = (last + step - 1) // step, point
    result = np.empty(size)
    if size == 0:
        return result
    cdef double[::1] returns = result
    with nogil:
        for point in range(size - 1):
            returns[point] = prices[(point + 1) * step] / prices[point * step]
        returns[size - 1] = prices[last] / prices[(size - 1) * step]
        log_each(&returns[0], size)
    return result


def refresh_rows(const int64_t[::1] times, const int64_t[::1] ends):
    """Return each asset's row at the moments by which all have traded again.

    The assets' ticks stand one after another in `times`, and stop at their `ends`.
    """
    cdef Py_ssize_t assets = ends.shape[0], asset, points = 0
    cdef int64_t[::1] following = np.concatenate([np.zeros(1, np.int64), ends[:assets - 1]])
    result = np.empty((np.min(np.subtract(ends, following)), assets), dtype=np.int64)
    cdef int64_t[:, ::1] rows = result
    cdef int64_t moment
    cdef bint exhausted = False
    with nogil:
        while not exhausted:
            moment = times[following[0]]
            for asset in range(1, assets):
                moment = max(moment, times[following[asset]])
            for asset in range(assets):
                rows[points, asset] = last_by(&times[0], ends[asset], following[asset], moment)
                following[asset] = rows[points, asset] + 1
                exhausted |= following[asset] == ends[asset]
            points += 1
    return result[:points]
