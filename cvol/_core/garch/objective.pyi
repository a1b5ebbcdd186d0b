import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

class Region:
    def __init__(
        self,
        free: NDArray[np.intc],
        reciprocal: NDArray[np.intc],
        fixed: Floats,
        lower: Floats,
        upper: Floats,
        normals: Floats,
        limits: Floats,
        guard_count: int,
        curved: bool,
        starts: Floats,
        given_starts: int,
        required_starts: int,
        leading_starts: int,
        screened_starts: int,
        heavy_start: Floats | None,
        matrix: NDArray[np.intc] | None,
        memory: int,
        narrowing: NDArray[np.intc],
    ) -> None: ...
