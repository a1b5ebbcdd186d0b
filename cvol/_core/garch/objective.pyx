"""The likelihood as the optimizer sees it: a function of the free parameters, free of units.

The variables are the parameters of the same model for standardized returns, so bounds, starts and
the whole search are the same whatever units the returns come in.
"""

from libc.math cimport INFINITY, NAN, isnan, log
from libc.string cimport memcmp

from cvol._core.garch.hessian cimport has_hessian
from cvol._core.numeric.vector cimport fill
from cvol._core.solver.semidefinite cimport Semidefinite
from cvol._core.solver.small cimport assign

cdef double CUSP_WIDTH = 1e-6  # in standard deviations; the search sees cusps rounded off this far
cdef double TIP = 2.0  # over the length: a sample cannot tell a beta this near to 1 from 1 itself


cdef class Region(Arena):
    """Where to search, in the optimizer's variables. Never changes, so threads can share it.

    Variable i is parameter free[i], or its reciprocal. `fixed` is in the caller's units, NaN
    where free. The last `guard_count` constraints are added one by one, while the search fails
    without them; `curved` adds the variance's own. The parameters in `matrix`, where -1 stands for
    0, must stay positive semi-definite. `memory` is the variable that is the only beta, or -1, and
    `narrowing` marks those that go with 1 - beta.

    Starts come in three runs: required ones, the caller's first; screened ones, tried if promising;
    and the rest, tried only on a hard sample. The first `leading_starts` of the screened may speak
    for the others, if there is a `heavy_start`. NaN in a start is left to the search.
    """

    def __init__(self, free, reciprocal, fixed, lower, upper, normals, limits, int guard_count,
                 bint curved, starts, int given_starts, int required_starts, int leading_starts,
                 int screened_starts, heavy_start, matrix, int memory, narrowing):
        self.free = free
        self.size = self.free.shape[0]
        self.reciprocal = reciprocal
        self.fixed = fixed
        self.lower = lower
        self.upper = upper
        self.normals = normals
        self.limits = limits
        self.guard_count = guard_count
        self.curved = curved
        self.starts = starts
        self.given_starts = given_starts
        self.required_starts = required_starts
        self.leading_starts = leading_starts
        self.screened_starts = screened_starts
        self.heavy_start = heavy_start
        self.matrix = matrix
        self.memory = memory
        self.narrowing = narrowing


