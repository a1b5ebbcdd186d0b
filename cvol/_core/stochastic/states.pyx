"""The Kalman filter, the smoother and the paths of a log variance that is linear in its state.

The state's first entry is the log variance less its mean. That moves to `top . state`, entry i > 0
moves to `rate[i] state[source[i]]`, and then each gains `load[i]` times one normal shock. This
covers the lags of an autoregression and the geometric terms that stand for a fractional one.
"""

import numpy as np

from libc.math cimport NAN, exp, fabs, fmax, isnan, log, sqrt
from libc.stdint cimport uint64_t

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, check_interrupt_at
from cvol._core.numeric.random cimport next_bits, next_uniform
from cvol._core.numeric.vector cimport add_product, add_scaled, exp_each, fill, multiply
from cvol._core.solver.small cimport assign, inner
from cvol._core.stochastic.shared cimport (
    LN_TWO_PI, NOISE_MEAN, NOISE_VARIANCE, Normals, take_normals,
)

cdef enum:
    NODES = 48  # of a trapezoid rule, across REACH standard deviations each way
cdef double REACH = 8.0


cdef struct Update:  # the log variance's mean gains P pull, and its variance P loses P^2 shrink
    double pull, shrink, log_density


cdef inline Update linear_update(double gap, double variance) noexcept nogil:
    """Kalman's, as if ln z^2 were normal. `gap` is the log square less the predicted ln h."""
    cdef double error = gap - NOISE_MEAN, precision = 1.0 / (variance + NOISE_VARIANCE)
    return Update(error * precision, precision,
                  0.5 * (log(precision) - LN_TWO_PI - error * error * precision))


cdef Update matched_update(double gap, double variance) noexcept nogil:
    """The exact posterior's two moments, and the density of the return over its predicted scale."""
    cdef double shifts[NODES]
    cdef double squares[NODES]
    cdef double masses[NODES]
    cdef double mode = 0.0, square, step, mass = 0.0, mean = 0.0, spread = 0.0, peak
    cdef int k, _
    variance = fmax(variance, 1e-12)
    if gap > 0.0 and gap > -log(variance):  # Newton's steps would be no longer than 1
        mode = gap + min(log(variance), 0.0)
    for _ in range(100):
        square = exp(gap - mode)
        step = (0.5 * (square - 1.0) - mode / variance) / (0.5 * square + 1.0 / variance)
        mode += fmax(step, -2.0)
        if fabs(step) < 1e-9:
            break
    peak = -0.5 * (mode * mode / variance + mode + square)
    step = 2.0 * REACH / NODES / sqrt(0.5 * square + 1.0 / variance)
    for k in range(NODES):
        shifts[k] = mode + step * (k - 0.5 * (NODES - 1))
        squares[k] = gap - shifts[k]
    exp_each(squares, NODES)
    for k in range(NODES):
        masses[k] = -0.5 * (shifts[k] * shifts[k] / variance + shifts[k] + squares[k]) - peak
    exp_each(masses, NODES)
    for k in range(NODES):
        mass += masses[k]
        mean += masses[k] * (shifts[k] - mode)
        spread += masses[k] * (shifts[k] - mode) * (shifts[k] - mode)
    mean /= mass
    spread = spread / mass - mean * mean
    return Update((mode + mean) / variance, (1.0 - spread / variance) / variance,
                  peak + log(mass * step / sqrt(variance)) - LN_TWO_PI)


cdef inline Update find_update(
    double gap, double mean, double variance, bint matched
) noexcept nogil:
    if isnan(gap):
        return Update(0.0, 0.0, 0.0)
    if not matched:
        return linear_update(gap - mean, variance)
    cdef Update update = matched_update(gap - mean, variance)
    update.log_density -= 0.5 * mean
    return update


