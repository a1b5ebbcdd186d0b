from cvol._core.numeric.arena cimport Arena
from cvol._core.solver.quadratic cimport QuadraticProgram


cdef class Semidefinite(Arena):
    cdef int order, size
    cdef int room  # the most rows that `solve` adds to a programme
    cdef int* variables  # by entry: the variable that it holds, or -1
    cdef double* constants  # by entry: what it holds besides
    cdef double* matrix  # once diagonalised, with its eigenvectors in the rows of `vectors`
    cdef double* vectors
    cdef double* point

    cdef double shortfall(self, const double* x) noexcept nogil
    cdef void rotate(self, int p, int q) noexcept nogil
    cdef bint solve(
        self, QuadraticProgram program, const double* x, const double* gradient, double* step
    ) noexcept nogil
    cdef void add_cuts(
        self, QuadraticProgram program, const double* x, double below, double leeway
    ) noexcept nogil
    cdef void drop_cuts(self, QuadraticProgram program, int first) noexcept nogil
