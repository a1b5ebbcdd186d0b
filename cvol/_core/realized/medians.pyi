import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

def merge_stamps(times: NDArray[np.int64], values: Floats) -> int: ...
def outliers(
    prices: Floats, half: int, limit: float, least_deviation: float
) -> NDArray[np.bool_]: ...
