from cvol._core.numeric.arena cimport Arena

cdef extern from *:
    const double SINGULAR "1e-13"  # as a share of the diagonal, a smaller pivot is rounding error


cdef class Cholesky(Arena):
    cdef int count  # the rows of a matrix
    cdef int width  # how many matrices are taken at once
    cdef Py_ssize_t size, span  # from one triangle to the next, and from one vector to the next
    cdef double* pivots  # a vector for each matrix, as shares of the diagonal; 0 if singular

    cdef int lay_out(self, int count, int width) except -1
    cdef void factor(self, const double* matrices, double ridge) noexcept nogil
    cdef void solve(self, double* vectors) noexcept nogil
    cdef void colour(self, double* vectors) noexcept nogil
    cdef void invert(self, double* matrices) noexcept nogil
