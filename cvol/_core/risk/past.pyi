from collections.abc import Sequence

from cvol._core.numeric.online import Online
from cvol._util.arguments import Floats

class PastTail:
    edge: float
    beyond: float
    upper: bool
    def __init__(self, online: Online, level: float, upper: bool, of_returns: bool) -> None: ...

def empirical_tails(
    members: Sequence[Online], level: float, upper: bool, of_returns: bool
) -> Floats: ...
def pareto_tails(members: Sequence[Online], upper: bool) -> Floats: ...

class TailRecorder:
    def __init__(
        self,
        periods: int,
        longest_window: int,
        levels: Floats,
        upper: bool,
        of_returns: bool,
        fits_pareto: bool,
    ) -> None: ...
    def result(self) -> tuple[Floats, Floats]: ...
