"""Simulated shocks u of a recursion, laid out so that each series' own process can replay them."""

import numpy as np

from libc.math cimport isfinite, log, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dtrmm

from cvol._core.density.base cimport Distribution
from cvol._core.multivariate.cholesky cimport Cholesky
from cvol._core.multivariate.recursion cimport Recursion
from cvol._core.multivariate.triangle cimport pack, row_start
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, interrupted, interrupted_at
from cvol._core.numeric.lanes cimport LANES, lane_min, load, splat, store, vec
from cvol._core.numeric.random cimport draw_normals, next_bits, next_uniform
from cvol._core.numeric.vector cimport add_product, add_scaled, dot, fill, log_each, multiply

cdef enum:
    HALF = CHUNK // 2

BLOCK = CHUNK
cdef int FEW_SERIES = 16  # so few that a look at the clock in each period would be felt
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
        cube = (1.0 + c * x) * (1.0 + c * x) * (1.0 + c * x)
        if cube > 0.0 and (uniform < 1.0 - 0.0331 * (x * x) * (x * x)
                           or log(uniform) < 0.5 * x * x + d * (1.0 - cube + log(cube))):
            out[kept] = sqrt((0.5 * nu - 1.0) / (d * cube))
            kept += 1


cdef void draw_normal_pairs(uint64_t* stream, double* out) noexcept nogil:
    """CHUNK values at half the cost of `draw_normals`, from both coordinates of each point."""
    cdef double radius[HALF]
    cdef double logs[HALF]
    cdef double* others = out + HALF
    cdef uint64_t position = stream[0], bits
    cdef double x, y, stretch
    cdef Py_ssize_t t = 0
    while t < HALF:
        bits = next_bits(&position)
        x, y = (<int32_t>bits + 0.5) / 2147483648.0, (<int32_t>(bits >> 32) + 0.5) / 2147483648.0
        out[t], others[t], radius[t] = x, y, x * x + y * y
        t += x * x + y * y < 1.0
    stream[0] = position
    logs[:] = radius
    log_each(logs, HALF)
    for t in range(HALF):
        stretch = sqrt(-2.0 * logs[t] / radius[t])
        out[t] *= stretch
        others[t] *= stretch


cdef inline void combine(
    double* out, const double* weights, const double* rows, Py_ssize_t stride, int count
) noexcept nogil:
    """The weighted sum of rows of CHUNK values."""
    cdef int i
    fill(out, 0.0, CHUNK)
    for i in range(count):
        add_scaled(out, weights[i], rows + i * stride, CHUNK)


