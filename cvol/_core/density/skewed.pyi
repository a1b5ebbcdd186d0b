from cvol._core.density.base import Distribution

class SkewedKernel(Distribution):
    def __init__(self, base: Distribution) -> None: ...
