from cvol._core.garch.filter cimport Filter
from cvol._core.garch.hessian cimport Hessian
from cvol._core.garch.likelihood cimport Likelihood
from cvol._core.garch.scores cimport Scores
from cvol._core.garch.stability cimport Stability
from cvol._core.garch.units cimport Units
from cvol._core.numeric.arena cimport Arena
from cvol._core.solver.optimizer cimport Objective


cdef class Region(Arena):
    cdef int size, guard_count, given_starts, required_starts, leading_starts, screened_starts
    cdef bint curved
    cdef const int[::1] free
    cdef const int[::1] reciprocal
    cdef const double[::1] fixed
    cdef const double[::1] lower
    cdef const double[::1] upper
    cdef const double[:, ::1] normals
    cdef const double[::1] limits
    cdef const double[:, ::1] starts
    cdef const double[::1] heavy_start
    cdef const int[:, ::1] matrix
    cdef int memory
    cdef const int[::1] narrowing


cdef class FitObjective(Objective):
    cdef Filter filter
    cdef Likelihood likelihood
    cdef Scores scores
    cdef Hessian exact  # or None
    cdef Stability stability
    cdef Region region
    cdef Units units
    cdef bint echoes_found
    cdef double unit_offset  # what standardizing the returns adds to the log-likelihood
    cdef double* theta
    cdef double* on_tape  # the parameters last run on this window
    cdef double* held  # the fixed parameters, standardized
    cdef double* stretch  # d parameter / d variable, before the change of units
    cdef double* full  # scratch, over all parameters
    cdef double* square
    cdef double* by_coefficient

    cdef void move(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil
    cdef void run_exactly(self) noexcept nogil
    cdef void place(self, const double* x) noexcept nogil
    cdef void lengthen_memory(self, double* x, double factor) noexcept nogil
    cdef void scale_level(self, double* x, double factor) noexcept nogil
    cdef double value(self, const double* x) noexcept nogil
    cdef double settle(self, const double* x) noexcept nogil
    cdef void round_cusps(self, double width) noexcept nogil
    cdef void pull_back(self, double* by_theta, double sign, double* by_x) noexcept nogil
    cdef void pull_back_square(self, double sign, double* out) noexcept nogil
