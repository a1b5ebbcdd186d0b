import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.filter import Filter
from cvol._core.garch.online import GarchOnline
from cvol._core.garch.warm_search import WarmSearch
from cvol._core.risk.past import TailRecorder
from cvol._util.arguments import Floats

def roll(
    search: WarmSearch,
    online: GarchOnline,
    spans: NDArray[np.intp],
    backcasts: Floats | None,
    rows: Floats,
) -> tuple[Floats, Floats]: ...
def follow(
    filter: Filter,
    online: GarchOnline,
    spans: NDArray[np.intp],
    backcasts: Floats | None,
    rows: Floats,
    thetas: Floats,
    recorder: TailRecorder | None,
) -> tuple[Floats, Floats]: ...
