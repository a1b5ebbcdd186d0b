"""A distribution with a generalized Pareto tail beyond each outer decile, and its estimation.

From the median to each decile, the density falls in a straight line to a third of its height, much
as Student's t does.
"""

from libc.math cimport fabs, fmax, fmin, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.density.base cimport Slopes
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.random cimport next_uniform
from cvol._core.numeric.vector cimport dot, exp_each, log_each, total
from cvol._core.risk.tails cimport Ranked, fit_pareto
from cvol._core.risk.weights cimport weighted_quantile

from cvol._core.risk.tails import TAIL_SHARE

cdef double TAIL = TAIL_SHARE, SHOULDER = 0.5 - TAIL_SHARE
# A hundred excesses tell little of the shape, and a low one understates the ES, so a tail is hardly
# thinner than the exponential. The upper limit is the cubic law of returns: the variance is finite.
cdef double LEAST_SHAPE = 0.01, MOST_SHAPE = 1.0 / 3.0
# The newest residual has this many times the weight of the oldest, so that a run of violations
# soon widens the tail. The sample is then worth three quarters of its length.
cdef double NEWEST_WEIGHT = 8.0
cdef double ROUNDING = 1e-9  # the density steps at the median, which is one of the residuals
cdef double LEAST_WIDTH = 0.02  # in volatilities, for residuals that are mostly equal

cdef enum:
    STRIDE = 32  # so that no product waits on the one before it


cdef struct Half:  # of the density, in x, the share of the way from the median to the threshold
    double per_width
    double log_inside  # there it is exp(log_inside) (1.5 - x)
    double log_beyond, slope, power  # and beyond, exp(log_beyond) (1 + slope (x - 1)) ^ power


cdef inline Half half_of(Side side, double median) noexcept nogil:
    cdef double width = fabs(side.threshold - median)
    return Half(
        per_width=1.0 / (side.threshold - median), log_inside=log(SHOULDER / width),
        log_beyond=log(TAIL / side.scale), slope=side.shape * width / side.scale,
        power=-1.0 - 1.0 / side.shape)


cdef class ParetoTailsKernel(Distribution):
    """It is never searched over, so its density has no derivatives."""

    def __init__(self):
        self.lay_out(CALIBRATION_SIZE - 2)
        self.skewed = True

    cdef bint prepare(self, const double* theta) noexcept nogil:
        self.median = theta[0]
        self.lower = Side(theta[1], theta[2], theta[3])
        self.upper = Side(theta[4], theta[5], theta[6])
        return self.lower.threshold < self.median < self.upper.threshold and (
            min(self.lower.scale, self.upper.scale, self.lower.shape, self.upper.shape) > 0.0)

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        cdef double logs[CHUNK]
        cdef double powers[CHUNK]
        cdef double heights[CHUNK]
        cdef Half lower = half_of(self.lower, self.median), upper = half_of(self.upper, self.median)
        cdef double median = self.median, z, x, inside, beyond
        cdef bint is_lower
        cdef Py_ssize_t t
        for t in range(count):
            z = residual[t] * sqrt(precision[t]) - median
            is_lower = z < -ROUNDING
            x = z * (lower.per_width if is_lower else upper.per_width)
            logs[t] = 1.0 + (x - 1.0) * (lower.slope if is_lower else upper.slope)
            powers[t] = lower.power if is_lower else upper.power
            inside = lower.log_inside if is_lower else upper.log_inside
            beyond = lower.log_beyond if is_lower else upper.log_beyond
            logs[t] = logs[t] if x > 1.0 else 1.5 - x
            powers[t] = powers[t] if x > 1.0 else 1.0
            heights[t] = beyond if x > 1.0 else inside
        log_each(logs, count)
        for t in range(count):
            logs[t] = heights[t] + powers[t] * logs[t]
        if slopes.by_parameter != NULL:
            memcpy(slopes.log_density, logs, count * sizeof(double))
        return total(logs, count)

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        cdef double powers[CHUNK]
        cdef double beyond, inside
        cdef const Side* side
        cdef Py_ssize_t t
        for t in range(CHUNK):
            out[t] = next_uniform(stream) - 0.5 + 2.0 ** -54  # so that neither end is reached
            powers[t] = TAIL / (0.5 - fabs(out[t]))
        log_each(powers, CHUNK)
        for t in range(CHUNK):
            powers[t] *= self.lower.shape if out[t] < 0.0 else self.upper.shape
        exp_each(powers, CHUNK)
        for t in range(CHUNK):
            side = &self.lower if out[t] < 0.0 else &self.upper
            inside = 1.5 - sqrt(2.25 - 2.0 * min(fabs(out[t]) / SHOULDER, 1.0))
            beyond = side.scale / side.shape * max(powers[t] - 1.0, 0.0)
            out[t] = self.median + inside * (side.threshold - self.median) + (
                -beyond if out[t] < 0.0 else beyond)


