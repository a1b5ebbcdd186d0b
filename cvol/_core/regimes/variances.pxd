from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.chunk cimport CHUNK

cdef enum:
    LONGEST = 24  # lag; also the margin before each row
    ROW = CHUNK + LONGEST

cdef enum:  # rows of a state's variance; one for each of its `columns` follows
    VARIANCE, BY_MEAN, BY_PARAMETER


cdef class Variances(Arena):
    cdef readonly int regimes, states, size, warm_up
    cdef int channels  # of news that it reads
    cdef int histories  # states for each present regime
    cdef int slope_count  # parameters on which one state's variance depends
    cdef int* columns  # which they are, by state
    cdef double* rows
    cdef const double* theta
    cdef double* news[2]  # e^2, and e^2 where e < 0
    cdef double* news_slopes[2]  # in the mean

    cdef int lay_out(self, int regimes, int memory, int slope_count, int warm_up) except -1
    cdef void start(self, double variance, double by_mean) noexcept nogil
    cdef void advance(self, int state, Py_ssize_t first, int done, int count) noexcept nogil
    cdef void advance_slopes(self, int state, Py_ssize_t first, int done, int count) noexcept nogil


cdef inline double* row_of(Variances variances, int state, int row) noexcept nogil:
    return variances.rows + (state * (BY_PARAMETER + variances.slope_count) + row) * ROW
