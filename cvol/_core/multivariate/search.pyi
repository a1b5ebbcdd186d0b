from typing import Protocol

from cvol._util.arguments import Floats

class _Problem(Protocol):
    def evaluate(self, x: Floats) -> tuple[float, Floats]: ...
    def curvature(self) -> Floats: ...

def minimize(
    problem: _Problem,
    start: Floats,
    lower: Floats,
    upper: Floats,
    normals: Floats,
    limits: Floats,
    curvature: Floats | None = None,
    rival: tuple[Floats, float, bool, Floats] | None = None,
) -> tuple[Floats, float, bool, Floats]: ...
