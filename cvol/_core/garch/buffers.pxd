from cvol._core.numeric.arena cimport Arena


cdef class Buffers(Arena):
    cdef int channels, depth
    cdef Py_ssize_t stride  # from one period to the next: 1, or the number of paths side by side
    cdef double* deviation  # the return less its level
    cdef double* residual
    cdef double* side  # gives each residual's sign: the residual itself, unless signs are frozen
    cdef double* state  # the variable of the variance recursion
    cdef double** news  # by channel
    cdef double** feedback  # by channel, d news / d state
    cdef double* inverse_root  # 1 / sqrt(h), kept with the feedback; otherwise NULL
    cdef double* push  # a known addition to each state, or NULL
    cdef double* measure  # ln of the realized measure, or NULL; no lag of it is read
    cdef double* returns  # for a variance that reads them, or NULL; no lag of them is read
    cdef const double* response  # in a forecast, that of the returns to a unit shock, by lag
    cdef const double* explanatory  # regressors that the variance reads itself; NULL if all are 0
    cdef Py_ssize_t explanatory_pitch  # from one of them to the next
    cdef bint explanatory_varies  # along the buffers; otherwise one value of each serves everywhere
    cdef int deviation_reach  # lags of the deviation that the mean reads; its caller adds the rest
    cdef int news_reach  # lags of news that the recursion reads; the rest are in `push`

    cdef double* new_row(self, Py_ssize_t periods) except NULL
    cdef int row_count(self) noexcept nogil
    cdef double* row(self, int index) noexcept nogil
    cdef void restore(self, const double* history, int periods) noexcept nogil
    cdef void save(self, Py_ssize_t stop, double* history) noexcept nogil
    cdef void rewind(self, Py_ssize_t periods) noexcept nogil
