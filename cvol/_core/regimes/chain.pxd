# The regimes' transition matrix, a row for the regime that is left, and its long-run shares.

from libc.math cimport fabs, fmax

cdef enum:
    MOST_REGIMES = 6


cdef inline bint fill_transitions(const double* moves, int regimes, double* out) noexcept nogil:
    """From the entries off the diagonal, row by row; False unless all are probabilities."""
    cdef double stay
    cdef int i, j
    for i in range(regimes):
        stay = 1.0
        for j in range(regimes):
            if j != i:
                if not moves[0] >= 0.0:
                    return False
                out[i * regimes + j] = moves[0]
                stay -= moves[0]
                moves += 1
        if stay < -1e-9:
            return False
        out[i * regimes + i] = fmax(stay, 0.0)
    return True


cdef inline bint find_shares(
    const double* transitions, int regimes, double* shares, double* inverse
) noexcept nogil:
    """The long-run share of each regime; False if it depends on where the chain starts.

    With `inverse` that of I - P + 11', shares = 1' inverse and d shares = shares dP inverse.
    """
    cdef double matrix[MOST_REGIMES * MOST_REGIMES]
    cdef double factor
    cdef int n = regimes, i, j, k, best
    for i in range(n * n):
        inverse[i] = i % (n + 1) == 0
        matrix[i] = inverse[i] - transitions[i] + 1.0
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if fabs(matrix[i * n + k]) > fabs(matrix[best * n + k]):
                best = i
        factor = matrix[best * n + k]
        if not fabs(factor) > 1e-13:
            return False
        for j in range(n):
            matrix[best * n + j], matrix[k * n + j] = (
                matrix[k * n + j], matrix[best * n + j] / factor)
            inverse[best * n + j], inverse[k * n + j] = (
                inverse[k * n + j], inverse[best * n + j] / factor)
        for i in range(n):
            factor = matrix[i * n + k] if i != k else 0.0
            for j in range(n):
                matrix[i * n + j] -= factor * matrix[k * n + j]
                inverse[i * n + j] -= factor * inverse[k * n + j]
    for j in range(n):
        factor = 0.0
        for i in range(n):
            factor += inverse[i * n + j]
        shares[j] = fmax(factor, 0.0)
    return True
