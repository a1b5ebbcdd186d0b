# A symmetric matrix is kept as the rows of its lower triangle, each padded to a whole number of
# vectors, so that no loop has a remainder. Padding is finite; in a derivative it is zero.

from cvol._core.numeric.lanes cimport LANES, store, vec

cdef enum:
    PAD = 4  # a multiple of LANES in every build


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + PAD - 1) & -PAD


cdef inline Py_ssize_t row_start(Py_ssize_t row) noexcept nogil:
    """Also the size of a matrix with that many rows."""
    cdef Py_ssize_t groups = row // PAD
    return PAD * (groups + 1) * (PAD // 2 * groups + row % PAD)


cdef inline void pack(const double[:, ::1] matrix, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(matrix.shape[0]):
        for j in range(padded(i + 1)):
            out[row_start(i) + j] = matrix[i, j] if j <= i else 0.0


cdef inline void unpack(const double* triangle, int count, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(count):
        for j in range(i + 1):
            out[i * count + j] = out[j * count + i] = triangle[row_start(i) + j]


cdef inline double lane_sum(vec values) noexcept nogil:
    cdef double lanes[LANES]
    cdef double result = 0.0
    cdef int lane
    store(lanes, values)
    for lane in range(LANES):
        result += lanes[lane]
    return result
