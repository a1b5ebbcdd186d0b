from libc.math cimport log, log1p, sqrt
from libc.stdint cimport uint64_t

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_normals, next_uniform


cdef inline double stirling_rest(double x) noexcept nogil:
    cdef double w = 1.0 / (x * x)
    return (1.0 / 12 - w * (1.0 / 360 - w * (1.0 / 1260 - w * (1.0 / 1680 - w / 1188)))) / x


cdef inline double log_gamma_rise(double x, double step) noexcept nogil:
    """ln(Gamma(x + step) / Gamma(x)), without the digits that two large lgamma values lose."""
    cdef double ratio = 1.0
    while min(x, x + step) < 16.0:
        ratio *= x / (x + step)
        x += 1.0
    return (log(ratio) + step * log(x + step) + ((x - 0.5) * log1p(step / x) - step)
            + (stirling_rest(x + step) - stirling_rest(x)))


cdef inline void draw_gammas(uint64_t* stream, double excess, double* out) noexcept nogil:
    """CHUNK gamma values of shape 1 + excess, by Marsaglia and Tsang's method (2000)."""
    cdef double normals[CHUNK]
    cdef double d = 2.0 / 3.0 + excess, c = 1.0 / sqrt(9.0 * d), x, v, u
    cdef Py_ssize_t kept = 0, used = CHUNK
    while kept < CHUNK:
        if used == CHUNK:
            draw_normals(stream, normals)
            used = 0
        x, u = normals[used], 1.0 - next_uniform(stream)
        used += 1
        v = (1.0 + c * x) * (1.0 + c * x) * (1.0 + c * x)
        if v > 0.0 and (u < 1.0 - 0.0331 * (x * x) * (x * x)
                        or log(u) < 0.5 * x * x + d * (1.0 - v + log(v))):
            out[kept] = d * v
            kept += 1
