from cvol._util.arguments import Floats

class Recursion:
    count: int
    normalized: bool
    def __init__(
        self,
        omega: Floats,
        alpha: float | Floats,
        gamma: float | Floats | None,
        beta: float | Floats,
        normalized: bool,
    ) -> None: ...
    def run(
        self,
        start: Floats,
        shocks: Floats,
        diagonals: Floats | None = None,
        history: Floats | None = None,
    ) -> Floats: ...
