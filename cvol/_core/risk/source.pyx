"""What turns shocks into the summed returns of paths."""

import numpy as np

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt
from cvol._core.numeric.random cimport next_bits
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class PathSource(Arena):
    """By itself it adds up the shocks, which is historical simulation. A model overrides that."""

    def __init__(self, Py_ssize_t horizon):
        self.horizon = horizon

    cdef double reaction(self) noexcept nogil:
        """The share of the next variance that the last shock gives on average: GARCH's alpha."""
        return 0.0

    cdef void start_at(self, Online online) noexcept nogil:
        """Let later paths start where this filter of the same model stands."""

    cdef void sum_block(self, Distribution shocks, uint64_t stream, double* sums) noexcept nogil:
        """Set the sums of CHUNK paths, with one draw of the shocks for each period."""
        cdef double draws[CHUNK]
        cdef Py_ssize_t _
        fill(sums, 0.0, CHUNK)
        for _ in range(self.horizon):
            shocks.draw(&stream, draws)
            add_scaled(sums, 1.0, draws, CHUNK)

    def sums(self, Distribution shocks not None, uint64_t key, Py_ssize_t paths):
        """Those of independent paths."""
        cdef double[::1] out = np.empty(paths + CHUNK)
        cdef Py_ssize_t first = 0
        with nogil:
            while first < paths:
                check_interrupt()
                self.sum_block(shocks, next_bits(&key), &out[first])
                first += CHUNK
        return np.asarray(out)[:paths]
