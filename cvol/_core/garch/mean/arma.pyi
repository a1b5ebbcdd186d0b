from cvol._core.garch.mean.base import Mean

class ArmaKernel(Mean):
    def __init__(
        self, has_level: bool, ar_lags: tuple[int, ...], ma_lags: tuple[int, ...]
    ) -> None: ...
