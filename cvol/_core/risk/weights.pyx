"""Sums and quantiles of weighted values."""

from libc.math cimport NAN, fmax, fmin

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport total
from cvol._core.risk.design cimport REPLICATES


cdef void sum_by_replicate(
    const double* weights, const double* values, Py_ssize_t count, double* sums, double* squares
) noexcept nogil:
    """The weighted sums of the values, and of their squares."""
    cdef vec lane_sums[REPLICATES]
    cdef vec lane_squares[REPLICATES]
    cdef vec value, part
    cdef Py_ssize_t first = 0
    cdef int k
    for k in range(REPLICATES // LANES):
        lane_sums[k] = lane_squares[k] = splat(0.0)
    while first < count:
        for k in range(REPLICATES // LANES):
            value = load(values + first + k * LANES)
            part = load(weights + first + k * LANES) * value
            lane_sums[k] += part
            lane_squares[k] += part * value
        first += REPLICATES
    for k in range(REPLICATES // LANES):
        store(sums + k * LANES, lane_sums[k])
        store(squares + k * LANES, lane_squares[k])


cdef double weighted_quantile(
    const double* losses, const double* weights, Py_ssize_t count, double room, double* scratch
) noexcept nogil:
    """The least loss with no more weight than `room` above it, by quickselect.

    `scratch` holds twice the count.
    """
    cdef double* kept_weights = scratch + count
    cdef double found = NAN, pivot, sign, whole, loss
    cdef Py_ssize_t kept, i
    while count:
        pivot = median(losses[count // 7], losses[count // 2], losses[count - 1])
        sign = 1.0 if weight_above(losses, weights, count, pivot) > room else -1.0
        whole, kept = total(weights, count), 0
        for i in range(count):
            loss = losses[i]
            scratch[kept], kept_weights[kept] = loss, weights[i]
            kept += sign * (loss - pivot) > 0.0
        if sign < 0.0:
            found = pivot
            room -= whole - total(kept_weights, kept)
        losses, weights, count = scratch, kept_weights, kept
    return found


cdef inline double median(double a, double b, double c) noexcept nogil:
    return fmax(fmin(a, b), fmin(fmax(a, b), c))


cdef double weight_above(
    const double* losses, const double* weights, Py_ssize_t count, double edge
) noexcept nogil:
    cdef double parts[CHUNK]
    cdef double result = 0.0, weight
    cdef Py_ssize_t first = 0, length, i
    while first < count:
        length = min(<Py_ssize_t>CHUNK, count - first)
        for i in range(length):
            weight = weights[first + i]
            parts[i] = weight if losses[first + i] > edge else 0.0
        result += total(parts, length)
        first += length
    return result
