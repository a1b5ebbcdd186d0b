"""The Fourier transform for convolutions, which a fit needs without the GIL.

Sizes are powers of two from 64. A spectrum stays in scrambled order, since it is only multiplied
and transformed back.
"""

import numpy as np

from cvol._core.numeric.lanes cimport LANES, interleave, load, load_fourths, splat, store, vec

cdef dict TABLES = {}


cdef object twiddle_table(Py_ssize_t size):
    """Column h + j holds exp(-i pi j / h), for each power of two h below `size`."""
    if size not in TABLES:
        halves = 2 ** np.floor(np.log2(np.arange(size).clip(1)))
        angles = -np.pi * (np.arange(size) - halves) / halves
        TABLES[size] = np.array([np.cos(angles), np.sin(angles)])
    return TABLES[size]


cdef void transform(double* buffer, Py_ssize_t size, const double* twiddles) noexcept nogil:
    cdef Py_ssize_t half = size // 2
    while half >= 8:
        butterflies(buffer, size, half, twiddles, True, True)
        half //= 4
    if half == 4:
        butterflies(buffer, size, half, twiddles, True, False)
    fours(buffer, size, True)


cdef void transform_back(double* buffer, Py_ssize_t size, const double* twiddles) noexcept nogil:
    """The inverse, times `size`."""
    cdef Py_ssize_t half = size // 2
    fours(buffer, size, False)
    while half >= 16:
        half //= 4
    if half == 4:
        butterflies(buffer, size, half, twiddles, False, False)
        half = 16
    while half < size:
        butterflies(buffer, size, half, twiddles, False, True)
        half *= 4


cdef struct Lanes:  # of complex numbers
    vec real, imaginary


cdef inline Lanes fetch(const double* real, Py_ssize_t apart) noexcept nogil:
    return Lanes(load(real), load(real + apart))


cdef inline void put(double* real, Py_ssize_t apart, Lanes values) noexcept nogil:
    store(real, values.real)
    store(real + apart, values.imaginary)


cdef inline void cross(Lanes* x, Lanes* y, Lanes turn, bint forward) noexcept nogil:
    """One butterfly in place, or twice its inverse."""
    cdef vec a = x.real, b = x.imaginary, c = y.real, d = y.imaginary
    if not forward:
        c, d = c * turn.real + d * turn.imaginary, d * turn.real - c * turn.imaginary
    x[0] = Lanes(a + c, b + d)
    c, d = a - c, b - d
    if forward:
        c, d = c * turn.real - d * turn.imaginary, d * turn.real + c * turn.imaginary
    y[0] = Lanes(c, d)


cdef inline void butterflies(
    double* real, Py_ssize_t size, Py_ssize_t half, const double* twiddles, bint forward,
    bint paired,
) noexcept nogil:
    """The stage on values `half` apart and, if `paired`, the next finer one in the same pass."""
    cdef Py_ssize_t apart = size + GAP, span = half // 2 if paired else half, group = 0, j
    cdef double* x
    cdef Lanes a, b, c, d, coarse, fine
    while group < size:
        j = 0
        while j < span:
            x = real + group + j
            a, c, coarse = fetch(x, apart), fetch(x + half, apart), fetch(twiddles + half + j, size)
            if paired:
                b, d = fetch(x + span, apart), fetch(x + half + span, apart)
                fine = fetch(twiddles + span + j, size)
            if paired and not forward:
                cross(&a, &b, fine, False)
                cross(&c, &d, fine, False)
            cross(&a, &c, coarse, forward)
            if paired:
                cross(&b, &d, Lanes(coarse.imaginary, -coarse.real), forward)
                if forward:
                    cross(&a, &b, fine, True)
                    cross(&c, &d, fine, True)
                put(x + span, apart, b)
                put(x + half + span, apart, d)
            put(x, apart, a)
            put(x + half, apart, c)
            j += LANES
        group += 2 * half


cdef inline void fours(double* real, Py_ssize_t size, bint forward) noexcept nogil:
    """The last two stages: transforms of length 4, LANES of them at a time."""
    cdef Lanes one = Lanes(splat(1.0), splat(0.0)), quarter = Lanes(splat(0.0), splat(-1.0))
    cdef double* imaginary = real + size + GAP
    cdef Lanes[4] x
    cdef Py_ssize_t at = 0
    cdef int k
    while at < size:
        for k in range(4):
            if forward:
                x[k] = Lanes(load_fourths(real + at + k), load_fourths(imaginary + at + k))
            else:
                x[k] = Lanes(load(real + at + k * LANES), load(imaginary + at + k * LANES))
        if not forward:
            cross(&x[0], &x[1], one, False)
            cross(&x[2], &x[3], one, False)
        cross(&x[0], &x[2], one, forward)
        cross(&x[1], &x[3], quarter, forward)
        if forward:
            cross(&x[0], &x[1], one, True)
            cross(&x[2], &x[3], one, True)
        for k in range(4):
            put(real + at + k * LANES, imaginary - real, x[k])
        if not forward:
            interleave(real + at)
            interleave(imaginary + at)
        at += 4 * LANES