cdef class FitObjective(Objective):
    def __init__(self, Filter filter not None, Region region not None, Units units not None):
        cdef int size = filter.system.size, k
        self.filter = filter
        self.likelihood = Likelihood(filter)
        self.scores = Scores(filter)
        self.exact = Hessian(self.likelihood, self.scores) if has_hessian(filter) else None
        self.has_hessian = self.exact is not None
        self.stability = Stability(filter)
        self.region = region
        self.size = region.size
        self.units = units
        self.theta = self.doubles(size * (6 + 2 * size))
        self.on_tape = self.theta + size
        self.held = self.on_tape + size
        self.stretch = self.held + size
        self.full = self.stretch + size
        self.square = self.full + size
        for k in range(size):
            self.held[k] = 1.0 if isnan(region.fixed[k]) else region.fixed[k]
        units.to_standard(self.held)
        if region.matrix is not None:
            self.semidefinite = Semidefinite(region.matrix, region.free, <double[:size]>self.held)
        self.round_cusps(CUSP_WIDTH)
        if region.curved:
            self.excess_gradient = self.square + 2 * size * size
            self.by_coefficient = self.doubles(filter.system.variance.width)
        if filter.system.variance.kinked and filter.system.variance_at:
            self.kinks = &self.likelihood.kinks
        if region.memory >= 0:
            self.funnel.size, self.funnel.axis = self.size, region.memory
            self.funnel.narrows = &region.narrowing[0]
        self.move(0, filter.length)

    cdef void move(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
        """Make the sample this window of the data."""
        self.filter.inputs.move(first, length)
        self.filter.length = length
        fill(self.on_tape, NAN, self.filter.system.size)
        self.unit_offset = (length - self.filter.startup.first_counted) * log(self.units.scale)
        self.funnel.tip = 1.0 + TIP / length
        self.funnel.narrowest = 0.5 * TIP / length
        if self.kinks != NULL:
            self.kinks.reach = 24.0 * self.units.scale / length  # takes in about two dozen

    cdef void round_cusps(self, double width) noexcept nogil:
        self.filter.system.variance.cusp_floor = max((width * self.units.scale) ** 2, 1e-300)
        self.filter.system.dist.cusp_floor = max(width * width, 1e-300)

    cdef void place(self, const double* x) noexcept nogil:
        """Set `theta`, every parameter in the caller's units."""
        cdef int i, k
        for k in range(self.filter.system.size):
            self.theta[k] = self.held[k]
        for i in range(self.size):
            self.theta[self.region.free[i]] = 1.0 / x[i] if self.region.reciprocal[i] else x[i]
            self.stretch[i] = -1.0 / (x[i] * x[i]) if self.region.reciprocal[i] else 1.0
        self.units.to_caller(self.theta)
        for k in range(self.filter.system.size):
            if not isnan(self.region.fixed[k]):
                self.theta[k] = self.region.fixed[k]

    cdef void lengthen_memory(self, double* x, double factor) noexcept nogil:
        """Multiply 1 - beta, and all that goes with it, which keeps the variance's level."""
        cdef int i
        if self.region.memory < 0:
            return
        for i in range(self.size):
            if self.region.narrowing[i]:
                x[i] *= factor
        x[self.region.memory] = 1.0 - factor * (1.0 - x[self.region.memory])

    cdef void scale_level(self, double* x, double factor) noexcept nogil:
        """Change omega to what it would be if the residuals were so many times as large."""
        cdef int at = self.filter.system.variance_at, i
        assign(self.full, self.held, self.filter.system.size)
        for i in range(self.size):
            self.full[self.region.free[i]] = 1.0 / x[i] if self.region.reciprocal[i] else x[i]
        self.filter.system.variance.to_units(self.full + at, factor, self.square)
        for i in range(self.size):
            if self.region.free[i] == at and not self.region.reciprocal[i]:
                x[i] = self.full[at]

    cdef void pull_back(self, double* by_theta, double sign, double* by_x) noexcept nogil:
        """Turn derivatives in the parameters, which it overwrites, into those in the variables."""
        cdef int i, k
        for k in range(self.filter.system.size):
            if not isnan(self.region.fixed[k]):
                by_theta[k] = 0.0
        self.units.chain(by_theta)
        for i in range(self.size):
            by_x[i] = sign * self.stretch[i] * by_theta[self.region.free[i]]

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef double loglik
        self.place(x)
        assign(self.on_tape, self.theta, self.filter.system.size)
        loglik = self.likelihood.evaluate(self.theta, self.full)
        self.echoes_found = False
        if not self.filter.system.is_admissible():
            return INFINITY
        self.pull_back(self.full, -1.0, gradient)
        if self.region.curved:
            self.excess = self.filter.system.variance.excess(self.by_coefficient)
            fill(self.full, 0.0, self.filter.system.size)
            self.filter.system.add_through_coefficients(self.by_coefficient, self.full)
            self.pull_back(self.full, 1.0, self.excess_gradient)
        return -loglik - self.unit_offset

    cdef double value(self, const double* x) noexcept nogil:
        """What `evaluate` would return, at about half its cost."""
        self.place(x)
        assign(self.on_tape, self.theta, self.filter.system.size)
        return -self.likelihood.value(self.theta, self.full) - self.unit_offset

    cdef double settle(self, const double* x) noexcept nogil:
        """Leave the result in `theta`; return its exact value, or NaN if `evaluate` gave that."""
        cdef double value = NAN
        self.place(x)
        if (self.filter.targeting is not None or self.filter.system.dist.cusped
                or self.filter.system.variance.cusped):
            self.round_cusps(0.0)
            value = self.value(x)
            self.round_cusps(CUSP_WIDTH)
        if self.filter.targeting is not None:
            self.theta[self.filter.system.variance_at] = self.filter.targeting.omega
        return value

    cdef void run_exactly(self) noexcept nogil:
        """Fill the buffers at `theta`, with no cusp rounded."""
        cdef size_t size = self.filter.system.size * sizeof(double)
        if not self.filter.system.variance.cusped and memcmp(self.on_tape, self.theta, size) == 0:
            return
        assign(self.on_tape, self.theta, self.filter.system.size)
        self.round_cusps(0.0)
        self.filter.run(self.theta)
        self.round_cusps(CUSP_WIDTH)

    cdef bint is_lost(self) noexcept nogil:
        return not self.stability.growth_rate() < 0.0

    cdef void curvature(self, double* out) noexcept nogil:
        """The outer product of the scores."""
        self.scores.outer_product(self.square)
        self.echoes_found = True
        self.pull_back_square(1.0, out)

    cdef void hessian(self, const double* x, const double* gradient, double* out) noexcept nogil:
        """These models' units are a linear map, so only a reciprocal adds a term of its own."""
        cdef int i
        self.exact.sweep(self.square, NULL)
        self.pull_back_square(-1.0, out)
        for i in range(self.size):
            if self.region.reciprocal[i]:
                out[i * (self.size + 1)] -= 2.0 * gradient[i] / x[i]

    cdef void pull_back_square(self, double sign, double* out) noexcept nogil:
        """`pull_back` on both sides of the matrix in `square`."""
        cdef int size = self.filter.system.size, i, k
        cdef double* half_done = self.square + size * size
        for k in range(size):
            self.pull_back(self.square + k * size, 1.0, half_done + k * self.size)
        for i in range(self.size):
            for k in range(size):
                self.full[k] = half_done[k * self.size + i]
            self.pull_back(self.full, sign, out + i * self.size)

    cdef void kink_normal(self, Py_ssize_t period, double* out) noexcept nogil:
        cdef int k
        if self.filter.in_mean is not None and not self.echoes_found:
            self.scores.find_echoes()
            self.echoes_found = True
        for k in range(self.filter.system.size):
            self.full[k] = self.scores.residual_slope(k, period)
        self.pull_back(self.full, 1.0, out)

    cdef double kink_gap(self, Py_ssize_t period) noexcept nogil:
        return self.filter.buffers.residual[period]
