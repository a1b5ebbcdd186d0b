from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.variance.base cimport Variance
from cvol._core.numeric.vector cimport exp_each


cdef class LogVariance(Variance):
    pass


cdef inline double* inverse_roots(Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil:
    """Set and return 1 / sqrt(h). Buffers with no row for it lend that of the second news."""
    cdef double* roots = (buffers.inverse_root if buffers.inverse_root else buffers.news[1]) + at
    cdef Py_ssize_t t
    for t in range(count):
        roots[t] = -0.5 * buffers.state[at + t]
    exp_each(roots, count)
    return roots
