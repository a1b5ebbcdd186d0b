from cvol._core.garch.mean.arma import ArmaKernel

class ArfimaKernel(ArmaKernel):
    def __init__(self, ar_lags: tuple[int, ...], ma_lags: tuple[int, ...], lags: int) -> None: ...
