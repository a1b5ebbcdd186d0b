"""The inverse covariance M of consecutive values of an autoregression whose shocks have variance 1.

By the formula of Gohberg and Semencul it is quadratic in the weights. It is positive definite just
where they are stationary.
"""

from libc.math cimport log

from cvol._core.numeric.vector cimport fill
from cvol._core.solver.small cimport assign, cholesky, cholesky_solve


cdef class Precision(Arena):
    """For `order` values, which is at least the longest lag."""

    def __init__(self, int order):
        cdef int square = order * order
        self.order = order
        self.polynomial = self.doubles(2 * (order + 1) + 4 * square)
        self.unit = self.polynomial + order + 1
        self.matrix = self.unit + order + 1
        self.factor = self.matrix + square
        self.inverse = self.factor + square
        self.slope = self.inverse + square
        self.polynomial[0] = 1.0

    cdef bint prepare(self, Lags lags) noexcept nogil:
        """Find the matrix, its inverse and its determinant; False unless it is definite."""
        cdef int r = self.order, i
        for i in range(lags.count):
            self.polynomial[lags.lag[i]] = -lags.weight[i]
        bilinear(self.polynomial, self.polynomial, r, self.matrix)
        assign(self.factor, self.matrix, r * r)
        if not cholesky(self.factor, r, 0.0):
            return False
        invert(self.factor, r, self.inverse)
        self.log_determinant = log_determinant(self.factor, r)
        return True

    cdef const double* derivative(self, int lag) noexcept nogil:
        """That of the matrix in the weight of a lag; the next call overwrites it."""
        self.unit[lag] = -2.0
        bilinear(self.polynomial, self.unit, self.order, self.slope)
        self.unit[lag] = 0.0
        return self.slope


cdef void bilinear(const double* a, const double* b, int r, double* out) noexcept nogil:
    """The symmetric form in two polynomials that is M where both are its own."""
    cdef int i, j
    for i in range(r):
        for j in range(i + 1):
            out[i * r + j] = out[j * r + i] = (out[(i - 1) * r + j - 1] if j else 0.0) + 0.5 * (
                a[i] * b[j] + b[i] * a[j] - a[r - i] * b[r - j] - b[r - i] * a[r - j])


cdef double log_determinant(const double* factor, int size) noexcept nogil:
    cdef double result = 0.0
    cdef int i
    for i in range(size):
        result -= 2.0 * log(factor[i * size + i])  # the diagonal is inverted
    return result


cdef void invert(const double* factor, int size, double* out) noexcept nogil:
    cdef int i
    fill(out, 0.0, size * size)
    for i in range(size):
        out[i * size + i] = 1.0
        cholesky_solve(factor, out + i * size, size)
