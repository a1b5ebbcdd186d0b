"""Where the search for an ARMA's optimum begins. Weights are the ar and then the ma ones."""

import numpy as np

from cvol._core.numeric.lags cimport Lags, is_stable
from cvol._core.numeric.vector cimport add_scaled, dot
from cvol._core.solver.small cimport cholesky, cholesky_solve

cdef int HALVINGS = 30


def two_stage_estimate(const double[::1] values, tuple ar, tuple ma):
    """Hannan and Rissanen's: a regression on lags, and on a long autoregression's errors.

    The values must be of about size 1.
    """
    cdef int[::1] lags = np.array(ar + ma, dtype=np.intc)
    cdef int count = lags.shape[0], p = len(ar), order = max(ar + ma), i, j
    cdef Py_ssize_t length = values.shape[0] - order
    if length < 1:
        raise ValueError("the values are too few")
    cdef const double[::1] errors = long_errors(values, 20 + order) if ma else values
    cdef double[:, ::1] gram = np.empty((count, count))
    cdef const double* now = &values[order]
    cdef const double* shocks = &errors[order]
    cdef const double* row
    result = np.zeros(count)
    cdef double[::1] weights = result
    with nogil:
        for i in range(count):
            row = (now if i < p else shocks) - lags[i]
            weights[i] = dot(row, now, length)
            for j in range(i + 1):
                gram[i, j] = dot(row, (now if j < p else shocks) - lags[j], length)
            gram[i, i] += 1e-6
        solve_or_zero(&gram[0, 0], &weights[0], count, 0.0)
    return result


cdef long_errors(const double[::1] values, int order):
    """Those of Yule and Walker's autoregression."""
    cdef Py_ssize_t length = values.shape[0]
    order = min(order, length // 4)
    cdef double[:, ::1] work = np.empty((order + 1, order + 1))
    cdef double[::1] errors = np.array(values)
    cdef double* matrix = &work[0, 0]
    cdef double* moments = &work[order, 0]
    cdef int i, j
    with nogil:
        for i in range(order + 1):
            moments[i] = dot(&values[0], &values[i], length - i)
        for i in range(order):
            for j in range(i + 1):
                matrix[i * order + j] = moments[i - j]
        solve_or_zero(matrix, moments + 1, order, 1e-8)
        for i in range(1, order + 1):
            add_scaled(&errors[i], -moments[i], &values[0], length - i)
    return errors


cdef void solve_or_zero(double* matrix, double* x, int size, double ridge) noexcept nogil:
    cdef int i
    if cholesky(matrix, size, ridge):
        cholesky_solve(matrix, x, size)
    else:
        for i in range(size):
            x[i] = 0.0


def admissible(const double[::1] weights, tuple ar, tuple ma, double radius):
    """The weights, with each side's inverse roots shrunk to within a radius."""
    cdef int[::1] lags = np.array(ar + ma, dtype=np.intc)
    cdef int count = lags.shape[0], p = len(ar)
    if weights.shape[0] != count or not count:
        raise ValueError("the weights do not suit the model")
    cdef double[::1] work = np.empty(count + max(ar + ma))
    result = np.array(weights)
    cdef double[::1] out = result
    with nogil:
        shrink(Lags(p, &lags[0], &work[0]), 1.0, radius, &out[0], &work[count])
        shrink(Lags(count - p, &lags[0] + p, &work[0]), -1.0, radius, &out[0] + p, &work[count])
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
