"""The loop of a backtest: refit on each window, then filter until the next."""

import numpy as np

from libc.math cimport NAN

from cvol._core.garch.filter cimport Filter
from cvol._core.garch.online cimport GarchOnline
from cvol._core.garch.warm_search cimport WarmSearch
from cvol._core.numeric.online cimport ACCEPTED

cdef enum:  # columns of the spans
    FIRST, STOP, SERVES_UNTIL

# The model's own starts are tried again once this share of a window is new, large shocks counting
# extra. Short windows have more optima, so the share is in proportion to the length.
cdef double RESHAPED_AT_1000 = 0.025


def roll(WarmSearch search not None, GarchOnline online not None, const Py_ssize_t[:, ::1] spans,
         const double[::1] backcasts, const double[:, ::1] rows, const int[::1] stop):
    """Each refit's parameters and log-likelihood, and each period's mean and volatility.

    All are NaN where a refit fails. `rows` holds each period's regressors. Another thread ends the
    loop by setting `stop`.
    """
    cdef Filter filter = search.filter
    cdef int size = filter.system.size, k
    cdef const double[::1] returns = filter.inputs.all_returns
    cdef const double[::1] measures = filter.inputs.all_measures
    cdef double[:, ::1] fits = np.full((spans.shape[0], size + 1), NAN)
    cdef double[:, ::1] moments = np.full((2, returns.shape[0]), NAN)
    cdef double[::1] history = np.empty(filter.buffers.row_count() * filter.buffers.depth)
    cdef double* theta = search.objective.theta
    cdef const double* x = NULL
    cdef Py_ssize_t refit, length, t
    cdef double change = 0.0, z, measure
    cdef bint explore
    with nogil:
        for refit in range(spans.shape[0]):
            if stop[0]:
                break
            length = spans[refit, STOP] - spans[refit, FIRST]
            search.objective.move(spans[refit, FIRST], length)
            if backcasts is not None:
                filter.startup.given = backcasts[refit]
            explore = change > RESHAPED_AT_1000 * length * length / 1000.0
            change *= not explore
            if not search.refit(explore):
                continue
            fits[refit, size] = search.settle()
            for k in range(size):
                fits[refit, k] = theta[k]
            search.objective.run_exactly()
            filter.buffers.save(length, &history[0])
            online.load(theta, &history[0],
                        0.0 if filter.inputs.outside == NULL else filter.inputs.outside[length - 1])
            for t in range(spans[refit, STOP], spans[refit, SERVES_UNTIL]):
                if rows.shape[1]:
                    x = &rows[t, 0]
                if not online.look(x):
                    break
                moments[0, t], moments[1, t] = online.mean, online.volatility
                z = (returns[t] - online.mean) / online.volatility
                change += 0.5 + 0.5 * z * z
                measure = 0.0 if measures is None else measures[t]
                if online.absorb(returns[t], measure, x) != ACCEPTED:
                    break
    return np.asarray(fits), np.asarray(moments)
