cdef struct Ranked:  # the worst values of a sample, in order
    const double* worst
    Py_ssize_t step  # to the next worst: 1 or -1
    Py_ssize_t known  # how many are there; they include every tie of the last
    Py_ssize_t size  # of the whole sample


cdef struct Pareto:
    double threshold, share, shape, scale


cdef inline Ranked from_end(const double* ascending, Py_ssize_t size, bint upper) noexcept nogil:
    if upper:
        return Ranked(ascending + size - 1, -1, size, size)
    return Ranked(ascending, 1, size, size)


cdef double mean_beyond(Ranked ranked, double level, double* edge) noexcept nogil
cdef Py_ssize_t excess_count(Py_ssize_t size) noexcept nogil
cdef Pareto fit_pareto(Ranked ranked, double sign, double* scratch) noexcept nogil
