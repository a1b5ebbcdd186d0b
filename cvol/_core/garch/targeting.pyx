"""Variance targeting: the intercept at which the state rests where the mean squared residual is."""

from cvol._core.garch.startup cimport SAMPLE
from cvol._core.garch.variance.base cimport CARRY, INTERCEPT, NEWS_OFFSET
from cvol._core.numeric.lags cimport weight_sum
from cvol._core.numeric.vector cimport dot, fill, total


cdef class Targeting(Arena):
    def __init__(self, Startup startup not None):
        self.startup = startup
        self.system = startup.system
        self.slopes = self.doubles(self.system.size + self.system.variance.width)
        self.by_coefficient = self.slopes + self.system.size

    cdef void aim(self) noexcept nogil:
        """Given the residuals, replace the prepared intercept."""
        cdef double* coefficients = self.system.variance.coefficients
        cdef const double* means = self.startup.inputs.regressor_means
        cdef int first = self.system.x_variance_at, k
        cdef double state = self.startup.level(SAMPLE, self.slopes), unit_slope
        cdef double unit = self.system.variance.news_unit(state, &unit_slope)
        cdef double gain = self.system.variance.news_gain(self.by_coefficient)
        cdef double kept = 1.0 - weight_sum(self.system.variance.memory(coefficients))
        cdef double outside = dot(
            self.system.theta + first, means + first, self.system.dist_at - first)
        cdef int weights_at = self.system.variance.weights_at
        cdef int weights_end = self.system.variance.mean_news_at
        cdef double weights = total(coefficients + weights_at, weights_end - weights_at)
        cdef double change = (state * kept - unit * gain - (1.0 + coefficients[CARRY]) * outside
                              - weights * coefficients[NEWS_OFFSET] - coefficients[INTERCEPT])
        coefficients[INTERCEPT] += change
        self.omega = (self.system.theta[self.system.variance_at]
                      + change / self.system.variance.jacobian[INTERCEPT])

        for k in range(self.system.size):
            self.slopes[k] *= kept - unit_slope * gain
        for k in range(first, self.system.dist_at):
            self.slopes[k] -= (1.0 + coefficients[CARRY]) * means[k]
        for k in range(self.system.variance.width):
            self.by_coefficient[k] *= -unit
        for k in range(weights_at, weights_end):
            self.by_coefficient[k] -= coefficients[NEWS_OFFSET]
        self.by_coefficient[NEWS_OFFSET] = -weights
        self.by_coefficient[INTERCEPT] = -1.0
        self.by_coefficient[CARRY] = -outside
        fill(self.by_coefficient + self.system.variance.beta_at, -state,
             self.system.variance.state_order)
        self.system.add_through_coefficients(self.by_coefficient, self.slopes)
