"""Beaton's sweep operator, on symmetric matrices side by side, one in each lane.

The matrix is Q with a last row x and a corner of 0. Sweeping every pivot of Q leaves I - Q^-1, the
row Q^-1 x, and the corner -x' Q^-1 x. With 1 taken off its pivot, a column's sweep is the same
rank-one update of every entry, so several share a pass. That loses digits of the inverse in step
with the size of Q's diagonal, which should therefore be about 1.
"""

from cvol._core.numeric.lanes cimport load, splat, store, vec

cdef extern from * nogil:
    """
    /* GCC would otherwise load a value anew for each use, and the loads would set the pace. */
    static inline vec cvol_in_register(vec values) {
    #if defined(__GNUC__) && defined(__AVX2__)
        __asm__("" : "+x"(values));
    #endif
        return values;
    }
    """
    vec in_register "cvol_in_register"(vec values)


cdef class Sweep(Arena):
    def __init__(self, int count):
        self.count, self.rows = count, (count + 2) // 2 * 2
        self.matrix = self.doubles(place(self.rows, 0))
        self.pivots = self.doubles(count * LANES)
        self.columns = self.doubles(self.rows * DEPTH * LANES)

    cdef void run(self, bint invert) noexcept nogil:
        """Without `invert` only the pivots and the corner are found, in a third of the time."""
        cdef int first = 0
        while first + DEPTH <= self.count:
            sweep(self, first, DEPTH, invert)
            first += DEPTH
        # Constant depths, so that the compiler unrolls the loops over them
        if self.count - first == 3:
            sweep(self, first, 3, invert)
        elif self.count - first == 2:
            sweep(self, first, 2, invert)
        elif self.count - first == 1:
            sweep(self, first, 1, invert)


cdef inline void sweep(Sweep self, Py_ssize_t first, int depth, bint invert) noexcept nogil:
    cdef Py_ssize_t top = 0 if invert else (first + depth) // 2 * 2, rows = self.rows, i
    cdef double* matrix = self.matrix
    cdef double* columns = self.columns
    cdef vec reciprocals[DEPTH]
    cdef vec factors[DEPTH][DEPTH]  # the share of each earlier column that a column loses
    cdef vec row[DEPTH]
    cdef int p, q, r
    for q in range(depth):
        for p in range(q + 1):
            row[p] = load(matrix + place(first + q, first + p))
            for r in range(p):
                row[p] -= row[r] * factors[p][r]
            if p < q:
                factors[q][p] = row[p] * reciprocals[p]
        reciprocals[q] = splat(1.0) / row[q]
        store(self.pivots + (first + q) * LANES, row[q])
        i = place(first + q, first + q)
        store(matrix + i, load(matrix + i) - splat(1.0))
    for i in range(top, rows):
        if i < first:
            for p in range(depth):
                row[p] = load(matrix + place(first + p, i))
        elif i >= first + depth:
            for p in range(depth):
                row[p] = load(matrix + place(i, first + p))
        else:
            for p in range(depth):
                row[p] = load(matrix + place(max(i, first + p), min(i, first + p)))
        for p in range(depth):
            for r in range(p):
                row[p] -= row[r] * factors[p][r]
            store(columns + (i * DEPTH + p) * LANES, row[p])
    for i in range(top // 2, rows // 2):
        update_pair(matrix, columns, reciprocals, 2 * i, top, depth)


cdef inline void update_pair(
    double* matrix, const double* columns, const vec* reciprocals, Py_ssize_t row,
    Py_ssize_t left, int depth,
) noexcept nogil:
    """Two rows share each load of the columns."""
    cdef double* upper = matrix + place(row, 0)
    cdef double* lower = matrix + place(row + 1, 0)
    cdef vec above[DEPTH]
    cdef vec below[DEPTH]
    cdef vec a, b, column
    cdef Py_ssize_t j
    cdef int p
    for p in range(depth):
        above[p] = load(columns + (row * DEPTH + p) * LANES) * reciprocals[p]
        below[p] = load(columns + ((row + 1) * DEPTH + p) * LANES) * reciprocals[p]
    for j in range(left, row + 2):
        a, b = load(upper + j * LANES), load(lower + j * LANES)
        for p in range(depth):
            column = in_register(load(columns + (j * DEPTH + p) * LANES))
            a -= above[p] * column
            b -= below[p] * column
        store(upper + j * LANES, a)
        store(lower + j * LANES, b)
