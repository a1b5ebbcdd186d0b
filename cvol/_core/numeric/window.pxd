# The latest values of a series, of which each new one replaces the oldest

from libc.string cimport memmove


cdef struct Window:
    double* values  # a ring
    double* ascending  # the same in order, or NULL until someone asks for that
    Py_ssize_t size, oldest


cdef inline void replace_oldest(Window* window, double value) noexcept nogil:
    if window.size == 0:
        return
    if window.ascending != NULL:
        replace_in_order(window.ascending, window.size, window.values[window.oldest], value)
    window.values[window.oldest] = value
    window.oldest = window.oldest + 1 if window.oldest + 1 < window.size else 0


cdef inline void replace_in_order(
    double* ascending, Py_ssize_t size, double old, double new
) noexcept nogil:
    cdef Py_ssize_t gap = last_up_to(ascending, size, old), place = last_up_to(ascending, size, new)
    if place < gap and ascending[place] <= new:
        place += 1
    if place < gap:
        memmove(ascending + place + 1, ascending + place, (gap - place) * sizeof(double))
    else:
        memmove(ascending + gap, ascending + gap + 1, (place - gap) * sizeof(double))
    ascending[place] = new


cdef inline Py_ssize_t last_up_to(
    const double* ascending, Py_ssize_t size, double value
) noexcept nogil:
    """The last place that holds no more than the value, or 0. It has no branch to mispredict."""
    cdef Py_ssize_t place = 0, half
    while size > 1:
        half = size // 2
        place += half * (ascending[place + half] <= value)
        size -= half
    return place
