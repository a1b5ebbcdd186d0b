"""Where the search for an ARMA's optimum begins. Weights are the ar and then the ma ones."""

import numpy as np

from libc.string cimport memcpy

from cvol._core.arima.filters cimport convolve, fill_gram, find_products, new_rows
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport FORWARD, Lags, is_stable
from cvol._core.numeric.vector cimport dot
from cvol._core.solver.small cimport cholesky, cholesky_solve

cdef int HALVINGS = 30
cdef int FURTHER_LAGS = 20  # of the long autoregression


def two_stage_estimate(const double[::1] values, tuple ar, tuple ma):
    """Hannan and Rissanen's: a regression on lags, and on a long autoregression's errors.

    The values must be of about size 1.
    """
    cdef Arena arena = Arena()
    cdef int count = len(ar) + len(ma), p = len(ar), order = max(ar + ma), i
    cdef Py_ssize_t length = values.shape[0] - order
    if length < 1:
        raise ValueError("the values are too few")
    cdef const double* errors = NULL
    if ma:
        errors = long_errors(arena, values, FURTHER_LAGS + order)
    cdef double** rows = <double**>arena.take(count * sizeof(double*))
    cdef double* gram = arena.doubles(count * count)
    for i, lag in enumerate(ar + ma):
        rows[i] = <double*>(&values[0] if i < p else errors) + order - <int>lag
    result = np.empty(count)
    cdef double[::1] weights = result
    with nogil:
        fill_gram(gram, rows, count, length)
        for i in range(count):
            weights[i] = dot(rows[i], &values[order], length)
            gram[i * (count + 1)] += 1e-6
        solve_or_zero(gram, &weights[0], count, 0.0)
    return result


cdef const double* long_errors(Arena arena, const double[::1] values, int order) except NULL:
    """Those of Yule and Walker's autoregression."""
    cdef Py_ssize_t length = values.shape[0]
    order = min(order, length // 4)
    cdef double* moments = arena.doubles(order + 1 + order * order)
    cdef double* matrix = moments + order + 1
    cdef int* lags = arena.integers(order + 1)
    cdef double* rows[2]
    cdef int i, j
    new_rows(arena, rows, 2, length, order)
    with nogil:
        memcpy(rows[0], &values[0], length * sizeof(double))
        for i in range(order + 1):
            lags[i] = i
        find_products(moments, rows[0], rows[0], Lags(order + 1, lags, NULL), length)
        for i in range(order):
            for j in range(i + 1):
                matrix[i * order + j] = moments[i - j]
        solve_or_zero(matrix, moments + 1, order, 1e-8)
        convolve(rows[1], rows[0], -1.0, Lags(order, lags + 1, moments + 1), rows[0], FORWARD,
                 length)
    return rows[1]


cdef void solve_or_zero(double* matrix, double* x, int size, double ridge) noexcept nogil:
    cdef int i
    if cholesky(matrix, size, ridge):
        cholesky_solve(matrix, x, size)
    else:
        for i in range(size):
            x[i] = 0.0


def admissible(const double[::1] weights, tuple ar, tuple ma, double radius):
    """The weights, with each side's inverse roots shrunk to within a radius."""
    cdef Arena arena = Arena()
    cdef int count = len(ar) + len(ma), p = len(ar), i
    if weights.shape[0] != count or not count:
        raise ValueError("the weights do not suit the model")
    cdef int* lags = arena.integers(count)
    cdef double* work = arena.doubles(count + max(ar + ma))
    result = np.empty(count)
    cdef double[::1] out = result
    for i, lag in enumerate(ar + ma):
        lags[i], out[i] = lag, weights[i]
    shrink(Lags(p, lags, work), 1.0, radius, &out[0], work + count)
    shrink(Lags(count - p, lags + p, work), -1.0, radius, &out[0] + p, work + count)
    return result


cdef void shrink(
    Lags trial, double sign, double radius, double* weights, double* work
) noexcept nogil:
    """Multiply the inverse roots by the largest share, up to 1, that brings them within it."""
    cdef double low = 0.0, high = 1.0, share = 1.0
    cdef int i, _
    for _ in range(HALVINGS if trial.count else 0):
        for i in range(trial.count):
            (<double*>trial.weight)[i] = sign * weights[i] * (share / radius) ** trial.lag[i]
        if not is_stable(trial, work):
            high = share
        elif share == 1.0:
            return
        else:
            low = share
        share = 0.5 * (low + high)
    for i in range(trial.count):
        weights[i] *= low ** trial.lag[i]


def with_factors(const double[::1] weights, int p, const double[:, ::1] factors):
    """The same process with each polynomial, which begins with 1, as a factor of both sides."""
    cdef int q = weights.shape[0] - p, extra = factors.shape[1] - 1, row, i, k
    if p < 0 or q < 0:
        raise ValueError("the weights do not suit the model")
    result = np.zeros((factors.shape[0], p + q + 2 * extra))
    cdef double[:, ::1] out = result
    for row in range(factors.shape[0]):
        for k in range(extra + 1):
            if k:
                out[row, k - 1] -= factors[row, k]
                out[row, p + extra + k - 1] += factors[row, k]
            for i in range(p + q):
                out[row, i + k + (extra if i >= p else 0)] += weights[i] * factors[row, k]
    return result
