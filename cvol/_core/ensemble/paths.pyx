"""Simulated paths of an ensemble: it draws each return, and every member follows that."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport pow
from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.ensemble.combination cimport Combination, add_member, combination, conclude
from cvol._core.ensemble.online cimport EnsembleOnline
from cvol._core.ensemble.tails cimport Calibration, ParetoTailsKernel
from cvol._core.garch.online cimport GarchOnline
from cvol._core.garch.paths cimport GarchPaths, keep
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, interrupted_at
from cvol._core.numeric.online cimport Online
from cvol._core.numeric.random cimport draw_normals, next_bits
from cvol._core.numeric.vector cimport fill, total
from cvol._core.risk.source cimport PathSource

# The shift is mostly noise, which would add up to a drift that decides the VaR of a year. So a path
# keeps this share of it from one period to the next.
SHIFT_DECAY = 0.98


cdef class EnsemblePaths(PathSource):
    """They start where `online` stands. The systems are its members', but not the same objects."""

    cdef tuple members
    cdef PyObject** pointers
    cdef int size, anchor
    cdef int* counts  # by member; the anchor runs even if it does not count
    cdef bint has_measure
    cdef Calibration calibration
    cdef public double shift_decay
    cdef double* member_means
    cdef double* residuals
    # What is kept of the paths, beyond their sums; each is None unless it is wanted
    cdef double[:, ::1] period_sums, returns, variances

    def __init__(self, systems, EnsembleOnline online not None, Py_ssize_t horizon,
                 Py_ssize_t width):
        cdef GarchOnline member
        self.members = tuple([
            GarchPaths(system, np.zeros((member.buffers.row_count(), member.buffers.depth)), None,
                       horizon, width)
            for system, member in zip(systems, online.members, strict=True)])
        self.horizon, self.dist = horizon, ParetoTailsKernel()
        self.size, self.anchor, self.shift_decay = online.size, online.anchor, SHIFT_DECAY
        self.pointers = <PyObject**>self.take(self.size * sizeof(PyObject*))
        for k, paths in enumerate(self.members):
            self.pointers[k] = <PyObject*>paths
            self.has_measure |= (<GarchPaths>paths).buffers.measure != NULL
        self.counts, self.member_means = self.integers(self.size), self.doubles(self.size * CHUNK)
        self.last_variances = self.doubles(CHUNK)
        self.last_residuals = self.residuals = self.doubles(CHUNK)
        self.period_sums = self.returns = self.variances = None
        self.start_at(online)

    cdef inline bint runs(self, int member) noexcept nogil:
        return self.counts[member] or member == self.anchor

    cdef double reaction(self) noexcept nogil:
        cdef double whole = 0.0
        cdef int members = 0, k
        for k in range(self.size):
            if self.runs(k):
                whole += (<GarchPaths>self.pointers[k]).reaction()
                members += 1
        return whole / members

    cdef void start_at(self, Online online) noexcept nogil:
        cdef int k
        for k in range(self.size):
            self.counts[k] = (<EnsembleOnline>online).counts(k)
            if self.runs(k):
                (<GarchPaths>self.pointers[k]).start_at(
                    <Online>(<EnsembleOnline>online).pointers[k])
        self.calibration = (<EnsembleOnline>online).calibration
        self.dist.prepare(&self.calibration.median)

    def run(self, Distribution shocks, uint64_t key, Py_ssize_t paths, double[:, ::1] returns,
            double[:, ::1] variances):
        """Each path's summed return, and rows of the mean return and variance in each period.

        By default the shocks are the ensemble's own. For the rest, see `Process.simulate`.
        """
        cdef double[::1] sums = np.empty(paths)
        cdef Py_ssize_t width = (<GarchPaths>self.members[0]).buffers.stride, first = 0
        self.returns, self.variances = returns, variances
        self.period_sums = np.zeros((2, self.horizon))
        shocks = shocks or self.dist
        with nogil:
            while first < paths:
                check_interrupt()
                self.run_block(
                    shocks, next_bits(&key), first, min(width, paths - first), &sums[first])
                first += width
        return np.asarray(sums), np.asarray(self.period_sums) / paths

    cdef void sum_block(self, Distribution shocks, uint64_t stream, double* sums) noexcept nogil:
        self.run_block(shocks, stream, 0, CHUNK, sums)

    cdef void run_block(
        self, Distribution shocks, uint64_t stream, Py_ssize_t first, Py_ssize_t count, double* sums
    ) noexcept nogil:
        cdef double draws[CHUNK]
        cdef double noise[CHUNK]
        cdef double returns[CHUNK]
        cdef double* variances = self.last_variances
        cdef double* residuals = self.residuals
        cdef Py_ssize_t used = CHUNK, period, i
        cdef int k
        fill(sums, 0.0, count)
        for period in range(self.horizon):
            if period and interrupted_at(period):
                return
            if used == CHUNK:
                shocks.draw(&stream, draws)
                if self.has_measure:
                    draw_normals(&stream, noise)
                used = 0
            self.predict(period, count, returns, variances)
            if self.period_sums is not None:
                self.period_sums[0, period] += total(returns, count)
            for i in range(count):
                residuals[i] = variances[i] * draws[used + i]
                variances[i] *= variances[i]
                returns[i] += residuals[i]
                sums[i] += returns[i]
            for k in range(self.size):
                if self.runs(k):
                    (<GarchPaths>self.pointers[k]).follow(
                        count, returns, self.member_means + k * CHUNK, noise + used)
            if self.period_sums is not None:
                self.period_sums[1, period] += total(variances, count)
                keep(self.returns, self.horizon - period, first, returns, 0.0, count)
                keep(self.variances, self.horizon - period, first, variances, 0.0, count)
            used += (<GarchPaths>self.pointers[0]).buffers.stride

    cdef void predict(
        self, Py_ssize_t period, Py_ssize_t count, double* means, double* volatilities
    ) noexcept nogil:
        cdef Combination whole = combination(
            (<GarchPaths>self.pointers[self.anchor]).last_variances, count, means, volatilities)
        cdef int k
        for k in range(self.size):
            if self.runs(k):
                (<GarchPaths>self.pointers[k]).predict(period, count)
                (<GarchPaths>self.pointers[k]).read_means(
                    period, count, self.member_means + k * CHUNK)
        for k in range(self.size):
            if self.counts[k]:
                add_member(&whole, self.member_means + k * CHUNK,
                           (<GarchPaths>self.pointers[k]).last_variances)
        conclude(
            &whole, self.calibration.shift * pow(self.shift_decay, period), self.calibration.scale)
