from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cvol._core.ensemble.online import EnsembleOnline
from cvol._core.garch.filter import Filter
from cvol._core.risk.past import TailRecorder
from cvol._util.arguments import Floats

class EnsembleFilter:
    online: EnsembleOnline
    def __init__(self, filters: Iterable[Filter], online: EnsembleOnline) -> None: ...
    def trace(self, theta: Floats) -> tuple[float, Floats]: ...
    def roll(
        self, spans: NDArray[np.intp], thetas: Floats, recorder: TailRecorder | None
    ) -> tuple[Floats, Floats]: ...