cdef class Transition(Arena):
    """`source` and `rate` ignore their first entries."""

    def __init__(self, const double[::1] top, const int[::1] source, const double[::1] rate,
                 const double[::1] load):
        self.top, self.source, self.rate, self.load = top, source, rate, load
        self.size = top.shape[0]
        self.row = self.doubles(self.size)
        self.square = self.doubles(self.size * self.size)
        self.updated = self.doubles(self.size)
        self.column = self.doubles(self.size)

    cdef void forward(self, const double* state, double* out) noexcept nogil:
        cdef int i
        out[0] = inner(&self.top[0], state, self.size)
        for i in range(1, self.size):
            out[i] = self.rate[i] * state[self.source[i]]

    cdef void backward(self, double* state) noexcept nogil:
        """The transpose, in place."""
        cdef int i
        for i in range(self.size):
            self.row[i] = self.top[i] * state[0]
        for i in range(1, self.size):
            self.row[self.source[i]] += self.rate[i] * state[i]
        assign(state, self.row, self.size)

    cdef void spread(self, double* covariance, double variance) noexcept nogil:
        """Move a covariance on by one period, in place."""
        cdef int size = self.size, i, j
        cdef double* moved = self.square
        cdef const double* line
        cdef double weight
        for j in range(size):
            self.row[j] = 0.0
        for i in range(size):
            weight, line = self.top[i], covariance + i * size
            for j in range(size):
                self.row[j] += weight * line[j]
        self.forward(self.row, moved)
        for i in range(1, size):
            weight, line = self.rate[i], covariance + self.source[i] * size
            moved[i * size] = moved[i]
            for j in range(1, i + 1):
                moved[i * size + j] = moved[j * size + i] = (
                    weight * self.rate[j] * line[self.source[j]])
        for i in range(size):
            weight = variance * self.load[i]
            for j in range(size):
                covariance[i * size + j] = moved[i * size + j] + weight * self.load[j]

    cdef double step(
        self, double gap, double variance, bint matched, double* mean, double* covariance,
        double* moments, Py_ssize_t stride,
    ) noexcept nogil:
        """Take in one log square, and predict the next state in place. Returns its log density."""
        cdef int size = self.size, i, j
        cdef double* column = self.column
        cdef Update update = find_update(gap, mean[0], covariance[0], matched)
        assign(column, covariance, size)
        for i in range(size):
            self.updated[i] = mean[i] + update.pull * column[i]
            for j in range(size):
                covariance[i * size + j] -= update.shrink * (column[i] * column[j])
        moments[PREDICTED * stride] = mean[0]
        moments[PREDICTED_VARIANCE * stride] = column[0]
        moments[FILTERED * stride] = self.updated[0]
        moments[FILTERED_VARIANCE * stride] = covariance[0]
        self.forward(self.updated, mean)
        self.spread(covariance, variance)
        return update.log_density

    def filter(self, const double[::1] gaps, double variance, const double[:, ::1] start,
               Py_ssize_t first_kept, bint matched, double[:, ::1] columns=None):
        """Run over log squares less `mu`, NaN where missing, from a state of covariance `start`.

        Returns the log-likelihood, the log variance's moments, and the predicted state's mean and
        covariance from `first_kept` to one beyond the end. `columns` takes what `smooth` needs.
        """
        cdef Py_ssize_t n = gaps.shape[0], t
        cdef int size = self.size
        cdef double[:, ::1] moments = np.empty((MOMENT_COUNT, n))
        cdef double[:, ::1] means = np.zeros((n + 1 - first_kept, size))
        cdef double[:, :, ::1] covariances = np.empty((n + 1 - first_kept, size, size))
        cdef double[:, ::1] work = np.vstack([np.zeros(size), start])
        cdef double* mean = &work[0, 0]
        cdef double* covariance = &work[1, 0]
        cdef double loglik = 0.0
        with nogil:
            for t in range(n + 1):
                check_interrupt_at(t)
                if t >= first_kept:
                    assign(&means[t - first_kept, 0], mean, size)
                    assign(&covariances[t - first_kept, 0, 0], covariance, size * size)
                if t == n:
                    break
                if columns is not None:
                    assign(&columns[t, 0], covariance, size)
                loglik += self.step(gaps[t], variance, matched, mean, covariance, &moments[0, t], n)
        return loglik, np.asarray(moments), np.asarray(means), np.asarray(covariances)

    def smooth(self, const double[::1] gaps, const double[::1] predicted,
               const double[:, ::1] columns, bint matched):
        """The log variance's mean and variance given every period, by de Jong's backward pass."""
        cdef Py_ssize_t n = gaps.shape[0], t
        cdef int size = self.size, i, j
        cdef double[:, ::1] out = np.full((2, n), NAN)
        cdef double[::1] score = np.zeros(size), product = np.zeros(size)
        cdef double[:, ::1] bend = np.zeros((size, size))
        cdef const double* column
        cdef double form
        cdef Update update
        with nogil:
            for t in range(n - 1, -1, -1):
                check_interrupt_at(t)
                column = &columns[t, 0]
                update = find_update(gaps[t], predicted[t], column[0], matched)
                self.backward(&score[0])
                for i in range(size):
                    self.backward(&bend[i, 0])
                for i in range(size):
                    for j in range(i):
                        bend[i, j], bend[j, i] = bend[j, i], bend[i, j]
                for i in range(size):
                    self.backward(&bend[i, 0])
                    product[i] = update.shrink * inner(&bend[i, 0], column, size)
                score[0] += update.pull - update.shrink * inner(column, &score[0], size)
                bend[0, 0] += update.shrink * (1.0 + inner(column, &product[0], size))
                for i in range(size):
                    bend[0, i] -= product[i]
                    bend[i, 0] -= product[i]
                form = 0.0
                for i in range(size):
                    form += column[i] * inner(&bend[i, 0], column, size)
                out[0, t] = predicted[t] + inner(column, &score[0], size)
                out[1, t] = column[0] - form
        return np.asarray(out)

    def simulate(self, const double[:, ::1] cases, const double[:, ::1] root, uint64_t key,
                 Py_ssize_t paths, Py_ssize_t steps, double[:, ::1] returns=None,
                 double[:, ::1] variances=None):
        """Each path's summed shock; see `Process.simulate` for the rest.

        A path picks one of the `cases`: mu, sigma, its own `top`, then the first state's mean. To
        that mean it adds sigma times each row of `root` times a normal value.
        """
        cdef Py_ssize_t width = CHUNK if paths > 1 else 1, first = 0, count, step, p, case
        cdef int size = self.size, i, j
        cdef double[::1] sums = np.zeros(paths)
        cdef double[:, ::1] lanes = np.empty((2 + 3 * size + 3, width))
        cdef double* state
        cdef double* moved
        cdef double* shock = &lanes[2 + 3 * size, 0]
        cdef double* scale = shock + width
        cdef double* variance = scale + width
        cdef Normals normals
        with nogil:
            while first < paths:
                check_interrupt()
                count = min(width, paths - first)
                normals.stream, normals.used = next_bits(&key), CHUNK
                state, moved = &lanes[2 + size, 0], &lanes[2 + 2 * size, 0]
                for p in range(width):
                    case = <Py_ssize_t>(next_uniform(&normals.stream) * cases.shape[0])
                    for i in range(2 + 2 * size):
                        lanes[i, p] = cases[case, i]
                for j in range(root.shape[0]):
                    multiply(shock, &lanes[1, 0], take_normals(&normals, width), width)
                    for i in range(size):
                        add_scaled(state + i * width, root[j, i], shock, width)
                for step in range(steps):
                    check_interrupt_at(step * width)
                    for p in range(width):
                        scale[p] = 0.5 * (lanes[0, p] + state[p])
                    exp_each(scale, width)
                    multiply(variance, scale, scale, width)
                    multiply(scale, scale, take_normals(&normals, width), width)
                    add_scaled(&sums[first], 1.0, scale, count)
                    if returns is not None and steps - step <= returns.shape[0]:
                        assign(&returns[returns.shape[0] - steps + step, first], scale, count)
                    if variances is not None and steps - step <= variances.shape[0]:
                        assign(&variances[variances.shape[0] - steps + step, first], variance,
                               count)
                    multiply(shock, &lanes[1, 0], take_normals(&normals, width), width)
                    fill(moved, 0.0, size * width)
                    for i in range(size):
                        add_product(moved, &lanes[2 + i, 0], state + i * width, width)
                        add_scaled(moved + i * width, self.load[i], shock, width)
                        if i:
                            add_scaled(moved + i * width, self.rate[i],
                                       state + self.source[i] * width, width)
                    state, moved = moved, state
                first += width
        return np.asarray(sums)
