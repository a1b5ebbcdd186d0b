"""Covariances of many assets, and the risk of portfolios. The names in ``__all__`` are public."""

from cvol.multivariate._backtesting import backtest
from cvol.multivariate._checks import constant_correlation, covariance_loss, portmanteau
from cvol.multivariate._copula import CopulaGARCH
from cvol.multivariate._correlation import CCC, DCC, FactorGARCH
from cvol.multivariate._covariance import BEKK, EWMA, DiagonalVECH
from cvol.multivariate._ensemble import Ensemble
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._forecast import MultivariateForecast
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._panel import align
from cvol.multivariate._state import MultivariateState

__all__ = [
    "BEKK",
    "CCC",
    "DCC",
    "EWMA",
    "CopulaGARCH",
    "DiagonalVECH",
    "Ensemble",
    "FactorGARCH",
    "MultivariateFit",
    "MultivariateForecast",
    "MultivariateModel",
    "MultivariateState",
    "align",
    "backtest",
    "constant_correlation",
    "covariance_loss",
    "portmanteau",
]
