cpdef int check_interrupt() except -1 nogil
cdef bint interrupted() noexcept nogil


# For loops whose steps are too short to ask in each. A loop may count in steps of CHUNK.

cdef inline bint is_due(Py_ssize_t step) noexcept nogil:
    return step & 4095 == 0 and step > 0


cdef inline int check_interrupt_at(Py_ssize_t step) except -1 nogil:
    return check_interrupt() if is_due(step) else 0


cdef inline bint interrupted_at(Py_ssize_t step) noexcept nogil:
    return is_due(step) and interrupted()
