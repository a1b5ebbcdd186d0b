"""Working memory, taken when a kernel is built so that no pass allocates."""

from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #define cvol_forbid(start, size) __asan_poison_memory_region(start, size)
    #else
    #define cvol_forbid(start, size) ((void)(start), (void)(size))
    #endif
    """
    void forbid "cvol_forbid"(void* start, size_t size) nogil

cdef enum:
    CACHE_LINE = 64


cdef class Arena:
    """Base of every kernel: owns a chain of blocks and frees them with the object."""

    def __dealloc__(self):
        cdef void* block
        while self.newest != NULL:
            block = self.newest
            self.newest = (<void**>block)[0]
            free(block)

    cdef void* take(self, size_t size) except NULL:
        """Uninitialised memory that starts on a cache line."""
        cdef void* block = malloc(size + 2 * CACHE_LINE)
        if block == NULL:
            raise MemoryError(f"cvol could not get {size} bytes of working memory")
        (<void**>block)[0] = self.newest
        self.newest = block
        cdef size_t offset = 2 * CACHE_LINE - <size_t>block % CACHE_LINE
        # To the address sanitizer the padding would otherwise be memory in good standing.
        forbid(<char*>block + sizeof(void*), offset - sizeof(void*))
        forbid(<char*>block + offset + size, 2 * CACHE_LINE - offset)
        return <char*>block + offset

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*>memset(self.take(count * sizeof(double)), 0, count * sizeof(double))

    cdef int* integers(self, Py_ssize_t count) except NULL:
        return <int*>memset(self.take(count * sizeof(int)), 0, count * sizeof(int))

    cdef double* series(self, Py_ssize_t before, Py_ssize_t length, Py_ssize_t after) except NULL:
        """Uninitialised values 0..length-1, with zeros on both sides for lags and leads to read."""
        cdef Py_ssize_t margin = (before + 7) // 8 * 8
        cdef double* values = <double*>self.take((margin + length + after) * sizeof(double))
        memset(values, 0, margin * sizeof(double))
        memset(values + margin + length, 0, after * sizeof(double))
        return values + margin
