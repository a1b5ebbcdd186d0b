from collections.abc import Iterable

from cvol._core.garch.system import System
from cvol._core.numeric.online import Online
from cvol._util.arguments import Floats

class EnsembleOnline(Online):
    def __init__(self, systems: Iterable[System], anchor_counts: bool) -> None: ...
    def resume(self, theta: Floats, history: Floats) -> None: ...
    def history(self) -> Floats: ...
