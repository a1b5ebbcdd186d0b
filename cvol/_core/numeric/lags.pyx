"""Lag polynomials. Every mean and variance, and every derivative of one, runs on these."""

from libc.math cimport fabs

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport add_scaled, fill, total


cdef double weight_sum(Lags lags) noexcept nogil:
    return total(lags.weight, lags.count)


cdef inline void add_four(
    double* out, const double* weight, const double** x, Py_ssize_t count
) noexcept nogil:
    cdef double a = weight[0], b = weight[1], c = weight[2], d = weight[3]
    cdef Py_ssize_t t
    for t in range(count):
        out[t] = out[t] + a * x[0][t] + b * x[1][t] + c * x[2][t] + d * x[3][t]


cdef void add_lagged(
    double* out, double sign, Lags lags, const double* x, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """out[t] += sign * sum_i weight_i x[t - lag_i stride]."""
    cdef const double* rows[4]
    cdef double weights[4]
    cdef int waiting = 0, i
    if count == 1:
        out[0] += sign * lag_sum(lags, x, stride)
        return
    for i in range(lags.count):
        if lags.weight[i] != 0.0:
            rows[waiting], weights[waiting] = x - lags.lag[i] * stride, sign * lags.weight[i]
            waiting = (waiting + 1) % 4
            if not waiting:
                add_four(out, weights, rows, count)
    for i in range(waiting):
        add_scaled(out, weights[i], rows[i], count)


cdef void set_lagged(
    double* out, double constant, Lags lags, const double* x, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """`add_lagged` to a constant, in one pass where there is one lag."""
    cdef double weight
    cdef Py_ssize_t t
    if lags.count != 1 or lags.weight[0] == 0.0:
        fill(out, constant, count)
        add_lagged(out, 1.0, lags, x, stride, count)
        return
    weight, x = lags.weight[0], x - lags.lag[0] * stride
    for t in range(count):
        out[t] = constant + weight * x[t]


cdef inline vec recent_sum(
    const double* drive, const vec* powers, Py_ssize_t direction
) noexcept nogil:
    """What the last LANES values of the drive add to each of a vector of periods."""
    cdef vec result = load(drive)
    cdef int i
    for i in range(1, LANES):
        result += powers[i] * load(drive - i * direction)
    return result


cdef inline void recur_one_lag(
    double* out, const double* drive, double weight, Py_ssize_t direction, Py_ssize_t count
) noexcept nogil:
    """A first-order recursion, a vector at a time. Both pointers are at the first value to do.

    With L lanes, out[t] = sum_{i<L} w^i drive[t-i] + w^L out[t-L]. Only the last term waits for
    the previous vector, and two vectors wait on the same one, so the chain is 2 L times shorter.
    """
    cdef Py_ssize_t lowest = 0 if direction > 0 else 1 - LANES, done = 0, at
    cdef double last = out[-direction], power = 1.0
    cdef vec powers[LANES + 1]
    cdef vec carried, fresh, double_power
    cdef int i
    if count >= 2 * LANES:
        for i in range(LANES):
            last = drive[i * direction] + weight * last
            out[i * direction] = last
            power *= weight
            powers[i + 1] = splat(power)
        carried = load(out + lowest)
        done = LANES
        double_power = splat(power * power)
        while done + 2 * LANES <= count:
            at = done * direction + lowest
            fresh = recent_sum(drive + at, powers, direction)
            store(out + at, fresh + powers[LANES] * carried)
            at += LANES * direction
            fresh = recent_sum(drive + at, powers, direction) + powers[LANES] * fresh
            carried = fresh + double_power * carried
            store(out + at, carried)
            done += 2 * LANES
        if done + LANES <= count:
            at = done * direction + lowest
            store(out + at, recent_sum(drive + at, powers, direction) + powers[LANES] * carried)
            done += LANES
        last = out[(done - 1) * direction]
    while done < count:
        last = drive[done * direction] + weight * last
        out[done * direction] = last
        done += 1


cdef inline void recur_two_lags(
    double* out, const double* drive, const double* weight, Py_ssize_t direction, Py_ssize_t count
) noexcept nogil:
    """As `recur_one_lag`, with both lags in registers: a store and a load would double the wait."""
    cdef double first = weight[0], second = weight[1]
    cdef double last = out[-direction], before = out[-2 * direction]
    cdef Py_ssize_t t
    for t in range(count):
        before, last = last, (drive[t * direction] + second * before) + first * last
        out[t * direction] = last


cdef void recur(
    double* out, const double* drive, Lags lags, int direction, Py_ssize_t count
) noexcept nogil:
    """out[t] = drive[t] + sum_i weight_i out[t - lag_i direction]; the two must not overlap."""
    cdef Py_ssize_t t, step
    cdef double value
    cdef int i
    if count <= 0:
        return
    if lags.count == 0:
        for t in range(count):
            out[t] = drive[t]
    elif longest(lags) == 1 and direction == FORWARD:
        recur_one_lag(out, drive, lags.weight[0], FORWARD, count)
    elif longest(lags) == 1:
        recur_one_lag(out + count - 1, drive + count - 1, lags.weight[0], BACKWARD, count)
    elif longest(lags) == lags.count == 2 and direction == FORWARD:
        recur_two_lags(out, drive, lags.weight, FORWARD, count)
    elif longest(lags) == lags.count == 2:
        recur_two_lags(out + count - 1, drive + count - 1, lags.weight, BACKWARD, count)
    else:
        for step in range(count):
            t = step if direction == FORWARD else count - 1 - step
            value = drive[t]
            for i in range(lags.count - 1, -1, -1):  # the newest value last: it is ready last
                value += lags.weight[i] * out[t - lags.lag[i] * direction]
            out[t] = value


cdef inline Py_ssize_t recur_one_gain(
    double* out, const double* drive, const double* gain, Py_ssize_t direction, Py_ssize_t count
) noexcept nogil:
    """`recur_one_lag` with a weight for each period, on whole vectors; returns how many it did."""
    cdef Py_ssize_t lowest = 0 if direction > 0 else 1 - LANES, done = LANES, at
    cdef vec carried, fresh, weight
    cdef int i
    if count < 2 * LANES:
        return 0
    for i in range(LANES):
        out[i * direction] = drive[i * direction] + gain[i * direction] * out[(i - 1) * direction]
    carried = load(out + lowest)
    while done + LANES <= count:
        at = done * direction + lowest
        fresh, weight = load(drive + at), load(gain + at)
        for i in range(1, LANES):
            fresh += weight * load(drive + at - i * direction)
            weight *= load(gain + at - i * direction)
        carried = fresh + weight * carried
        store(out + at, carried)
        done += LANES
    return done


cdef void recur_varying(
    double* out, const double* drive, const double* gains, int depth, int direction,
    Py_ssize_t count,
) noexcept nogil:
    """out[t] = drive[t] + sum_j gains[j-1, t] out[t - j direction], in rows of CHUNK gains."""
    cdef Py_ssize_t t = 0 if direction == FORWARD else count - 1, end = t + count * direction
    cdef double last, value
    cdef int j
    if depth == 1 and direction == FORWARD:
        t += recur_one_gain(out, drive, gains, FORWARD, count)
    elif depth == 1:
        t -= recur_one_gain(out + t, drive + t, gains + t, BACKWARD, count)
    last = out[t - direction]
    while t != end:
        value = drive[t]
        for j in range(1, depth):
            value += gains[j * CHUNK + t] * out[t - (j + 1) * direction]
        last = value + gains[t] * last
        out[t] = last
        t += direction


cdef bint is_stable(Lags lags, double* work) noexcept nogil:
    """Whether x[t] = sum_i weight_i x[t - lag_i] cannot explode; work holds the longest lag.

    Runs Levinson's recursion downwards: every partial autocorrelation must be inside (-1, 1).
    """
    cdef int order = longest(lags), i, j
    cdef double partial, shrink, low, high
    fill(work, 0.0, order)
    for i in range(lags.count):
        work[lags.lag[i] - 1] = lags.weight[i]
    while order > 1:
        order -= 1
        partial = work[order]
        if not fabs(partial) < 1.0:
            return False
        shrink = 1.0 / (1.0 - partial * partial)
        for i in range((order + 1) // 2):
            j = order - 1 - i
            low, high = work[i], work[j]
            work[i] = (low + partial * high) * shrink
            work[j] = (high + partial * low) * shrink
    return order == 0 or fabs(work[0]) <= 1.0
