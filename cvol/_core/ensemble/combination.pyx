"""The geometric mean of the members' volatilities, each held within a factor of an anchor's.

A member outside those limits counts as if it were on them, and with a mean of 0. One with no
variance at all counts as the anchor. Without any member, the result is the anchor's.
"""

import numpy as np

from libc.math cimport pow, sqrt

from cvol._core.numeric.vector cimport exp_each, fill, log_each

WIDEST_FACTOR = 3.0  # between volatilities

cdef double HIGHEST = WIDEST_FACTOR ** 2, LOWEST = WIDEST_FACTOR ** -2


cdef Combination combination(
    const double* anchor, Py_ssize_t count, double* means, double* volatilities
) noexcept nogil:
    fill(means, 0.0, count)
    fill(volatilities, 1.0, count)
    return Combination(anchor, means, volatilities, count, 0)


cdef void add_member(
    Combination* whole, const double* means, const double* variances
) noexcept nogil:
    cdef const double* anchor = whole.anchor
    cdef double* sums = whole.means
    cdef double* products = whole.volatilities
    cdef double ratio, held, mean
    cdef Py_ssize_t i
    for i in range(whole.count):
        ratio, mean = variances[i] / anchor[i], means[i]
        held = HIGHEST if ratio > HIGHEST else ratio
        held = LOWEST if held < LOWEST else held
        products[i] *= held if held == held else 1.0
        sums[i] += mean if held == ratio else 0.0
    whole.members += 1


cdef void conclude(Combination* whole, double shift, double scale) noexcept nogil:
    """Leave the means and the volatilities of returns whose residuals are ``shift + scale z``."""
    cdef const double* anchor = whole.anchor
    cdef double* means = whole.means
    cdef double* values = whole.volatilities
    cdef double share = 1.0 / max(whole.members, 1), volatility
    cdef Py_ssize_t i
    if whole.count == 1:
        values[0] = pow(values[0], share)
    else:
        log_each(values, whole.count)
        for i in range(whole.count):
            values[i] *= share
        exp_each(values, whole.count)
    for i in range(whole.count):
        volatility = sqrt(values[i] * anchor[i])
        means[i] = share * means[i] + shift * volatility
        values[i] = scale * volatility


def combine(const double[::1] anchor, members):
    """Rows of the uncalibrated means and volatilities, from each member's means and variances."""
    cdef double[:, ::1] out = np.empty((2, anchor.shape[0]))
    cdef Combination whole = combination(&anchor[0], anchor.shape[0], &out[0, 0], &out[1, 0])
    cdef const double[::1] means, variances
    for means, variances in members:
        if not means.shape[0] == variances.shape[0] == anchor.shape[0]:
            raise ValueError("the members must cover the same periods")
        add_member(&whole, &means[0], &variances[0])
    conclude(&whole, 0.0, 1.0)
    return np.asarray(out)
