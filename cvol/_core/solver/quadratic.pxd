from cvol._core.numeric.arena cimport Arena


cdef class QuadraticProgram(Arena):
    cdef int size, rows
    cdef double* normals  # a row of `size` for each constraint
    cdef double* gaps  # constraint i reads gaps[i] + normals[i] . step <= 0
    cdef double* caps  # the price of breaking it, per unit; infinity for a hard constraint
    cdef double* multipliers
    cdef double* factor  # Cholesky factor of the curvature
    cdef double* images  # curvature^-1 normal, for each working row
    cdef double* gram
    cdef double* change
    cdef int* working
    cdef int working_count

    cdef bint set_curvature(self, const double* curvature) noexcept nogil
    cdef bint solve(self, const double* gradient, double* step) noexcept nogil
    cdef void stiffen(self, double* matrix, double multiple) noexcept nogil
    cdef double excess(self, int row, const double* step) noexcept nogil
    cdef int worst_row(self, const double* step) noexcept nogil
    cdef int move_multipliers(self, double* step) noexcept nogil
