cpdef int check_interrupt() except -1 nogil
cdef bint interrupted() noexcept nogil
