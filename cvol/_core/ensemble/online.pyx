"""An ensemble's filter, one return at a time."""

import numpy as np

from libc.math cimport isfinite, isnan
from libc.string cimport memcpy

from cvol._core.ensemble.combination cimport Combination, add_member, combination, conclude
from cvol._core.ensemble.tails cimport CALIBRATION_SIZE
from cvol._core.garch.online cimport GarchOnline
from cvol._core.garch.system cimport System


cdef class EnsembleOnline(Online):
    """The parameters are each member's in turn, NaN if it is left out, and then the calibration."""

    def __init__(self, systems, bint anchor_counts):
        cdef System system
        self.members = tuple([GarchOnline(system) for system in systems])
        self.size, self.anchor = len(self.members), len(self.members) - 1
        self.anchor_counts = anchor_counts
        self.runs = self.integers(self.size)
        self.pointers = <PyObject**>self.take(self.size * sizeof(PyObject*))
        for k, member in enumerate(self.members):
            self.pointers[k] = <PyObject*>member

    def resume(self, const double[::1] theta, const double[::1] history):
        """Stand where `history()` was taken."""
        cdef Py_ssize_t parameters = CALIBRATION_SIZE, values = 0, k
        cdef GarchOnline member
        for member in self.members:
            parameters += member.system.size
            values += history_size(member)
        if theta.shape[0] != parameters or history.shape[0] != values:
            raise ValueError("the history or the parameters do not suit the model")
        parameters = values = 0
        for k, member in enumerate(self.members):
            self.runs[k] = k == self.anchor or not isnan(theta[parameters])
            if self.runs[k] and not member.stand_at(&theta[parameters], &history[values], 0.0):
                raise ValueError("the parameters do not suit the model")
            parameters += member.system.size
            values += history_size(member)
        memcpy(&self.calibration, &theta[parameters], sizeof(Calibration))
        self.combine()

    def histories(self):
        """Each member's, or None if it is left out."""
        return [x.history() if self.runs[k] else None for k, x in enumerate(self.members)]

    def history(self):
        """Each member's in turn, with zeros for one that is left out."""
        cdef double[::1] out = np.zeros(sum([history_size(x) for x in self.members]))
        cdef Py_ssize_t first = 0, k
        cdef GarchOnline member
        for k, member in enumerate(self.members):
            if self.runs[k]:
                member.buffers.save(member.at, &out[first])
            first += history_size(member)
        return np.asarray(out)

    cdef void combine(self) noexcept nogil:
        cdef double anchor = (<Online>self.pointers[self.anchor]).volatility ** 2, variance
        cdef Combination whole = combination(&anchor, 1, &self.mean, &self.volatility)
        cdef int k
        for k in range(self.size):
            if self.counts(k):
                variance = (<Online>self.pointers[k]).volatility ** 2
                add_member(&whole, &(<Online>self.pointers[k]).mean, &variance)
        conclude(&whole, self.calibration.shift, self.calibration.scale)

    cdef bint step(self, double value, double measure, const double* x) noexcept nogil:
        """A member whose variance would overflow passes the return over."""
        cdef double z = (value - self.mean) / self.volatility
        cdef int k
        if not (isfinite(z * z) and (<Online>self.pointers[self.anchor]).step(value, 0.0, NULL)):
            return False
        for k in range(self.anchor):
            if self.runs[k]:
                (<Online>self.pointers[k]).step(value, measure, NULL)
        self.std_residual = z
        self.combine()
        return True


cdef inline Py_ssize_t history_size(GarchOnline member) noexcept:
    return member.buffers.row_count() * member.buffers.depth
