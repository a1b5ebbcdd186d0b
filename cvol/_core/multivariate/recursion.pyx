"""The one recursion behind every model of covariances, entry by entry:

    Q[t+1] = omega + alpha * u u' + gamma * n n' + beta * Q[t],    n = min(u[t], 0).
"""

import numpy as np

from cvol._core.multivariate.triangle cimport pack, padded, row_start, unpack
from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.lanes cimport LANES, load, splat, store, vec
from cvol._core.numeric.vector cimport fill


cdef class Recursion(Arena):
    """The weights are all numbers or all matrices. gamma is None in a symmetric model."""

    def __init__(self, const double[:, ::1] omega, alpha, gamma, beta, bint normalized):
        self.count = omega.shape[0]
        self.size = row_start(self.count)
        self.normalized = normalized
        self.scalar = np.ndim(alpha) == 0
        self.asymmetric = gamma is not None
        self.omega = self.doubles(self.size)
        pack(omega, self.omega)
        self.alpha, self.beta = self.weights(alpha), self.weights(beta)
        self.gamma = self.weights(gamma) if self.asymmetric else NULL
        self.shock = self.doubles(2 * padded(self.count))
        self.fall = self.shock + padded(self.count)

    cdef double* weights(self, given) except NULL:
        cdef double* out = self.doubles(padded(self.count) if self.scalar else self.size)
        if self.scalar:
            fill(out, given, padded(self.count))
        elif given.shape == (self.count, self.count):
            pack(given, out)
        else:
            raise ValueError("the weights and the intercept differ in shape")
        return out

    cdef void read(self, const double* shock, Py_ssize_t stride) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.shock[i] = shock[i * stride]
            self.fall[i] = min(self.shock[i], 0.0)

    cdef void step(self, const double* matrix, double* following) noexcept nogil:
        """Move on by the shock last read. The two matrices may be the same."""
        cdef const double* omega = self.omega
        cdef const double* alpha = self.alpha
        cdef const double* gamma = self.gamma
        cdef const double* beta = self.beta
        cdef const double* u = self.shock
        cdef const double* n = self.fall
        cdef Py_ssize_t at = 0, own, i, j
        cdef vec entry, shock, fall
        for i in range(self.count):
            own = 0 if self.scalar else at
            shock, fall, j = splat(u[i]), splat(n[i]), 0
            while j <= i:
                entry = load(omega + at + j) + load(alpha + own + j) * (shock * load(u + j))
                if gamma != NULL:
                    entry += load(gamma + own + j) * (fall * load(n + j))
                store(following + at + j, entry + load(beta + own + j) * load(matrix + at + j))
                j += LANES
            at += padded(i + 1)

    def run(self, const double[:, ::1] start, const double[:, ::1] shocks,
            double[:, ::1] diagonals=None, double[:, :, ::1] history=None):
        """The matrix after all the shocks. Each earlier one, or its diagonal, is kept if asked."""
        cdef Py_ssize_t periods = shocks.shape[0], t, i
        cdef int count = self.count
        if not (start.shape[0] == start.shape[1] == shocks.shape[1] == count
                and (diagonals is None or diagonals.size == periods * count)
                and (history is None or history.size == periods * count * count)):
            raise ValueError("the arrays do not suit the recursion")
        cdef double[::1] matrix = np.empty(self.size)
        cdef double[:, ::1] last = np.empty((count, count))
        with nogil:
            pack(start, &matrix[0])
            for t in range(periods):
                check_interrupt_at(t * 64)  # a step may take a millisecond
                for i in range(0 if diagonals is None else count):
                    diagonals[t, i] = matrix[row_start(i) + i]
                if history is not None:
                    unpack(&matrix[0], count, &history[t, 0, 0])
                self.read(&shocks[t, 0], 1)
                self.step(&matrix[0], &matrix[0])
            unpack(&matrix[0], count, &last[0, 0])
        return np.asarray(last)
