"""The step of one iteration: a convex quadratic programme, solved on its dual by active sets.

Minimise  g . d + d' B d / 2 + sum_i cap_i max(0, gap_i + normal_i . d).  The solution is
d = -B^-1 (g + sum_i u_i normal_i) with each multiplier u_i in [0, cap_i], so bounds, linear
constraints and kinks are all the same kind of row.
"""

from libc.math cimport INFINITY

from cvol._core.solver.small cimport assign, cholesky, cholesky_solve, inner

cdef double SLACK = 1e-13  # the variables are of order 1
cdef double RIDGE = 1e-13
cdef int STUCK = -2, SETTLED = -1


cdef class QuadraticProgram(Arena):
    def __init__(self, int size, int most_rows):
        cdef int most_working = size + 2
        self.size = size
        self.normals = self.doubles(most_rows * (size + 3))
        self.gaps = self.normals + most_rows * size
        self.caps = self.gaps + most_rows
        self.multipliers = self.caps + most_rows
        self.factor = self.doubles(size * size + most_working * (size + most_working + 1))
        self.images = self.factor + size * size
        self.gram = self.images + most_working * size
        self.change = self.gram + most_working * most_working
        self.working = self.integers(most_working)

    cdef bint set_curvature(self, const double* curvature) noexcept nogil:
        assign(self.factor, curvature, self.size * self.size)
        return cholesky(self.factor, self.size, RIDGE)

    cdef bint solve(self, const double* gradient, double* step) noexcept nogil:
        cdef int size = self.size, row, i, outcome, _
        cdef double* image
        for i in range(size):
            step[i] = -gradient[i]
        cholesky_solve(self.factor, step, size)
        for row in range(self.rows):
            self.multipliers[row] = 0.0
        self.working_count = 0
        for _ in range(10 + 4 * self.rows):
            row = self.worst_row(step)
            if row < 0:
                # Once more, to take out the rounding left by a long unconstrained step
                self.move_multipliers(step)
                return True
            if self.working_count > size + 1:
                return False
            image = self.images + self.working_count * size
            assign(image, self.normals + row * size, size)
            cholesky_solve(self.factor, image, size)
            self.working[self.working_count] = row
            self.working_count += 1
            outcome = 0
            while outcome >= 0:
                outcome = self.move_multipliers(step)
            if outcome == STUCK:
                return False
        return False

    cdef void stiffen(self, double* matrix, double multiple) noexcept nogil:
        """Add so many times the curvature of the last `solve` across each row that held it."""
        cdef int size = self.size, row, i, j
        cdef const double* normal
        cdef double weight
        for row in range(self.working_count):
            normal = self.normals + self.working[row] * size
            weight = multiple / inner(normal, self.images + row * size, size)
            for i in range(size):
                for j in range(size):
                    matrix[i * size + j] += weight * normal[i] * normal[j]

    cdef double excess(self, int row, const double* step) noexcept nogil:
        return self.gaps[row] + inner(self.normals + row * self.size, step, self.size)

    cdef int worst_row(self, const double* step) noexcept nogil:
        """The row outside the working set whose multiplier most wants to move, or -1."""
        cdef double worst = SLACK, wrong
        cdef int found = -1, row, i
        for row in range(self.rows):
            wrong = self.excess(row, step) * (1.0 if self.multipliers[row] == 0.0 else -1.0)
            if wrong > worst:
                for i in range(self.working_count):
                    if self.working[i] == row:
                        break
                else:
                    worst, found = wrong, row
        return found

    cdef int move_multipliers(self, double* step) noexcept nogil:
        """Head for equality on the working rows; drop and return the first to reach a limit.

        If the rows are dependent, the ridge makes the move long, and a limit then stops it.
        """
        cdef int count = self.working_count, size = self.size, blocking = SETTLED, i, j, row
        cdef double length = 1.0, room
        for i in range(count):
            row = self.working[i]
            self.change[i] = self.excess(row, step)
            for j in range(i + 1):
                self.gram[i * count + j] = inner(
                    self.normals + row * size, self.images + j * size, size)
        if not cholesky(self.gram, count, RIDGE):
            return STUCK
        cholesky_solve(self.gram, self.change, count)
        for i in range(count):
            row = self.working[i]
            room = (0.0 if self.change[i] < 0.0 else self.caps[row]) - self.multipliers[row]
            room = room / self.change[i] if self.change[i] != 0.0 else INFINITY
            if room < length:
                length, blocking = room, i
        for i in range(count):
            self.multipliers[self.working[i]] += length * self.change[i]
            for j in range(size):
                step[j] -= length * self.change[i] * self.images[i * size + j]
        if blocking >= 0:
            row = self.working[blocking]
            self.multipliers[row] = 0.0 if self.change[blocking] < 0.0 else self.caps[row]
            self.working_count -= 1
            self.working[blocking] = self.working[count - 1]
            assign(self.images + blocking * size, self.images + (count - 1) * size, size)
        return blocking
