"""The likelihood as the optimizer sees it: a function of the free parameters, free of units.

The variables are the parameters of the same model for standardized returns, so bounds, starts and
the whole search are the same whatever units the returns come in.
"""

from libc.math cimport INFINITY, NAN, isnan, log
from libc.string cimport memcmp

from cvol._core.numeric.vector cimport fill
from cvol._core.solver.semidefinite cimport Semidefinite
from cvol._core.solver.small cimport assign

cdef double CUSP_WIDTH = 1e-6  # in standard deviations; the search sees cusps rounded off this far


cdef class Region(Arena):
    """Where to search, in the optimizer's variables. Never changes, so threads can share it.

    Variable i is parameter free[i], or its reciprocal. `fixed` is in the caller's units, NaN
    where free. The last `guard_count` constraints are added one by one, while the search fails
    without them; `curved` adds the variance's own. Starts come in three runs: always tried, tried
    if promising, and tried only on a hard sample. NaN in a start is left to the search. The
    parameters in `matrix`, where -1 stands for 0, must stay positive semi-definite.
    """

    def __init__(self, free, reciprocal, fixed, lower, upper, normals, limits, int guard_count,
                 bint curved, starts, int required_starts, int screened_starts, matrix=None):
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
        self.required_starts = required_starts
        self.screened_starts = screened_starts
        self.matrix = matrix


cdef class FitObjective(Objective):
    def __init__(self, Filter filter not None, Region region not None, Units units not None):
        cdef int size = filter.system.size, k
        self.filter = filter
        self.likelihood = Likelihood(filter)
        self.scores = Scores(filter)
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
        self.move(0, filter.length)

    cdef void move(self, Py_ssize_t first, Py_ssize_t length) noexcept nogil:
        """Make the sample this window of the data."""
        self.filter.inputs.move(first, length)
        self.filter.length = length
        fill(self.on_tape, NAN, self.filter.system.size)
        self.unit_offset = (length - self.filter.startup.first_counted) * log(self.units.scale)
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
        cdef int size = self.filter.system.size, i, k
        cdef double* half_done = self.square + size * size
        self.scores.outer_product(self.square)
        self.echoes_found = True
        for k in range(size):
            self.pull_back(self.square + k * size, 1.0, half_done + k * self.size)
        for i in range(self.size):
            for k in range(size):
                self.full[k] = half_done[k * self.size + i]
            self.pull_back(self.full, 1.0, out + i * self.size)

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
