"""The rounds of the model confidence set, from mean losses and their resampled deviations.

`deviations` has a row for each model and a column for each draw. The rounds give the models in the
order in which they leave and, for all but the last, how many draws reached the statistic.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.vector cimport add_scaled, dot, fill


def pair_errors(const double[:, ::1] deviations):
    """Return the standard error of the difference between each two models."""
    cdef Py_ssize_t models = deviations.shape[0], draws = deviations.shape[1], i, j
    result = np.zeros((models, models))
    cdef double[:, ::1] errors = result
    cdef double[::1] gaps = np.empty(draws)
    with nogil:
        for i in range(models):
            check_interrupt()
            for j in range(i):
                errors[i, j] = subtract(&gaps[0], &deviations[i, 0], &deviations[j, 0], draws)
                errors[j, i] = errors[i, j]
    return result


def range_rounds(
    const double[::1] means, const double[:, ::1] deviations, const double[:, ::1] errors
):
    """Eliminate by the largest studentized difference between two models."""
    cdef Py_ssize_t models = means.shape[0], draws = deviations.shape[1], step, i, j, draw, worst
    cdef Py_ssize_t[::1] order = np.arange(models, dtype=np.intp)
    cdef Py_ssize_t[::1] counts = np.zeros(models - 1, dtype=np.intp)
    cdef double[::1] statistics = np.full(models, -INFINITY), largest = np.zeros(draws)
    cdef const double* leaving
    cdef const double* other
    cdef double ratio, weight
    with nogil:
        for step in range(models - 1):
            check_interrupt()
            worst = step
            for i in range(step, models):
                for j in range(step, models):
                    if i != j:
                        ratio = (means[order[i]] - means[order[j]]) / errors[order[i], order[j]]
                        if ratio > statistics[step]:
                            statistics[step], worst = ratio, i
            order[step], order[worst] = order[worst], order[step]
        # Backwards, each round adds one model's pairs to the maxima of the round after it.
        for step in range(models - 2, -1, -1):
            check_interrupt()
            leaving = &deviations[order[step], 0]
            for j in range(step + 1, models):
                other, weight = &deviations[order[j], 0], 1.0 / errors[order[step], order[j]]
                for draw in range(draws):
                    largest[draw] = max(largest[draw], weight * fabs(leaving[draw] - other[draw]))
            counts[step] = count_reaching(largest, statistics[step])
    return np.asarray(order), np.asarray(counts)


def max_rounds(const double[::1] means, const double[:, ::1] deviations, const double[::1] noise):
    """Eliminate by the largest studentized excess over the average of the models that remain.

    `noise` bounds each model's rounding error. A model that is the others' average has no more.
    """
    cdef Py_ssize_t models = means.shape[0], draws = deviations.shape[1], step, i, draw, worst
    cdef Py_ssize_t[::1] order = np.arange(models, dtype=np.intp)
    cdef Py_ssize_t[::1] counts = np.zeros(models - 1, dtype=np.intp)
    cdef double[::1] average = np.empty(draws), gaps = np.empty(draws), largest = np.empty(draws)
    cdef double center, least_error, statistic, ratio, weight
    with nogil:
        for step in range(models - 1):
            check_interrupt()
            center = least_error = 0.0
            fill(&average[0], 0.0, draws)
            for i in range(step, models):
                add_scaled(&average[0], 1.0 / (models - step), &deviations[order[i], 0], draws)
                center += means[order[i]] / (models - step)
                least_error += noise[order[i]] / (models - step)
            statistic, worst = -INFINITY, step
            fill(&largest[0], -INFINITY, draws)
            for i in range(step, models):
                weight = 1.0 / max(
                    subtract(&gaps[0], &deviations[order[i], 0], &average[0], draws), least_error
                )
                for draw in range(draws):
                    largest[draw] = max(largest[draw], weight * gaps[draw])
                ratio = weight * (means[order[i]] - center)
                if ratio > statistic:
                    statistic, worst = ratio, i
            order[step], order[worst] = order[worst], order[step]
            counts[step] = count_reaching(largest, statistic)
    return np.asarray(order), np.asarray(counts)


cdef double subtract(
    double* gaps, const double* x, const double* y, Py_ssize_t count
) noexcept nogil:
    """Set gaps to x - y, and return their root mean square."""
    cdef Py_ssize_t t
    for t in range(count):
        gaps[t] = x[t] - y[t]
    return sqrt(dot(gaps, gaps, count) / count)


cpdef Py_ssize_t count_reaching(const double[::1] drawn, double statistic) noexcept nogil:
    """Count the draws at or above the statistic. Ties count, however they were rounded."""
    cdef double threshold = statistic - 1e-9 * (1.0 + fabs(statistic))
    cdef Py_ssize_t draw, count = 0
    for draw in range(drawn.shape[0]):
        count += drawn[draw] >= threshold
    return count
