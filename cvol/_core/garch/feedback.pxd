# Recursions whose news depend on the state, over hundreds of lags.
#
# No transform can run ahead of such a recursion. It takes a block of periods at a time: what all
# earlier blocks add is summed in registers, and only lags within the block wait on one another.

from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport BACKWARD, FORWARD, Lags, lag_sum
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport fill

cdef enum:
    VECTORS = 8  # in a block
    GROUP = 4  # lags a vector apart, which share their loads


cdef inline int block_size(Py_ssize_t left) noexcept nogil:
    return VECTORS * LANES if left >= VECTORS * LANES else 1


cdef inline void add_known(
    double* out, Lags weights, double* x, int direction, int count
) noexcept nogil:
    """Add each period's sum over the lags that lie outside a block of x, which it clears."""
    cdef vec sums[VECTORS]
    cdef vec group[GROUP]
    cdef vec values
    cdef const double* oldest
    cdef int done = 0, lane, j, k
    if count == 1:
        out[0] += lag_sum(weights, x, direction)
        return
    fill(x, 0.0, count)
    for k in range(VECTORS):
        sums[k] = load(out + k * LANES)
    while done + GROUP * LANES <= weights.count:
        for lane in range(done, done + LANES):
            oldest = x - (lane + 1) * direction - (GROUP - 1) * LANES * (direction == FORWARD)
            for j in range(GROUP):
                group[j] = splat(
                    weights.weight[lane + (GROUP - 1 - j if direction == FORWARD else j) * LANES])
            for k in range(VECTORS + GROUP - 1):
                values = load(oldest + k * LANES)
                for j in range(GROUP):
                    if 0 <= k - j < VECTORS:
                        sums[k - j] += group[j] * values
        done += GROUP * LANES
    for j in range(done, weights.count):
        for k in range(VECTORS):
            sums[k] += splat(weights.weight[j]) * load(x - (j + 1) * direction + k * LANES)
    for k in range(VECTORS):
        store(out + k * LANES, sums[k])


cdef inline double nearest_sum(
    Lags weights, int count, const double* x, int direction
) noexcept nogil:
    return lag_sum(Lags(count, weights.lag, weights.weight), x, direction)


cdef inline void feed_states(
    Variance variance, Buffers buffers, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Fill the states and the news from known residuals. It adds to the buffers' push."""
    cdef int count, channel, i
    while start < stop and not interrupted_at(start & -(VECTORS * LANES)):
        count = block_size(stop - start)
        for channel in range(buffers.channels):
            add_known(buffers.push + start, variance.weights(variance.coefficients, channel),
                      buffers.news[channel] + start, FORWARD, count)
        for i in range(count):
            buffers.news_reach = i
            variance.lone_step(buffers, start + i)
            variance.lone_news(buffers, start + i, buffers.residual[start + i])
        start += count
    buffers.news_reach = 0


cdef inline void feed_forward(
    Variance variance, Buffers buffers, Py_ssize_t start, Py_ssize_t count, double* drive,
    double* state, double* echoes, Py_ssize_t pitch,
) noexcept nogil:
    """Changes in the states, and their echoes in each channel's news. It adds to `drive`.

    Without a `drive` the states are start-up values, and already filled.
    """
    cdef Lags memory = variance.memory(variance.coefficients), weights
    cdef double change
    cdef Py_ssize_t first = 0, t
    cdef int size, channel
    while first < count:
        size = block_size(count - first)
        for channel in range(buffers.channels if drive != NULL else 0):
            add_known(drive + first, variance.weights(variance.coefficients, channel),
                      echoes + channel * pitch + first, FORWARD, size)
        for t in range(first, first + size):
            if drive != NULL:
                change = drive[t] + lag_sum(memory, state + t, FORWARD)
                for channel in range(buffers.channels):
                    weights = variance.weights(variance.coefficients, channel)
                    change += nearest_sum(weights, t - first, echoes + channel * pitch + t, FORWARD)
                state[t] = change
            for channel in range(buffers.channels):
                echoes[channel * pitch + t] = buffers.feedback[channel][start + t] * state[t]
        first += size


cdef inline void feed_back(
    Variance variance, Buffers buffers, Py_ssize_t start, Py_ssize_t count, const double* direct,
    double* by_state, double* out,
) noexcept nogil:
    """The transpose of `feed_forward`. `out` is `by_state` itself, unless in the start-up."""
    cdef double known[CHUNK]
    cdef double by_news[CHUNK]
    cdef Lags memory = variance.memory(variance.coefficients), weights
    cdef double value
    cdef Py_ssize_t stop = count, first, t
    cdef int channels = buffers.channels if start >= 0 else 0, size, channel
    while stop > 0:
        size = block_size(stop)
        first = stop - size
        for t in range(first, stop):
            known[t] = direct[t]
        for channel in range(channels):
            fill(by_news, 0.0, size)
            add_known(by_news, variance.weights(variance.coefficients, channel), by_state + first,
                      BACKWARD, size)
            for t in range(first, stop):
                known[t] += buffers.feedback[channel][start + t] * by_news[t - first]
        for t in range(stop - 1, first - 1, -1):
            value = known[t] + lag_sum(memory, by_state + t, BACKWARD)
            for channel in range(channels):
                weights = variance.weights(variance.coefficients, channel)
                value += buffers.feedback[channel][start + t] * nearest_sum(
                    weights, stop - 1 - t, by_state + t, BACKWARD)
            out[t] = value
        stop = first
