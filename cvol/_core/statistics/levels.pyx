"""The volatilities that the data alone suggest, with no model.

Four volatilities serve. The usual one is the whole sample's, and no outlier moves it. The recent
one is an exponential average of squares. The calm one is the same with each jump cut short,
and the latest one forgets within days.
"""

from libc.math cimport INFINITY, fabs

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport total

cdef double DECAY = 0.94  # that of RiskMetrics
cdef double QUICK_DECAY = 0.8
cdef Py_ssize_t MEMORY = 160  # periods, after which a square keeps 1 in 20,000 of its weight
cdef double CUT = 4.0  # volatilities: a larger return is a jump


cdef void advance(Levels* levels, double value) noexcept nogil:
    cdef double square = value * value
    if square > 0.0:  # a period with no trade says nothing
        levels.recent = DECAY * levels.recent + (1.0 - DECAY) * square
        levels.latest = QUICK_DECAY * levels.latest + (1.0 - QUICK_DECAY) * square
        if square > CUT * CUT * levels.usual:
            square = min(square, CUT * CUT * max(levels.calm, levels.usual))
        levels.calm = DECAY * levels.calm + (1.0 - DECAY) * square


cdef Levels levels_before(const double* x, Py_ssize_t stop, double usual) noexcept nogil:
    cdef double square = usual * usual
    cdef Levels levels = Levels(square, square, square, square)
    cdef Py_ssize_t t
    for t in range(max(stop - MEMORY, 0), stop):
        advance(&levels, x[t])
    return levels


cdef double volatility_of(double mean_size) noexcept nogil:
    """That of normal returns."""
    return 1.25 * mean_size


cdef double usual_volatility(const double* x, Py_ssize_t length) noexcept nogil:
    """From the mean size of the returns that are not zero, with each jump cut short."""
    cdef double sizes[CHUNK]
    cdef double usual = INFINITY, last, cut, summed
    cdef Py_ssize_t moves = 0, start, count, t
    for t in range(length):
        moves += x[t] != 0.0
    while moves:
        last, cut, summed, start = usual, CUT * usual, 0.0, 0
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                sizes[t] = min(fabs(x[start + t]), cut)
            summed += total(sizes, count)
            start += count
        usual = volatility_of(summed / moves)
        if not usual < 0.9 * last:
            return usual
    return 0.0
