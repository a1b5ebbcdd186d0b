from libc.math cimport log1p

from cvol._core.numeric.arena cimport Arena


cdef struct Radial:  # ln f as a function of the squared distance d, for a unit covariance
    bint student
    double dimension
    double shrink  # 1 / (nu - 2)
    double power  # nu + dimension
    double constant, constant_slope


cdef Radial radial(double nu, int dimension) noexcept nogil


cdef inline double radial_log(
    const Radial* dist, double distance, double* weight, double* by_nu
) noexcept nogil:
    """ln f. `weight` is -2 times its derivative in the distance."""
    if not dist.student:
        weight[0], by_nu[0] = 1.0, 0.0
        return dist.constant - 0.5 * distance
    cdef double excess = distance * dist.shrink, logged = log1p(excess)
    weight[0] = dist.power * dist.shrink / (1.0 + excess)
    by_nu[0] = dist.constant_slope + 0.5 * (weight[0] * excess - logged)
    return dist.constant - 0.5 * dist.power * logged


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
