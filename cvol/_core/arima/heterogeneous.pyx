"""One path of a HAR model. A transform of each mean makes it no linear filter."""

from libc.math cimport exp, fmin, log, sqrt

cdef enum Transform:
    NONE, LOG, SQRT


def fill_path(double[::1] path, double[::1] expected, const double[::1] shocks, const int[::1] lags,
              const double[::1] theta, transform, bint proportional):
    """Fill in the path after its first `lags[-1]` values, and return how often it was floored.

    `theta` is the constant and a coefficient for each of the ascending lags. `expected` receives
    each period's expectation on the model's scale. A shock is added to it or, if `proportional`,
    multiplies it. It must then be positive, and the path's least value stands in where it is not.
    """
    cdef Transform kind = {None: NONE, "log": LOG, "sqrt": SQRT}[transform]
    cdef Py_ssize_t count = shocks.shape[0], terms = lags.shape[0], floored = 0, t, k, day
    if not terms or theta.shape[0] != terms + 1 or expected.shape[0] != count:
        raise ValueError("the arrays do not suit the model")
    cdef Py_ssize_t longest = lags[terms - 1]
    if path.shape[0] != longest + count or min(lags) < 1 or max(lags) != longest:
        raise ValueError("the path does not suit the lags")
    cdef double least = path[0], mean, total, value
    with nogil:
        for t in range(count):
            mean = theta[0]
            total = 0.0
            day = 0
            for k in range(terms):
                while day < lags[k]:
                    day += 1
                    total += path[longest + t - day]
                mean += theta[1 + k] * transformed(total / day, kind)
            if proportional and mean <= 0.0:
                mean = transformed(least, kind)
                floored += 1
            expected[t] = mean
            value = restored(mean * shocks[t] if proportional else mean + shocks[t], kind)
            path[longest + t] = value
            least = fmin(least, value)
    return floored


cdef inline double transformed(double value, Transform kind) noexcept nogil:
    return log(value) if kind == LOG else sqrt(value) if kind == SQRT else value


cdef inline double restored(double value, Transform kind) noexcept nogil:
    return exp(value) if kind == LOG else value * value if kind == SQRT else value
