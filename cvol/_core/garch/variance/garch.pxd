from cvol._core.garch.variance.base cimport Variance


cdef class GarchKernel(Variance):
    pass
