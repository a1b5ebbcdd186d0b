"""Shocks that are looked up at given positions, so that one design serves every distribution."""

import numpy as np

from libc.math cimport M_SQRT1_2, NAN, asinh, erfc, fabs, fmax, ldexp, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.density.base cimport Slopes
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport exp_each, fill, log_each, total
from cvol._core.numeric.window cimport last_up_to

cdef enum:
    KNOTS = 1024  # of a table of quantiles, and of the grid on which the density is integrated
    HALF = KNOTS // 2
    BETWEEN = 4  # values from one knot to the next, which spare the draws an interpolation
    VALUES = BETWEEN * (KNOTS - 1)

WIDEST_SCORE = 6.5  # of the table's ends, beyond which lies a probability of 4e-11

cdef double WIDEST = WIDEST_SCORE
cdef double RARE_SCORE = 3.5, DECILE_SCORE = 1.28
cdef double NEGLIGIBLE = -31.0  # ln of the probability that the grid may leave out
cdef double SHARES_BELOW[VALUES + 1]  # the probability of so many of a distribution's values

for number in range(VALUES + 1):
    SHARES_BELOW[number] = 0.5 * erfc(M_SQRT1_2 * WIDEST * (1.0 - 2.0 * number / VALUES))


cdef inline Py_ssize_t place_of(double score) noexcept nogil:
    return <Py_ssize_t>(VALUES * (0.5 + score / (2.0 * WIDEST)))


