from libc.stdint cimport uint64_t

from cvol._core.density.base cimport Distribution
from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.system cimport System
from cvol._core.risk.source cimport PathSource

cdef enum:  # rows of `outside`, and of what a history adds
    TO_MEAN, TO_STATE, EXPLANATORY

cdef enum:  # rows of the sums that a simulation keeps for each period
    VARIANCES, PREMIUMS, DEPARTURES, SQUARED_DEPARTURES, SUM_COUNT


cdef class GarchPaths(PathSource):
    cdef System system
    cdef Buffers buffers
    cdef Py_ssize_t window  # periods, after which the buffers rewind
    cdef Py_ssize_t at  # the current period's place in them
    cdef double* history
    cdef const double[:, ::1] outside
    cdef double[:, ::1] inherited
    cdef double* pushes
    # What is kept of the paths, beyond their sums; each is None unless it is wanted
    cdef double[:, ::1] period_sums, returns, variances, measures

    cdef void inherit(self) noexcept nogil
    cdef void run_block(
        self, Distribution shocks, uint64_t stream, Py_ssize_t first, Py_ssize_t count, double* sums
    ) noexcept nogil
    cdef void predict(self, Py_ssize_t period, Py_ssize_t count) noexcept nogil
    cdef void read_means(self, Py_ssize_t period, Py_ssize_t count, double* out) noexcept nogil
    cdef void follow(
        self, Py_ssize_t count, const double* returns, const double* means, const double* noise
    ) noexcept nogil
    cdef const double* add_premiums(
        self, Py_ssize_t period, Py_ssize_t count, const double* variance, const double* deviation,
        double* out,
    ) noexcept nogil


cdef Buffers new_buffers(
    System system, const double[:, ::1] outside, Py_ssize_t horizon, Py_ssize_t periods,
    Py_ssize_t stride,
)


cdef inline double added(const double[:, ::1] outside, int row, Py_ssize_t period) noexcept nogil:
    return 0.0 if outside is None else outside[row, period]


cdef inline void keep(
    double[:, ::1] kept, Py_ssize_t left, Py_ssize_t first, const double* values, double shift,
    Py_ssize_t count,
) noexcept nogil:
    """Store a period of some paths, if it is among the last; `left` counts it and later ones."""
    cdef Py_ssize_t i
    if kept is not None and left <= kept.shape[0]:
        for i in range(count):
            kept[kept.shape[0] - left, first + i] = values[i] + shift
