cdef class Arena:
    cdef void* newest

    cdef void* take(self, size_t size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int* integers(self, Py_ssize_t count) except NULL
    cdef double* series(self, Py_ssize_t before, Py_ssize_t length, Py_ssize_t after) except NULL
