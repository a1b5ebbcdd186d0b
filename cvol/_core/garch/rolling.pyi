import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.online import GarchOnline
from cvol._core.garch.warm_search import WarmSearch
from cvol._util.arguments import Floats

def roll(
    search: WarmSearch,
    online: GarchOnline,
    spans: NDArray[np.intp],
    backcasts: Floats | None,
    rows: Floats,
    stop: NDArray[np.intc],
) -> tuple[Floats, Floats]: ...
