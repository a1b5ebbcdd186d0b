from cvol._core.garch.variance.base cimport Variance


cdef class LogVariance(Variance):
    pass
