"""Whole-array arithmetic: the sums, logs and exponentials that the kernels are made of."""

from libc.math cimport INFINITY, NAN, isnan, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from cvol._core.numeric.lanes cimport (
    INSTRUCTION_SET, LANES, ROUNDER, bits_of, from_bits, lane_bits, lane_min, lane_values, load,
    load_reversed, splat, store, store_bits, vec, vec_bits,
)

cdef extern from *:
    """
    #define MANTISSA_BITS 0x000fffffffffffffULL
    #define BITS_OF_ONE 0x3ff0000000000000ULL
    #define BITS_OF_ROOT_HALF 0x3fe6a09e667f3bcdULL
    #define LN2_HEAD 0.693147180369123816490 /* few enough bits for exact multiples */
    #define LN2_TAIL 1.90821492927058770002e-10
    """
    const uint64_t MANTISSA_BITS, BITS_OF_ONE, BITS_OF_ROOT_HALF
    const double LN2_HEAD, LN2_TAIL


def instruction_set():
    """The build that this module really comes from."""
    return INSTRUCTION_SET.decode()


def lanes():
    """How many doubles this build's vectors hold."""
    return LANES


cdef void fill(double* out, double value, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = value


cdef void add_scaled(double* out, double weight, const double* x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] += weight * x[t]


cdef void multiply(double* out, const double* x, const double* y, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = x[t] * y[t]


cdef void add_product(
    double* out, const double* x, const double* y, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(count):
        out[t] += x[t] * y[t]


cdef inline double across_lanes(vec values) noexcept nogil:
    cdef double lanes[LANES]
    cdef double result = 0.0
    cdef int lane
    store(lanes, values)
    for lane in range(LANES):
        result += lanes[lane]
    return result


cdef double total(const double* x, Py_ssize_t count) noexcept nogil:
    # Four running sums, here and in dot, hide the latency of an addition.
    cdef vec a = splat(0.0), b = a, c = a, d = a
    cdef double rest = 0.0
    cdef Py_ssize_t t = 0
    while t + 4 * LANES <= count:
        a += load(x + t)
        b += load(x + t + LANES)
        c += load(x + t + 2 * LANES)
        d += load(x + t + 3 * LANES)
        t += 4 * LANES
    while t + LANES <= count:
        a += load(x + t)
        t += LANES
    while t < count:
        rest += x[t]
        t += 1
    return across_lanes((a + b) + (c + d)) + rest


cdef double dot(const double* x, const double* y, Py_ssize_t count) noexcept nogil:
    cdef vec a = splat(0.0), b = a, c = a, d = a
    cdef double rest = 0.0
    cdef Py_ssize_t t = 0
    while t + 4 * LANES <= count:
        a += load(x + t) * load(y + t)
        b += load(x + t + LANES) * load(y + t + LANES)
        c += load(x + t + 2 * LANES) * load(y + t + 2 * LANES)
        d += load(x + t + 3 * LANES) * load(y + t + 3 * LANES)
        t += 4 * LANES
    while t + LANES <= count:
        a += load(x + t) * load(y + t)
        t += LANES
    while t < count:
        rest += x[t] * y[t]
        t += 1
    return across_lanes((a + b) + (c + d)) + rest


cdef inline void add_few_dots(
    double* sums, const double* x, double** rows, int row_count, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    cdef const double* y[4]
    cdef vec even[4]
    cdef vec odd[4]
    cdef Py_ssize_t t = 0, rest
    cdef int i
    for i in range(row_count):
        y[i] = rows[i] + start
        even[i] = odd[i] = splat(0.0)
    while t + 2 * LANES <= count:
        for i in range(row_count):
            even[i] += load(x + t) * load(y[i] + t)
            odd[i] += load(x + t + LANES) * load(y[i] + t + LANES)
        t += 2 * LANES
    for i in range(row_count):
        sums[i] += across_lanes(even[i] + odd[i])
    for rest in range(t, count):
        for i in range(row_count):
            sums[i] += x[rest] * y[i][rest]


cdef void add_dots(
    double* sums, const double* x, double** rows, int row_count, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """sums[i] += dot(x, rows[i] + start). Up to four rows share each load of x."""
    while row_count >= 4:
        add_few_dots(sums, x, rows, 4, start, count)
        sums, rows, row_count = sums + 4, rows + 4, row_count - 4
    if row_count == 3:
        add_few_dots(sums, x, rows, 3, start, count)
    elif row_count == 2:
        add_few_dots(sums, x, rows, 2, start, count)
    elif row_count == 1:
        sums[0] += dot(x, rows[0] + start, count)


cdef double dot_reversed(const double* x, const double* y, Py_ssize_t count) noexcept nogil:
    """The sum of x[t] y[-t]."""
    cdef vec a = splat(0.0), b = a, c = a, d = a
    cdef double rest = 0.0
    cdef Py_ssize_t t = 0
    while t + 4 * LANES <= count:
        a += load(x + t) * load_reversed(y - t)
        b += load(x + t + LANES) * load_reversed(y - t - LANES)
        c += load(x + t + 2 * LANES) * load_reversed(y - t - 2 * LANES)
        d += load(x + t + 3 * LANES) * load_reversed(y - t - 3 * LANES)
        t += 4 * LANES
    while t < count:
        rest += x[t] * y[-t]
        t += 1
    return across_lanes((a + b) + (c + d)) + rest


cdef inline vec mantissas(vec_bits bits) noexcept nogil:
    return lane_values((bits & MANTISSA_BITS) | BITS_OF_ONE)


cdef double sum_of_logs(const double* x, Py_ssize_t count) noexcept nogil:
    """Sum of ln x for up to 1,000 values with one log; NaN unless all are positive and finite."""
    cdef double products[64 + 8 * LANES]
    cdef vec least = splat(1.0), a, b, c, d, even, odd
    cdef Py_ssize_t t = 0, done = 0, stop
    cdef double result
    while t + 4 * LANES <= count:
        even = odd = splat(1.0)
        stop = min(t + 32 * LANES, count)  # products of 16
        while t + 4 * LANES <= stop:
            a, b = load(x + t), load(x + t + LANES)
            c, d = load(x + t + 2 * LANES), load(x + t + 3 * LANES)
            even *= a * b
            odd *= c * d
            least = lane_min(least, lane_min(lane_min(a, b), lane_min(c, d)))
            t += 4 * LANES
        store(products + done, even)
        store(products + done + LANES, odd)
        done += 2 * LANES
    memcpy(products + done, x + t, (count - t) * sizeof(double))
    result = log_of_product(products, done + count - t)
    # An overflow shows in the product. A negative value or an underflow on the way may not.
    if isnan(result) or any_bits(lane_bits(least - splat(1e-19))) >> 63:
        return log_of_product(x, count)
    return result


cdef inline uint64_t any_bits(vec_bits bits) noexcept nogil:
    cdef uint64_t lanes[LANES]
    cdef uint64_t result = 0
    cdef int lane
    store_bits(lanes, bits)
    for lane in range(LANES):
        result |= lanes[lane]
    return result


cdef double log_of_product(const double* x, Py_ssize_t count) noexcept nogil:
    """Exponents are added as integers and mantissas multiplied, so the product cannot overflow."""
    cdef vec even = splat(1.0), odd = even
    cdef vec_bits exponents = lane_bits(splat(0.0)), faults = exponents, first, second
    cdef double products[LANES]
    cdef uint64_t exponent_sums[LANES]
    cdef uint64_t exponent = 0, fault, bits
    cdef double product = 1.0
    cdef Py_ssize_t t = 0
    cdef int lane
    while t + 2 * LANES <= count:
        first = lane_bits(load(x + t))
        second = lane_bits(load(x + t + LANES))
        even *= mantissas(first)
        odd *= mantissas(second)
        first >>= 52
        second >>= 52
        exponents += first + second
        faults |= (first - 1) | (first + 1) | (second - 1) | (second + 1)
        t += 2 * LANES
    store(products, even * odd)
    store_bits(exponent_sums, exponents)
    fault = any_bits(faults)
    for lane in range(LANES):
        product *= products[lane]
        exponent += exponent_sums[lane]
    while t < count:
        bits = bits_of(x[t])
        product *= from_bits((bits & MANTISSA_BITS) | BITS_OF_ONE)
        bits >>= 52
        exponent += bits
        fault |= (bits - 1) | (bits + 1)
        t += 1
    if fault >> 11:  # a sign bit, or an exponent field of 0 or 2047
        return NAN
    bits = bits_of(product)
    exponent += bits >> 52
    product = from_bits((bits & MANTISSA_BITS) | BITS_OF_ONE)
    return log(product) + (<int64_t>exponent - 1023 * (count + 1)) * (LN2_HEAD + LN2_TAIL)


cdef void exp_each(double* x, Py_ssize_t count) noexcept nogil:
    """exp in place, as 2^k exp(r) with |r| <= ln(2)/2 and the Taylor series to r^13."""
    cdef double rounded, k, r, r2, r4, series, value
    cdef Py_ssize_t t
    for t in range(count):
        rounded = x[t] * (1.0 / (LN2_HEAD + LN2_TAIL)) + ROUNDER
        k = rounded - ROUNDER
        r = (x[t] - k * LN2_HEAD) - k * LN2_TAIL
        r2 = r * r
        r4 = r2 * r2
        series = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (
            1.0 / 479001600 + r * (1.0 / 6227020800.0))
        series = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (
            1.0 / 40320 + r * (1.0 / 362880)) + r4 * series
        series = (0.5 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120)) + r4 * series
        value = (1.0 + (r + r2 * series)) * from_bits((bits_of(rounded) << 52) + BITS_OF_ONE)
        value = INFINITY if x[t] > 709.0 else value
        x[t] = 0.0 if x[t] < -708.0 else value


cdef void log_each(double* x, Py_ssize_t count) noexcept nogil:
    """ln in place for positive, finite x = 2^k m, with ln m = 2 atanh((m - 1) / (m + 1))."""
    cdef double k, m, s, w, w2, w4, series
    cdef uint64_t shifted
    cdef Py_ssize_t t
    for t in range(count):
        shifted = bits_of(x[t]) + (BITS_OF_ONE - BITS_OF_ROOT_HALF)
        k = from_bits(bits_of(ROUNDER) + (shifted >> 52)) - (ROUNDER + 1023.0)
        m = from_bits((shifted & MANTISSA_BITS) + BITS_OF_ROOT_HALF)
        s = (m - 1.0) / (m + 1.0)
        w = s * s
        w2 = w * w
        w4 = w2 * w2
        series = (2.0 / 11 + w * (2.0 / 13)) + w2 * (2.0 / 15 + w * (2.0 / 17)) + w4 * (2.0 / 19)
        series = (2.0 / 3 + w * (2.0 / 5)) + w2 * (2.0 / 7 + w * (2.0 / 9)) + w4 * series
        x[t] = k * LN2_HEAD + (2.0 * s + (s * w * series + k * LN2_TAIL))


cdef void powers_of_squares(
    const double* squares, double half_power, double floor, Py_ssize_t count, double* values,
    double* slopes, double* logs,
) noexcept nogil:
    """|x|^p as x^2 (x^2 + floor)^(p/2 - 1), its derivative in x^2, and ln(x^2 + floor).

    A floor of 1e-300 only keeps the log finite. A larger one rounds off the cusp at 0.
    """
    cdef Py_ssize_t t
    for t in range(count):
        logs[t] = squares[t] + floor
    log_each(logs, count)
    for t in range(count):
        slopes[t] = (half_power - 1.0) * logs[t]
    exp_each(slopes, count)
    for t in range(count):
        values[t] = squares[t] * slopes[t]
    for t in range(count):
        slopes[t] *= 1.0 + (half_power - 1.0) * squares[t] / (squares[t] + floor)
