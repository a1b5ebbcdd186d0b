from cvol._util.arguments import Floats

class Screen:
    start: int
    stop: int
    first_bad: int
    zeros: int
    negatives: int
    longest_run: int
    longest_run_stop: int
    last_run: int
    mean: float
    deviation: float
    autocorrelation: float
    def __init__(self, values: Floats) -> None: ...
