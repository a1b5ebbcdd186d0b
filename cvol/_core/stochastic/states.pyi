import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

class Transition:
    def __init__(
        self, top: Floats, source: NDArray[np.intc], rate: Floats, load: Floats
    ) -> None: ...
    def filter(
        self,
        gaps: Floats,
        variance: float,
        start: Floats,
        first_kept: int,
        matched: bool,
        columns: Floats | None = None,
    ) -> tuple[float, Floats, Floats, Floats]: ...
    def smooth(self, gaps: Floats, predicted: Floats, columns: Floats, matched: bool) -> Floats: ...
    def simulate(
        self,
        cases: Floats,
        root: Floats,
        key: int,
        paths: int,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats: ...
