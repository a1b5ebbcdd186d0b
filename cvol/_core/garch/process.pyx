"""What comes after a history: exact expectations, and simulated paths."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.paths cimport (
    EXPLANATORY, TO_MEAN, TO_STATE, GarchPaths, added, new_buffers,
)
from cvol._core.garch.system cimport System, premium_term
from cvol._core.garch.variance.base cimport NEWS_OFFSET
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport fill


def resting_history(System system not None, const double[::1] theta, double variance):
    """The history of a process that has had the given variance and only its expected news."""
    cdef double unused, state, unit
    cdef int channel
    system.prepare(&theta[0])
    state = system.variance.state_of(variance, &unused)
    unit = system.variance.news_unit(state, &unused)
    rows = [0.0, 0.0, state] + [
        unit * system.variance.coefficients[system.variance.mean_news_at + channel]
        + system.variance.coefficients[NEWS_OFFSET]
        for channel in range(system.variance.channels)]
    return np.repeat(np.array(rows)[:, None], system.depth, axis=1)


cdef class Process(Arena):
    """A model with its parameters and history. `shocks` replaces its own source of z.

    `outside` has two rows: what regressors add to the mean, and to the state, in each period. Any
    regressors that the variance reads itself follow.
    """

    cdef System system
    cdef Distribution shocks
    cdef const double[:, ::1] history
    cdef const double[:, ::1] outside

    def __init__(self, System system not None, const double[::1] theta,
                 const double[:, ::1] history, Distribution shocks=None,
                 const double[:, ::1] outside=None):
        if (history.shape[0] != 3 + system.variance.channels or history.shape[1] != system.depth
                or theta.shape[0] != system.size or not system.prepare(&theta[0])):
            raise ValueError("the history or the parameters do not suit the model")
        if (EXPLANATORY if outside is None else outside.shape[0]) != (
                EXPLANATORY + system.variance.explanatory):
            raise ValueError("the regressors do not suit the model")
        self.system = system
        self.shocks = system.dist if shocks is None else shocks
        self.history = history
        self.outside = outside

    def expect(self, Py_ssize_t horizon):
        """Rows of the mean less any premium, E h, and the mean's response to a unit shock."""
        cdef Buffers buffers = new_buffers(self.system, self.outside, horizon, horizon, 1)
        cdef double[:, ::1] out = np.empty((3, horizon))
        cdef Py_ssize_t t
        with nogil:
            buffers.restore(&self.history[0, 0], buffers.depth)
            for t in range(horizon):
                buffers.push[t] = added(self.outside, TO_STATE, t)
            self.follow_mean(buffers, 0.0, horizon)
            for t in range(horizon):
                out[0, t] = (
                    self.system.mean.level + added(self.outside, TO_MEAN, t) + buffers.deviation[t])
            self.find_response(buffers, horizon, &out[2, 0])
            buffers.returns, buffers.response = &out[0, 0], &out[2, 0]
            buffers.explanatory_varies = True
            self.system.variance.expect(buffers, self.shocks, horizon, &out[1, 0])
        return np.asarray(out)

    def response(self, Py_ssize_t horizon):
        """The last row of `expect` alone."""
        cdef double[::1] out = np.empty(horizon)
        self.find_response(Buffers(0, self.system.depth, horizon), horizon, &out[0])
        return np.asarray(out)

    cdef void find_response(self, Buffers buffers, Py_ssize_t horizon, double* out) noexcept nogil:
        fill(buffers.deviation - buffers.depth, 0.0, buffers.depth)
        fill(buffers.residual - buffers.depth, 0.0, buffers.depth)
        self.follow_mean(buffers, 1.0, horizon)
        memcpy(out, buffers.deviation, horizon * sizeof(double))

    cdef void follow_mean(
        self, Buffers buffers, double first_shock, Py_ssize_t horizon
    ) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(horizon):
            self.system.mean.step(buffers, t, 1, buffers.deviation + t)
            buffers.residual[t] = first_shock if t == 0 else 0.0
            buffers.deviation[t] += buffers.residual[t]

    def impact(self, const double[::1] residuals):
        """The next variance, had the history's last residual been each of these.

        A realized measure is then what that residual implies without noise.
        """
        cdef Buffers buffers = new_buffers(self.system, self.outside, 1, 1, 1)
        cdef double[::1] out = np.empty(residuals.shape[0])
        cdef double z, variance, noise = 0.0
        cdef Py_ssize_t i
        with nogil:
            buffers.restore(&self.history[0, 0], buffers.depth)
            buffers.push[0] = added(self.outside, TO_STATE, 0)
            for i in range(residuals.shape[0]):
                (buffers.residual - 1)[0] = residuals[i]
                variance = self.system.variance.lone_variance((buffers.state - 1)[0])
                z = residuals[i] / sqrt(variance)
                if buffers.returns != NULL:
                    (buffers.returns - 1)[0] = (
                        self.system.mean.level + added(self.outside, TO_MEAN, 0) + residuals[i]
                        + self.system.price * premium_term(self.system.premium, variance))
                self.system.variance.emit_measure(buffers, -1, 1, &z, &noise)
                self.system.variance.news(buffers, -1, 1)
                self.system.variance.step(buffers, 0, 1)
                self.system.variance.variances(buffers.state, 1, &out[i])
        return np.asarray(out)

    def simulate(self, uint64_t key, Py_ssize_t paths, Py_ssize_t horizon,
                 double[:, ::1] returns=None, double[:, ::1] variances=None,
                 double[:, ::1] measures=None):
        """Each path's summed return, and rows of averages over the paths in each period.

        The rows are the variance and, with an in-mean term: that term, the return less its level
        and regressors, and the square of that. `returns`, `variances` and the logs of realized
        `measures`, periods by paths, take the last periods of every path if given.
        """
        return GarchPaths(
            self.system, self.history, self.outside, horizon, CHUNK if paths > 1 else 1
        ).run(self.shocks, key, paths, returns, variances, measures)

    def paths(self, Py_ssize_t horizon):
        """The source of paths whose shocks a caller deals."""
        return GarchPaths(self.system, self.history, self.outside, horizon, CHUNK)
