from cvol._util.arguments import Floats

class Standardized:
    values: Floats
    design: Floats
    scale: float
    independence: float
    def __init__(self, values: Floats, design: Floats) -> None: ...
    def coefficients(self) -> Floats: ...
    def theta(self, x: Floats, variance: float) -> Floats: ...
