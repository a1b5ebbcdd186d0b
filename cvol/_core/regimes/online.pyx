"""Hamilton's filter, one return at a time."""

import numpy as np

from libc.math cimport INFINITY, exp, fmax, isfinite, log, sqrt

from cvol._core.density.base cimport Slopes
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.online cimport Online
from cvol._core.regimes.hamilton cimport Hamilton, inner_strided
from cvol._core.regimes.variances cimport VARIANCE, row_of
from cvol._core.solver.small cimport assign, inner


cdef class HamiltonOnline(Online):
    """`model` lends its chain, its recursions and its distribution; its own returns are not used.

    `probabilities` are those of the states in the coming period. `variances` has a row of the
    states' for each lag, oldest first, and then for the coming period. `residuals` has each lag's.
    """

    cdef Hamilton model
    cdef int states, depth
    cdef const double[::1] theta
    cdef double[::1] kept_probabilities, kept_residuals
    cdef double[:, ::1] kept_variances
    cdef double* filtered
    cdef double* next_probabilities
    cdef double* next_variances
    cdef double* scratch

    def __init__(self, Hamilton model not None, theta, probabilities, variances, residuals):
        self.model, self.theta = model, np.array(theta)
        self.states, self.depth = model.states, model.variances.warm_up
        if (np.shape(probabilities) != (self.states,) or np.shape(residuals) != (self.depth,)
                or np.shape(variances) != (self.depth + 1, self.states) or self.states > CHUNK
                or not model.prepare(model.checked(self.theta))):
            raise ValueError("the history or the parameters do not suit the model")
        self.kept_probabilities = np.array(probabilities)
        self.kept_variances = np.array(variances, order="C")
        self.kept_residuals = np.append(residuals, 0.0)  # with a place for the one to come
        self.filtered = self.doubles(3 * self.states)
        self.next_probabilities = self.filtered + self.states
        self.next_variances = self.filtered + 2 * self.states
        self.scratch = self.series(0, (6 + model.dist.size) * CHUNK, 0)
        self.mean = self.theta[0] if model.has_mean else 0.0
        self.volatility = sqrt(
            inner(&self.kept_probabilities[0], &self.kept_variances[self.depth, 0], self.states))

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        cdef double residual = value - self.mean, z = residual / self.volatility, variance
        cdef int states = self.states, lag
        if not isfinite(z * z):
            return False
        self.kept_residuals[self.depth] = residual
        self.find_filtered(residual)
        self.find_next()
        variance = inner(self.next_probabilities, self.next_variances, states)
        if not 0.0 < variance < INFINITY:
            return False
        for lag in range(self.depth):
            self.kept_residuals[lag] = self.kept_residuals[lag + 1]
            assign(&self.kept_variances[lag, 0], &self.kept_variances[lag + 1, 0], states)
        assign(&self.kept_variances[self.depth, 0], self.next_variances, states)
        assign(&self.kept_probabilities[0], self.next_probabilities, states)
        self.volatility, self.std_residual = sqrt(variance), z
        return True

    cdef void find_filtered(self, double residual) noexcept nogil:
        """Weigh each state by the return's density in it. In logs, so that none underflows."""
        cdef double* residuals = self.scratch
        cdef double* precisions = self.scratch + CHUNK
        cdef double* gradient = self.scratch + 2 * CHUNK
        cdef Slopes slopes = Slopes(self.scratch + 3 * CHUNK, self.scratch + 4 * CHUNK,
                                    self.scratch + 6 * CHUNK, self.scratch + 5 * CHUNK)
        cdef double highest = -INFINITY, total = 0.0
        cdef int state
        for state in range(self.states):
            residuals[state] = residual
            precisions[state] = 1.0 / self.kept_variances[self.depth, state]
        self.model.dist.log_density(residuals, precisions, self.states, slopes, gradient)
        for state in range(self.states):
            self.filtered[state] = slopes.log_density[state] + log(
                self.kept_probabilities[state] * sqrt(precisions[state]))
            highest = fmax(highest, self.filtered[state])
        for state in range(self.states):
            self.filtered[state] = exp(self.filtered[state] - highest)
            total += self.filtered[state]
        for state in range(self.states):
            self.filtered[state] /= total

    cdef void find_next(self) noexcept nogil:
        """Move the chain and each state's variance on by one period."""
        cdef int regimes = self.model.regimes, depth = self.depth, state, lag
        cdef double residual
        cdef double* row
        for lag in range(depth):
            residual = self.kept_residuals[lag + 1]
            self.model.variances.news[0][lag] = residual * residual
            self.model.variances.news[1][lag] = residual * residual if residual < 0.0 else 0.0
        for state in range(self.states):
            self.next_probabilities[state] = inner_strided(
                self.filtered + self.model.sources[state], 1, self.model.moves + state * regimes,
                regimes)
            row = row_of(self.model.variances, state, VARIANCE)
            for lag in range(depth):
                (row - depth)[lag] = self.kept_variances[lag + 1, state]
            self.model.variances.advance(state, depth, 0, 1)
            self.next_variances[state] = row[0]

    def history(self):
        """The probabilities, the variances and the residuals, as the constructor takes them."""
        residuals = np.array(self.kept_residuals)[:self.depth]
        return np.array(self.kept_probabilities), np.array(self.kept_variances), residuals
