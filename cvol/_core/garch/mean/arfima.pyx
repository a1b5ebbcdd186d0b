"""ARFIMA: an ARMA of the fractional difference of the deviations, which are 0 before the sample."""

from libc.string cimport memcpy

from cvol._core.garch.buffers cimport Buffers
from cvol._core.garch.mean.arma cimport ArmaKernel
from cvol._core.numeric.convolution cimport Convolution
from cvol._core.numeric.fraction cimport Fraction, product_weights
from cvol._core.numeric.lags cimport FORWARD, Lags
from cvol._core.numeric.vector cimport fill


cdef class ArfimaKernel(ArmaKernel):
    """(1 - ar(L)) (1 - L)^d (y[t] - mu) = (1 + ma(L)) e[t]. Parameters: those of ARMA, then d."""

    cdef Fraction fraction
    cdef Convolution convolution
    cdef double* product  # the weights of `ar`
    cdef double* difference  # (1 - L)^d of the series last whitened
    cdef double* row  # for work, with zeros before it

    def __init__(self, tuple ar_lags, tuple ma_lags, int lags):
        super().__init__(True, ar_lags, ma_lags)
        cdef int count = lags + self.first_lagged, i
        cdef int* numbers = self.integers(count)
        for i in range(count):
            numbers[i] = i + 1
        self.size += 1
        self.fraction = Fraction(lags, self.first_lagged)
        self.product = self.doubles(count)
        self.ar = Lags(count, numbers, self.product)
        self.depth = max(self.depth, count)

    cdef int reserve(self, Py_ssize_t length) except -1:
        cdef Py_ssize_t taps = min(<Py_ssize_t>self.fraction.lags, length)
        self.convolution = Convolution(1, taps, length)
        self.difference = self.series(0, length, 0)
        self.row = self.series(taps, length, 0)
        return 0

    cdef void prepare(self, const double* theta) noexcept nogil:
        ArmaKernel.prepare(self, theta)
        self.fraction.expand(theta[self.size - 1])
        product_weights(self.own_ar, self.fraction.values, self.product, self.ar.count)

    cdef void whiten(
        self, double sign, const double* deviation, Py_ssize_t length, double* out
    ) noexcept nogil:
        cdef Lags weights = Lags(self.convolution.taps, self.ar.lag, self.fraction.values + 1)
        cdef Py_ssize_t t
        memcpy(self.row, deviation, length * sizeof(double))
        memcpy(self.difference, deviation, length * sizeof(double))
        self.convolution.begin(0, weights, self.row, length)
        self.convolution.add_sums(0, self.difference, NULL, NULL, FORWARD, length)
        for t in range(min(<Py_ssize_t>self.first_lagged, length)):
            out[t] = sign * deviation[t]
        self.recover(sign, self.own_ar, self.difference, length, out)

    cdef void find_slopes(self, Buffers buffers, Py_ssize_t length, double** slopes) noexcept nogil:
        cdef Lags by_d = Lags(self.convolution.taps, self.ar.lag, self.fraction.slopes + 1)
        cdef Lags none = Lags(0, NULL, NULL)
        cdef double level = 0.0
        cdef Py_ssize_t t
        cdef int k
        for k in range(self.size):
            fill(slopes[k], -1.0 if k == 0 else 0.0, min(<Py_ssize_t>self.first_lagged, length))
        for t in range(length):  # the fractional difference of a constant
            level += self.fraction.values[t] if t <= self.fraction.lags else 0.0
            self.row[t] = level
        self.recover(-1.0, self.own_ar, self.row, length, slopes[0])
        for k in range(self.own_ar.count):
            self.recover(-1.0, none, self.difference - self.own_ar.lag[k], length, slopes[1 + k])
        for k in range(self.unwind.count):
            self.recover(-1.0, none, buffers.residual - self.unwind.lag[k], length,
                         slopes[1 + self.own_ar.count + k])
        fill(self.row, 0.0, length)
        self.convolution.add_sums(0, self.row, &by_d, NULL, FORWARD, length)
        self.recover(1.0, self.own_ar, self.row, length, slopes[self.size - 1])