cdef class ShockTable(Distribution):
    """Values in ascending order, of which `position`, from 0 to below 1, picks one for each draw.

    Past shocks are equally likely. A distribution's values are its quantiles at even steps of the
    normal score. A kernel sets the values of a table that has none.
    """

    def __init__(self, const double[::1] values):
        self.given = values
        if values is not None:
            if values.shape[0] == 0:
                raise ValueError("there must be values")
            self.values, self.count = &values[0], values.shape[0]

    cdef int make_room(self, Distribution dist) except -1:
        """For `tabulate`, with this distribution or another of its kind."""
        self.work = self.series(0, 3 * KNOTS + VALUES, 0)
        self.rows = self.doubles((4 + dist.size) * CHUNK + dist.size + 1)
        fill(self.rows, 1.0, CHUNK)
        return 0

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef const double* values = self.values
        cdef const float* position = self.position
        cdef double width = self.count
        cdef int index[CHUNK]
        cdef Py_ssize_t t
        self.position += CHUNK
        for t in range(CHUNK):
            index[t] = <int>(position[t] * width)
        for t in range(CHUNK):
            out[t] = values[index[t]]

    cdef double outlying(self, bint by_score) noexcept nogil:
        """The farthest shock that paths will often meet, over the range between the deciles."""
        cdef Py_ssize_t end = place_of(-RARE_SCORE) if by_score else 0
        cdef Py_ssize_t decile = place_of(-DECILE_SCORE) if by_score else self.count // 10
        cdef double middle
        if self.count == 0:
            return NAN
        middle = self.values[self.count // 2]
        return fmax(middle - self.values[end], self.values[self.count - 1 - end] - middle) / (
            self.values[self.count - 1 - decile] - self.values[decile])

    cdef bint has_ties(self) noexcept nogil:
        """Whether one value fills over 0.5% of the table: too tall a step for the next method."""
        cdef Py_ssize_t run = self.count // 200 + 1, ties = 0, i
        for i in range(self.count - run):
            ties += self.values[i] == self.values[i + run]
        return ties > 0

    cdef void to_probabilities(self, bint by_score, double* z, Py_ssize_t count) noexcept nogil:
        """Replace each z by the probability of a shock no higher, from a table in z / (1 + |z|)."""
        cdef double shares[KNOTS + 1]
        cdef double u, value
        cdef Py_ssize_t i, below
        for i in range(KNOTS):
            u = (i + 0.5) / HALF - 1.0
            value = u / (1.0 - fabs(u))
            below = last_up_to(self.values, self.count, value) + (self.values[0] <= value)
            shares[i] = SHARES_BELOW[below] if by_score else <double>below / self.count
        shares[KNOTS] = 1.0
        for i in range(count):
            u = HALF * (1.0 + z[i] / (1.0 + fabs(z[i])))
            z[i] = u if u >= 0.0 else 0.0
        for i in range(count):
            z[i] = shares[<int>z[i]]

    cdef void tabulate(self, Distribution dist) noexcept nogil:
        """Take the quantiles of a prepared distribution, by integrating its density.

        They are within about 1e-4 of the truth, and cost as much as a dozen exact ones.
        """
        cdef double* table = self.work
        cdef double* shares = table  # until that is filled
        cdef double* z = table + VALUES
        cdef double* mass = z + KNOTS
        cdef double* knots = mass + KNOTS
        # The grid is even within `core` of 0, and geometric outside. Long tails go with a peak.
        cdef double end = reach(dist, self.rows), core = fmax(16.0 / (end * end), 0.02)
        cdef double widest = asinh(end / core), whole
        cdef Py_ssize_t i, k
        for i in range(HALF):
            shares[i] = widest * (2 * i + 1) / (KNOTS - 1)
        exp_each(shares, HALF)
        for i in range(HALF):
            z[HALF + i] = 0.5 * core * (shares[i] - 1.0 / shares[i])
            z[HALF - 1 - i] = -z[HALF + i]
        log_densities(dist, z, KNOTS, mass, self.rows)
        exp_each(mass, KNOTS)
        for i in range(HALF):
            shares[i] += 1.0 / shares[i]  # in proportion to the width of the grid there
            mass[HALF + i] *= shares[i]
            mass[HALF - 1 - i] *= shares[i]
        whole = total(mass, KNOTS)
        invert(z, mass, 1, whole, shares, knots)
        invert(z + KNOTS - 1, mass + KNOTS - 1, -1, whole, shares, knots + KNOTS - 1)
        for i in range(KNOTS - 1):
            for k in range(BETWEEN):
                table[BETWEEN * i + k] = knots[i] + (k + 0.5) / BETWEEN * (knots[i + 1] - knots[i])
        self.values, self.count = table, VALUES


cdef double reach(Distribution dist, double* rows) noexcept nogil:
    """The least power of 2 beyond which both tails are negligible."""
    cdef double z[64]
    cdef double logs[64]
    cdef int i, last = 0
    for i in range(32):
        z[2 * i] = ldexp(1.0, i)
        z[2 * i + 1] = -z[2 * i]
    log_densities(dist, z, 64, logs, rows)
    for i in range(64):
        if logs[i] + i // 2 * log(2.0) > NEGLIGIBLE:
            last = i // 2
    return ldexp(2.0, last)


cdef void log_densities(
    Distribution dist, const double* z, Py_ssize_t count, double* out, double* rows
) noexcept nogil:
    """The first of the rows holds ones, and the others take derivatives that are not wanted."""
    cdef double* gradient = rows + (4 + dist.size) * CHUNK
    cdef Slopes slopes = Slopes(rows + CHUNK, rows + 2 * CHUNK, rows + 4 * CHUNK, rows + 3 * CHUNK)
    cdef Py_ssize_t start = 0, length
    while start < count:
        length = min(<Py_ssize_t>CHUNK, count - start)
        dist.log_density(z + start, rows, length, slopes, gradient)
        memcpy(out + start, slopes.log_density, length * sizeof(double))
        start += length


cdef void invert(
    const double* z, const double* mass, Py_ssize_t step, double whole, double* logs, double* out
) noexcept nogil:
    """Half of the quantiles, from one end, so that small probabilities keep their digits."""
    cdef double wanted[HALF]
    cdef double passed = 1e-300 + 0.5 * mass[0], part
    cdef Py_ssize_t count = 1, cell = 0, knot
    logs[0] = passed / whole
    while count < KNOTS - 1 and logs[count - 1] < 0.5:
        # The trapezoid rule with its first correction (Euler and Maclaurin)
        part = 0.5 * mass[count * step] - (mass[(count + 1) * step] - mass[(count - 1) * step]) / 24
        logs[count] = (passed + fmax(part, 0.0)) / whole
        passed += mass[count * step]
        count += 1
    log_each(logs, count)
    for knot in range(HALF):
        wanted[knot] = SHARES_BELOW[BETWEEN * knot]
    log_each(wanted, HALF)
    for knot in range(HALF):
        while cell < count - 2 and logs[cell + 1] < wanted[knot]:
            cell += 1
        part = fmax((wanted[knot] - logs[cell]) / (logs[cell + 1] - logs[cell]), 0.0)
        out[knot * step] = z[cell * step] + part * (z[(cell + 1) * step] - z[cell * step])


def quantile_table(Distribution dist not None):
    """The quantiles of a prepared distribution, amid even steps of the normal score."""
    cdef ShockTable table = ShockTable(None)
    table.make_room(dist)
    table.tabulate(dist)
    return np.array(<double[:VALUES]>table.work)
