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
    cdef void advance(
        self, Py_ssize_t period, Py_ssize_t at, Py_ssize_t count, const double* z,
        const double* noise, double* variance,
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
