"""What the engine asks of a distribution of z, the shock with mean 0 and variance 1."""

import numpy as np

from libc.math cimport NAN
from libc.string cimport memcpy

from cvol._core.numeric.chunk cimport CHUNK
from cvol._core.numeric.interrupt cimport check_interrupt_at
from cvol._core.numeric.vector cimport add_scaled, fill


cdef class Distribution(Arena):
    cdef int lay_out(self, int size) except -1:
        """Call it from __init__."""
        self.size = size
        self.cusp_floor = 1e-300
        self.moment_slopes = self.doubles(size + 1)
        return 0

    cdef bint prepare(self, const double* theta) noexcept nogil:
        """Take `size` parameters; False if they define no distribution."""
        return True

    cdef double log_density(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* gradient,
    ) noexcept nogil:
        """Sum ln f(z) over up to CHUNK values, z = residual * sqrt(precision).

        Fills `slopes`, which are those of ln f(z) - ln(variance) / 2, and adds the derivatives
        of the sum in the distribution's parameters to `gradient`.
        """
        return NAN

    cdef double second_derivatives(
        self, const double* residual, const double* precision, Py_ssize_t count, Slopes slopes,
        double* by_residuals, double* by_residual_shape,
    ) noexcept nogil:
        """Given the `slopes`, fill the derivatives of `by_residual` in the residual and the shape.

        Returns the sum's second derivative in the shape, or 0 if there is no shape.
        """
        return NAN

    cdef double half_moment(self, double power, bint upper, double* gradient) noexcept nogil:
        """E|z|^power over one side of 0; sets its derivatives in the parameters, then in power."""
        return NAN

    cdef double mean_absolute(self, double* gradient) noexcept nogil:
        """E|z|; sets its derivatives in the distribution's parameters."""
        cdef double half = self.half_moment(1.0, False, self.moment_slopes)
        fill(gradient, 0.0, self.size)
        add_scaled(gradient, 2.0, self.moment_slopes, self.size)
        return 2.0 * half

    cdef double lower_variance(self, double* gradient) noexcept nogil:
        """E[z^2; z < 0]; sets derivatives as `half_moment` does, but for that in the power."""
        if self.skewed:
            return self.half_moment(2.0, False, gradient)
        fill(gradient, 0.0, self.size)
        return 0.5

    cdef double log_mean_exp(self, double size, double sign) noexcept nogil:
        """ln E exp(size |z| + sign z), where the caller knows that to be finite."""
        return NAN

    cdef double log_mean_exp_square(self, double square, double sign) noexcept nogil:
        """ln E exp(square z^2 + sign z). Only normal and empirical shocks give it."""
        return NAN

    cdef void draw(self, uint64_t* stream, double* out) noexcept nogil:
        """CHUNK independent values of z."""
        fill(out, NAN, CHUNK)

    @property
    def has_degrees_of_freedom(self):
        """Whether the first parameter is a nu as Student's: the first moment that is infinite."""
        return False

    def at(self, theta):
        """This distribution, prepared for the methods below."""
        cdef const double[::1] values = np.append(theta, 0.0)
        if values.shape[0] != self.size + 1 or not self.prepare(&values[0]):
            raise ValueError("these parameters define no dist")
        return self

    def slopes(self, const double[::1] z):
        """Rows of ln f(z), then its derivatives: in the residual, ln variance, each parameter."""
        cdef double[:, ::1] rows = np.empty((4 + self.size, CHUNK))
        cdef double[:, ::1] out = np.empty((3 + self.size, z.shape[0]))
        cdef double[::1] precision = np.ones(CHUNK)
        cdef Slopes slopes = Slopes(&rows[1, 0], &rows[2, 0], &rows[3, 0], &rows[0, 0])
        cdef Py_ssize_t start, count, row
        with nogil:
            start = 0
            while start < z.shape[0]:
                count = min(<Py_ssize_t>CHUNK, z.shape[0] - start)
                self.log_density(&z[start], &precision[0], count, slopes, self.moment_slopes)
                for row in range(out.shape[0]):
                    memcpy(&out[row, start], &rows[row, 0], count * sizeof(double))
                start += CHUNK
        return np.asarray(out)

    def partial_moment(self, double power, bint upper):
        return self.half_moment(power, upper, self.moment_slopes)

    def log_exponential_moments(self, const double[::1] sizes, const double[::1] signs):
        """The sum of `log_mean_exp` over pairs."""
        cdef double result = 0.0
        cdef Py_ssize_t i
        with nogil:
            for i in range(sizes.shape[0]):
                result += self.log_mean_exp(sizes[i], signs[i])
        return result

    def sample(self, uint64_t key, Py_ssize_t count):
        cdef double[::1] out = np.empty(count + CHUNK)
        cdef Py_ssize_t start
        with nogil:
            start = 0
            while start < count:
                check_interrupt_at(start)
                self.draw(&key, &out[start])
                start += CHUNK
        return np.asarray(out)[:count]
