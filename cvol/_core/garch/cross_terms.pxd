# Derivatives through the term of a recursion that is not linear in the news.

from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport add_product


cdef inline void term_forward(
    Variance variance, Buffers buffers, Py_ssize_t start, Py_ssize_t count, const double* change,
    double* out,
) noexcept nogil:
    """Add what a change in the last channel's news does to the term. Pointers are at `start`."""
    cdef double slopes[CHUNK]
    cdef int slot
    for slot in range(variance.shock_count):
        variance.term_slopes(buffers, slot, start, count, slopes)
        add_product(out, slopes, change - variance.shock_slots[slot] - 1, count)


cdef inline void term_back(
    Variance variance, Buffers buffers, Py_ssize_t start, Py_ssize_t count, Py_ssize_t length,
    const double* by_state, double* by_news,
) noexcept nogil:
    """The transpose of `term_forward`, on buffers of this length."""
    cdef double slopes[CHUNK]
    cdef Py_ssize_t within
    cdef int slot, lag
    for slot in range(variance.shock_count):
        lag = variance.shock_slots[slot] + 1
        within = min(count, length - start - lag)
        if within > 0:
            variance.term_slopes(buffers, slot, start + lag, within, slopes)
            add_product(by_news, slopes, by_state + lag, within)
