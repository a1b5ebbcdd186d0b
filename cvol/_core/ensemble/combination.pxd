cdef struct Combination:  # of the members in a row of periods or of paths
    const double* anchor  # the variances near which each member's are held
    double* means
    double* volatilities  # until `conclude`, the products of the members' variances over the anchor
    Py_ssize_t count
    int members


cdef Combination combination(
    const double* anchor, Py_ssize_t count, double* means, double* volatilities
) noexcept nogil
cdef void add_member(
    Combination* whole, const double* means, const double* variances
) noexcept nogil
cdef void conclude(Combination* whole, double shift, double scale) noexcept nogil
