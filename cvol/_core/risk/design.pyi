from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

REPLICATE_COUNT: int
BLOCK: int

class Design:
    def __init__(
        self,
        make_stage: Callable[[int], tuple[NDArray[np.float32], Floats]],
        key: int,
        horizon: int,
        first_count: int,
        stages: int,
        by_score: bool,
        spans_all: bool,
        most_outlying: float,
    ) -> None: ...
