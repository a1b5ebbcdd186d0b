"""The part of the exact likelihood that the weights alone decide: how c acts, and its precision H.

Names are as in exact. Each c acts through a shift of one response, so H comes from r sums.
"""

from libc.math cimport fabs, fmax, log
from libc.string cimport memset

from cvol._core.arima.filters cimport BLOCK, convolve, find_products, new_rows, whole_blocks
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport FORWARD
from cvol._core.numeric.vector cimport add_dots, dot_reversed
from cvol._core.solver.small cimport assign, cholesky, inner

cdef double FADED = 1e-15
cdef double AMPLIFIED = 5.0  # an impulse that grows beyond it is not filtered in blocks
cdef double EXPLODED = 1e5  # beyond it, the data are lost in rounding
cdef double ILL_CONDITIONED = 1e3  # H's largest element over a pivot
cdef double RIDGE = 1e-12  # keeps such an H definite in spite of rounding

cdef enum:
    STRETCH = 32  # periods between looks at whether the impulse has faded
    PIECE = 256


cdef class Presample(Arena):
    """For rows of up to `count` periods, of which the first `order` are before the sample."""

    def __init__(self, int order, int ar_order, Py_ssize_t count):
        cdef int r = order, i
        cdef double* rows[3]
        self.order = r
        self.prior = Stationary(ar_order)
        self.shifts = self.integers(2 * r + 1) + r
        for i in range(1 - r, r):
            self.shifts[i] = i
        new_rows(self, rows, 3, count + STRETCH, r)
        self.impulse, self.response, self.seed = rows[0], rows[1], rows[2]
        self.excess = self.doubles(r * (5 + 2 * r))
        self.excess_seed = self.excess + r
        self.sums = self.excess_seed + r
        self.taps = self.sums + 2 * r
        self.root = self.taps + r
        self.matrix = self.root + r * r
        self.pieces = self.series(0, r * PIECE, 0)
        self.starts = <double**>self.take(r * sizeof(double*))
        for i in range(r):
            self.starts[i] = self.pieces + i * PIECE

    cdef bint prepare(self, Lags ar, InverseFilter inverse, Py_ssize_t count) noexcept nogil:
        """Take new weights; False where they have no likelihood."""
        cdef int r = self.order, i
        cdef double largest_root = 0.0
        if not (self.prior.prepare(ar) and self.find_impulse(inverse, count)):
            return False
        convolve(self.response, self.impulse, -1.0, ar, self.impulse, FORWARD, self.reach)
        self.find_excess(self.impulse, self.excess)
        self.find_precision()
        cdef double size = self.sums[r - 1] + inner(self.excess, self.excess, r) if r else 0.0
        if not self.divide_root():
            self.find_precision()
            for i in range(r):
                self.matrix[i * (r + 1)] += RIDGE * size
            if not self.divide_root():
                return False
        for i in range(r):
            largest_root = fmax(largest_root, self.root[i * (r + 1)])
        if size * largest_root * largest_root > ILL_CONDITIONED and not self.refine_root():
            return False
        self.log_determinant = -self.prior.log_determinant
        for i in range(r):
            self.log_determinant -= 2.0 * log(self.root[i * (r + 1)])
        return True

    cdef bint find_impulse(self, InverseFilter inverse, Py_ssize_t count) noexcept nogil:
        """Fill it up to the `reach`; False if it explodes."""
        cdef Py_ssize_t done = BLOCK, weighty = BLOCK
        cdef double size = 1.0 if inverse.order else 0.0
        cdef int i
        assign(self.impulse, inverse.impulse, BLOCK)
        while done < max(count, BLOCK + 1) and size > FADED:  # even a short sample is looked at
            inverse.run_on(self.impulse + done, STRETCH)
            done += STRETCH
            weighty, size = done if size * size > FADED else weighty, 0.0
            for i in range(inverse.order):
                size += fabs(self.impulse[min(done, count) - 1 - i])
            if not size < EXPLODED:
                return False
            if size > AMPLIFIED * inverse.order and not inverse.is_stepwise:
                inverse.is_stepwise, done = True, BLOCK
        self.reach = min(whole_blocks(done + 2 * self.order), count)
        self.short_reach = min(whole_blocks(weighty + 2 * self.order), count)
        if done < self.reach:
            memset(self.impulse + done, 0, (self.reach - done) * sizeof(double))
        return True

    cdef void find_precision(self) noexcept nogil:
        """Put H in the matrix, and the identity in the root.

        Neighbours along a diagonal of H differ by one term of each of its sums.
        """
        cdef int r = self.order, i, j
        cdef const double* end = self.response + self.short_reach
        cdef const double* excess = self.excess
        cdef double* out = self.matrix
        find_products(self.sums, self.response, self.response + r - 1, Lags(r, self.shifts, NULL),
                      self.short_reach - r + 1)
        for j in range(r):
            out[(r - 1) * r + j] = self.sums[j] - excess[0] * excess[r - 1 - j]
        for i in range(r - 1, 0, -1):
            for j in range(1, i + 1):
                out[(i - 1) * r + j - 1] = out[i * r + j] + (
                    end[-i] * end[-j] - excess[r - i] * excess[r - j])
        for i in range(r):
            for j in range(i + 1):
                self.root[i * r + j] = i == j

    cdef bint divide_root(self) noexcept nogil:
        """Multiply it by the inverse of the matrix's factor; False unless that is definite."""
        cdef int r = self.order, i, j, k
        cdef double* row
        cdef double weight
        if not cholesky(self.matrix, r, 0.0):
            return False
        for i in range(r):
            row = self.root + i * r
            for j in range(i):
                weight = self.matrix[i * r + j]
                for k in range(j + 1):
                    row[k] -= weight * self.root[j * r + k]
            for k in range(i + 1):
                row[k] *= self.matrix[i * (r + 1)]
        return True

    cdef bint refine_root(self) noexcept nogil:
        """Win back the digits that H loses where roots of the two sides cancel near the circle.

        With the root's rows as the basis of c, H is nearly the identity. It is summed again in
        that basis, term by term.
        """
        cdef int r = self.order, i
        cdef Py_ssize_t start = r, count
        memset(self.matrix, 0, r * r * sizeof(double))
        for i in range(r):
            convolve(self.seed, NULL, 1.0, Lags(i + 1, self.shifts, self.root + i * r),
                     self.impulse, FORWARD, r)
            self.prior.whiten(self.seed, r, self.starts[i])
            add_dots(self.matrix + i * r, self.starts[i], self.starts, i + 1, 0, r)
        while start < self.short_reach:
            count = min(<Py_ssize_t>PIECE, self.short_reach - start)
            for i in range(r):
                convolve(self.starts[i], NULL, 1.0, Lags(i + 1, self.shifts, self.root + i * r),
                         self.response + start, FORWARD, count)
                add_dots(self.matrix + i * r, self.starts[i], self.starts, i + 1, 0, count)
            start += count
            if interrupted_at(start - r):
                return False
        return self.divide_root()

    cdef void add_best(self, const double* e, double* v, double* c) noexcept nogil:
        """Find the best c from the e that a c of zeros leaves, and add its effect to v."""
        cdef int r = self.order, i, j
        cdef Lags shifted = Lags(r, self.shifts, c)
        cdef double loading
        find_products(self.sums, e, self.response, shifted, self.reach)
        for i in range(r):
            c[i], loading = 0.0, inner(self.root + i * r, self.sums, i + 1)
            for j in range(i + 1):
                c[j] -= loading * self.root[i * r + j]
        convolve(v, v, 1.0, shifted, self.impulse, FORWARD, self.reach)

    cdef void find_excess(self, const double* v, double* out) noexcept nogil:
        """B v."""
        cdef Lags ar = self.prior.lags
        cdef int r = self.order, k, t
        cdef double total
        for t in range(r):
            total = 0.0
            for k in range(ar.count):
                total -= ar.weight[k] * v[t - r + ar.lag[k]]
            out[t] = total

    cdef void find_seeds(self) noexcept nogil:
        """Each is a filter whose taps sum the diagonals of H^-1.

        Near its end, the shifts that have left the row take their rows of H^-1 out of those sums.
        """
        cdef int r = self.order, i, j, k
        cdef double* taps = self.taps
        cdef const double* last = self.response + self.short_reach - 1
        cdef double weight
        memset(taps - r, 0, 2 * r * sizeof(double))
        for i in range(r):
            for k in range(i, r):
                weight = self.root[k * r + i]
                for j in range(k + 1):
                    taps[j - i] += weight * self.root[k * r + j]
            self.sums[r - 1 - i] = dot_reversed(taps - i, last, r + i)
            self.excess_seed[r - 1 - i] = dot_reversed(taps - i, self.excess + r - 1, r)
        convolve(self.seed, NULL, 1.0, Lags(2 * r - 1, self.shifts + 1 - r, taps + 1 - r),
                 self.response, FORWARD, self.short_reach - r)
        assign(self.seed + self.short_reach - r, self.sums, r)
