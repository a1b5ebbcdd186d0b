from cvol._core.numeric.arena cimport Arena


cdef struct Radial:  # ln f as a function of the squared distance d, for a unit covariance
    bint student
    double dimension
    double shrink  # 1 / (nu - 2)
    double power  # nu + dimension
    double constant, constant_slope


cdef class Density(Arena):
    cdef int count, width  # the series, and the periods taken at once
    cdef Py_ssize_t size, span
    cdef bint normalized
    cdef Radial dist
    # Results, for each of those periods
    cdef double* logs
    cdef double* by_nu
    cdef double* by_shock
    cdef double* by_matrix  # in each entry of the triangle, which off the diagonal stands for two

    cdef int lay_out(self, int count, int width, bint normalized) except -1
    cdef void prepare(self, double nu) noexcept nogil
    cdef void evaluate(
        self, const double* matrices, const double* shocks, int periods, bint slopes
    ) noexcept nogil
