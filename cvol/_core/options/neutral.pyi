import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.system import System
from cvol._util.arguments import Floats

class NeutralPaths:
    def __init__(
        self,
        system: System,
        theta: Floats,
        history: Floats,
        outside: Floats,
        horizon: int,
        fraction: float,
        drift: float,
        unit_premium: float,
    ) -> None: ...
    def grow(self, key: int, expiries: NDArray[np.intp], out: Floats) -> None: ...
