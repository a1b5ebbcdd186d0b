"""The returns and regressors, and what follows from them before the variance is known."""

from libc.string cimport memcpy

from cvol._core.garch.system cimport NO_PREMIUM
from cvol._core.garch.variance.base cimport CARRY
from cvol._core.numeric.vector cimport add_scaled, dot, fill, total


cdef class Inputs(Arena):
    """`regressors` has a row for each of the mean's, then for each of the variance's.

    `measures` are the logs of the realized measure, for a variance that takes one. If
    `fitted` is given, the start-up sees only that many of the first periods.
    """

    def __init__(self, System system not None, const double[::1] returns,
                 const double[:, ::1] regressors, const double[::1] measures, fitted=None):
        cdef Py_ssize_t length = returns.shape[0]
        cdef int row = 0, k
        if (0 if measures is None else measures.shape[0]) != (
                length if system.variance.measure_size else 0):
            raise ValueError("the realized measures do not suit the model and the returns")
        system.mean.reserve(length)
        self.system = system
        self.all_measures = measures
        self.all_returns = returns
        self.all_regressors = regressors
        self.buffers = Buffers(system.variance.channels, system.depth, length)
        self.regressors = <double**>self.take(2 * system.size * sizeof(double*))
        self.residual_slopes = self.regressors + system.size
        self.regressor_means = self.doubles(system.size)
        for k in range(system.size):
            self.regressors[k] = NULL
            if k < system.variance_at:
                self.residual_slopes[k] = self.buffers.new_row(length)
            if (system.x_mean_at <= k < system.variance_at
                    or system.x_variance_at <= k < system.dist_at):
                if (regressors is None or regressors.shape[0] <= row
                        or regressors.shape[1] != length):
                    raise ValueError("the regressors do not suit the model and the returns")
                self.regressors[k] = self.series(1, length, 0)
                row += 1
        if system.variance.explanatory:
            if (regressors is None or regressors.shape[0] != row + system.variance.explanatory
                    or regressors.shape[1] != length):
                raise ValueError("the regressors do not suit the model and the returns")
            self.buffers.explanatory_pitch, self.buffers.explanatory_varies = length, True
        if system.premium != NO_PREMIUM:
            self.premiums = self.regressors[system.mean.size] = self.series(0, length, 0)
        if system.x_variance_at < system.dist_at:
            self.outside = self.series(1, length, 0)
            self.buffers.push = self.series(0, length, 1)
        if system.mean.depth == 0:
            self.buffers.residual = self.buffers.side = self.buffers.deviation
            if system.mean.has_level:
                fill(self.residual_slopes[0], -1.0, length)
        self.has_only_level = system.mean.depth == 0 and system.variance_at == system.mean.size
        self.move(0, length)
        if fitted is not None:
            if not 0 < fitted <= length:
                raise ValueError("the fitted periods do not suit the returns")
            self.fitted = fitted

    cdef void move(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
        """Make the sample this window of the data."""
        cdef double* x
        cdef int row = 0, k
        self.moves += 1
        self.returns = &self.all_returns[first]
        self.buffers.returns = <double*>self.returns
        self.length = self.fitted = length
        if self.system.variance.measure_size:
            self.buffers.measure = <double*>&self.all_measures[first]
        for k in range(self.system.x_mean_at, self.system.dist_at):
            x = self.regressors[k]
            if x != NULL:
                memcpy(x, &self.all_regressors[row, first], length * sizeof(double))
                (x - 1)[0] = x[0]  # what CARRY reads in period 0
                self.regressor_means[k] = total(x, length) / length
                row += 1
        if self.system.variance.explanatory:
            self.buffers.explanatory = &self.all_regressors[row, first]

    cdef void find_residuals(self) noexcept nogil:
        """Fill the deviations, the residuals and their slopes, taking `premiums` as given."""
        cdef const double* returns = self.returns
        cdef double* deviation = self.buffers.deviation
        cdef double level = self.system.mean.level
        cdef Py_ssize_t t
        cdef int k
        for t in range(self.length):
            deviation[t] = returns[t] - level
        for k in range(self.system.mean.size, self.system.variance_at):
            add_scaled(deviation, -self.system.theta[k], self.regressors[k], self.length)
            self.system.mean.whiten(-1.0, self.regressors[k], self.length, self.residual_slopes[k])
        if self.system.mean.depth:
            self.system.mean.whiten(1.0, deviation, self.length, self.buffers.residual)
            self.system.mean.find_slopes(self.buffers, self.length, self.residual_slopes)

    cdef double through_residuals(
        self, const double* by_residual, int k, Py_ssize_t start, Py_ssize_t count
    ) noexcept nogil:
        """The derivative in theta[k] that those in a stretch of residuals imply."""
        if k == 0 and self.system.mean.depth == 0 and self.system.mean.has_level:
            return -total(by_residual, count)
        return dot(by_residual, self.residual_slopes[k] + start, count)

    cdef void find_push(self) noexcept nogil:
        """Set the buffers' push, if they have one, to what the variance's regressors add."""
        cdef int k
        if self.buffers.push != NULL:
            fill(self.buffers.push, 0.0, self.length)
        if self.outside == NULL:
            return
        fill(self.outside - 1, 0.0, self.length + 1)
        for k in range(self.system.x_variance_at, self.system.dist_at):
            add_scaled(
                self.outside - 1, self.system.theta[k], self.regressors[k] - 1, self.length + 1)
        add_scaled(self.buffers.push, 1.0, self.outside, self.length)
        add_scaled(
            self.buffers.push, self.system.variance.coefficients[CARRY], self.outside - 1,
            self.length)
