# What the kernels of stochastic volatility have in common.

from libc.stdint cimport uint64_t

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_normals
from cvol._core.numeric.vector cimport sum_of_logs

cdef extern from *:
    """
    #define NOISE_MEAN (-1.2703628454614782) /* of ln z^2: digamma(1/2) + ln 2 */
    #define NOISE_VARIANCE 4.934802200544679 /* pi^2 / 2 */
    #define LN_TWO_PI 1.8378770664093453
    """
    const double NOISE_MEAN, NOISE_VARIANCE, LN_TWO_PI

cdef enum:
    MOST_LAGS = 10


cdef struct Normals:
    uint64_t stream
    Py_ssize_t used  # CHUNK at the start
    double values[CHUNK]


cdef inline const double* take_normals(Normals* source, Py_ssize_t count) noexcept nogil:
    """Up to CHUNK values, which last until the next call."""
    if source.used + count > CHUNK:
        draw_normals(&source.stream, source.values)
        source.used = 0
    source.used += count
    return source.values + source.used - count


cdef inline double log_product(const double* x, Py_ssize_t count) noexcept nogil:
    cdef double result = 0.0
    while count > 0:
        result += sum_of_logs(x, min(count, <Py_ssize_t>CHUNK))
        x += CHUNK
        count -= CHUNK
    return result
