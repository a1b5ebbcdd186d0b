from cvol._core.density.base cimport Distribution
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.regimes.variances cimport ROW, Variances

cdef enum:  # where a state's rows start in a block; FILTERED - 1 is the period before it
    PREDICTED = 0
    FILTERED = ROW
    BY_RESIDUAL = 2 * ROW  # this and the rest are slopes of the log density
    BY_VARIANCE = 3 * ROW
    BY_SHAPE = 4 * ROW

cdef enum:  # a state's scratch rows, going forward and going back; SMOOTHED - 1 is in use too
    SHOCK_LOG_DENSITY = 0
    DENSITY = ROW
    RATIO = 0  # smoothed over predicted
    SMOOTHED = ROW
    SCRATCH = 2 * ROW


cdef class Hamilton(Arena):
    cdef Variances variances
    cdef Distribution dist
    cdef const double[::1] returns
    cdef Py_ssize_t length, fitted, block_count
    cdef readonly int size
    cdef int regimes, states, has_mean, moves_at, dist_at
    cdef double* residual
    cdef double startup, startup_slope

    cdef double* transitions
    cdef double* shares
    cdef double* inverse  # see find_shares
    cdef int* sources  # for each state, the first of the `regimes` adjacent ones that lead to it
    cdef int* entries  # for each of those moves, its place in `transitions`
    cdef double* moves  # and its probability

    cdef double* blocks  # rows for each block and state
    cdef int stride  # from one state's rows to the next's
    cdef double* scratch  # two rows for each state
    cdef double* shifts  # taken off each period's log densities
    cdef double* by_entry  # the gradient, were every entry of `transitions` free

    cdef double run(self, const double* theta) noexcept nogil
    cdef bint prepare(self, const double* theta) noexcept nogil
    cdef int visit(self, Py_ssize_t block, bint with_slopes) noexcept nogil
    cdef bint find_densities(self, Py_ssize_t block, int count) noexcept nogil
    cdef double rescale(self, double* rows, int t) noexcept nogil
    cdef void normalize(self, Py_ssize_t block) noexcept nogil
    cdef void smooth_block(self, Py_ssize_t block) noexcept nogil
    cdef void find_gradient(self, double* gradient) noexcept nogil
    cdef void fold(self, const double* by_entry, double* out, Py_ssize_t stride) noexcept nogil
    cdef const double* checked(self, const double[::1] theta) except NULL


cdef inline double* rows_of(Hamilton self, Py_ssize_t block, int state) noexcept nogil:
    return self.blocks + (block * self.states + state) * self.stride


cdef inline Py_ssize_t first_of(Hamilton self, Py_ssize_t block) noexcept nogil:
    """A block's first period. The periods of the start-up, if any, are a block of their own."""
    cdef int warm_up = self.variances.warm_up
    return min(max(warm_up + (block - (warm_up > 0)) * CHUNK, 0), self.length)


cdef inline int length_of(Hamilton self, Py_ssize_t block) noexcept nogil:
    return first_of(self, block + 1) - first_of(self, block)


cdef inline double start_slope(Hamilton self, int regime, int entry) noexcept nogil:
    """That of the starting probability of one of a regime's states, in an entry of the matrix."""
    return (self.shares[entry // self.regimes] / self.variances.histories
            * self.inverse[entry % self.regimes * self.regimes + regime])


cdef inline double inner_strided(
    const double* x, int stride, const double* y, int count
) noexcept nogil:
    cdef double result = x[0] * y[0]
    cdef int j
    for j in range(1, count):
        result += x[j * stride] * y[j]
    return result
