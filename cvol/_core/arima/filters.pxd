from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags
from cvol._core.numeric.lanes cimport LANES

cdef enum:
    BLOCK = 4 * LANES  # periods done at once


cdef inline Py_ssize_t whole_blocks(Py_ssize_t count) noexcept nogil:
    return (count + BLOCK - 1) // BLOCK * BLOCK


cdef class InverseFilter(Arena):
    cdef Lags lags
    cdef int order  # the longest lag
    cdef bint is_stepwise  # whether to go period by period, until it is next prepared
    cdef double* weights  # at every lag from 1, absent ones too
    cdef double* impulse  # the first block of the response to a unit drive, after a block of zeros
    cdef double* carry  # a block for each lag: the response to a unit output that long before
    cdef double* impulse_back  # the same two, each in reverse
    cdef double* carry_back

    cdef void prepare(self, Lags lags) noexcept nogil
    cdef void apply(
        self, double* out, double* drive, int direction, Py_ssize_t count
    ) noexcept nogil
    cdef void run_on(self, double* out, Py_ssize_t count) noexcept nogil


cdef int new_rows(Arena arena, double** rows, int number, Py_ssize_t count, int lags) except -1
cdef void convolve(
    double* out, const double* base, double sign, Lags taps, const double* x, int direction,
    Py_ssize_t count,
) noexcept nogil
cdef void find_products(
    double* out, const double* x, const double* y, Lags lags, Py_ssize_t count
) noexcept nogil
cdef void fill_gram(double* out, double** rows, int size, Py_ssize_t count) noexcept nogil
