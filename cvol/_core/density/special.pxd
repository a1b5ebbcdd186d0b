from libc.math cimport log


cdef inline double digamma(double x) noexcept nogil:
    """For x > 0: stepped up to where the asymptotic series is exact to rounding."""
    cdef double result = 0.0, w
    while x < 12.0:
        result -= 1.0 / x
        x += 1.0
    w = 1.0 / (x * x)
    return result + log(x) - 0.5 / x - w * (1.0 / 12 - w * (1.0 / 120 - w * (1.0 / 252 - w * (
        1.0 / 240 - w * (1.0 / 132 - w * (691.0 / 32760))))))


cdef inline double trigamma(double x) noexcept nogil:
    """The derivative of `digamma`."""
    cdef double result = 0.0, w
    while x < 12.0:
        result += 1.0 / (x * x)
        x += 1.0
    w = 1.0 / (x * x)
    return result + 0.5 * w + (1.0 + w * (1.0 / 6 - w * (1.0 / 30 - w * (1.0 / 42 - w * (
        1.0 / 30 - w * (5.0 / 66 - w * (691.0 / 2730))))))) / x
