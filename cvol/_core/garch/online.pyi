from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.system import System
from cvol._util.arguments import Floats

class Status(IntEnum):
    ACCEPTED = 0
    MISSING = 1
    OUT_OF_RANGE = 2

class Online:
    mean: float
    volatility: float
    last_outside: float
    last_return: float
    run: int
    updates: int
    def __init__(self, system: System) -> None: ...
    def resume(
        self,
        theta: Floats,
        history: Floats,
        last_outside: float,
        last_return: float,
        run: int,
        updates: int,
        recent: Floats,
    ) -> None: ...
    def update(self, value: float, x: Floats | None, measure: float) -> bool: ...
    def update_plain(self, value: float, /) -> bool: ...
    def history(self) -> Floats: ...
    def recent_values(self) -> Floats: ...

class Fleet:
    def __init__(self, members: Sequence[Online]) -> None: ...
    def update(self, values: Floats, x: Floats | None, measures: Floats) -> NDArray[np.int8]: ...
    def runs(self) -> NDArray[np.intp]: ...
    def outlook(self, x: Floats | None) -> Floats: ...
