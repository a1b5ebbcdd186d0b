"""The covariance of a handful of estimates, where calls to NumPy would cost more than the work."""

import numpy as np

from libc.math cimport NAN, isfinite, sqrt

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.vector cimport total
from cvol._core.solver.small cimport assign, cholesky, cholesky_solve, inner

cdef double SMALLEST_EIGENVALUE = 1e-11  # with a diagonal of 1; below it an inverse is noise


def sandwich(const double[:, :] bread, const double[:, :] meat, kept, free, int count):
    """A^-1 B A^-1, or A^-1 without a meat, on the rows that are `kept`; None if A is not definite.

    The rows of A stand at the positions `free` among `count` parameters. All else is NaN.
    """
    cdef Arena arena = Arena()
    cdef int size = len(kept), i, j
    cdef int* rows = arena.integers(2 * size)
    cdef int* places = rows + size
    cdef double* inverse = arena.doubles(size * (3 * size + 1))
    cdef double* work = inverse + size * size
    cdef double* product = work + size * size
    cdef double* units = product + size * size
    if not bread.shape[0] == bread.shape[1] == len(free) or not (
            meat is None or meat.shape[0] == meat.shape[1] == len(free)):
        raise ValueError("the matrices do not suit the parameters")
    for i in range(size):
        rows[i], places[i] = kept[i], free[kept[i]]
        if rows[i] < 0 or not 0 <= places[i] < count:
            raise ValueError("the positions do not suit the parameters")
        units[i] = 1.0 / sqrt(bread[rows[i], rows[i]])
    for i in range(size):
        for j in range(size):
            work[i * size + j] = bread[rows[i], rows[j]] * units[i] * units[j]
            if not isfinite(work[i * size + j]):
                return None
    if not invert(work, size, inverse):
        return None
    if meat is not None:
        for i in range(size):
            for j in range(size):
                work[i * size + j] = meat[rows[i], rows[j]] * units[i] * units[j]
        multiply(product, inverse, work, size)
        multiply(work, product, inverse, size)
    cdef const double* block = inverse if meat is None else work
    result = np.empty((count, count))
    cdef double[:, ::1] out = result
    out[:, :] = NAN
    for i in range(size):
        for j in range(i + 1):
            out[places[i], places[j]] = out[places[j], places[i]] = (
                0.5 * (block[i * size + j] + block[j * size + i]) * units[i] * units[j])
    return result


cdef bint invert(double* matrix, int size, double* out) noexcept nogil:
    """Overwrites the matrix, whose diagonal is 1; False if an eigenvalue is too small."""
    cdef int i, j
    assign(out, matrix, size * size)
    if not (cholesky(out, size, -SMALLEST_EIGENVALUE) and cholesky(matrix, size, 0.0)):
        return False
    for i in range(size):
        for j in range(size):
            out[i * size + j] = i == j
        cholesky_solve(matrix, out + i * size, size)
    return True


cdef void multiply(double* out, const double* left, const double* right, int size) noexcept nogil:
    """left right'."""
    cdef int i, j
    for i in range(size):
        for j in range(size):
            out[i * size + j] = inner(left + i * size, right + j * size, size)


def bartlett_sums(const double[:, ::1] scores, Py_ssize_t lags):
    """Rows whose products are the Newey-West sums of the centred scores.

    Each value sums a window of lags + 1 periods, cut off at the ends. Two periods share as many
    windows as Bartlett's weight for their distance asks.
    """
    cdef Py_ssize_t n = scores.shape[1], width = lags + 1, row, t
    if lags < 0 or not n:
        raise ValueError("the lags do not suit the scores")
    result = np.empty((scores.shape[0], n + lags))
    cdef double[:, ::1] out = result
    cdef double weight = 1.0 / sqrt(<double>width), mean, running
    cdef const double* x
    cdef double* sums
    with nogil:
        for row in range(scores.shape[0]):
            x, sums = &scores[row, 0], &out[row, 0]
            mean, running = total(x, n) / n, 0.0
            for t in range(min(width, n)):
                running += x[t] - mean
                sums[t] = weight * running
            for t in range(width, n):
                running += x[t] - x[t - width]
                sums[t] = weight * running
            for t in range(n, n + lags):
                running -= x[t - width] - mean if t >= width else 0.0
                sums[t] = weight * running
    return result
