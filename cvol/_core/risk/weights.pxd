cdef void sum_by_replicate(
    const double* weights, const double* values, Py_ssize_t count, double* sums, double* squares
) noexcept nogil
cdef double weighted_quantile(
    const double* losses, const double* weights, Py_ssize_t count, double room, double* scratch
) noexcept nogil
