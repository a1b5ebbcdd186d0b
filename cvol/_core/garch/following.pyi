from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.filter import Filter
from cvol._core.garch.online import GarchOnline
from cvol._core.risk.past import TailRecorder
from cvol._util.arguments import Floats

class Follower:
    def __init__(
        self,
        filter: Filter,
        online: GarchOnline,
        spans: NDArray[np.intp],
        backcast: Callable[[int, int], float] | None,
        rows: Floats,
    ) -> None: ...
    def carry(self, theta: Floats, is_varied: NDArray[np.bool_]) -> tuple[Floats, Floats]: ...
    def logliks(self, thetas: Floats) -> Floats: ...
    def record(self, thetas: Floats, recorder: TailRecorder) -> Floats: ...
