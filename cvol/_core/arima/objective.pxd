from cvol._core.arima.exact cimport ExactArma
from cvol._core.arima.precision cimport Precision
from cvol._core.arima.stationary cimport Stationary
from cvol._core.solver.optimizer cimport Objective


cdef class ArmaObjective(Objective):
    cdef ExactArma arma
    cdef Stationary barrier  # or None
    cdef Precision precision  # the barrier's M, for its curvature
    cdef double weight  # the barrier's
    cdef double plain_value  # that of the last point, without the barrier
    cdef double best_variance  # there
    cdef double* filtered  # a row for each regressor: the shocks that it alone would leave
    cdef double** slopes  # of the shocks, a row for each variable
    cdef double* products  # M^-1 dM, for each ma weight
    cdef double held_variance  # or 0
    cdef int held_count
    cdef int* held  # the positions of the variables that must not move

    cdef void unwind(self, const double* values) noexcept nogil
    cdef void add_barrier_curvature(self, double* out) noexcept nogil
