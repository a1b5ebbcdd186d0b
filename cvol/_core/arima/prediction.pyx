"""Exact predictions of a stationary ARMA, within its sample and after it. Names are as in exact."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy

from cvol._core.arima.exact cimport ExactArma
from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.lags cimport FORWARD, lag_sum
from cvol._core.numeric.vector cimport add_scaled
from cvol._core.solver.small cimport assign, cholesky_solve, inner


cdef int run(ExactArma arma, const double[::1] theta) except -1:
    if theta.shape[0] != arma.size + 1 or not arma.run(&theta[0]):
        raise ValueError("the parameters define no model")
    return 0


cdef void add_outer(double* factor, double* x, int size) noexcept nogil:
    """Update the `cholesky` factor of a matrix for the addition of x x'. Overwrites x."""
    cdef double tangent, cosine, old
    cdef int i, k
    for k in range(size):
        tangent = x[k] * factor[k * size + k]
        cosine = 1.0 / sqrt(1.0 + tangent * tangent)
        factor[k * size + k] *= cosine
        for i in range(k + 1, size):
            old = factor[i * size + k]
            factor[i * size + k] = cosine * (old + tangent * x[i])
            x[i] = cosine * (x[i] - tangent * old)


cdef void factor_prior(ExactArma arma, double* factor) noexcept nogil:
    """The `cholesky` factor of the precision of c, newest first, before any observation.

    Each column is the error in predicting one of the first r values of v from those before it.
    """
    cdef int r = arma.order, i, k
    for i in range(r):
        arma.presample.prior.whiten(arma.presample.impulse - (r - 1 - i), r, arma.work)
        for k in range(i + 1):
            factor[i * r + k] = arma.work[r - 1 - k]
        factor[i * r + i] = 1.0 / factor[i * r + i]


def innovations(ExactArma arma not None, const double[::1] theta):
    """Rows of each one-step error, and of its variance over that of the shocks.

    Each observation refines the estimate of c by recursive least squares, on a factor of its
    precision: near a unit root, an update of the covariance would lose every digit.
    """
    run(arma, theta)
    cdef int r = arma.order, i
    cdef double[:, ::1] out = np.ones((2, arma.length)), work = np.zeros((3 + r, r))
    cdef double* offset = &work[0, 0] if r else NULL  # the estimate so far, less the final one
    cdef double* response = offset + r
    cdef double* gain = response + r
    cdef double* factor = gain + r
    cdef Py_ssize_t t
    with nogil:
        memcpy(&out[0, 0], arma.e + r, arma.length * sizeof(double))
        for i in range(r):
            offset[i] = -arma.c[r - 1 - i]
        factor_prior(arma, factor)
        for t in range(arma.presample.reach - r):
            check_interrupt_at(t)
            for i in range(r):
                response[i] = gain[i] = arma.presample.response[t + 1 + i]
            cholesky_solve(factor, gain, r)
            out[0, t] += inner(response, offset, r)
            out[1, t] += inner(response, gain, r)
            add_scaled(offset, -out[0, t] / out[1, t], gain, r)
            add_outer(factor, response, r)
    return np.asarray(out)


def continuation(ExactArma arma not None, const double[::1] theta, Py_ssize_t horizon):
    """Rows of the coming w: its expectation, and its response to the next unit shock.

    Any further rows respond to what remains unknown of c, in independent parts with the variance
    of a shock.
    """
    run(arma, theta)
    cdef int r = arma.order, i, j
    cdef int unknown = r if arma.presample.reach == r + arma.length else 0
    cdef double[:, ::1] v = np.zeros((2 + unknown, r + horizon))
    cdef double[:, ::1] out = np.empty((2 + unknown, horizon))
    cdef const double* last = arma.presample.impulse + arma.length
    cdef double* now
    cdef Py_ssize_t t
    with nogil:
        assign(&v[0, 0], arma.v + arma.length, r)
        for i in range(unknown):
            for j in range(i + 1):
                add_scaled(&v[2 + i, 0], arma.presample.root[i * r + j], last - j, r)
        v[1, r] = 1.0
        for i in range(2 + unknown):
            for t in range(horizon):
                now = &v[i, r + t]
                now[0] += lag_sum(arma.ar, now, FORWARD)
                out[i, t] = now[0] - lag_sum(arma.unwind, now, FORWARD)
    return np.asarray(out)
