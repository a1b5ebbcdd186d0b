import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

def means(values: Floats, spans: tuple[int, ...], first: int, ones: int = 0) -> Floats: ...
def scores_and_hessian(
    rows: Floats, targets: Floats, theta: Floats, free: list[int]
) -> tuple[Floats, Floats]: ...
def fill_path(
    path: Floats,
    expected: Floats,
    shocks: Floats,
    lags: NDArray[np.intc],
    theta: Floats,
    transform: str | None,
    proportional: bool,
) -> int: ...
