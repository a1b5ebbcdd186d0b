from cvol._core.garch.variance.logarithmic cimport LogVariance


cdef class EgarchKernel(LogVariance):
    cdef bint stationary
    cdef double* work

    cdef int set_up(self, bint stationary) except -1
