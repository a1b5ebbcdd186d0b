"""The loop of a backtest: refit on each window, then filter until the next."""

import numpy as np

from libc.math cimport NAN

from cvol._core.garch.following cimport FIRST, STOP, Follower
from cvol._core.garch.warm_search cimport WarmSearch
from cvol._core.numeric.interrupt cimport check_interrupt

# The model's own starts are tried again once this share of a window is new, large shocks counting
# extra. Short windows have more optima, so the share is in proportion to the length.
cdef double RESHAPED_AT_1000 = 0.025


def roll(WarmSearch search not None, Follower follower not None):
    """Each refit's parameters and log-likelihood, and each period's mean and volatility.

    All are NaN where a refit fails. The follower must have the search's filter.
    """
    cdef const Py_ssize_t[:, ::1] spans = follower.spans
    cdef int size = search.filter.system.size, k
    cdef double[:, ::1] fits = np.full((spans.shape[0], size + 1), NAN)
    cdef double* theta = search.objective.theta
    cdef Py_ssize_t refit, length
    cdef double change = 0.0
    cdef bint explore
    with nogil:
        for refit in range(spans.shape[0]):
            check_interrupt()
            length = spans[refit, STOP] - spans[refit, FIRST]
            search.objective.move(spans[refit, FIRST], length)
            follower.set_backcast(refit)
            explore = change > RESHAPED_AT_1000 * length * length / 1000.0
            change *= not explore
            if not search.refit(explore):
                continue
            fits[refit, size] = search.settle()
            for k in range(size):
                fits[refit, k] = theta[k]
            search.objective.run_exactly()
            follower.online.take_over(search.filter, theta, 0)
            follower.serve(refit, None, &change)
    return np.asarray(fits), np.asarray(follower.moments)
