"""Figures from few weighted paths, with no more error than those from many plain ones.

The paths are REPLICATES independent copies of one design, whose spread gives each figure's error.
A figure takes twice as many paths, stage by stage, until that error is safely below what plain
paths would leave. If the stages run out first it is NaN, and the caller takes plain paths.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fmax, fmin, isfinite, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.online cimport Online
from cvol._core.numeric.random cimport next_bits
from cvol._core.numeric.vector cimport exp_each, fill, total
from cvol._core.numeric.window cimport Window
from cvol._core.risk.design cimport MOST_STAGES, REPLICATES, Design
from cvol._core.risk.shocks cimport ShockTable
from cvol._core.risk.source cimport PathSource
from cvol._core.risk.weights cimport sum_by_replicate, weighted_quantile

# An error from 16 replicates is itself uncertain, so its square must be this far below the limit.
cdef double MARGIN = 0.7
cdef double HEAVY = 3.0  # the excesses' mean square over their squared mean; 2 if exponential
cdef int MOST_TIES = 2
cdef double MOST_REACTION = 0.3  # beyond it, shocks of both signs drive the far tail
cdef double BANDWIDTH = 0.25  # of the tail, on each side of the VaR, where the density is found
cdef double CEILING = 10.0  # on a short position's loss, over the larger of its size and its VaR
cdef double MATERIAL = 0.01  # the share by which that must lower an ES to matter

CEILING_MULTIPLE, MATERIAL_CHANGE = CEILING, MATERIAL


cdef struct Average:
    double value
    double error
    double plain_error  # what independent paths would leave
    bint is_precise


cdef struct Tail:
    double level  # these are of the level that was last asked for
    Average edge, beyond  # the error of the first is that of its probability


cdef class WeightedPaths(Arena):
    """Losses that are as precise as those of `plain_paths` independent paths. For one thread.

    A loss is `size` times the summed return or, if `rate` is not 0, times ``exp(rate sum) - 1``.
    """

    cdef PathSource source
    cdef ShockTable shocks
    cdef tuple designs
    cdef Design design  # the first of those that suits the shocks
    cdef int stages  # its stages, or 0 if none suits
    cdef double plain_paths, size, rate
    cdef int simulated  # stages
    cdef bint is_finite
    cdef double* losses
    cdef double* weights
    cdef double* scratch
    cdef double* centres  # these two are the mean and the variance of a sum before its last shock
    cdef double* variances
    cdef double masses[MOST_STAGES][REPLICATES]  # the weight of each replicate, by stage
    cdef Tail tails[MOST_STAGES]

    def __init__(self, PathSource source not None, ShockTable shocks not None, tuple designs,
                 double plain_paths, double size, double rate):
        cdef Py_ssize_t most = 0
        cdef Design design
        for design in designs:
            if source.horizon != design.horizon:
                raise ValueError("the design is for another horizon")
            most = max(most, design.first_count << (design.stages - 1))
        self.source, self.shocks = source, shocks
        self.designs, self.design = designs, designs[0]
        self.plain_paths, self.size, self.rate = plain_paths, size, rate
        self.losses = self.series(0, 4 * most, 0)
        self.weights, self.scratch = self.losses + most, self.losses + 2 * most
        if self.design.spans_all and source.last_variances != NULL:
            self.centres = self.series(0, 2 * most, 0)
            self.variances = self.centres + most
        self.restart()

    cdef void restart(self):
        cdef double outlying = self.shocks.outlying(self.design.by_score)
        cdef Design design
        self.stages, self.simulated, self.is_finite = 0, 0, True
        if self.source.reaction() > MOST_REACTION:
            return
        for design in self.designs:
            if outlying <= design.most_outlying:
                self.design, self.stages = design, design.stages
                return

    @property
    def count(self):
        """The paths simulated so far."""
        return self.design.first_count << (self.simulated - 1) if self.simulated else 0

    def sample(self):
        """Their losses and weights."""
        return (np.array([self.losses[i] for i in range(self.count)]),
                np.array([self.weights[i] for i in range(self.count)]))

    cdef Py_ssize_t reach(self, int stage) except -1 nogil:
        """Simulate the next stage if that is this one, and return the count of paths up to it."""
        cdef Py_ssize_t count = self.design.first_count << stage, first = count // 2 if stage else 0
        cdef uint64_t key = self.design.key + stage
        cdef Py_ssize_t i = first
        cdef double unused[REPLICATES]
        if stage < self.simulated:
            return count
        if stage == self.design.made:
            self.design.make(stage)
        self.shocks.position = self.design.positions[stage]
        while i < count:
            check_interrupt()
            self.source.sum_block(self.shocks, next_bits(&key), self.losses + i)
            if self.centres != NULL:
                self.keep_last_step(i)
            self.to_losses(self.losses + i)
            i += CHUNK
        self.is_finite &= isfinite(total(self.losses + first, count - first))
        memcpy(self.weights + first, self.design.weights[stage], (count - first) * sizeof(double))
        for i in range(REPLICATES):
            self.masses[stage][i] = count // REPLICATES
        if self.design.spans_all:
            fill(self.scratch, 1.0, count)
            sum_by_replicate(self.weights, self.scratch, count, self.masses[stage], unused)
        self.tails[stage].level = NAN
        self.simulated += 1
        return count

    cdef void keep_last_step(self, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(CHUNK):
            self.centres[first + i] = self.losses[first + i] - self.source.last_residuals[i]
        memcpy(self.variances + first, self.source.last_variances, CHUNK * sizeof(double))

    cdef void to_losses(self, double* sums) noexcept nogil:
        cdef double size = self.size, rate = self.rate
        cdef Py_ssize_t i
        if rate:
            for i in range(CHUNK):
                sums[i] *= rate
            exp_each(sums, CHUNK)
            for i in range(CHUNK):
                sums[i] -= 1.0
        for i in range(CHUNK):
            sums[i] *= size

    cdef Average average(self, const double* values, int stage) noexcept nogil:
        """The weighted mean of a value for each path."""
        cdef Py_ssize_t count = self.design.first_count << stage, i
        cdef double sums[REPLICATES]
        cdef double squares[REPLICATES]
        cdef double whole = total(self.masses[stage], REPLICATES), mean, spread = 0.0, plain
        sum_by_replicate(self.weights, values, count, sums, squares)
        mean = total(sums, REPLICATES) / whole
        for i in range(REPLICATES):
            spread += ((sums[i] - mean * self.masses[stage][i]) / whole) ** 2
        spread *= REPLICATES / (REPLICATES - 1.0)
        plain = fmax(total(squares, REPLICATES) / whole - mean * mean, 0.0) / self.plain_paths
        return Average(mean, sqrt(spread), sqrt(plain),
                       self.is_finite and spread <= MARGIN * plain < INFINITY)

    cdef double quantile(self, double tail, int stage) noexcept nogil:
        return weighted_quantile(
            self.losses, self.weights, self.design.first_count << stage,
            tail * total(self.masses[stage], REPLICATES), self.scratch)

    cdef Average mean_excess(self, double edge, double cap, int stage) noexcept nogil:
        cdef const double* losses = self.losses
        cdef double* values = self.scratch
        cdef double loss
        cdef Py_ssize_t i
        for i in range(self.design.first_count << stage):
            loss = losses[i] if losses[i] < cap else cap
            values[i] = loss - edge if loss > edge else 0.0
        return self.average(values, stage)

    cdef void find_tail(self, double level, double capped_share, int stage) noexcept nogil:
        cdef const double* losses = self.losses
        cdef double* values = self.scratch
        cdef double tail = 1.0 - level, edge = self.quantile(tail, stage), cap = INFINITY
        cdef double ceiling = CEILING * fmax(self.size, edge), kept
        cdef Py_ssize_t ties = 0, i
        cdef Average at_edge, excess
        # The path at the edge counts too, since one heavy path may have set the edge by itself.
        for i in range(self.design.first_count << stage):
            values[i] = 1.0 if losses[i] >= edge else 0.0
            ties += losses[i] == edge
        at_edge = self.average(values, stage)
        if capped_share:
            cap = self.quantile(tail * capped_share, stage)
        excess = self.mean_excess(edge, cap, stage)
        # Many ties at the edge would make the tail more than its share, as it is on plain paths.
        excess.is_precise &= ties <= MOST_TIES and at_edge.error < BANDWIDTH * tail
        if excess.is_precise and self.rate and self.size > 0 and ceiling < cap:
            # Where the ceiling matters, plain paths apply it.
            kept = self.mean_excess(edge, ceiling, stage).value
            excess.is_precise = excess.value - kept <= MATERIAL * (edge * tail + kept)
        if excess.is_precise and (
                excess.plain_error ** 2 * self.plain_paths * tail > HEAVY * excess.value ** 2):
            # Losses too rare for plain paths to meet must not widen the limit on the error.
            cap = fmin(cap, self.quantile(1.0 / self.plain_paths, stage))
            excess.is_precise = (
                excess.error ** 2 <= MARGIN * self.mean_excess(edge, cap, stage).plain_error ** 2)
        at_edge.value = edge
        excess.value, excess.error = edge + excess.value / tail, excess.error / tail
        self.tails[stage].level = NAN if capped_share else level
        self.tails[stage].edge, self.tails[stage].beyond = at_edge, excess

    cdef int tail_figure(
        self, double level, bint is_shortfall, double capped_share, double* figure, double* error
    ) except -1 nogil:
        """Set the VaR or the ES and, unless that is NULL, its error."""
        cdef const Average* found
        cdef double tail = 1.0 - level, step = BANDWIDTH * tail
        cdef int stage
        figure[0] = NAN
        for stage in range(self.stages):
            self.reach(stage)
            if not self.is_finite:
                break
            if capped_share or self.tails[stage].level != level:
                self.find_tail(level, capped_share, stage)
            found = &self.tails[stage].beyond if is_shortfall else &self.tails[stage].edge
            if not found.is_precise:
                continue
            figure[0] = found.value
            if error != NULL and is_shortfall:
                error[0] = found.error
            elif error != NULL:  # that of the probability, over the density
                error[0] = found.error / (2.0 * step) * (
                    self.quantile(tail - step, stage) - self.quantile(tail + step, stage))
            break
        return 0

    def tail(self, double level, bint is_shortfall, double capped_share, bint with_error):
        """The VaR or the ES, and its error or NaN. The ES caps this share of the tail."""
        cdef double figure, error = NAN
        with nogil:
            self.tail_figure(
                level, is_shortfall, capped_share, &figure, &error if with_error else NULL)
        return figure, error

    def tails_of(self, members, double level, bint of_returns):
        """A row of VaR, ES and their two errors, starting from each of these filters.

        The shocks are from its own distribution if the design is by score, or else its past values.
        """
        cdef double[:, ::1] out = np.full((len(members), 4), NAN)
        cdef Online member
        cdef Window* window
        cdef Py_ssize_t i
        if self.design.by_score:
            self.shocks.make_room(self.source.dist)
        for i, member in enumerate(members):
            self.source.start_at(member)
            if self.design.by_score:
                with nogil:
                    self.shocks.tabulate(self.source.dist)
            else:
                window = member.ranked(of_returns)
                self.shocks.values, self.shocks.count = window.ascending, window.size
            self.restart()
            with nogil:
                self.tail_figure(level, False, 0.0, &out[i, 0], &out[i, 2])
                self.tail_figure(level, True, 0.0, &out[i, 1], &out[i, 3])
        return np.asarray(out)

    def moments(self):
        """The mean and the standard deviation of the loss."""
        cdef Average mean = Average(NAN, NAN, NAN, False), variance = mean
        cdef double centre = 0.0
        cdef Py_ssize_t count, i
        cdef int stage
        with nogil:
            for stage in range(self.stages):
                count = self.reach(stage)
                centre = self.losses[0]  # lest a mean far from 0 swamp the squares
                for i in range(count):
                    self.scratch[i] = self.losses[i] - centre
                mean = self.average(self.scratch, stage)
                for i in range(count):
                    self.scratch[i] = (self.scratch[i] - mean.value) ** 2
                variance = self.average(self.scratch, stage)
                if mean.is_precise and variance.is_precise:
                    break
        if mean.is_precise and variance.is_precise:
            return centre + mean.value, sqrt(variance.value)
        return NAN, NAN

    def probability(self, double value):
        """That of a summed return no higher than this, where that return is the loss.

        A path gives its probability over the last shock, which is smooth, and so suits a lattice.
        """
        cdef double* parts = self.scratch
        cdef bint is_smooth = self.centres != NULL and not self.shocks.has_ties()
        cdef Average found
        cdef Py_ssize_t count, i
        cdef int stage
        for stage in range(self.stages):
            with nogil:
                count = self.reach(stage)
                if not is_smooth:
                    for i in range(count):
                        parts[i] = 1.0 if self.losses[i] <= value else 0.0
                else:
                    for i in range(count):
                        parts[i] = (value - self.centres[i]) / sqrt(self.variances[i])
                    self.shocks.to_probabilities(self.design.by_score, parts, count)
                found = self.average(parts, stage)
            if self.is_finite and found.error ** 2 * self.plain_paths <= MARGIN * fmax(
                    found.value * (1.0 - found.value), 1.0 / self.plain_paths):
                return found.value
        return NAN
