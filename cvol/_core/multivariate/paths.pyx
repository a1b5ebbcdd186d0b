"""Simulated shocks u of a recursion, laid out so that each series' own process can replay them."""

import numpy as np

from libc.math cimport isfinite, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dtrmm

from cvol._core.density.base cimport Distribution
from cvol._core.multivariate.cholesky cimport Cholesky
from cvol._core.multivariate.recursion cimport Recursion
from cvol._core.multivariate.triangle cimport pack, row_start
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport draw_normals, next_bits, next_uniform
from cvol._core.numeric.vector cimport add_product, fill, multiply

BLOCK = CHUNK
cdef double RIDGE = 1e-10  # lets a singular matrix be factored


cdef class Replay(Distribution):
    """Hands out prepared values in order, in place of draws."""

    cdef const double[::1] values
    cdef Py_ssize_t used

    def load(self, const double[::1] values):
        self.values, self.used = values, 0

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        if self.used + CHUNK <= self.values.shape[0]:
            memcpy(out, &self.values[self.used], CHUNK * sizeof(double))
            self.used += CHUNK
        else:
            Distribution.draw(self, stream, out)


cdef void draw_scales(uint64_t* stream, double nu, double* out) noexcept nogil:
    """CHUNK values of sqrt((nu - 2) / chi-square), by Marsaglia and Tsang's gamma method."""
    cdef double normals[CHUNK]
    cdef double d = 0.5 * nu - 1.0 / 3.0, c = 1.0 / sqrt(9.0 * d), x, cube, uniform
    cdef int kept = 0, used = CHUNK
    while kept < CHUNK:
        if used == CHUNK:
            draw_normals(stream, normals)
            used = 0
        x, uniform = normals[used], next_uniform(stream)
        used += 1
        cube = (1.0 + c * x) ** 3
        if cube > 0.0 and (uniform < 1.0 - 0.0331 * (x * x) * (x * x)
                           or log(uniform) < 0.5 * x * x + d * (1.0 - cube + log(cube))):
            out[kept] = sqrt((0.5 * nu - 1.0) / (d * cube))
            kept += 1


