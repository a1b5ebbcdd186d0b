"""The exact ARMA likelihood as the optimizer sees it, with the variance at its best value.

The likelihood itself keeps the autoregression stationary. Linear limits keep up to two lags of the
moving average invertible. With more, several pairs of roots may lie on the unit circle at once,
which no one constraint describes: a barrier, -ln|M| of the moving average, is then added with a
weight that shrinks to almost nothing.

A variable that is held has no gradient, and no curvature in common with another, so no step moves
it.
"""

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

from cvol._core.arima.filters cimport fill_gram, whole_blocks
from cvol._core.numeric.lags cimport FORWARD
from cvol._core.numeric.vector cimport dot


cdef class ArmaObjective(Objective):
    def __init__(self, ExactArma arma not None, int barrier_order, tuple held, double variance):
        cdef int k
        self.arma = arma
        self.size = arma.size
        self.held_variance = variance
        self.held_count = len(held)
        self.held = self.integers(self.held_count)
        for k in range(self.held_count):
            if not 0 <= held[k] < self.size:
                raise ValueError("the held variables do not suit the model")
            self.held[k] = held[k]
        self.filtered = self.series(0, arma.columns * whole_blocks(arma.values.shape[0]), 0)
        self.slopes = <double**>self.take(self.size * sizeof(double*))
        if barrier_order:
            self.barrier, self.precision = Stationary(barrier_order), Precision(barrier_order)
            self.products = self.doubles(arma.unwind.count * barrier_order * barrier_order)

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef int count = self.arma.unwind.count, k
        self.arma.set_weights(x)
        if not ((self.barrier is None or self.barrier.prepare(self.arma.unwind))
                and self.arma.run(x) and self.arma.squares > 0.0):
            return INFINITY
        self.best_variance = self.arma.squares / self.arma.length
        cdef double variance = self.held_variance or self.best_variance
        self.arma.find_gradient(variance, gradient)
        self.plain_value = 0.5 * (self.arma.length * log(variance) + self.arma.log_determinant)
        if self.held_variance:
            self.plain_value += 0.5 * (self.arma.squares / variance - self.arma.length)
        if self.barrier is not None:
            self.barrier.add_gradient(self.weight, gradient + self.size - count)
        for k in range(self.held_count):
            gradient[self.held[k]] = 0.0
        if self.barrier is None:
            return self.plain_value
        return self.plain_value - self.weight * self.barrier.log_determinant

    cdef void curvature(self, double* out) noexcept nogil:
        """Gauss-Newton's, with 1 added for the determinant: alone it is singular on a ridge."""
        cdef Py_ssize_t n = self.arma.length
        cdef int columns = self.arma.columns, r = self.arma.order, size = self.size, i, j
        cdef double variance = self.held_variance or self.best_variance
        cdef double* unwound = self.arma.adjoint
        for i in range(columns):
            self.slopes[i] = self.filtered + i * whole_blocks(n)
            self.unwind(&self.arma.design[i, self.arma.first])
            self.arma.find_shocks(unwound, n, self.slopes[i])
        for i in range(self.arma.ar.count):
            self.slopes[columns + i] = self.arma.v + r - self.arma.ar.lag[i]
        if self.arma.unwind.count:
            self.unwind(self.arma.e + r)
        for i in range(self.arma.unwind.count):
            self.slopes[columns + self.arma.ar.count + i] = unwound - self.arma.unwind.lag[i]
        fill_gram(out, self.slopes, size, n)
        for i in range(size):
            for j in range(size):
                out[i * size + j] = out[i * size + j] / variance + (i == j >= columns)
        if self.barrier is not None and self.precision.prepare(self.arma.unwind):
            self.add_barrier_curvature(out)
        for i in range(self.held_count):
            for j in range(size):
                out[self.held[i] * size + j] = out[j * size + self.held[i]] = j == self.held[i]

    cdef void unwind(self, const double* values) noexcept nogil:
        """Leave them in the kernel's adjoint, through the inverse of the moving average."""
        memcpy(self.arma.drive, values, self.arma.length * sizeof(double))
        self.arma.inverse.apply(self.arma.adjoint, self.arma.drive, FORWARD, self.arma.length)

    cdef void add_barrier_curvature(self, double* out) noexcept nogil:
        """trace(M^-1 dM M^-1 dM), which is all that matters near the unit circle."""
        cdef int count = self.arma.unwind.count, r = self.barrier.order, i, j, k, m
        cdef const double* slope
        cdef double* product
        cdef double trace
        out += (self.size - count) * (self.size + 1)
        for k in range(count):
            slope = self.precision.derivative(self.arma.unwind.lag[k])
            product = self.products + k * r * r
            for i in range(r):
                for j in range(r):
                    product[i * r + j] = dot(self.precision.inverse + i * r, slope + j * r, r)
            for m in range(k + 1):
                trace = 0.0
                for i in range(r):
                    for j in range(r):
                        trace += product[i * r + j] * self.products[(m * r + j) * r + i]
                out[k * self.size + m] += self.weight * trace
                out[m * self.size + k] = out[k * self.size + m]
