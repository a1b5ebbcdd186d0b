from libc.stdint cimport uint64_t

cdef enum:
    REPLICATES = 16  # path i belongs to number i % REPLICATES
    MOST_STAGES = 16


cdef class Design:
    cdef uint64_t key
    cdef Py_ssize_t horizon, first_count
    cdef int stages, made
    cdef bint by_score  # the positions are in a table of quantiles, and not among past values
    cdef bint spans_all  # otherwise the total weight is too uncertain to divide by
    cdef double most_outlying  # the limit on `ShockTable.outlying`
    cdef object make_stage
    cdef list arrays
    cdef const float* positions[MOST_STAGES]
    cdef const double* weights[MOST_STAGES]

    cdef int make(self, int stage) except -1 with gil
