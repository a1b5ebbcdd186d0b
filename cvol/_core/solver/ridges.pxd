# Optima that only a kink or two part from one that was found.
#
# A concave kink is a ridge, with perhaps a lower point just beyond. A convex cusp is a pit, which
# no descent sees from outside, or leaves.

from libc.math cimport fabs

from cvol._core.solver.optimizer cimport Optimizer
from cvol._core.solver.small cimport assign, inner


cdef inline bint beyond_ridge(Optimizer at, int kink, double* point) noexcept nogil:
    """The quadratic model's optimum past a concave kink; False if it falls back. Follows `plan`."""
    cdef const double* normal = at.kink_normals + kink * at.size
    cdef const double* other_normal
    cdef double gap = at.kinks.gap[kink], other_gap, jump
    cdef int other, i
    assign(at.scratch, at.gradient, at.size)
    for other in range(at.kinks.count):  # the ridges on the way count too
        other_normal, other_gap = at.kink_normals + other * at.size, at.kinks.gap[other]
        if (at.kinks.weight[other] < 0.0 and fabs(other_gap) <= fabs(gap)
                and inner(normal, other_normal, at.size) * gap * other_gap > 0.0):
            jump = 2.0 * at.kinks.weight[other] * (1.0 if other_gap < 0.0 else -1.0)
            for i in range(at.size):
                at.scratch[i] += jump * other_normal[i]
    if not at.program.solve(at.scratch, at.step):
        return False
    for i in range(at.size):
        point[i] = at.x[i] + at.step[i]
    return gap * (gap + inner(normal, at.step, at.size)) < 0.0


cdef inline bint at_gap(Optimizer at, int kink, double gap, double* point) noexcept nogil:
    """The nearest point at which a kink has this gap; False if there is none."""
    cdef const double* normal = at.kink_normals + kink * at.size
    cdef double square = inner(normal, normal, at.size)
    cdef int i
    if not square > 0.0:
        return False
    for i in range(at.size):
        point[i] = at.x[i] + (gap - at.kinks.gap[kink]) / square * normal[i]
    return True
