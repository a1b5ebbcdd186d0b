# A valley that narrows in proportion as one variable, the axis, nears a tip.
#
# GARCH's likelihood is one: at half the 1 - beta, the same variances need half the omega and
# alpha, and those are known twice as precisely. Such a function is far closer to a quadratic in
# the log of the width, tip - axis, and in the narrowing variables over the width. The optimizer
# keeps its own variables, in which the constraints are linear, but steps and learns in those.

from libc.math cimport exp, log


cdef struct Funnel:
    int size
    int axis
    double tip
    double narrowest  # nearer to the tip, or past it, there is no funnel
    const int* narrows  # by variable; NULL if there is no funnel at all


cdef inline double width(const Funnel* funnel, const double* x) noexcept nogil:
    return funnel.tip - x[funnel.axis]


cdef inline bint is_inside(const Funnel* funnel, const double* x) noexcept nogil:
    return funnel.narrows != NULL and width(funnel, x) > funnel.narrowest


cdef inline double widening(
    const Funnel* funnel, const double* x, const double* step
) noexcept nogil:
    """The change that a step means in the log of the width."""
    return -step[funnel.axis] / width(funnel, x)


cdef inline void find_bend(
    const Funnel* funnel, const double* x, const double* step, double length, double* out
) noexcept nogil:
    """What to add to `x + length * step`, for a path that is straight in the funnel's terms."""
    cdef double change = length * widening(funnel, x, step), factor = exp(change)
    cdef int i
    for i in range(funnel.size):
        out[i] = funnel.narrows[i] * (
            (factor - 1.0) * (x[i] + length * step[i]) - factor * change * x[i])
    out[funnel.axis] = width(funnel, x) * (1.0 + change - factor)


cdef inline void find_step(
    const Funnel* funnel, const double* x, const double* end, double* out
) noexcept nogil:
    """The step whose bent path leads from x to `end`."""
    cdef double factor = width(funnel, end) / width(funnel, x), change = log(factor)
    cdef int i
    for i in range(funnel.size):
        out[i] = end[i] / factor - x[i] + change * x[i] if funnel.narrows[i] else end[i] - x[i]
    out[funnel.axis] = -width(funnel, x) * change


cdef inline void carry_gradient(
    const Funnel* funnel, const double* x, const double* end, double* gradient, int stride
) noexcept nogil:
    """Turn a gradient at x into the one at `end` that is the same in the funnel's terms."""
    cdef double factor = width(funnel, x) / width(funnel, end), tilt = 0.0
    cdef int i
    for i in range(funnel.size):
        if funnel.narrows[i]:
            tilt += gradient[i * stride] * (factor * end[i] - x[i])
            gradient[i * stride] *= factor
    gradient[funnel.axis * stride] *= factor
    gradient[funnel.axis * stride] += tilt / width(funnel, end)


cdef inline void carry_curvature(
    const Funnel* funnel, const double* x, const double* end, double* curvature
) noexcept nogil:
    cdef int i
    for i in range(funnel.size):
        carry_gradient(funnel, x, end, curvature + i * funnel.size, 1)
    for i in range(funnel.size):
        carry_gradient(funnel, x, end, curvature + i, funnel.size)


cdef inline void add_bend_curvature(
    const Funnel* funnel, const double* x, const double* gradient, double* hessian
) noexcept nogil:
    """Turn the Hessian along straight paths into that along bent ones."""
    cdef int size = funnel.size, axis = funnel.axis, i
    cdef double inverse = 1.0 / width(funnel, x), along_axis = gradient[axis]
    for i in range(size):
        if funnel.narrows[i]:
            hessian[i * size + axis] -= inverse * gradient[i]
            hessian[axis * size + i] -= inverse * gradient[i]
            along_axis += inverse * gradient[i] * x[i]
    hessian[axis * (size + 1)] -= inverse * along_axis
