from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

class Cancelled(Exception): ...

def check_interrupt() -> int: ...
def run_watched(
    job: Callable[[_Item, NDArray[np.intc]], _Result], item: _Item, stop: NDArray[np.intc]
) -> _Result: ...