cdef Calibration calibrate(const double* residuals, Py_ssize_t count, double* work) noexcept nogil:
    """The distribution of finite residuals, oldest first. `work` holds four times their count."""
    cdef double* losses = work + count
    cdef double mean = 0.0, square = 0.0, sign, width, excess, deviation
    cdef Calibration found
    cdef Side* side
    cdef Py_ssize_t i
    cdef int upper
    fill_weights(work, count)
    found.median = weighted_quantile(residuals, work, count, 0.5 * count, work + 2 * count)
    for upper in range(2):
        side, sign = &found.upper if upper else &found.lower, 1.0 if upper else -1.0
        for i in range(count):
            losses[i] = sign * (residuals[i] - found.median)
        side[0] = fit_side(losses, work, count, work + 2 * count)
        width, excess = side.threshold, side.scale / (1.0 - side.shape)
        mean += sign * (SHOULDER * width * 5.0 / 12.0 + TAIL * (width + excess))
        square += SHOULDER * width * width / 4.0 + TAIL * (
            width * width + 2.0 * excess * (width + side.scale / (1.0 - 2.0 * side.shape)))
        side.threshold *= sign
    deviation = sqrt(square - mean * mean)
    for upper in range(2):
        side = &found.upper if upper else &found.lower
        side.threshold, side.scale = (side.threshold - mean) / deviation, side.scale / deviation
    found.shift, found.scale, found.median = found.median + mean, deviation, -mean / deviation
    return found


cdef void fill_weights(double* weights, Py_ssize_t count) noexcept nogil:
    """Their mean is 1."""
    cdef double growth = pow(NEWEST_WEIGHT, 1.0 / count), leap = pow(growth, STRIDE)
    cdef Py_ssize_t i
    weights[0] = count * (growth - 1.0) / (NEWEST_WEIGHT - 1.0)
    for i in range(1, min(count, STRIDE)):
        weights[i] = growth * weights[i - 1]
    for i in range(STRIDE, count):
        weights[i] = leap * weights[i - STRIDE]


cdef Side fit_side(
    double* losses, const double* weights, Py_ssize_t count, double* scratch
) noexcept nogil:
    """The tail of distances from the median, which it overwrites. The shape takes no weights."""
    cdef double threshold = weighted_quantile(losses, weights, count, TAIL * count, scratch)
    cdef double* kept_weights = scratch
    cdef double excess, shape, scale, stretch
    cdef Py_ssize_t kept = 0, i
    for i in range(count):
        excess = losses[i] - threshold
        losses[kept], kept_weights[kept] = excess, weights[i]
        kept += excess > 0.0
    scratch += kept
    shape = fmin(fmax(best_shape(losses, kept, scratch), LEAST_SHAPE), MOST_SHAPE)
    scale = best_scale(losses, kept_weights, kept, shape, scratch)
    # A new residual passes the k-th largest of n with probability k / (n + 1), and not k / n.
    stretch = pow((total(kept_weights, kept) + 1.0) / (count + 1.0) / TAIL, shape)
    threshold += scale * (stretch - 1.0) / shape
    return Side(fmax(threshold, LEAST_WIDTH), scale * stretch, shape)


cdef double best_shape(const double* excesses, Py_ssize_t count, double* scratch) noexcept nogil:
    """That of the highest likelihood, or NaN if the excesses are too few."""
    cdef Py_ssize_t i
    scratch[0] = scratch[count] = 0.0
    for i in range(count):  # of the order, a Pareto fit needs only the largest first and the 0 last
        scratch[i] = fmin(excesses[i], scratch[0])
        scratch[0] = fmax(excesses[i], scratch[0])
    return fit_pareto(
        Ranked(scratch, 1, count + 1, <Py_ssize_t>((count + 0.5) / TAIL)), 1.0, scratch + count + 1
    ).shape


cdef double best_scale(
    const double* excesses, const double* weights, Py_ssize_t count, double shape, double* terms
) noexcept nogil:
    """That of the highest weighted likelihood at this shape, by Newton's method from below.

    It makes the mean of ``x / (scale + shape x)`` equal ``1 / (1 + shape)``, so one excess has a
    bounded pull. The reciprocal of that mean is nearly linear in the scale.
    """
    cdef double scale = LEAST_WIDTH, whole = total(weights, count), mean, step
    cdef Py_ssize_t i
    cdef int _
    for _ in range(50):
        for i in range(count):
            terms[count + i] = 1.0 / (scale + shape * excesses[i])
            terms[i] = excesses[i] * terms[count + i]
            terms[count + i] *= terms[i]
        mean = dot(weights, terms, count) / whole
        step = ((1.0 + shape) * mean - 1.0) * mean * whole / dot(weights, terms + count, count)
        if not step > 1e-13 * scale:
            break
        scale += step
    return scale
