"""The sums over a day's returns that realized measures are made of, without their constants."""

import numpy as np

from libc.math cimport cbrt, fabs
from libc.stdint cimport int64_t

from cvol._core.numeric.vector cimport dot


def squares(const double[::1] r):
    cdef double result = 0.0
    if r.shape[0]:
        with nogil:
            result = dot(&r[0], &r[0], r.shape[0])
    return result


def powers(const double[::1] r):
    """Return the sums of the squared falls, the squared rises and the fourth powers."""
    cdef double falls = 0.0, rises = 0.0, fourths = 0.0, square
    cdef Py_ssize_t i
    with nogil:
        for i in range(r.shape[0]):
            square = r[i] * r[i]
            falls += square * (r[i] < 0.0)
            rises += square * (r[i] > 0.0)
            fourths += square * square
    return falls, rises, fourths


def pairs(const double[::1] r):
    """Return the sums, over two adjacent sizes, of their product and of the lesser one squared."""
    cdef double products = 0.0, minima = 0.0, a, b
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, r.shape[0]):
            a, b = fabs(r[i - 1]), fabs(r[i])
            products += a * b
            minima += min(a * a, b * b)
    return products, minima


def medians(const double[::1] r):
    """Return the sums of the second and fourth power of the median of three adjacent sizes."""
    cdef double seconds = 0.0, fourths = 0.0, a, b, c, median
    cdef Py_ssize_t i
    with nogil:
        for i in range(2, r.shape[0]):
            a, b, c = r[i - 2] * r[i - 2], r[i - 1] * r[i - 1], r[i] * r[i]
            median = max(min(a, b), min(max(a, b), c))
            seconds += median
            fourths += median * median
    return seconds, fourths


def triples(const double[::1] r):
    """Return the sum of the products of three adjacent sizes, each to the power 4/3."""
    cdef double result = 0.0, product
    cdef Py_ssize_t i
    with nogil:
        for i in range(2, r.shape[0]):
            product = fabs(r[i - 2] * r[i - 1] * r[i])
            result += product * cbrt(product)
    return result


def path_of(const double[::1] r):
    """Return the log prices, from 0. An unchanged price stays exactly as it is."""
    result = np.empty(r.shape[0] + 1)
    cdef double[::1] x = result
    cdef double level = 0.0
    cdef Py_ssize_t i
    with nogil:
        x[0] = 0.0
        for i in range(r.shape[0]):
            level += r[i]
            x[i + 1] = level
    return result


def overlapping(const double[::1] x, Py_ssize_t lag):
    """Return the sum of (x[i] - x[i - lag])^2, and how many of the terms are not zero."""
    cdef double result = 0.0, move
    cdef Py_ssize_t i, moves = 0
    with nogil:
        for i in range(lag, x.shape[0]):
            move = x[i] - x[i - lag]
            result += move * move
            moves += fabs(move) > 1e-13  # a price that comes back does so only up to rounding
    return result, moves


def preaveraged(const double[::1] x, Py_ssize_t window):
    """Return the sum of squared returns averaged with weights min(j, window - j) / window.

    Such an average is the window's later half of log prices less its earlier half, so it slides.
    """
    cdef Py_ssize_t half = window // 2, i
    cdef double gap = 0.0, result
    if window > x.shape[0]:
        return 0.0
    with nogil:
        for i in range(half):
            gap += x[window - half + i] - x[i]
        result = gap * gap
        for i in range(x.shape[0] - window):
            gap += (x[i + window] - x[i + window - half]) - (x[i + half] - x[i])
            result += gap * gap
    return result / window / window


def hayashi_yoshida(
    const int64_t[::1] t, const double[::1] r, const int64_t[::1] u, const double[::1] s
):
    """Return the sum of r[i] s[j] where (t[i], t[i + 1]] and (u[j], u[j + 1]] overlap.

    The stamps rise strictly.
    """
    cdef double result = 0.0
    cdef Py_ssize_t i = 0, j = 0
    cdef bint first_ends
    with nogil:
        while i < r.shape[0] and j < s.shape[0]:
            result += r[i] * s[j] * ((t[i] < u[j + 1]) & (u[j] < t[i + 1]))
            first_ends = t[i + 1] <= u[j + 1]
            i += first_ends
            j += 1 - first_ends
    return result
