import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

class Quasi:
    def scores(self, theta: Floats) -> tuple[float, Floats]: ...
    def maximise(
        self, starts: Floats, free: NDArray[np.intc], normals: Floats, limits: Floats, reach: float
    ) -> tuple[Floats, float, bool]: ...

class KalmanLikelihood(Quasi):
    def __init__(self, logs: Floats, order: int) -> None: ...

class WhittleLikelihood(Quasi):
    def __init__(self, powers: Floats, nobs: int, order: int) -> None: ...
    def spectrum_and_slopes(self) -> tuple[Floats, Floats]: ...
