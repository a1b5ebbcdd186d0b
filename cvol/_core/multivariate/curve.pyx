"""A function of one shock, read off a table that is evenly spaced within each doubling of 1 + |x|.

The leading bits of that number are its place in the table, so tails of any length need no search
and no logarithm.
"""

import numpy as np

from libc.math cimport fabs, ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef uint64_t ONE = 0x3FF0000000000000  # the bits of 1.0
cdef int MANTISSA = 52


def knots(double reach, int bits):
    """The sizes of x from 0 to just past `reach`, with 2^bits of them in each doubling."""
    cdef uint64_t count = ((np.float64(1.0 + reach).view(np.uint64) - ONE) >> (MANTISSA - bits)) + 2
    places = np.arange(count, dtype=np.uint64) << np.uint64(MANTISSA - bits)
    return (places + np.uint64(ONE)).view(np.float64) - 1.0


def look_up(const double[:, ::1] table, int bits, double[::1] values):
    """Replace each x by the function's value: linear between the knots, and level beyond them.

    The table has a row of its values at the `knots`, and a row at their negatives.
    """
    if table.shape[0] != 2 or table.shape[1] < 2 or not 0 <= bits < MANTISSA:
        raise ValueError("the table does not suit the knots")
    cdef int shift = MANTISSA - bits
    cdef uint64_t last = (<uint64_t>(table.shape[1] - 1) << shift) - 1, place
    cdef uint64_t within = (<uint64_t>1 << shift) - 1
    cdef double step = ldexp(1.0, -shift), size
    cdef const double* cell
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            size = 1.0 + fabs(values[i])
            memcpy(&place, &size, sizeof(double))
            place = min(place - ONE, last)
            cell = &table[values[i] < 0.0, place >> shift]
            values[i] = cell[0] + <long long>(place & within) * step * (cell[1] - cell[0])
