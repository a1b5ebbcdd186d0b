from libc.stdint cimport uint64_t

# Cython takes these types for scalars; the C compiler applies each operator lane by lane.
cdef extern from "numeric/lanes.h" nogil:
    enum:
        LANES
    const char* INSTRUCTION_SET
    const double ROUNDER
    ctypedef double vec
    ctypedef uint64_t vec_bits
    vec splat(double x)
    vec load(const double* source)
    vec load_reversed(const double* source)
    vec load_fourths(const double* source)
    void interleave(double* values)
    void store(double* target, vec values)
    vec lane_min(vec a, vec b)
    vec_bits lane_bits(vec values)
    vec lane_values(vec_bits bits)
    void store_bits(uint64_t* target, vec_bits bits)
    uint64_t bits_of(double x)
    double from_bits(uint64_t bits)
