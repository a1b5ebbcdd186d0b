from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.online cimport Online
from cvol._core.numeric.window cimport Window
from cvol._core.risk.tails cimport Ranked


cdef class TailRecorder(Arena):
    cdef const double[::1] levels
    cdef bint upper, of_returns, fits_pareto
    cdef double[:, ::1] summaries
    cdef double[:, :, ::1] figures
    cdef double* scratch
    cdef double* worst
    cdef double cuts[2]  # by end: what lay a little inside the last tail

    cdef void record(self, Py_ssize_t period, Online online, double outcome) noexcept nogil
    cdef Ranked rank(self, const Window* window, bint upper, Py_ssize_t needed) noexcept nogil
