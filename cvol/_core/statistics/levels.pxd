from libc.math cimport sqrt


cdef struct Levels:
    double usual, recent, calm, latest  # the volatilities, squared


cdef void advance(Levels* levels, double value) noexcept nogil
cdef Levels levels_before(const double* x, Py_ssize_t stop, double usual) noexcept nogil
cdef double volatility_of(double mean_size) noexcept nogil
cdef double usual_volatility(const double* x, Py_ssize_t length) noexcept nogil


cdef inline double scale_of(const Levels* levels) noexcept nogil:
    """The volatility against which a return is measured."""
    return sqrt(max(levels.calm, levels.usual))
