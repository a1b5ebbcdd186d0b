from libc.math cimport log, sqrt

from cvol._core.density.base cimport Distribution
from cvol._core.garch.mean.base cimport Mean
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.arena cimport Arena

cpdef enum Premium:  # the function of the variance that enters the mean
    NO_PREMIUM
    VARIANCE
    VOLATILITY
    LOG_VARIANCE


cdef class System(Arena):
    cdef readonly Mean mean
    cdef readonly Variance variance
    cdef readonly Distribution dist
    cdef readonly int size, depth
    cdef readonly int warm_up  # the longest lag that is a parameter's own
    cdef Premium premium
    # Where each block of parameters begins. The mean's come first, then the premium's price.
    cdef int x_mean_at, variance_at, x_variance_at, dist_at
    cdef int measure_at  # the variance's last parameters, of its measurement equation
    cdef int power_at  # or -1
    cdef int shape_at  # the parameter that shapes the news: the power, the distribution's nu, or -1
    cdef double* theta
    cdef double price

    cdef bint prepare(self, const double* theta) noexcept nogil
    cdef bint is_admissible(self) noexcept nogil
    cdef const double* direction(self, int parameter) noexcept nogil
    cdef void add_through_coefficients(
        self, const double* by_coefficient, double* gradient
    ) noexcept nogil


cdef inline double premium_term(Premium premium, double variance) noexcept nogil:
    return (sqrt(variance) if premium == VOLATILITY
            else log(variance) if premium == LOG_VARIANCE else variance)
