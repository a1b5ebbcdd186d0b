from cvol._util.arguments import Floats

MIXTURE: Floats

class Chain:
    def __init__(
        self, logs: Floats, prior: Floats, start: Floats, steps: Floats, key: int
    ) -> None: ...
    def run(self, burn: int, draws: int) -> tuple[Floats, Floats]: ...
