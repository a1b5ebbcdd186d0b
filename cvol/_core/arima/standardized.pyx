"""Least squares, in a form that is the same in any units. An ARMA's search goes on from it."""

import numpy as np

from libc.math cimport fabs, sqrt

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.vector cimport add_scaled, dot

cdef double ROUNDING = 1e-11  # residuals below this share of the values are none


cdef class Standardized(Arena):
    """Orthogonal rows that span the design, and the residuals of the values on them.

    Each has a mean square of 1. The residuals were divided by `scale`, which is 0 if there are
    none. There are coefficients only if `independence` is well above 0. The design may go on
    beyond the values.
    """

    cdef readonly object values, design
    cdef readonly double scale
    cdef readonly double independence  # the least share of a row's size that is new in it
    cdef int columns
    cdef double* loadings  # of each given row on the new ones, and last those of the values

    def __init__(self, const double[::1] values, const double[:, ::1] design):
        cdef Py_ssize_t n = values.shape[0]
        cdef int k = design.shape[0], i
        cdef double size = 0.0, share
        if design.shape[1] < n or not n:
            raise ValueError("the design does not suit the values")
        result = np.empty((k + 1, n))
        cdef double[:, ::1] rows = result
        self.columns, self.loadings = k, self.doubles((k + 1) * (k + 1))
        self.independence = 1.0
        with nogil:
            for i in range(k + 1):
                size = self.add_row(&rows[0, 0], i, &design[i, 0] if i < k else &values[0], n)
                if i < k:
                    share = self.loadings[i * (k + 2)] / size if size else 0.0
                    self.independence = min(self.independence, share) if share > 0.0 else 0.0
                check_interrupt()
        self.values, self.design = result[k], result[:k]
        self.scale = self.loadings[k * (k + 2)]
        if not self.scale > ROUNDING * size:
            self.scale = 0.0

    cdef double add_row(
        self, double* rows, int i, const double* given, Py_ssize_t n
    ) noexcept nogil:
        """A step of the modified Gram-Schmidt process. Returns the largest size in the row."""
        cdef double* row = rows + i * n
        cdef double* loadings = self.loadings + i * (self.columns + 1)
        cdef double size = largest(given, n), loading
        cdef int j
        set_scaled(row, 1.0 / size if size else 0.0, given, n)  # so that no square overflows
        for j in range(i):
            loading = dot(row, rows + j * n, n) / n
            add_scaled(row, -loading, rows + j * n, n)
            loadings[j] = loading * size
        loading = sqrt(dot(row, row, n) / n)
        set_scaled(row, 1.0 / loading if loading else 0.0, row, n)
        loadings[i] = loading * size
        return size

    def coefficients(self):
        """Those of least squares, for the given design and values."""
        result = np.zeros(self.columns)
        self.restore(result)
        return result

    def theta(self, const double[::1] x, double variance):
        """A point and its variance, with coefficients for the given design and values."""
        cdef int i
        if x.shape[0] < self.columns:
            raise ValueError("the parameters do not suit the design")
        result = np.empty(x.shape[0] + 1)
        cdef double[::1] out = result
        for i in range(x.shape[0]):
            out[i] = x[i]
        out[x.shape[0]] = variance * self.scale * self.scale
        self.restore(out)
        return result

    cdef void restore(self, double[::1] x) noexcept:
        """Turn coefficients of the new rows, for the residuals, into those of the given ones."""
        cdef int k = self.columns, i, j
        for i in range(k - 1, -1, -1):
            x[i] = self.loadings[k * (k + 1) + i] + self.scale * x[i]
            for j in range(i + 1, k):
                x[i] -= self.loadings[j * (k + 1) + i] * x[j]
            x[i] /= self.loadings[i * (k + 2)]


def largest_size(const double[::1] values):
    """The largest absolute value, or 0."""
    return largest(&values[0], values.shape[0]) if values.shape[0] else 0.0


cdef void set_scaled(double* out, double weight, const double* x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = weight * x[t]


cdef double largest(const double* x, Py_ssize_t count) noexcept nogil:
    cdef double lanes[8]
    cdef double result = 0.0
    cdef Py_ssize_t t
    cdef int k
    for k in range(8):
        lanes[k] = 0.0
    for t in range(count // 8):
        for k in range(8):
            lanes[k] = max(lanes[k], fabs(x[8 * t + k]))
    for t in range(count - count % 8, count):
        result = max(result, fabs(x[t]))
    for k in range(8):
        result = max(result, lanes[k])
    return result