cdef class Paths(Arena):
    """Uncorrelated shocks: normal, Student if nu is finite, or the rows of a pool.

    A path may be given a lead for each period. That is its row of the pool, or else the
    standardized value of one weighted sum of its shocks, on which the rest are then conditioned.
    """

    cdef uint64_t key
    cdef double nu
    cdef const double[:, ::1] pool
    cdef int count
    cdef const double* leads  # of the block in hand, or NULL
    cdef const double* direction  # the weights of that sum
    cdef double[CHUNK] scales  # what turns the last normal draws into Student ones
    cdef double[CHUNK] aims  # the leads over those scales

    def __init__(self, uint64_t key, double nu, const double[:, ::1] pool, int count):
        if pool is not None and pool.shape[1] != count:
            raise ValueError("the pool does not suit the series")
        self.key, self.nu, self.pool, self.count = key, nu, pool, count
        fill(self.scales, 1.0, CHUNK)

    def fill(self, double[:, :, :, ::1] out, const double[:, :, ::1] leads=None,
             const double[::1] direction=None):
        """The next blocks of paths, by series, block, period and path. `leads` lacks the series."""
        cdef Py_ssize_t stride = out.shape[1] * out.shape[2] * CHUNK, number
        cdef uint64_t stream
        if out.shape[0] != self.count or out.shape[3] != CHUNK or stride >= 2**31:
            raise ValueError("the array does not suit the paths")
        self.leads = NULL
        if leads is not None:
            if (np.shape(leads) != np.shape(out)[1:] or np.shape(direction) != (self.count,)
                    or self.pool is not None and not (
                        0 <= np.min(leads) <= np.max(leads) < self.pool.shape[0])):
                raise ValueError("the leads do not suit the paths")
            self.direction = &direction[0]
        with nogil:
            for number in range(out.shape[1]):
                check_interrupt()
                stream = next_bits(&self.key)
                if leads is not None:
                    self.leads = &leads[number, 0, 0]
                self.block(&stream, &out[0, number, 0, 0], stride, out.shape[2])

    cdef void block(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t periods
    ) noexcept nogil:
        """Drawn a period at a time, so that a longer horizon only extends the paths."""
        cdef Py_ssize_t t
        for t in range(periods):
            if interrupted_at(t * CHUNK):
                return
            if self.pool is not None:
                self.draw_rows(stream, out + t * CHUNK, stride, t)
                continue
            self.draw(stream, out + t * CHUNK, stride, t)
            if self.leads != NULL:
                self.steer(out + t * CHUNK, stride)
            self.stretch(out + t * CHUNK, stride)

    cdef void draw_rows(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t period
    ) noexcept nogil:
        cdef const double* rows[CHUNK]
        cdef Py_ssize_t i, path
        for path in range(CHUNK):
            rows[path] = &self.pool[<Py_ssize_t>(
                next_uniform(stream) * self.pool.shape[0] if self.leads == NULL
                else self.leads[period * CHUNK + path]), 0]
        for i in range(self.count):
            for path in range(CHUNK):
                out[i * stride + path] = rows[path][i]

    cdef void draw(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t period
    ) noexcept nogil:
        """Normal values, and their scales.

        Given a lead x, the squared scale is nu - 2 + x^2 over a chi-square of nu + 1 degrees.
        """
        cdef double nu = self.nu
        cdef const double* x
        cdef Py_ssize_t i, path
        for i in range(self.count):
            self.draw_row(stream, out + i * stride)
        if isfinite(nu):
            draw_scales(stream, nu + (self.leads != NULL), self.scales)
        if self.leads == NULL:
            return
        x = self.leads + period * CHUNK
        for path in range(CHUNK if isfinite(nu) else 0):
            self.scales[path] *= sqrt((nu - 2.0 + x[path] * x[path]) / (nu - 1.0))
        for path in range(CHUNK):
            self.aims[path] = x[path] / self.scales[path]

    cdef inline void draw_row(self, uint64_t* stream, double* out) noexcept nogil:
        if self.leads == NULL:  # the numbers that a seed has always given
            draw_normals(stream, out)
        else:
            draw_normal_pairs(stream, out)

    cdef void steer(self, double* out, Py_ssize_t stride) noexcept nogil:
        """Move independent normal values along the direction, until their sum meets the aim."""
        cdef double gaps[CHUNK]
        cdef double variance = dot(self.direction, self.direction, self.count)
        cdef Py_ssize_t i, path
        combine(gaps, self.direction, out, stride, self.count)
        for path in range(CHUNK):
            gaps[path] = (self.aims[path] * sqrt(variance) - gaps[path]) / variance
        for i in range(self.count):
            add_scaled(out + i * stride, self.direction[i], gaps, CHUNK)

    cdef void stretch(self, double* out, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count if isfinite(self.nu) else 0):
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
        cdef Py_ssize_t size = self.cholesky.size, span = self.cholesky.span, path, i, t
        cdef double* matrix
        cdef double value
        for path in range(self.cholesky.width):
            memcpy(self.matrices + path * size, self.start, size * sizeof(double))
        for t in range(periods):
            if interrupted() if self.count > FEW_SERIES else interrupted_at(t):
                return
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
    a normal number of its own: an echo. `roots` are the shared matrices' lower Cholesky factors.
    The direction of the leads weighs the correlated shocks, before they are normalized.
    """

    cdef const double[:, :, ::1] roots
    cdef double alpha, gamma, beta
    cdef bint normalized
    cdef double* own  # what each path's shocks have added to the diagonal
    cdef double* turned  # the direction, for the shared matrix's independent values
    # By earlier period, then shock or fall
    cdef double* weights  # w
    cdef double* sizes  # by path: sqrt(w) times the normal number
    cdef double* along  # by path: the weighted sum of that shock or fall

    def __init__(self, key, nu, pool, const double[:, :, ::1] roots, double alpha, double gamma,
                 double beta, bint normalized):
        super().__init__(key, nu, pool, roots.shape[1])
        self.roots, self.normalized = roots, normalized
        self.alpha, self.gamma, self.beta = alpha, gamma, beta
        self.own, self.turned = self.doubles(self.count * CHUNK), self.doubles(self.count)
        self.weights = self.doubles(2 * roots.shape[0])
        self.sizes = self.doubles(2 * roots.shape[0] * CHUNK)
        self.along = self.doubles(2 * roots.shape[0] * CHUNK)

    cdef void block(
        self, uint64_t* stream, double* out, Py_ssize_t stride, Py_ssize_t periods
    ) noexcept nogil:
        cdef int paths = CHUNK, count = self.count, leading = stride
        cdef double one = 1.0
        cdef const double* root
        cdef double* now
        cdef Py_ssize_t t, earlier, i
        fill(self.own, 0.0, count * CHUNK)
        for t in range(periods):
            if interrupted():
                return
            earlier = min(t, self.roots.shape[0] - 1)  # a constant matrix has one root, and no echo
            now, root = out + t * CHUNK, &self.roots[earlier, 0, 0]
            self.draw(stream, now, stride, t)
            self.draw_sizes(stream, earlier)
            if self.leads != NULL:
                self.steer_with_echoes(now, stride, root, earlier)
            dtrmm("R", "U", "N", "N", &paths, &count, &one, <double*>root, &count, now, &leading)
            for i in range(count):
                self.add_echoes(now + i * stride, earlier)
            self.stretch(now, stride)
            if self.normalized:
                self.normalize(now, stride, root)

    cdef void draw_sizes(self, uint64_t* stream, Py_ssize_t earlier) noexcept nogil:
        cdef double fade = 1.0, deviation
        cdef Py_ssize_t t, echo, path
        for t in range(earlier - 1, -1, -1):
            self.weights[2 * t], self.weights[2 * t + 1] = self.alpha * fade, self.gamma * fade
            for echo in range(2 * t + (self.alpha == 0.0), 2 * t + 1 + (self.gamma > 0.0)):
                self.draw_row(stream, self.sizes + echo * CHUNK)
                deviation = sqrt(self.weights[echo])
                for path in range(CHUNK):
                    self.sizes[echo * CHUNK + path] *= deviation
            fade *= self.beta

    cdef void steer_with_echoes(
        self, double* now, Py_ssize_t stride, const double* root, Py_ssize_t earlier
    ) noexcept nogil:
        """As `steer`, where the echoes' normal numbers count in the sum, and move too."""
        cdef double gaps[CHUNK]
        cdef double variances[CHUNK]
        cdef double* along
        cdef int count = self.count
        cdef Py_ssize_t i, echo, path
        if earlier:
            along = self.along + 2 * (earlier - 1) * CHUNK
            combine(along, self.direction, now - CHUNK, stride, count)
            fill(along + CHUNK, 0.0, CHUNK)
            for i in range(count if self.gamma > 0.0 else 0):
                for path in range(CHUNK):
                    along[CHUNK + path] += self.direction[i] * min(
                        now[i * stride - CHUNK + path], 0.0)
        fill(self.turned, 0.0, count)
        for i in range(count):
            add_scaled(self.turned, self.direction[i], root + i * count, i + 1)
        combine(gaps, self.turned, now, stride, count)
        fill(variances, dot(self.turned, self.turned, count), CHUNK)
        for echo in range(2 * earlier):
            along = self.along + echo * CHUNK
            add_product(gaps, self.sizes + echo * CHUNK, along, CHUNK)
            for path in range(CHUNK):
                variances[path] += self.weights[echo] * along[path] * along[path]
        for path in range(CHUNK):
            gaps[path] = (self.aims[path] * sqrt(variances[path]) - gaps[path]) / variances[path]
        for i in range(count):
            add_scaled(now + i * stride, self.turned[i], gaps, CHUNK)
        for echo in range(2 * earlier):
            along = self.along + echo * CHUNK
            for path in range(CHUNK):
                self.sizes[echo * CHUNK + path] += self.weights[echo] * along[path] * gaps[path]

    cdef void add_echoes(self, double* now, Py_ssize_t earlier) noexcept nogil:
        """To one series."""
        cdef const double* shocks
        cdef const double* sizes
        cdef bint asymmetric = self.gamma > 0.0
        cdef Py_ssize_t t, group, k
        cdef vec sums[4]
        for group in range(CHUNK // (4 * LANES)):
            for k in range(4):
                sums[k] = load(now + k * LANES)
            for t in range(earlier):
                shocks = now - (earlier - t) * CHUNK
                sizes = self.sizes + 2 * t * CHUNK + group * 4 * LANES
                for k in range(4):
                    sums[k] += load(sizes + k * LANES) * load(shocks + k * LANES)
                if asymmetric:
                    for k in range(4):
                        sums[k] += load(sizes + CHUNK + k * LANES) * lane_min(
                            load(shocks + k * LANES), splat(0.0))
            for k in range(4):
                store(now + k * LANES, sums[k])
            now += 4 * LANES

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
