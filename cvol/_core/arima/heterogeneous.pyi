import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

def fill_path(
    path: Floats,
    expected: Floats,
    shocks: Floats,
    lags: NDArray[np.intc],
    theta: Floats,
    transform: str | None,
    proportional: bool,
) -> int: ...
