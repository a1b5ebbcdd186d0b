"""An ensemble over a whole sample, or over each window of a backtest and the periods it serves."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport NAN, isfinite, isnan
from libc.string cimport memcpy

from cvol._core.density.base cimport Slopes
from cvol._core.ensemble.combination cimport Combination, add_member, combination, conclude
from cvol._core.ensemble.online cimport EnsembleOnline
from cvol._core.ensemble.tails cimport CALIBRATION_SIZE, Calibration, ParetoTailsKernel, calibrate
from cvol._core.garch.filter cimport Filter
from cvol._core.garch.following cimport FIRST, SERVES_UNTIL, STOP
from cvol._core.garch.online cimport GarchOnline
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.online cimport ACCEPTED
from cvol._core.numeric.vector cimport fill, sum_of_logs, total
from cvol._core.risk.past cimport TailRecorder


cdef class EnsembleFilter(Arena):
    """The members' filters, which are over the same returns. Each run leaves `online` at its end.

    Parameters are laid out as for `online`. A calibration of NaN is estimated, and filled in.
    """

    cdef readonly EnsembleOnline online
    cdef tuple filters
    cdef PyObject** pointers
    cdef ParetoTailsKernel dist
    cdef const double[::1] returns
    cdef const double* measures  # or NULL
    cdef Py_ssize_t size, length  # of the parameters, and of the window
    cdef double* means
    cdef double* volatilities
    cdef double* z
    cdef double* work

    def __init__(self, filters, EnsembleOnline online not None):
        cdef Filter filter
        self.filters, self.online, self.dist = tuple(filters), online, ParetoTailsKernel()
        self.pointers = <PyObject**>self.take(online.size * sizeof(PyObject*))
        self.returns = (<Filter?>self.filters[0]).inputs.all_returns
        self.size, self.length = CALIBRATION_SIZE, self.returns.shape[0]
        for k, (filter, member) in enumerate(zip(self.filters, online.members, strict=True)):
            if (filter.length != self.length
                    or filter.system.size != (<GarchOnline>member).system.size):
                raise ValueError("the filters must be the members', over the same returns")
            self.pointers[k] = <PyObject*>filter
            self.size += filter.system.size
            if filter.system.variance.measure_size:
                self.measures = &filter.inputs.all_measures[0]
        self.means = self.series(0, 7 * self.length, 0)
        self.volatilities, self.z = self.means + self.length, self.means + 2 * self.length
        self.work = self.means + 3 * self.length

    cdef bint run(self, double* theta) noexcept nogil:
        """False if the anchor has no finite and positive variance."""
        cdef Calibration* calibration = <Calibration*>(theta + self.size - CALIBRATION_SIZE)
        cdef const double* returns = (<Filter>self.pointers[0]).inputs.returns
        cdef double* means = self.means
        cdef double* volatilities = self.volatilities
        cdef double* z = self.z
        cdef Py_ssize_t t
        self.run_members(theta)
        self.combine()
        for t in range(self.length):
            z[t] = (returns[t] - means[t]) / volatilities[t]
        if not isfinite(total(z, self.length) + total(volatilities, self.length)):
            return False
        if isnan(calibration.scale):
            calibration[0] = calibrate(z, self.length, self.work)
        cdef double shift = calibration.shift, scale = calibration.scale
        for t in range(self.length):
            z[t] = (z[t] - shift) / scale
            means[t] += shift * volatilities[t]
            volatilities[t] *= scale
        self.online.calibration = calibration[0]
        self.online.combine()
        return self.dist.prepare(&calibration.median)

    cdef void run_members(self, const double* theta) noexcept nogil:
        cdef int k
        for k in range(self.online.size):
            self.online.runs[k] = not isnan(theta[0]) and (<Filter>self.pointers[k]).run(theta)
            if self.online.runs[k]:
                (<GarchOnline>self.online.pointers[k]).take_over(<Filter>self.pointers[k], theta, 0)
            theta += (<Filter>self.pointers[k]).system.size

    cdef void combine(self) noexcept nogil:
        """Set the means and the volatilities as they are before any calibration."""
        cdef double* anchor = self.work
        cdef double* means = anchor + self.length
        cdef double* variances = means + self.length
        cdef Combination whole = combination(anchor, self.length, self.means, self.volatilities)
        cdef int k
        fill(anchor, NAN, self.length)
        if self.online.runs[self.online.anchor]:
            read_moments(<Filter>self.pointers[self.online.anchor], means, anchor)
        for k in range(self.online.size):
            if self.online.counts(k):
                read_moments(<Filter>self.pointers[k], means, variances)
                add_member(&whole, means, variances)
        conclude(&whole, 0.0, 1.0)

    cdef double loglik(self) noexcept nogil:
        cdef double ones[CHUNK]
        cdef double result = 0.0
        cdef Py_ssize_t first = 0, count
        fill(ones, 1.0, CHUNK)
        while first < self.length:
            count = min(<Py_ssize_t>CHUNK, self.length - first)
            result += self.dist.log_density(
                self.z + first, ones, count, Slopes(NULL, NULL, NULL, NULL), NULL)
            result -= sum_of_logs(self.volatilities + first, count)
            first += count
        return result

    def trace(self, double[::1] theta):
        """The log-likelihood, and rows of the means and the volatilities; NaN if the run fails."""
        cdef double[:, ::1] out = np.empty((2, self.length))
        cdef double loglik = NAN
        if theta.shape[0] != self.size:
            raise ValueError("the parameters do not suit the model")
        with nogil:
            if self.run(&theta[0]):
                loglik = self.loglik()
            memcpy(&out[0, 0], self.means, self.length * sizeof(double))
            memcpy(&out[1, 0], self.volatilities, self.length * sizeof(double))
        return loglik, np.asarray(out)

    def roll(self, const Py_ssize_t[:, ::1] spans, double[:, ::1] thetas, TailRecorder recorder):
        """Each window's log-likelihood, and each period's mean and volatility; NaN on failure.

        Any recorder is shown each period's past values.
        """
        cdef double[::1] logliks = np.full(spans.shape[0], NAN)
        cdef double[:, ::1] moments = np.full((2, self.returns.shape[0]), NAN)
        cdef Py_ssize_t refit, t
        if thetas.shape[0] != spans.shape[0] or thetas.shape[1] != self.size:
            raise ValueError("there must be parameters for each window")
        self.online.reserve(self.returns.shape[0])
        with nogil:
            for refit in range(spans.shape[0]):
                check_interrupt()
                self.move(spans[refit, FIRST], spans[refit, STOP])
                if not self.run(&thetas[refit, 0]):
                    continue
                logliks[refit] = self.loglik()
                if recorder is not None:
                    self.hand_over_past(spans[refit, FIRST])
                for t in range(spans[refit, STOP], spans[refit, SERVES_UNTIL]):
                    moments[0, t], moments[1, t] = self.online.mean, self.online.volatility
                    if recorder is not None:
                        recorder.record(t, self.online, self.returns[t])
                    if self.online.absorb(
                            self.returns[t], self.measures[t] if self.measures else 0.0, NULL
                    ) != ACCEPTED:
                        break
        return np.asarray(logliks), np.asarray(moments)

    cdef void move(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef int k
        self.length = stop - first
        for k in range(self.online.size):
            (<Filter>self.pointers[k]).length = self.length
            (<Filter>self.pointers[k]).inputs.move(first, self.length)

    cdef void hand_over_past(self, Py_ssize_t first) noexcept nogil:
        self.online.returns.size = self.online.residuals.size = self.length
        self.online.returns.oldest = self.online.residuals.oldest = 0
        memcpy(self.online.returns.values, &self.returns[first], self.length * sizeof(double))
        memcpy(self.online.residuals.values, self.z, self.length * sizeof(double))


cdef void read_moments(Filter filter, double* means, double* variances) noexcept nogil:
    cdef const double* returns = filter.inputs.returns
    cdef const double* residuals = filter.buffers.residual
    cdef Py_ssize_t t
    for t in range(filter.length):
        means[t] = returns[t] - residuals[t]
    filter.system.variance.variances(filter.buffers.state, filter.length, variances)
