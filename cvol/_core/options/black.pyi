from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

class Verdict(IntEnum):
    FOUND = 0
    TOO_LOW = 1
    TOO_HIGH = 2
    UNINFORMATIVE = 3

class Options:
    def __init__(self, rows: list[Floats]) -> None: ...
    def prices(self) -> Floats: ...
    def greeks(self) -> Floats: ...
    def implied(self) -> tuple[Floats, NDArray[np.int8]]: ...