cdef class Paths(Arena):
    """Uncorrelated shocks: normal, Student if nu is finite, or the rows of a pool."""

    cdef uint64_t key
    cdef double nu
    cdef const double[:, ::1] pool
    cdef int count
    cdef double[CHUNK] scales  # what turns the last normal draws into Student ones

    def __init__(self, uint64_t key, double nu, const double[:, ::1] pool, int count):
        if pool is not None and pool.shape[1] != count:
            raise ValueError("the pool does not suit the series")
        self.key, self.nu, self.pool, self.count = key, nu, pool, count
        fill(self.scales, 1.0, CHUNK)

    def fill(self, double[:, :, :, ::1] out):
        """The next blocks of paths, by series, block, period and path."""
        cdef Py_ssize_t stride = out.shape[1] * out.shape[2] * CHUNK, number
        cdef uint64_t stream
        if out.shape[0] != self.count or out.shape[3] != CHUNK or stride >= 2**31:
            raise ValueError("the array does not suit the paths")
        with nogil:
            for number in range(out.shape[1]):
                stream = next_bits(&self.key)
                self.block(&stream, &out[0, number, 0, 0], stride, out.shape[2])

    cdef void block(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t periods
    ) noexcept nogil:
        """Drawn a period at a time, so that a longer horizon only extends the paths."""
        cdef Py_ssize_t t
        for t in range(periods):
            self.draw(stream, out + t * CHUNK, stride)
            self.stretch(out + t * CHUNK, stride)

    cdef void draw(self, uint64_t* stream, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t i, path, row
        if self.pool is not None:
            for path in range(CHUNK):
                row = <Py_ssize_t>(next_uniform(stream) * self.pool.shape[0])
                for i in range(self.count):
                    out[i * stride + path] = self.pool[row, i]
            return
        for i in range(self.count):
            draw_normals(stream, out + i * stride)
        if isfinite(self.nu):
            draw_scales(stream, self.nu, self.scales)

    cdef void stretch(self, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count if self.pool is None and isfinite(self.nu) else 0):
            multiply(out + i * stride, out + i * stride, self.scales, CHUNK)


cdef class FactoredPaths(Paths):
    """For any recursion: each path's matrix is factored anew in every period."""

    cdef Recursion recursion
    cdef Cholesky cholesky
    cdef double* start
    cdef double* matrices
    cdef double* vectors

    def __init__(self, key, nu, pool, Recursion recursion not None, const double[:, ::1] start,
                 Cholesky cholesky not None):
        super().__init__(key, nu, pool, recursion.count)
        self.recursion, self.cholesky = recursion, cholesky
        self.start = self.doubles(cholesky.size)
        self.matrices = self.doubles(cholesky.width * cholesky.size)
        self.vectors = self.doubles(cholesky.width * cholesky.span)
        pack(start, self.start)

    def lone(self, Py_ssize_t periods):
        """One long path, by series and period, padded to whole blocks."""
        cdef Py_ssize_t blocks = (periods - 1) // CHUNK + 1
        cdef double[:, ::1] out = np.empty((self.count, blocks * CHUNK))
        with nogil:
            Paths.block(self, &self.key, &out[0, 0], out.shape[1], blocks)
            self.correlate(&out[0, 0], out.shape[1], periods, 1, 1)
        return np.asarray(out)

    cdef void block(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t periods
    ) noexcept nogil:
        cdef int width = self.cholesky.width, group
        Paths.block(self, stream, out, stride, periods)
        for group in range(CHUNK // width):
            self.correlate(out + group * width, stride, periods, CHUNK, width)

    cdef void correlate(
        self, double* out, Py_ssize_t stride, Py_ssize_t periods, Py_ssize_t step, int paths
    ) noexcept nogil:
        """Turn the draws of neighbouring paths into their shocks."""
        cdef Py_ssize_t size = self.cholesky.size, span = self.cholesky.span, path, i, _
        cdef double* matrix
        cdef double value
        for path in range(self.cholesky.width):
            memcpy(self.matrices + path * size, self.start, size * sizeof(double))
        for _ in range(periods):
            for path in range(paths):
                for i in range(self.count):
                    self.vectors[path * span + i] = out[i * stride + path]
            self.cholesky.factor(self.matrices, RIDGE)
            self.cholesky.colour(self.vectors)
            for path in range(paths):
                matrix = self.matrices + path * size
                for i in range(self.count):
                    value = self.vectors[path * span + i]
                    if self.recursion.normalized:
                        value /= sqrt(matrix[row_start(i) + i])
                    out[i * stride + path] = value
                self.recursion.read(out + path, stride)
                self.recursion.step(matrix, matrix)
            out += step


cdef class SummedPaths(Paths):
    """For weights that are numbers, with no matrix for each path.

    A period's Q is a matrix that all paths share, plus a term w u u' for each earlier shock. A
    normal vector with that covariance is one with the shared matrix's, plus each sqrt(w) u times
    a normal number of its own. `roots` are the shared matrices' lower Cholesky factors.
    """

    cdef const double[:, :, ::1] roots
    cdef double alpha, gamma, beta
    cdef bint normalized
    cdef double* own  # what each path's shocks have added to the diagonal

    def __init__(self, key, nu, pool, const double[:, :, ::1] roots, double alpha, double gamma,
                 double beta, bint normalized):
        super().__init__(key, nu, pool, roots.shape[1])
        self.roots, self.normalized = roots, normalized
        self.alpha, self.gamma, self.beta = alpha, gamma, beta
        self.own = self.doubles(self.count * CHUNK)

    cdef void block(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t periods
    ) noexcept nogil:
        cdef int paths = CHUNK, count = self.count, leading = stride
        cdef double one = 1.0, fade
        cdef const double* root
        cdef double* now
        cdef Py_ssize_t t, lag
        fill(self.own, 0.0, count * CHUNK)
        for t in range(periods):
            now, root = out + t * CHUNK, &self.roots[min(t, self.roots.shape[0] - 1), 0, 0]
            self.draw(stream, now, stride)
            dtrmm("R", "U", "N", "N", &paths, &count, &one, <double*>root, &count, now, &leading)
            fade = 1.0
            for lag in range(1, t + 1):
                if self.alpha > 0.0:
                    self.add_echo(stream, now, stride, lag, self.alpha * fade, False)
                if self.gamma > 0.0:
                    self.add_echo(stream, now, stride, lag, self.gamma * fade, True)
                fade *= self.beta
            self.stretch(now, stride)
            if self.normalized:
                self.normalize(now, stride, root)

    cdef void add_echo(self, uint64_t* stream, double* now, Py_ssize_t stride, Py_ssize_t lag,
                       double weight, bint falls) noexcept nogil:
        cdef double sizes[CHUNK]
        cdef const double* earlier
        cdef Py_ssize_t path, _
        draw_normals(stream, sizes)
        for path in range(CHUNK):
            sizes[path] *= sqrt(weight)
        for _ in range(self.count):
            earlier = now - lag * CHUNK
            if falls:
                for path in range(CHUNK):
                    now[path] += sizes[path] * min(earlier[path], 0.0)
            else:
                add_product(now, sizes, earlier, CHUNK)
            now += stride

    cdef void normalize(self, double* now, Py_ssize_t stride, const double* root) noexcept nogil:
        cdef double alpha = self.alpha, gamma = self.gamma, beta = self.beta, shared, u
        cdef double* own = self.own
        cdef Py_ssize_t i, j, path
        for i in range(self.count):
            shared = 0.0
            for j in range(i + 1):
                shared += root[i * self.count + j] ** 2
            for path in range(CHUNK):
                now[path] = u = now[path] / sqrt(shared + own[path])
                own[path] = beta * own[path] + (alpha + (gamma if u < 0.0 else 0.0)) * u * u
            now += stride
            own += CHUNK
