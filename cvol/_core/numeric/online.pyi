from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

class Status(IntEnum):
    ACCEPTED = 0
    MISSING = 1
    OUT_OF_RANGE = 2

class Online:
    mean: float
    volatility: float
    last_return: float
    run: int
    updates: int
    window_size: int
    def remember(self, last_return: float, run: int, updates: int) -> None: ...
    def keep(self, returns: Floats, residuals: Floats) -> None: ...
    def update(self, value: float, x: Floats | None, measure: float) -> bool: ...
    def update_plain(self, value: float, /) -> bool: ...
    def recent_values(self) -> tuple[Floats, Floats]: ...
    def ascending(self, of_returns: bool) -> Floats: ...

class Stepper(Online):
    origin: Any
    def __init__(self, origin: Any) -> None: ...

class Fleet:
    def __init__(self, members: Sequence[Online]) -> None: ...
    def update(self, values: Floats, x: Floats | None, measures: Floats) -> NDArray[np.int8]: ...
    def runs(self) -> NDArray[np.intp]: ...
    def outlook(self, x: Floats | None) -> Floats: ...
