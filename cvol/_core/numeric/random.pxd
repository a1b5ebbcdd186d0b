# SplitMix64 (Steele, Lea and Flood, 2014). A stream is one integer, so each block of paths can
# have its own, and no draw depends on the horizon or on which thread runs the block.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport log_each


cdef inline uint64_t next_bits(uint64_t* stream) noexcept nogil:
    stream[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = stream[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double next_uniform(uint64_t* stream) noexcept nogil:
    """Uniform on [0, 1)."""
    return <int64_t>(next_bits(stream) >> 11) * (1.0 / 9007199254740992.0)


cdef inline void draw_in_disc(
    uint64_t* stream, double* abscissa, double* radius_squared, Py_ssize_t count
) noexcept nogil:
    """Points uniform in the unit disc and never at its centre, for the polar methods."""
    cdef uint64_t position = stream[0], bits
    cdef Py_ssize_t kept = 0
    cdef double x, y, squared
    while kept < count:
        bits = next_bits(&position)
        x = (<int32_t>bits + 0.5) * (1.0 / 2147483648.0)
        y = (<int32_t>(bits >> 32) + 0.5) * (1.0 / 2147483648.0)
        squared = x * x + y * y
        abscissa[kept] = x
        radius_squared[kept] = squared
        kept += squared < 1.0  # a rejected point is overwritten; a branch would be mispredicted
    stream[0] = position


cdef inline void draw_normals(uint64_t* stream, double* out) noexcept nogil:
    """CHUNK values, by Marsaglia's polar method."""
    cdef double radius[CHUNK]
    cdef double logs[CHUNK]
    cdef Py_ssize_t t
    draw_in_disc(stream, out, radius, CHUNK)
    logs[:] = radius
    log_each(logs, CHUNK)
    for t in range(CHUNK):
        out[t] *= sqrt(-2.0 * logs[t] / radius[t])
