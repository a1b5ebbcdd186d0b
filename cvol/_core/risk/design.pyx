"""Where weighted paths take their shocks, made stage by stage as they are first needed."""

from cvol._core.numeric.chunk cimport CHUNK

REPLICATE_COUNT, BLOCK = REPLICATES, CHUNK


cdef class Design:
    """The positions of the shocks, and the weights of the paths. Threads may share one.

    `make_stage(number)` returns the positions of a stage's new paths, as blocks by periods by
    CHUNK, and their weights. Stage 0 has `first_count` paths, and each later one doubles them.
    """

    def __init__(self, make_stage, uint64_t key, Py_ssize_t horizon, Py_ssize_t first_count,
                 int stages, bint by_score, bint spans_all, double most_outlying):
        if first_count < CHUNK or first_count % CHUNK or not 0 < stages <= MOST_STAGES:
            raise ValueError("the stages must be few, and of whole blocks")
        self.make_stage, self.key, self.horizon = make_stage, key, horizon
        self.first_count, self.stages = first_count, stages
        self.by_score, self.spans_all, self.most_outlying = by_score, spans_all, most_outlying
        self.arrays = []

    cdef int make(self, int stage) except -1 with gil:
        cdef const float[:, :, ::1] positions
        cdef const double[::1] weights
        cdef Py_ssize_t count = self.first_count << max(stage - 1, 0)
        positions, weights = made = self.make_stage(stage)
        if made[0].shape != (count // CHUNK, self.horizon, CHUNK) or weights.shape[0] != count:
            raise ValueError("the stage has the wrong size")
        if stage == self.made:  # another thread may have made it meanwhile
            self.arrays.append(made)
            self.positions[stage], self.weights[stage] = &positions[0, 0, 0], &weights[0]
            self.made += 1
        return 0
