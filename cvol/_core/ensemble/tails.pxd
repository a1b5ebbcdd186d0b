from cvol._core.density.base cimport Distribution

cdef enum:
    CALIBRATION_SIZE = 9  # the numbers in a Calibration


cdef struct Side:
    double threshold, scale, shape


cdef struct Calibration:  # a residual is shift + scale z, and the rest describe z
    double shift, scale, median
    Side lower, upper


cdef class ParetoTailsKernel(Distribution):
    cdef double median
    cdef Side lower, upper


cdef Calibration calibrate(const double* residuals, Py_ssize_t count, double* work) noexcept nogil
