cdef enum:
    GAP = 24  # between a buffer's real and imaginary parts, which would compete for cache sets

cdef object twiddle_table(Py_ssize_t size)
cdef void transform(double* buffer, Py_ssize_t size, const double* twiddles) noexcept nogil
cdef void transform_back(double* buffer, Py_ssize_t size, const double* twiddles) noexcept nogil
