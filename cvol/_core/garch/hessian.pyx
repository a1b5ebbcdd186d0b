"""The exact Hessian of the log-likelihood, in one sweep forwards after that for the gradient.

No second derivative is carried through the recursion. Each period's own are weighted by the
derivative in its state, which the backward sweep left, and by products of the states' tangents.
"""

import numpy as np

from libc.math cimport NAN, fabs, isfinite, sqrt
from libc.string cimport memcpy

from cvol._core.garch.variance.base cimport Curvature, Variance
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport interrupted_at
from cvol._core.numeric.lags cimport BACKWARD, set_lagged
from cvol._core.numeric.vector cimport add_dots, add_product, add_scaled, dot, fill, multiply

cdef double STEP = 1e-4  # of the differences in `add_maps`, in standard errors


cpdef bint has_hessian(Filter filter) noexcept:
    """Whether the residuals are linear in the parameters, and the other parts say enough."""
    return ((filter.system.variance.has_plain_news or filter.system.variance.has_news_curvature)
            and filter.system.dist.has_second_derivatives
            and filter.system.mean.depth == 0 and filter.in_mean is None
            and filter.targeting is None and filter.convolution is None)


cdef class Hessian(Arena):
    def __init__(self, Likelihood likelihood not None, Scores scores not None):
        cdef Variance variance = likelihood.filter.system.variance
        cdef int size = scores.size, k
        if not has_hessian(likelihood.filter):
            raise ValueError("the model has no exact Hessian")
        self.filter, self.likelihood, self.scores = likelihood.filter, likelihood, scores
        self.size = size
        self.tangents = <double**>self.take((size + variance.depth) * sizeof(double*))
        self.leads = self.tangents + size
        for k in range(size):
            self.tangents[k] = scores.state_tangent(k, 0)
        for k in range(variance.depth):
            self.leads[k] = likelihood.by_state + k + 1
        self.triangle = self.doubles(size * (2 * size + variance.width + 2))
        self.one_sided = self.triangle + size * size
        self.by_coefficient = self.one_sided + size * size
        self.scratch = self.by_coefficient + size * variance.width
        self.by_states = self.series(0, (7 + variance.channels) * CHUNK, 0)
        self.by_state_residual = self.by_states + CHUNK
        self.by_residuals = self.by_states + 2 * CHUNK
        self.by_state_shape = self.by_states + 3 * CHUNK
        self.by_residual_shape = self.by_states + 4 * CHUNK
        self.ones = self.by_states + 5 * CHUNK
        self.row = self.by_states + 6 * CHUNK
        fill(self.ones, 1.0, CHUNK)

    def with_outer_product(self, const double[::1] theta):
        """The Hessian and the sum of the scores' outer products, stacked; NaN if undefined."""
        result = np.empty((2, self.size, self.size))
        cdef double[:, :, ::1] out = result
        with nogil:
            if isfinite(self.likelihood.evaluate(&theta[0], self.scratch)):
                self.sweep(&out[0, 0, 0], &out[1, 0, 0])
                self.add_maps(&theta[0], &out[0, 0, 0])
            else:
                fill(&out[0, 0, 0], NAN, 2 * self.size * self.size)
        return result

    cdef void sweep(self, double* out, double* outer_product) noexcept nogil:
        """The Hessian where the likelihood was last evaluated, but for what `add_maps` adds.

        A search can do without that, which does not grow with the sample at an optimum.
        `outer_product` may be NULL.
        """
        cdef Py_ssize_t start = self.scores.begin(), count
        cdef int size = self.size
        self.moving = size if self.scores.moves_state[size - 1] else self.filter.system.dist_at
        fill(self.triangle, 0.0, size * (2 * size + self.filter.system.variance.width))
        if outer_product != NULL:
            fill(outer_product, 0.0, size * size)
        while start < self.filter.length and not interrupted_at(start):
            count = self.filter.chunk_stop(start) - start
            self.scores.advance(start, count, outer_product != NULL)
            if outer_product != NULL:
                self.scores.add_products(start, count, outer_product)
            if start >= 0:
                self.differentiate_density(start, count)
                self.differentiate_news(start, count)
                self.add_periods(start, count)
            self.add_lags(start, count)
            self.scores.keep_lags(count)
            start += count
        self.assemble(out)
        if outer_product != NULL:
            self.scores.mirror(outer_product)

    cdef void differentiate_density(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Since z is e / sqrt(h), the derivatives in ln h follow from those in the residual."""
        cdef const double* residual = self.filter.buffers.residual + start
        cdef const double* log_slope = self.filter.log_slope
        cdef const double* by_residual = self.filter.slopes.by_residual
        cdef const double* by_log_variance = self.filter.slopes.by_log_variance
        cdef double[CHUNK] mixed  # the derivative in ln h and the residual
        cdef double link_bend = 0.0 if self.filter.system.variance.feeds_back else -1.0
        cdef Py_ssize_t t
        if start < self.filter.startup.first_counted:
            fill(self.by_states, 0.0, 5 * CHUNK)
            return
        self.triangle[self.size * self.size - 1] += self.filter.system.dist.second_derivatives(
            residual, self.filter.precision, count, self.filter.slopes, self.by_residuals,
            self.by_residual_shape)
        for t in range(count):
            mixed[t] = -0.5 * (by_residual[t] + residual[t] * self.by_residuals[t])
        multiply(self.by_state_residual, mixed, log_slope, count)
        for t in range(count):
            self.by_states[t] = (link_bend * by_log_variance[t] - 0.5 * residual[t] * mixed[t]) * (
                log_slope[t] * log_slope[t])
        for t in range(count if self.filter.system.dist.size else 0):
            self.by_state_shape[t] = -0.5 * residual[t] * self.by_residual_shape[t] * log_slope[t]

    cdef void differentiate_news(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """On each side of 0, plain news are a multiple of z if they feed back, or else of e^2."""
        cdef bint feeds_back = self.filter.system.variance.feeds_back
        cdef bint has_mean = self.filter.system.variance_at > 0
        cdef double* by_news = self.row
        cdef double* slopes = self.row + CHUNK
        cdef int channel
        if start < self.filter.startup.first_observed or not (feeds_back or has_mean):
            return
        if self.filter.system.variance.has_news_curvature:
            self.add_news_curvature(start, count)
            return
        if not feeds_back:  # the slope at a residual of 1 is the second derivative
            self.filter.system.variance.news_slopes(
                self.ones, self.filter.buffers.side + start, NULL, count, slopes)
        for channel in range(self.filter.buffers.channels):
            set_lagged(by_news, 0.0, self.filter.system.variance.weights(
                self.filter.system.variance.coefficients, channel),
                self.likelihood.by_state + start, BACKWARD, count)
            if not feeds_back:
                add_product(self.by_residuals, by_news, slopes + channel * CHUNK, count)
                continue
            add_scaled(by_news, -1.5, by_news, count)  # times d ln z / d state, which is -1/2
            add_product(
                self.by_states, by_news, self.filter.buffers.feedback[channel] + start, count)
            if has_mean:
                add_product(self.by_state_residual, by_news,
                            self.filter.news_slopes + channel * CHUNK, count)

    cdef void add_news_curvature(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Ask the variance, whose news are not plain."""
        cdef int channel
        for channel in range(self.filter.buffers.channels):
            set_lagged(self.row + channel * CHUNK, 0.0, self.filter.system.variance.weights(
                self.filter.system.variance.coefficients, channel),
                self.likelihood.by_state + start, BACKWARD, count)
        self.triangle[self.size * self.size - 1] += self.filter.system.variance.add_news_curvature(
            self.filter.buffers, start, count, self.row,
            Curvature(self.by_states, self.by_state_residual, self.by_residuals,
                      self.by_state_shape, self.by_residual_shape))

    cdef void add_periods(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Add each period's second derivatives, times the tangents of its state and residual."""
        cdef int size = self.size, means = self.filter.system.variance_at, k
        cdef double** residual_slopes = self.filter.residual_slopes
        cdef double* of_shape = self.one_sided + size * (size - 1)
        for k in range(self.moving):
            multiply(self.row, self.by_states, self.tangents[k], count)
            add_dots(self.triangle + k * size, self.row, self.tangents, k + 1, 0, count)
        for k in range(means):
            multiply(self.row, self.by_state_residual, residual_slopes[k] + start, count)
            add_dots(self.one_sided + k * size, self.row, self.tangents, self.moving, 0, count)
            multiply(self.row, self.by_residuals, residual_slopes[k] + start, count)
            add_dots(self.triangle + k * size, self.row, residual_slopes, k + 1, start, count)
        if self.filter.system.dist.size:
            add_dots(of_shape, self.by_state_shape, self.tangents, self.moving, 0, count)
            add_dots(of_shape, self.by_residual_shape, residual_slopes, means, start, count)

    cdef void add_lags(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        """Add how the parameters move the states and the news that each coefficient multiplies."""
        cdef int size = self.size, lags = self.filter.system.variance.shock_order, channel, j, k
        cdef bint is_presample = start < self.filter.startup.first_observed
        cdef double* sums = self.by_coefficient + size * self.filter.system.variance.beta_at
        for j in range(self.filter.system.variance.state_order):
            add_dots(sums, self.leads[j] + start, self.tangents, self.moving, 0, count)
            sums += size
        for channel in range(self.filter.buffers.channels):
            for j in range(lags):
                for k in range(self.moving):
                    if is_presample or self.scores.moves_news(k):
                        sums[k] += dot(self.leads[j] + start,
                                       self.scores.news_tangent(k, channel, start), count)
                if self.filter.system.variance.feeds_back:
                    multiply(self.row, self.leads[j] + start,
                             self.filter.buffers.feedback[channel] + start, count)
                    add_dots(sums, self.row, self.tangents, self.moving, 0, count)
                sums += size

    cdef void assemble(self, double* out) noexcept nogil:
        cdef int size = self.size, at, i, k
        cdef const double* direction
        for k in range(size):
            direction = self.filter.system.direction(k)
            for at in range(self.filter.system.variance.mean_news_at if direction != NULL else 0):
                if direction[at] != 0.0:
                    add_scaled(self.one_sided + k * size, direction[at],
                               self.by_coefficient + at * size, size)
        for k in range(size):
            for i in range(k + 1):
                out[k * size + i] = out[i * size + k] = self.triangle[k * size + i] + (
                    self.one_sided[k * size + i] + self.one_sided[i * size + k])

    cdef void add_maps(self, const double* theta, double* out) noexcept nogil:
        """Add the second derivatives of the coefficients and the start-up values in the parameters.

        They are differences of exact first derivatives, which need no run of the filter.
        """
        cdef int size = self.size, i, k
        cdef double step
        fill(self.one_sided, 0.0, size * size)
        for k in range(size - 1, -1, -1):  # the mean's come last, since they move the residuals
            step = STEP / sqrt(fabs(out[k * (size + 1)]))
            if k >= self.filter.system.dist_at:
                step = min(step, STEP * fabs(theta[k]))
            if isfinite(step):
                self.add_map_gradient(theta, k, step, self.one_sided + k * size)
                self.add_map_gradient(theta, k, -step, self.one_sided + k * size)
        for k in range(size):
            for i in range(size):
                out[k * size + i] += 0.5 * (
                    self.one_sided[k * size + i] + self.one_sided[i * size + k])

    cdef void add_map_gradient(
        self, const double* theta, int k, double shift, double* out
    ) noexcept nogil:
        """Add one half of a central difference."""
        cdef double* gradient = self.scratch + self.size
        cdef bint is_defined
        memcpy(self.scratch, theta, self.size * sizeof(double))
        self.scratch[k] += shift
        is_defined = self.filter.system.prepare(self.scratch)
        if k < self.filter.system.variance_at:
            self.filter.inputs.find_residuals()
        self.filter.startup.apply()
        fill(gradient, 0.0 if is_defined else NAN, self.size)
        self.likelihood.add_through_maps(gradient)
        add_scaled(out, 0.5 / shift, gradient, self.size)
