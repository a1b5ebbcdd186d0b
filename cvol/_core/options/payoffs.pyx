"""What options pay: over simulated prices, and between traders who disagree."""

import numpy as np

from libc.math cimport fabs

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt, check_interrupt_at
from cvol._core.numeric.vector cimport dot, total

cdef double ROUNDING = 1e-12  # prices this close are one price


def outside_moments(const double[::1] growth, const double[::1] strikes):
    """For each strike, the means over paths of 1[g > 0], g and g^2, in three rows.

    g is the payoff of whichever option is out of the money at a growth of 1.
    """
    cdef double[:, ::1] out = np.zeros((3, strikes.shape[0]))
    cdef double payoff[CHUNK]
    cdef double pays[CHUNK]
    cdef double strike, sign, gain
    cdef Py_ssize_t start = 0, count, k, t
    with nogil:
        while start < growth.shape[0]:
            check_interrupt_at(start)
            count = min(<Py_ssize_t>CHUNK, growth.shape[0] - start)
            for k in range(strikes.shape[0]):
                strike = strikes[k]
                sign = 1.0 if strike >= 1.0 else -1.0
                for t in range(count):
                    gain = sign * (growth[start + t] - strike)
                    payoff[t] = gain if gain > 0.0 else 0.0
                    pays[t] = 1.0 if gain > 0.0 else 0.0
                out[0, k] += total(pays, count)
                out[1, k] += total(payoff, count)
                out[2, k] += dot(payoff, payoff, count)
            start += count
    return np.asarray(out) / growth.shape[0]


def trade(const double[:, ::1] values, const double[:, ::1] quotes, double reach,
          const double[::1] payoffs, double cost, double threshold):
    """Each trader's summed profit, net position and number of trades in each period.

    `values` has a row for each trader and `quotes` one for each counterparty. They deal at the
    price `reach` of the way from the value to the quote, if it is over `threshold` from the value.
    """
    cdef Py_ssize_t periods = payoffs.shape[0], i, j, t
    cdef double[:, :, ::1] out = np.zeros((3, values.shape[0], periods))
    cdef double edge, side
    if not values.shape[1] == quotes.shape[1] == periods:
        raise ValueError("the rows differ in length")
    with nogil:
        for i in range(values.shape[0]):
            check_interrupt()
            for j in range(quotes.shape[0]):
                for t in range(periods):
                    edge = reach * (values[i, t] - quotes[j, t])
                    side = 1.0 if edge > 0.0 else -1.0
                    side = side if fabs(edge) > threshold + ROUNDING * quotes[j, t] else 0.0
                    out[0, i, t] += (
                        side * (payoffs[t] - (values[i, t] - edge)) - fabs(side) * cost)
                    out[1, i, t] += side
                    out[2, i, t] += fabs(side)
    return np.asarray(out)
