from cvol._core.arima.filters cimport InverseFilter
from cvol._core.arima.stationary cimport Stationary
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags


cdef class Presample(Arena):
    cdef int order  # r
    cdef Py_ssize_t reach  # later places of a row do not depend on c
    cdef Py_ssize_t short_reach  # later ones add nothing to H, which is quadratic in the response
    cdef Stationary prior
    cdef int* shifts  # from 1 - r to r - 1; it points at 0
    cdef double* impulse  # a row: v for a unit c in the first period
    cdef double* response  # a row: e for the same
    cdef double* excess  # B impulse
    cdef double* root  # lower triangular, with root' root = H^-1
    cdef double log_determinant  # ln|H| - ln|M|
    cdef double* seed  # a row: the derivatives of ln|H| / 2 in the response
    cdef double* excess_seed  # minus those in the excess

    # For work
    cdef double* matrix
    cdef double* sums
    cdef double* taps  # it points at the middle of 2 r
    cdef double* pieces  # r short rows
    cdef double** starts  # of those

    cdef bint prepare(self, Lags ar, InverseFilter inverse, Py_ssize_t count) noexcept nogil
    cdef bint find_impulse(self, InverseFilter inverse, Py_ssize_t count) noexcept nogil
    cdef void find_precision(self) noexcept nogil
    cdef bint divide_root(self) noexcept nogil
    cdef bint refine_root(self) noexcept nogil
    cdef void add_best(self, const double* e, double* v, double* c) noexcept nogil
    cdef void find_excess(self, const double* v, double* out) noexcept nogil
    cdef void find_seeds(self) noexcept nogil
