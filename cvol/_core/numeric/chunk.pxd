cdef enum:
    CHUNK = 256  # values handled per call, few enough for all scratch rows to stay in L1 cache
