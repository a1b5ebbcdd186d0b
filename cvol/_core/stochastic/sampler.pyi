from cvol._util.arguments import Floats
from cvol._util.workers import Stop

MIXTURE: Floats

class Chain:
    def __init__(
        self, logs: Floats, prior: Floats, start: Floats, steps: Floats, key: int
    ) -> None: ...
    def run(self, burn: int, draws: int, stop: Stop) -> tuple[Floats, Floats]: ...
