"""The filter of stochastic volatility, one return at a time."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, fmax, isfinite, log

from cvol._core.numeric.online cimport Online
from cvol._core.solver.small cimport assign
from cvol._core.stochastic.states cimport MOMENT_COUNT, Transition


cdef class KalmanOnline(Online):
    """Each of `predictions` is a state's mean, over the rows of its covariance.

    The first is the model's, and is `matched` or not. A second, which always is, shows when
    Kalman's lags behind. The log square of a return is that of its distance from `mean`, or of
    `smallest` if that is more; a return of zero has `zero_log_square`, which may be NaN.
    """

    cdef Transition transition
    cdef double mu, shock_variance, smallest, zero_log_square
    cdef bint matched
    cdef double[:, :, ::1] kept, trial

    def __init__(self, Transition transition not None, double mu, double sigma, bint matched,
                 predictions, double mean, double smallest, double zero_log_square):
        size = transition.size
        if np.shape(predictions) not in ((1, size + 1, size), (2, size + 1, size)):
            raise ValueError("the predictions do not suit the model")
        self.transition, self.matched = transition, matched
        self.mu, self.shock_variance = mu, sigma * sigma
        self.mean, self.smallest, self.zero_log_square = mean, smallest, zero_log_square
        self.kept = np.array(predictions, order="C")
        self.trial = np.array(predictions, order="C")
        self.volatility = self.trial_volatility()

    cdef double trial_volatility(self) noexcept nogil:
        return exp(0.5 * (self.mu + self.trial[0, 0, 0] + 0.5 * self.trial[0, 1, 0]))

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        cdef int count = self.kept.shape[0] * self.kept.shape[1] * self.kept.shape[2], k
        cdef double z = (value - self.mean) / self.volatility, log_square, volatility
        cdef double moments[MOMENT_COUNT]
        if not isfinite(z * z):
            return False
        if value == 0.0:
            log_square = self.zero_log_square
        else:
            log_square = 2.0 * log(fmax(fabs(value - self.mean), self.smallest))
        assign(&self.trial[0, 0, 0], &self.kept[0, 0, 0], count)
        for k in range(self.kept.shape[0]):
            self.transition.step(log_square - self.mu, self.shock_variance, self.matched or k > 0,
                                 &self.trial[k, 0, 0], &self.trial[k, 1, 0], moments, 1)
        volatility = self.trial_volatility()
        if not 0.0 < volatility * volatility < INFINITY:
            return False
        assign(&self.kept[0, 0, 0], &self.trial[0, 0, 0], count)
        self.volatility, self.std_residual = volatility, z
        return True

    def predictions(self):
        return np.array(self.kept)
