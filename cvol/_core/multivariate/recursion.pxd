from cvol._core.numeric.arena cimport Arena


cdef class Recursion(Arena):
    cdef readonly int count  # of series
    cdef Py_ssize_t size  # of a triangle
    cdef readonly bint normalized  # Q gives only the correlations of shocks with unit variance
    cdef bint scalar  # each weight is then one row, which serves for all
    cdef bint asymmetric
    cdef double* omega
    cdef double* alpha
    cdef double* gamma
    cdef double* beta
    cdef double* shock  # the u and n of the last `read`, padded with zeros
    cdef double* fall

    cdef double* weights(self, given) except NULL
    cdef void read(self, const double* shock, Py_ssize_t stride) noexcept nogil
    cdef void step(self, const double* matrix, double* following) noexcept nogil
