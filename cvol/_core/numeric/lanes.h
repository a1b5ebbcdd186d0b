/* The widest vector of doubles that this build may use. Compilers will not reorder sums or
   recursions by themselves without -ffast-math, so those few loops are written on this type. */
#ifndef CVOL_LANES_H
#define CVOL_LANES_H
#include <stdint.h>
#include <string.h>

/* MSVC has no vector types. CVOL_ONE_LANE makes any compiler take its path. */
#if defined(__GNUC__) && !defined(CVOL_ONE_LANE)
#if defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
#else
#define LANES 1
typedef double vec;
typedef uint64_t vec_bits;
#endif

#if defined(__AVX2__)
#define INSTRUCTION_SET "avx2"
#else
#define INSTRUCTION_SET "baseline"
#endif

#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: a sum with it ends in an integer's bits */

static inline vec splat(double x) { vec zero = {0}; return x - zero; }
static inline vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
static inline vec load_reversed(const double *p) { /* p[0], p[-1], ... */
#if LANES == 4
    return (vec){p[0], p[-1], p[-2], p[-3]};
#elif LANES == 2
    return (vec){p[0], p[-1]};
#else
    return p[0];
#endif
}
static inline void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
static inline vec load_fourths(const double *p) { /* p[0], p[4], ... */
#if LANES == 4
    return (vec){p[0], p[4], p[8], p[12]};
#elif LANES == 2
    return (vec){p[0], p[4]};
#else
    return p[0];
#endif
}
static inline void interleave(double *p) { /* undoes four load_fourths, stored one after another */
#if LANES == 4
    vec a = load_fourths(p), b = load_fourths(p + 1), c = load_fourths(p + 2);
    vec d = load_fourths(p + 3);
    store(p, a), store(p + 4, b), store(p + 8, c), store(p + 12, d);
#elif LANES == 2
    vec a = {p[0], p[2]}, b = {p[4], p[6]}, c = {p[1], p[3]}, d = {p[5], p[7]};
    store(p, a), store(p + 2, b), store(p + 4, c), store(p + 6, d);
#endif
}
static inline vec lane_min(vec a, vec b) { /* b, where either is NaN */
#if LANES == 4
    return __builtin_ia32_minpd256(a, b);
#elif LANES == 2
    return (vec){a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]};
#else
    return a < b ? a : b;
#endif
}
static inline vec_bits lane_bits(vec v) { vec_bits b; memcpy(&b, &v, sizeof b); return b; }
static inline vec lane_values(vec_bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
static inline void store_bits(uint64_t *p, vec_bits b) { memcpy(p, &b, sizeof b); }
static inline uint64_t bits_of(double x) { uint64_t b; memcpy(&b, &x, sizeof b); return b; }
static inline double from_bits(uint64_t b) { double x; memcpy(&x, &b, sizeof x); return x; }
#endif
