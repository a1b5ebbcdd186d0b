from cvol._core.statistics.levels cimport Levels


cdef double likely_unit(double usual) noexcept nogil
cdef double unit_of(const double* x, Py_ssize_t length, double usual) noexcept nogil
cdef bint is_suspect_next(double value, const Levels* levels, double unit) noexcept nogil
