"""Black-Scholes prices, Greeks and implied volatilities, a chunk of options at a time.

With x = |ln(forward / strike)|, s = volatility sqrt(years) and d = s / 2 - x / s, a call or a put
is worth its intrinsic value, plus the lesser of the discounted spot and strike times

    share = phi(d) (R(-d) - R(s - d)),        1 - share = phi(d) (R(d) + R(s - d))

where R is Mills' ratio. Taking phi(d) out keeps the digits that Phi(d1) - Phi(d2) loses.
"""

import numpy as np

from libc.math cimport NAN, fabs, sqrt
from libc.string cimport memcpy

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.vector cimport exp_each, log_each
from cvol._core.options.mills cimport mills_ratio

cdef extern from *:
    """
    #define NORMAL_PEAK 0.398942280401432677940 /* phi(0) */
    #define EPSILON 2.220446049250313e-16
    #define TINY 1e-300
    #define FAR 1e100 /* stands for an infinite d */
    """
    const double NORMAL_PEAK, EPSILON, TINY, FAR

cpdef enum Verdict:  # on a price whose volatility is sought
    FOUND, TOO_LOW, TOO_HIGH, UNINFORMATIVE

cdef enum:  # the arguments. GIVEN is the volatility or the price; SIGN is 1 for a call, else -1.
    SPOT, STRIKE, YEARS, RATE, YIELD, SIGN, GIVEN, ARGUMENTS

cdef double LOOSEST = 1e-6  # the most that rounding may move a volatility that is still reported


cdef struct Chunk:
    double[ARGUMENTS][CHUNK] given
    double[CHUNK] asset  # the spot less the dividends before expiry
    double[CHUNK] cash  # the discounted strike
    double[CHUNK] moneyness  # ln(asset / cash)
    double[CHUNK] intrinsic


cdef inline double lesser(double a, double b) noexcept nogil:
    return b if b < a else a  # unlike fmin, it vectorises


cdef inline double greater(double a, double b) noexcept nogil:
    return b if b > a else a


cdef inline double small_expm1(double y) noexcept nogil:
    """exp(y) - 1 for |y| <= 1/8."""
    cdef double series = 1.0
    cdef int k
    for k in range(10):
        series = 1.0 + series * y * (1.0 / (11 - k))
    return y * series


cdef inline double share_over_density(double x, double s, bint rest) noexcept nogil:
    """share / phi(d), which needs d <= 1; or if `rest`, (share - 1) / phi(d), which needs d >= -1.

    Where R(h - t) - R(h + t) would cancel, with h = x / s and t = s / 2, it is a series in t.
    """
    cdef double h = lesser(x / s, FAR), t = 0.5 * s
    cdef bint close = (s < 0.5) & (x < 0.5) & (not rest)
    cdef double first = mills_ratio(h if close else t - h if rest else h - t)
    cdef double even = first, odd = t * (1.0 - h * first), series = odd
    cdef int k
    for k in range(1, 8):
        even = (t * t * even - 0.5 * x * odd) * (1.0 / (2 * k))
        odd = (t * t * odd - 0.5 * x * even) * (1.0 / (2 * k + 1))
        series += odd
    first = (-first if rest else first) - mills_ratio(h + t)
    return 2.0 * series if close else first


