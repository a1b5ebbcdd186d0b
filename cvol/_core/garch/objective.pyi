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
        required_starts: int,
        screened_starts: int,
        matrix: NDArray[np.intc] | None = None,
    ) -> None: ...
