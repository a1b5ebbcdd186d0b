"""The loop of a backtest: refit on each window, then filter until the next."""

import numpy as np

from libc.math cimport NAN, isfinite

from cvol._core.garch.filter cimport Filter
from cvol._core.garch.likelihood cimport Likelihood
from cvol._core.garch.online cimport GarchOnline
from cvol._core.garch.stability cimport Stability
from cvol._core.garch.warm_search cimport WarmSearch
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.online cimport ACCEPTED
from cvol._core.risk.past cimport TailRecorder

cdef enum:  # columns of the spans
    FIRST, STOP, SERVES_UNTIL

# The model's own starts are tried again once this share of a window is new, large shocks counting
# extra. Short windows have more optima, so the share is in proportion to the length.
cdef double RESHAPED_AT_1000 = 0.025


def roll(WarmSearch search not None, GarchOnline online not None, const Py_ssize_t[:, ::1] spans,
         const double[::1] backcasts, const double[:, ::1] rows):
    """Each refit's parameters and log-likelihood, and each period's mean and volatility.

    All are NaN where a refit fails. `rows` holds each period's regressors.
    """
    cdef Filter filter = search.filter
    cdef int size = filter.system.size, k
    cdef double[:, ::1] fits = np.full((spans.shape[0], size + 1), NAN)
    cdef double[:, ::1] moments = np.full((2, filter.inputs.all_returns.shape[0]), NAN)
    cdef double* theta = search.objective.theta
    cdef Py_ssize_t refit, length
    cdef double change = 0.0
    cdef bint explore
    with nogil:
        for refit in range(spans.shape[0]):
            check_interrupt()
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
            online.take_over(filter, theta, 0)
            change += serve(online, filter, &spans[refit, 0], rows, moments, None)
    return np.asarray(fits), np.asarray(moments)


def follow(Filter filter not None, GarchOnline online not None, const Py_ssize_t[:, ::1] spans,
           const double[::1] backcasts, const double[:, ::1] rows, const double[:, ::1] thetas,
           TailRecorder recorder):
    """The same as `roll`, at the parameters that are given for each window.

    With a recorder, those are estimates: it notes their tails, and their likelihood is left at 0.
    """
    cdef int size = filter.system.size, k
    cdef Likelihood likelihood = Likelihood(filter)
    cdef Stability stability = Stability(filter)
    cdef double[:, ::1] fits = np.zeros((spans.shape[0], size + 1))
    cdef double[:, ::1] moments = np.full((2, filter.inputs.all_returns.shape[0]), NAN)
    cdef double[::1] scratch = np.zeros(size)
    cdef double* theta
    cdef Py_ssize_t refit, kept = 0
    if thetas.shape[0] != spans.shape[0] or thetas.shape[1] != size:
        raise ValueError("there must be parameters for each window")
    online.reserve(0 if recorder is None else filter.length)
    with nogil:
        for refit in range(spans.shape[0]):
            check_interrupt()
            theta = &fits[refit, 0]
            for k in range(size):
                theta[k] = thetas[refit, k]
            filter.length = spans[refit, STOP] - spans[refit, FIRST]
            filter.inputs.move(spans[refit, FIRST], filter.length)
            if backcasts is not None:
                filter.startup.given = backcasts[refit]
            if recorder is not None:
                filter.run(theta)
                kept = filter.length - filter.startup.first_counted
            else:
                fits[refit, size] = likelihood.value(theta, &scratch[0])
                if not (isfinite(fits[refit, size]) and stability.growth_rate() < 0.0):
                    fits[refit, :] = NAN
                    continue
            if filter.targeting is not None:
                theta[filter.system.variance_at] = filter.targeting.omega
            online.take_over(filter, theta, kept)
            serve(online, filter, &spans[refit, 0], rows, moments, recorder)
    return np.asarray(fits), np.asarray(moments)


cdef double serve(
    GarchOnline online, Filter filter, const Py_ssize_t* span, const double[:, ::1] rows,
    double[:, ::1] moments, TailRecorder recorder,
) noexcept nogil:
    """Filter the periods that a refit serves. Returns their count, large shocks counting extra."""
    cdef const double* x = NULL
    cdef double change = 0.0, value, z, measure = 0.0
    cdef Py_ssize_t t
    for t in range(span[<int>STOP], span[<int>SERVES_UNTIL]):
        if rows.shape[1]:
            x = &rows[t, 0]
        if not online.look(x):
            break
        moments[0, t], moments[1, t] = online.mean, online.volatility
        value = filter.inputs.all_returns[t]
        if recorder is not None:
            recorder.record(t, online, value)
        z = (value - online.mean) / online.volatility
        change += 0.5 + 0.5 * z * z
        if filter.system.variance.measure_size:
            measure = filter.inputs.all_measures[t]
        if online.absorb(value, measure, x) != ACCEPTED:
            break
    return change
