cdef bint are_on_grid(
    const double* values, Py_ssize_t length, Py_ssize_t stride, double scale, Py_ssize_t fewest
) noexcept nogil