cdef void shares_over_density(
    const double* x, const double* s, const double* side, Py_ssize_t count, double* out
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = share_over_density(x[t], s[t], side[t] < 0.0)


cdef inline double first_guess(double x, double target, double logs, bint rest) noexcept nogil:
    """An s within 30% of the root, given `logs`, which is near d^2."""
    cdef double d = sqrt(greater(logs, 0.0)), total = d + sqrt(d * d + 2.0 * x)
    return greater(total, 1.35) if rest else 2.0 * x / (total + TINY) + target / NORMAL_PEAK


cdef void solve(
    const double* x, const double* target, const double* side, Py_ssize_t count, double* s,
    double* scaled,
) noexcept nogil:
    """Find the s at which the share, or 1 - share where `side` is -1, equals `target` <= 1/2.

    Both have concave logs. Each Householder step on them quadruples the correct digits, so three
    are enough for all. `scaled` is left holding `share_over_density`.
    """
    cdef double logs[CHUNK]
    cdef double h, d, newton, slope, second, third
    cdef Py_ssize_t t
    for t in range(count):
        logs[t] = 0.5 if side[t] < 0.0 else target[t] + 0.3 * x[t] / (1.0 + 0.6 * x[t])
        logs[t] /= target[t]
    log_each(logs, count)
    for t in range(count):
        s[t] = 1.0 + logs[t]
    log_each(s, count)
    for t in range(count):
        s[t] = first_guess(x[t], target[t], 2.0 * logs[t] - s[t], side[t] < 0.0)
    for _ in range(3):
        shares_over_density(x, s, side, count, scaled)
        for t in range(count):
            logs[t] = fabs(scaled[t]) * NORMAL_PEAK / target[t]
        log_each(logs, count)
        for t in range(count):  # derivatives are in units of s, and over the first
            h, slope = x[t] / s[t], s[t] / scaled[t]
            d = 0.5 * s[t] - h
            newton = (0.5 * d * d - logs[t]) / slope
            second = h * h - 0.25 * s[t] * s[t] - slope
            third = second * (second - slope) - 3.0 * h * h - 0.25 * s[t] * s[t]
            s[t] += s[t] * newton * (1.0 + 0.5 * newton * second) / (
                1.0 + newton * (second + newton * third * (1.0 / 6)))


cdef void spreads(const Chunk* chunk, Py_ssize_t count, double* out) noexcept nogil:
    """s, kept from 0 so that the formulas give their limits."""
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = lesser(greater(chunk.given[GIVEN][t] * sqrt(chunk.given[YEARS][t]), TINY), FAR)


cdef class Options:
    """Rows of equal length: spot, strike, years, rate, yield, sign, and volatility or price."""

    cdef Py_ssize_t length
    cdef const char* starts[ARGUMENTS]
    cdef Py_ssize_t strides[ARGUMENTS]
    cdef list rows  # keeps their memory

    def __init__(self, list rows not None):
        cdef const double[:] row
        self.rows, self.length = rows, len(rows[0])
        for k in range(ARGUMENTS):
            row = rows[k]
            if row.shape[0] != self.length:
                raise ValueError("the rows differ in length")
            self.starts[k] = <const char*>&row[0] if self.length else NULL
            self.strides[k] = row.strides[0]

    cdef Py_ssize_t load(self, Py_ssize_t start, Chunk* chunk) noexcept nogil:
        """Fill a chunk from `start` on, and count its options."""
        cdef Py_ssize_t count = min(<Py_ssize_t>CHUNK, self.length - start), t
        cdef double spot, strike, ratio, paid, earned, gap, lost
        cdef int k
        for k in range(ARGUMENTS):
            for t in range(count):
                chunk.given[k][t] = (<double*>(self.starts[k] + (start + t) * self.strides[k]))[0]
        for t in range(count):
            chunk.asset[t] = -chunk.given[YIELD][t] * chunk.given[YEARS][t]
            chunk.cash[t] = -chunk.given[RATE][t] * chunk.given[YEARS][t]
            chunk.moneyness[t] = chunk.given[SPOT][t] / chunk.given[STRIKE][t]
        exp_each(chunk.asset, count)
        exp_each(chunk.cash, count)
        log_each(chunk.moneyness, count)
        for t in range(count):
            spot, strike = chunk.given[SPOT][t], chunk.given[STRIKE][t]
            paid = chunk.given[YIELD][t] * chunk.given[YEARS][t]
            earned = chunk.given[RATE][t] * chunk.given[YEARS][t]
            chunk.asset[t] *= spot
            chunk.cash[t] *= strike
            # Near the money and near expiry, spot - strike is exact and its ratio is not.
            ratio = spot / strike
            lost = ((spot - strike) / strike - (ratio - 1.0)) / ratio
            chunk.moneyness[t] += (earned - paid) + (lost if fabs(ratio - 1.0) < 0.5 else 0.0)
            gap = (spot - strike) + (spot * small_expm1(-paid) - strike * small_expm1(-earned))
            gap = gap if fabs(paid) + fabs(earned) < 0.125 else chunk.asset[t] - chunk.cash[t]
            chunk.intrinsic[t] = greater(chunk.given[SIGN][t] * gap, 0.0)
        return count

    def prices(self):
        cdef double[::1] out = np.empty(self.length)
        cdef Chunk chunk
        cdef double[CHUNK] x, s, side, density, scaled
        cdef double d, share
        cdef Py_ssize_t start = 0, count, t
        with nogil:
            while start < self.length:
                check_interrupt_at(start)
                count = self.load(start, &chunk)
                spreads(&chunk, count, s)
                for t in range(count):
                    x[t] = fabs(chunk.moneyness[t])
                    d = 0.5 * s[t] - x[t] / s[t]
                    density[t], side[t] = -0.5 * d * d, 0.5 - d
                shares_over_density(x, s, side, count, scaled)
                exp_each(density, count)
                for t in range(count):
                    share = (1.0 if side[t] < 0.0 else 0.0) + NORMAL_PEAK * density[t] * scaled[t]
                    out[start + t] = chunk.intrinsic[t] + lesser(chunk.asset[t], chunk.cash[t]) * (
                        share if (share > 0.0) & (s[t] > TINY) else 0.0)
                start += count
        return np.asarray(out)

    def greeks(self):
        """Rows of delta, gamma, vega, theta, rho and the derivative in the yield."""
        cdef double[:, ::1] out = np.empty((6, self.length))
        cdef Chunk chunk
        cdef double[2][CHUNK] density, chance  # at d1 and d2, taken with the option's sign
        cdef double[6][CHUNK] rows
        cdef double[CHUNK] s
        cdef double d, spot, years, held, owed, height, decay
        cdef Py_ssize_t start = 0, count, t
        cdef int k
        with nogil:
            while start < self.length:
                check_interrupt_at(start)
                count = self.load(start, &chunk)
                spreads(&chunk, count, s)
                for k in range(2):
                    for t in range(count):
                        d = chunk.given[SIGN][t] * (chunk.moneyness[t] / s[t] + (0.5 - k) * s[t])
                        chance[k][t], density[k][t] = d, -0.5 * d * d
                    exp_each(density[k], count)
                    for t in range(count):
                        d = chance[k][t]
                        height = NORMAL_PEAK * density[k][t] * mills_ratio(lesser(fabs(d), FAR))
                        chance[k][t] = chunk.given[SIGN][t] * (1.0 - height if d > 0.0 else height)
                for t in range(count):
                    s[t] = s[t] if s[t] > TINY else 0.0
                for t in range(count):  # at s = 0, `greater` turns 0 / 0 into its limit
                    spot, years = chunk.given[SPOT][t], chunk.given[YEARS][t]
                    held, owed = chunk.asset[t] * chance[0][t], chunk.cash[t] * chance[1][t]
                    height = NORMAL_PEAK * density[0][t] * chunk.asset[t]
                    decay = greater(0.0, 0.5 * height * chunk.given[GIVEN][t] / sqrt(years))
                    rows[0][t] = held / spot
                    rows[1][t] = greater(0.0, height / (spot * spot * s[t]))
                    rows[2][t] = height * sqrt(years)
                    rows[3][t] = chunk.given[YIELD][t] * held - chunk.given[RATE][t] * owed - decay
                    rows[4][t] = years * owed
                    rows[5][t] = -years * held
                for k in range(6):
                    memcpy(&out[k, start], rows[k], count * sizeof(double))
                start += count
        return np.asarray(out)

    def implied(self):
        """The volatilities, NaN where there is none, and a `Verdict` on each price."""
        cdef double[::1] out = np.empty(self.length)
        cdef signed char[::1] verdicts = np.empty(self.length, np.int8)
        cdef Chunk chunk
        cdef double[CHUNK] x, target, side, s, scaled, above, below, blur
        cdef double price, ceiling, room, years
        cdef Py_ssize_t start = 0, count, t
        cdef Verdict verdict
        with nogil:
            while start < self.length:
                check_interrupt_at(start)
                count = self.load(start, &chunk)
                for t in range(count):
                    price, x[t] = chunk.given[GIVEN][t], fabs(chunk.moneyness[t])
                    ceiling = chunk.asset[t] if chunk.given[SIGN][t] > 0.0 else chunk.cash[t]
                    above[t], below[t] = price - chunk.intrinsic[t], ceiling - price
                    side[t] = -1.0 if below[t] < above[t] else 1.0
                    target[t] = greater(
                        lesser(above[t], below[t]) / lesser(chunk.asset[t], chunk.cash[t]), TINY)
                    # Elsewhere, a price in the money comes from a difference of this size.
                    blur[t] = EPSILON * (ceiling if chunk.intrinsic[t] > 0.0 else fabs(price))
                solve(x, target, side, count, s, scaled)
                for t in range(count):
                    room, years = lesser(above[t], below[t]), chunk.given[YEARS][t]
                    if above[t] < -8.0 * blur[t] or chunk.given[GIVEN][t] < 0.0:
                        verdict = TOO_LOW
                    elif below[t] < -8.0 * blur[t]:
                        verdict = TOO_HIGH
                    elif (years > 0.0 and target[t] > TINY and room > 8.0 * blur[t]
                          and blur[t] * fabs(scaled[t]) <= LOOSEST * room * s[t]):
                        verdict = FOUND
                    else:
                        verdict = UNINFORMATIVE
                    verdicts[start + t] = verdict
                    out[start + t] = s[t] / sqrt(years) if verdict == FOUND else NAN
                start += count
        return np.asarray(out), np.asarray(verdicts)
