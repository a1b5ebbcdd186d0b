"""The few figures by which a series of returns is judged before it is fitted."""

from libc.math cimport isfinite, isnan, sqrt

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.vector cimport dot, total

cdef Py_ssize_t QUICK = 50_000  # for fewer values, passing the GIL around costs more than the work


cdef class Screen:
    """Figures for values[start:stop], the series without its leading and trailing NaN."""

    cdef readonly Py_ssize_t start, stop
    cdef readonly Py_ssize_t first_bad  # position of a NaN or infinity inside, or -1
    cdef readonly Py_ssize_t zeros, negatives
    cdef readonly Py_ssize_t longest_run, longest_run_stop, last_run  # of equal values
    cdef readonly double mean, deviation, autocorrelation

    def __init__(self, const double[::1] values):
        self.stop = values.shape[0]
        self.first_bad = -1
        if values.shape[0] < QUICK:
            self.look(values)
        else:
            with nogil:
                self.look(values)

    cdef void look(self, const double[::1] values) noexcept nogil:
        while self.stop > 0 and isnan(values[self.stop - 1]):
            self.stop -= 1
        while self.start < self.stop and isnan(values[self.start]):
            self.start += 1
        if self.start < self.stop:
            self.count(&values[self.start], self.stop - self.start)
            self.measure(&values[self.start], self.stop - self.start)

    cdef void count(self, const double* x, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t zeros = 0, negatives = 0, repeats = 0, run = 1, t
        for t in range(length):
            zeros += x[t] == 0.0
            negatives += x[t] < 0.0
        for t in range(1, length):
            repeats += x[t] == x[t - 1]
        self.zeros, self.negatives = zeros, negatives
        self.longest_run = 1
        for t in range(1, length if repeats else 0):
            run = run + 1 if x[t] == x[t - 1] else 1
            if run >= self.longest_run:
                self.longest_run, self.longest_run_stop = run, t + 1
        self.last_run = run

    cdef void measure(self, const double* x, Py_ssize_t length) noexcept nogil:
        cdef double centered[CHUNK + 1]
        cdef double mean = total(x, length) / length, squares = 0.0, products = 0.0
        cdef Py_ssize_t start = 0, count, t
        for t in range(0 if isfinite(mean) else length):
            if not isfinite(x[t]):
                self.first_bad = self.start + t
                return
        centered[0] = 0.0
        while start < length:
            count = min(<Py_ssize_t>CHUNK, length - start)
            for t in range(count):
                centered[t + 1] = x[start + t] - mean
            squares += dot(centered + 1, centered + 1, count)
            products += dot(centered + 1, centered, count)
            centered[0] = centered[count]
            start += count
        self.mean = mean
        self.deviation = sqrt(squares / length)
        self.autocorrelation = products / squares
