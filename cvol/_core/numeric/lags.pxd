from cvol._core.numeric.vector cimport dot, dot_reversed

cdef enum:
    FORWARD = 1  # as a stride: lags lie at lower addresses
    BACKWARD = -1  # the transpose, which carries derivatives back in time


cdef struct Lags:
    int count
    const int* lag  # ascending, from 1
    const double* weight


cdef inline int longest(Lags lags) noexcept nogil:
    return lags.lag[lags.count - 1] if lags.count else 0


cdef inline Lags within(Lags lags, int reach) noexcept nogil:
    """Those lags that are at most `reach`."""
    lags.count = min(lags.count, reach)
    while longest(lags) > reach:
        lags.count -= 1
    return lags


cdef inline double lag_sum(Lags lags, const double* x, Py_ssize_t stride) noexcept nogil:
    """sum_i weight_i x[-lag_i stride]."""
    cdef double result = 0.0
    cdef int i
    if lags.count == 1:
        return lags.weight[0] * x[-lags.lag[0] * stride]
    if lags.count > 16 and longest(lags) == lags.count:
        if stride == FORWARD:
            return dot_reversed(lags.weight, x - 1, lags.count)
        if stride == BACKWARD:
            return dot(lags.weight, x + 1, lags.count)
    for i in range(lags.count - 1, -1, -1):
        result += lags.weight[i] * x[-lags.lag[i] * stride]
    return result


cdef double weight_sum(Lags lags) noexcept nogil
cdef void add_lagged(
    double* out, double sign, Lags lags, const double* x, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil
cdef void set_lagged(
    double* out, double constant, Lags lags, const double* x, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil
cdef void recur(
    double* out, const double* drive, Lags lags, int direction, Py_ssize_t count
) noexcept nogil
cdef void recur_varying(
    double* out, const double* drive, const double* gains, int depth, int direction,
    Py_ssize_t count,
) noexcept nogil
cdef bint is_stable(Lags lags, double* work) noexcept nogil
