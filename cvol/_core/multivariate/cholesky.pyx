"""Cholesky factors, Q = L L', of a few matrices at a time.

The rows of a small matrix are too short to fill vectors, so small matrices go side by side, one in
each lane. Large ones go to LAPACK.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dtrmv, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

from cvol._core.multivariate.triangle cimport PAD, padded, row_start
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport fill

MOST_SIDE_BY_SIDE = 48 * LANES  # measured: about where LAPACK catches up


def cholesky_for(int count):
    """The faster of the two kinds."""
    return SideBySide(count) if count <= MOST_SIDE_BY_SIDE else Lapack(count)


cdef class Cholesky(Arena):
    cdef int lay_out(self, int count, int width) except -1:
        self.count, self.width = count, width
        self.size, self.span = row_start(count), padded(count)
        self.pivots = self.doubles(width * self.span)
        return 0

    cdef void factor(self, const double* matrices, double ridge) noexcept nogil:
        """Factor each triangle, its diagonal raised by the share `ridge`."""

    cdef void solve(self, double* vectors) noexcept nogil:
        """Replace each x by Q^-1 x."""

    cdef void colour(self, double* vectors) noexcept nogil:
        """Replace each x by L x."""

    cdef void invert(self, double* matrices) noexcept nogil:
        """Write each Q^-1, which uses up the factors."""


cdef inline void four_dots(
    const double* shared, const double* rows, Py_ssize_t stride, int length, vec* out
) noexcept nogil:
    """One row times each of four: independent sums hide the latency of a multiply-add."""
    cdef vec a = splat(0.0), b = a, c = a, d = a, x
    cdef Py_ssize_t k
    for k in range(length):
        x = load(shared + k * LANES)
        a += x * load(rows + k * LANES)
        b += x * load(rows + stride + k * LANES)
        c += x * load(rows + 2 * stride + k * LANES)
        d += x * load(rows + 3 * stride + k * LANES)
    out[0], out[1], out[2], out[3] = a, b, c, d


cdef class SideBySide(Cholesky):
    cdef Py_ssize_t stride  # from row to row; odd in vectors, so that rows share no cache sets
    cdef double* lower  # L, with three spare rows of zeros for `four_dots` to run into
    cdef double* upper  # the transpose of its inverse
    cdef double* reciprocals  # of L's diagonal
    cdef double* work

    def __init__(self, int count):
        self.lay_out(count, LANES)
        self.stride = (count | 1) * LANES
        self.lower = self.doubles((count + 3) * self.stride)
        self.upper = self.doubles((count + 3) * self.stride)
        self.reciprocals = self.doubles(count * LANES)
        self.work = self.doubles(count * LANES)

    cdef void factor(self, const double* matrices, double ridge) noexcept nogil:
        cdef Py_ssize_t stride = self.stride, size = self.size, i, j, k, lane
        cdef int count = self.count
        cdef double* lower = self.lower
        cdef double* at
        cdef const double* row
        cdef double share
        cdef vec sums[4]
        cdef vec reciprocal = splat(0.0)
        for i in range(count):
            row = matrices + row_start(i)
            for j in range(i + 1):
                for lane in range(LANES):
                    lower[i * stride + j * LANES + lane] = row[lane * size + j]
        for j in range(count):
            i = j
            while i < count:
                four_dots(lower + j * stride, lower + i * stride, stride, j, sums)
                at = lower + i * stride + j * LANES
                if i == j:
                    store(self.work, load(at) * splat(1.0 + ridge) - sums[0])
                    for lane in range(LANES):
                        share = self.work[lane] / at[lane]
                        self.pivots[lane * self.span + j] = share if share > SINGULAR else 0.0
                        at[lane] = sqrt(self.work[lane])
                    reciprocal = splat(1.0) / load(at)
                    store(self.reciprocals + j * LANES, reciprocal)
                for k in range(i == j, min(4, count - i)):
                    store(at + k * stride, (load(at + k * stride) - sums[k]) * reciprocal)
                i += 4

    cdef void solve(self, double* vectors) noexcept nogil:
        cdef double* x = self.work
        cdef const double* row
        cdef Py_ssize_t i, k
        cdef vec value
        self.gather(vectors)
        for i in range(self.count):
            row, value = self.lower + i * self.stride, load(x + i * LANES)
            for k in range(i):
                value -= load(row + k * LANES) * load(x + k * LANES)
            store(x + i * LANES, value * load(self.reciprocals + i * LANES))
        for i in range(self.count - 1, -1, -1):
            row = self.lower + i * self.stride
            value = load(x + i * LANES) * load(self.reciprocals + i * LANES)
            store(x + i * LANES, value)
            for k in range(i):
                store(x + k * LANES, load(x + k * LANES) - value * load(row + k * LANES))
        self.scatter(vectors)

    cdef void colour(self, double* vectors) noexcept nogil:
        cdef Py_ssize_t i = (self.count - 1) // 4 * 4, k
        cdef vec sums[4]
        self.gather(vectors)
        while i >= 0:
            four_dots(self.work, self.lower + i * self.stride, self.stride,
                      min(i + 4, self.count), sums)
            for k in range(min(4, self.count - i)):
                store(self.work + (i + k) * LANES, sums[k])
            i -= 4
        self.scatter(vectors)

    cdef void invert(self, double* matrices) noexcept nogil:
        cdef Py_ssize_t stride = self.stride, size = self.size, i, j, k, lane
        cdef double* upper = self.upper
        cdef double* row
        cdef double entries[4 * LANES]
        cdef vec sums[4]
        cdef vec reciprocal
        for i in range(self.count):
            reciprocal, j = load(self.reciprocals + i * LANES), 0
            while j < i:
                four_dots(self.lower + i * stride + j * LANES, upper + j * (stride + LANES), stride,
                          i - j, sums)
                for k in range(min(4, i - j)):
                    store(upper + (j + k) * stride + i * LANES, -sums[k] * reciprocal)
                j += 4
            store(upper + i * (stride + LANES), reciprocal)
        for i in range(self.count):
            row, j = matrices + row_start(i), 0
            while j <= i:
                four_dots(upper + i * (stride + LANES), upper + j * stride + i * LANES, stride,
                          self.count - i, sums)
                for k in range(4):
                    store(entries + k * LANES, sums[k])
                for lane in range(LANES):
                    for k in range(PAD):
                        row[lane * size + j + k] = entries[k * LANES + lane]
                j += PAD

    cdef void gather(self, const double* vectors) noexcept nogil:
        cdef Py_ssize_t i, lane
        for i in range(self.count):
            for lane in range(LANES):
                self.work[i * LANES + lane] = vectors[lane * self.span + i]

    cdef void scatter(self, double* vectors) noexcept nogil:
        cdef Py_ssize_t i, lane
        for i in range(self.count):
            for lane in range(LANES):
                vectors[lane * self.span + i] = self.work[i * LANES + lane]


cdef class Lapack(Cholesky):
    """A lower triangle by rows is what Fortran sees as an upper one by columns."""

    cdef double* lower

    def __init__(self, int count):
        self.lay_out(count, 1)
        self.lower = self.doubles(<Py_ssize_t>count * count)

    cdef void factor(self, const double* matrices, double ridge) noexcept nogil:
        cdef int count = self.count, failure
        cdef double share
        cdef Py_ssize_t i
        for i in range(count):
            memcpy(self.lower + i * count, matrices + row_start(i), (i + 1) * sizeof(double))
            self.lower[i * (count + 1)] *= 1.0 + ridge
        dpotrf("U", &count, self.lower, &count, &failure)
        for i in range(count):
            share = self.lower[i * (count + 1)] ** 2 / matrices[row_start(i) + i]
            self.pivots[i] = share if share > SINGULAR else 0.0
        if failure:
            fill(self.pivots, 0.0, count)

    cdef void solve(self, double* vectors) noexcept nogil:
        cdef int count = self.count, one = 1
        dtrsv("U", "T", "N", &count, self.lower, &count, vectors, &one)
        dtrsv("U", "N", "N", &count, self.lower, &count, vectors, &one)

    cdef void colour(self, double* vectors) noexcept nogil:
        cdef int count = self.count, one = 1
        dtrmv("U", "T", "N", &count, self.lower, &count, vectors, &one)

    cdef void invert(self, double* matrices) noexcept nogil:
        cdef int count = self.count, failure
        cdef Py_ssize_t i
        dpotri("U", &count, self.lower, &count, &failure)
        for i in range(count):
            memcpy(matrices + row_start(i), self.lower + i * count, (i + 1) * sizeof(double))
