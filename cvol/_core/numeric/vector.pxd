cdef void fill(double* out, double value, Py_ssize_t count) noexcept nogil
cdef void add_scaled(double* out, double weight, const double* x, Py_ssize_t count) noexcept nogil
cdef void multiply(double* out, const double* x, const double* y, Py_ssize_t count) noexcept nogil
cdef void add_product(
    double* out, const double* x, const double* y, Py_ssize_t count
) noexcept nogil
cdef double total(const double* x, Py_ssize_t count) noexcept nogil
cdef double dot(const double* x, const double* y, Py_ssize_t count) noexcept nogil
cdef void add_dots(
    double* sums, const double* x, double** rows, int row_count, Py_ssize_t start, Py_ssize_t count
) noexcept nogil
cdef double sum_of_logs(const double* x, Py_ssize_t count) noexcept nogil
cdef void exp_each(double* x, Py_ssize_t count) noexcept nogil
cdef void log_each(double* x, Py_ssize_t count) noexcept nogil
cdef double dot_reversed(const double* x, const double* y, Py_ssize_t count) noexcept nogil
cdef void powers_of_squares(
    const double* squares, double half_power, double floor, Py_ssize_t count, double* values,
    double* slopes, double* logs,
) noexcept nogil
