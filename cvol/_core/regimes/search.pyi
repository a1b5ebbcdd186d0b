from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cvol._core.regimes.hamilton import Hamilton
from cvol._util.arguments import Floats

class Form(IntEnum):
    PLAIN = 0
    RECIPROCAL = 1
    LOGARITHM = 2

class Ending(IntEnum):
    VERIFIED = 0
    UNVERIFIED = 1
    COLLAPSED = 2
    NO_VALUE = 3
    NO_ROOM = 4

class SwitchingObjective:
    def __init__(
        self,
        hamilton: Hamilton,
        held: Floats,
        free: NDArray[np.intc],
        forms: NDArray[np.intc],
        loads: Floats,
        tiny: float,
    ) -> None: ...

class Climber:
    passes: int
    def __init__(
        self,
        objective: SwitchingObjective,
        lower: Floats,
        upper: Floats,
        normals: Floats,
        limits: Floats,
    ) -> None: ...
    def climb(self, starts: Floats) -> tuple[NDArray[np.intc], Floats, Floats]: ...
