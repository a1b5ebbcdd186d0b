"""The loops of a HAR model: its means, the derivatives of its likelihood, and one path."""

import numpy as np

from libc.math cimport exp, fmin, log, sqrt
from libc.string cimport memcpy

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.interrupt cimport check_interrupt, check_interrupt_at
from cvol._core.numeric.vector cimport add_scaled, dot, fill, multiply

cdef enum Transform:
    NONE, LOG, SQRT


def means(const double[::1] values, tuple spans, Py_ssize_t first, int ones=0):
    """Means over each span of days, before each period from `first` to the one after the last.

    There is a row for each span, after that many rows of ones.
    """
    cdef Arena arena = Arena()
    cdef Py_ssize_t count = values.shape[0] - first + 1, days
    cdef int row = ones
    if count < 1 or ones < 0:
        raise ValueError("the first period does not suit the values")
    cdef double* runs = arena.series(0, values.shape[0], 0)
    result = np.empty((ones + len(spans), count))
    cdef double[:, ::1] out = result
    fill(&out[0, 0], 1.0, ones * count)
    for days in spans:
        if not 1 <= days <= first:
            raise ValueError("the days do not suit the values")
        fill_means(&out[row, 0], &values[first - days], days, count, runs)
        check_interrupt()
        row += 1
    return result


cdef void fill_means(
    double* out, const double* x, Py_ssize_t days, Py_ssize_t count, double* runs
) noexcept nogil:
    """out[t] is the mean of x[t] and the values after it.

    It adds up runs whose lengths are powers of two. A running sum would have to subtract, and one
    huge value would then spoil every mean after it.
    """
    cdef Py_ssize_t length = count + days - 1, width = 1, done = 0, t
    cdef double share = 1.0 / days
    for t in range(length):
        runs[t] = share * x[t]
    fill(out, 0.0, count)
    while True:
        if days & width:
            add_scaled(out, 1.0, runs + done, count)
            done += width
        if done == days:
            return
        length -= width
        for t in range(length):
            runs[t] += runs[t + width]
        width *= 2


def scores_and_hessian(const double[:, ::1] rows, const double[::1] targets,
                       const double[::1] theta, list free):
    """Those of a regression's Gaussian likelihood in the `free` rows, at the mean squared error.

    The rows may go on beyond the targets. The Hessian has its sign changed.
    """
    cdef Arena arena = Arena()
    cdef Py_ssize_t n = targets.shape[0]
    cdef int size = len(free), i, j
    if not (0 < n <= rows.shape[1] and theta.shape[0] == rows.shape[0]):
        raise ValueError("the arrays do not suit the model")
    cdef double* errors = arena.series(0, n, 0)
    cdef double** chosen = <double**>arena.take(size * sizeof(double*))
    for i in range(size):
        j = free[i]
        if not 0 <= j < rows.shape[0]:
            raise ValueError("the free rows do not suit the model")
        chosen[i] = <double*>&rows[j, 0]
    results = np.empty((size, n)), np.empty((size, size))
    cdef double[:, ::1] scores = results[0], hessian = results[1]
    memcpy(errors, &targets[0], n * sizeof(double))
    for i in range(rows.shape[0]):
        add_scaled(errors, -theta[i], &rows[i, 0], n)
    cdef double precision = n / dot(errors, errors, n)
    cdef Py_ssize_t t
    for t in range(n):
        errors[t] *= precision
    for i in range(size):
        multiply(&scores[i, 0], chosen[i], errors, n)
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = precision * dot(chosen[i], chosen[j], n)
        check_interrupt()
    return results


def fill_path(double[::1] path, double[::1] expected, const double[::1] shocks, const int[::1] lags,
              const double[::1] theta, transform, bint proportional):
    """Fill in the path after its first `lags[-1]` values, and return how often it was floored.

    A transform of each mean makes the model no linear filter.

    `theta` is the constant and a coefficient for each of the ascending lags. `expected` receives
    each period's expectation on the model's scale. A shock is added to it or, if `proportional`,
    multiplies it. It must then be positive, and the path's least value stands in where it is not.
    """
    cdef Transform kind = {None: NONE, "log": LOG, "sqrt": SQRT}[transform]
    cdef Py_ssize_t count = shocks.shape[0], terms = lags.shape[0], floored = 0, t, k, day
    if not terms or theta.shape[0] != terms + 1 or expected.shape[0] != count:
        raise ValueError("the arrays do not suit the model")
    cdef Py_ssize_t longest = lags[terms - 1]
    if path.shape[0] != longest + count or min(lags) < 1 or max(lags) != longest:
        raise ValueError("the path does not suit the lags")
    cdef double least = path[0], mean, total, value
    with nogil:
        for t in range(count):
            check_interrupt_at(t)
            mean = theta[0]
            total = 0.0
            day = 0
            for k in range(terms):
                while day < lags[k]:
                    day += 1
                    total += path[longest + t - day]
                mean += theta[1 + k] * transformed(total / day, kind)
            if proportional and mean <= 0.0:
                mean = transformed(least, kind)
                floored += 1
            expected[t] = mean
            value = restored(mean * shocks[t] if proportional else mean + shocks[t], kind)
            path[longest + t] = value
            least = fmin(least, value)
    return floored


cdef inline double transformed(double value, Transform kind) noexcept nogil:
    return log(value) if kind == LOG else sqrt(value) if kind == SQRT else value


cdef inline double restored(double value, Transform kind) noexcept nogil:
    return exp(value) if kind == LOG else value * value if kind == SQRT else value
