"""Moments of a distribution that has no closed form for them, by double-exponential quadrature.

Each side of 0 is cut at the mode, so that any corner lies at the end of a piece. A moment's
derivative in a parameter is the same sum weighted by that parameter's score.
"""

from libc.math cimport M_PI, NAN, cosh, exp, log, sinh
from libc.stdlib cimport free, malloc

from cvol._core.density.base cimport Distribution, Slopes
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport dot, exp_each, fill, log_each, total

cdef enum:
    TAIL = 0  # the piece that runs to infinity
    INNER = 1  # from 0 to the mode

cdef double NEGLIGIBLE = -1e5  # as a log mass: so far out that the scores may have overflowed
cdef int[2] COUNTS = [CHUNK, 64]
cdef double[2][CHUNK] NODES, LOG_WEIGHTS


cdef void lay_nodes() noexcept nogil:
    cdef double u, step
    cdef int i
    step = 9.85 / (COUNTS[TAIL] - 1)  # from 1e-16 to 1e140, for tails as heavy as t's
    for i in range(COUNTS[TAIL]):
        u = i * step - 3.83
        NODES[TAIL][i] = exp(0.5 * M_PI * sinh(u))
        LOG_WEIGHTS[TAIL][i] = log(step * 0.5 * M_PI * cosh(u) * NODES[TAIL][i])
    step = 6.2 / (COUNTS[INNER] - 1)
    for i in range(COUNTS[INNER]):
        u = i * step - 3.1
        NODES[INNER][i] = 1.0 / (1.0 + exp(-M_PI * sinh(u)))
        LOG_WEIGHTS[INNER][i] = log(step * M_PI * cosh(u) / (2.0 + 2.0 * cosh(M_PI * sinh(u))))


lay_nodes()


cdef class QuadratureLaw(Distribution):
    """A subclass gives `configure` in place of `prepare`, and its density."""

    def __dealloc__(self):
        free(self.grids)

    cdef bint prepare(self, const double* theta) noexcept nogil:
        self.ready[0] = self.ready[1] = False
        return self.configure(theta)

    cdef bint configure(self, const double* theta) noexcept nogil:
        return False

    cdef double* grid(self, bint upper, int piece) noexcept nogil:
        return self.grids + (2 * upper + piece) * (SCORES + self.size) * CHUNK

    cdef int node_count(self, int piece) noexcept nogil:
        return COUNTS[piece]

    cdef int lay_grids(self, bint upper) noexcept nogil:
        """Evaluate the density at one side's nodes, unless that is done; count the pieces."""
        cdef double[4 * CHUNK] room
        cdef double* scratch = room
        cdef double sign = 1.0 if upper else -1.0, edge = max(sign * self.mode, 0.0), stretch
        cdef double* grid
        cdef double* masses
        cdef int pieces = 1 + (edge > 0.0), piece, count, i, k
        if self.grids == NULL:  # only now, since few of a book's thousands of kernels need them
            self.grids = <double*>malloc(4 * (SCORES + self.size) * CHUNK * sizeof(double))
            if self.grids == NULL:
                return 0
        for piece in range(0 if self.ready[upper] else pieces):
            grid, count = self.grid(upper, piece), COUNTS[piece]
            masses = grid + LOG_MASSES * CHUNK
            stretch = log(edge) if piece == INNER else 0.0
            for i in range(count):
                grid[i] = edge * NODES[INNER][i] if piece == INNER else edge + NODES[TAIL][i]
                grid[LOG_SIZES * CHUNK + i] = grid[i]
                scratch[i], scratch[CHUNK + i] = sign * grid[i], 1.0
            log_each(grid + LOG_SIZES * CHUNK, count)
            self.log_density(
                scratch, scratch + CHUNK, count,
                Slopes(scratch + 2 * CHUNK, scratch + 3 * CHUNK, grid + SCORES * CHUNK, masses),
                self.moment_slopes)
            for i in range(count):
                masses[i] += LOG_WEIGHTS[piece][i] + stretch
                if not masses[i] > NEGLIGIBLE:
                    masses[i] = -1e300
                    for k in range(self.size):
                        grid[(SCORES + k) * CHUNK + i] = 0.0
        self.ready[upper] = True
        return pieces

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        cdef double terms[CHUNK]
        cdef double* grid
        cdef double value = 0.0
        cdef int pieces = self.lay_grids(upper), piece, count, i
        fill(gradient, 0.0, self.size + 1)
        for piece in range(pieces):
            grid, count = self.grid(upper, piece), COUNTS[piece]
            for i in range(count):
                terms[i] = grid[LOG_MASSES * CHUNK + i] + power * grid[LOG_SIZES * CHUNK + i]
            exp_each(terms, count)
            value += total(terms, count)
            for i in range(self.size):
                gradient[i] += dot(terms, grid + (SCORES + i) * CHUNK, count)
            gradient[self.size] += dot(terms, grid + LOG_SIZES * CHUNK, count)
        return value if pieces else NAN

    cdef double log_mean_exp(self, double size, double sign) noexcept nogil:
        cdef double terms[CHUNK]
        cdef double* grid
        cdef double mass = 0.0, value = 0.0, slope
        cdef int upper, piece, count, i
        for upper in range(2):
            slope = size + sign if upper else size - sign
            for piece in range(self.lay_grids(upper)):
                grid, count = self.grid(upper, piece), COUNTS[piece]
                for i in range(count):
                    terms[i] = grid[LOG_MASSES * CHUNK + i] + slope * grid[SIZES * CHUNK + i]
                exp_each(terms, count)
                value += total(terms, count)
                for i in range(count):
                    terms[i] = grid[LOG_MASSES * CHUNK + i]
                exp_each(terms, count)
                mass += total(terms, count)
        return log(value / mass)  # a forecast adds up many, so no error may remain at size 0
