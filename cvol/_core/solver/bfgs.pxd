from libc.math cimport fmax

from cvol._core.solver.small cimport inner


cdef inline void update_curvature(
    double* curvature, const double* moved, double* seen, double* expected, int size, bint resize
) noexcept nogil:
    """BFGS with Powell's damping, which keeps the matrix positive definite.

    `seen` is the change in the gradient, and `expected` is scratch. `resize` first shrinks the
    whole matrix: in a wrong model, the scores' outer product is too large in every direction.
    """
    cdef double expected_bend, seen_bend, trust
    cdef int i, j
    for i in range(size):
        expected[i] = inner(curvature + i * size, moved, size)
    expected_bend = inner(expected, moved, size)
    seen_bend = inner(seen, moved, size)
    if not expected_bend > 0.0:
        return
    if resize and 0.0 < seen_bend < expected_bend:
        trust = fmax(seen_bend / expected_bend, 0.3)
        for i in range(size * size):
            curvature[i] *= trust
        for i in range(size):
            expected[i] *= trust
        expected_bend *= trust
    if seen_bend < 0.2 * expected_bend:
        trust = 0.8 * expected_bend / (expected_bend - seen_bend)
        for i in range(size):
            seen[i] = trust * seen[i] + (1.0 - trust) * expected[i]
        seen_bend = 0.2 * expected_bend
    for i in range(size):
        for j in range(size):
            curvature[i * size + j] += (
                seen[i] * seen[j] / seen_bend - expected[i] * expected[j] / expected_bend)
