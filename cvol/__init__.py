"""Volatility models, forecasts and Value at Risk. The names in ``__all__`` are the public API."""

import importlib
import sys
import threading
import types
from typing import TYPE_CHECKING

from cvol._base.forecast import Forecast, Paths
from cvol._base.risk_estimate import RiskEstimate
from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError, ModelWarning
from cvol._util.config import show_config
from cvol._util.returns import log_returns
from cvol._version import __version__
from cvol.components._aparch import APARCH, TGARCH
from cvol.components._beta_t_egarch import BetaTEGARCH
from cvol.components._egarch import EGARCH
from cvol.components._fiaparch import FIAPARCH
from cvol.components._fiegarch import FIEGARCH
from cvol.components._garch import ARCH, GARCH, GJR, ConstantVariance
from cvol.components._generalized_t import GeneralizedT
from cvol.components._gram_charlier import GramCharlier
from cvol.components._hygarch import HYGARCH
from cvol.components._integrated import EWMA, IGARCH
from cvol.components._long_memory import CGARCH, FIGARCH
from cvol.components._means import ARFIMA, ARMA, ConstantMean, ZeroMean
from cvol.components._random_coefficients import CHARMA, RCA
from cvol.components._realized import RealizedGARCH
from cvol.components._skewed import JohnsonSU, SkewGED, SkewT
from cvol.components._symmetric import GED, Normal, StudentT
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.saving._old_pickles import RetiredModules as _RetiredModules

sys.meta_path.append(_RetiredModules())

__all__ = [
    "APARCH",
    "ARCH",
    "ARFIMA",
    "ARFIMAX",
    "ARIMA",
    "ARMA",
    "CGARCH",
    "CHARMA",
    "EGARCH",
    "EWMA",
    "FIAPARCH",
    "FIEGARCH",
    "FIGARCH",
    "GARCH",
    "GED",
    "GJR",
    "HAR",
    "HYGARCH",
    "IGARCH",
    "MSGARCH",
    "RCA",
    "SWARCH",
    "TGARCH",
    "Backtest",
    "BayesianSV",
    "BayesianSVFit",
    "BetaTEGARCH",
    "Book",
    "BookState",
    "Comparison",
    "ConstantMean",
    "ConstantVariance",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Ensemble",
    "EnsembleFit",
    "Fit",
    "Forecast",
    "GeneralizedT",
    "GramCharlier",
    "JohnsonSU",
    "LongMemorySV",
    "Model",
    "ModelError",
    "ModelWarning",
    "Normal",
    "Paths",
    "RealizedGARCH",
    "RegimeFit",
    "RiskEstimate",
    "SVFit",
    "Selection",
    "SeriesFit",
    "SeriesForecast",
    "SkewGED",
    "SkewT",
    "State",
    "StochasticVolatility",
    "StudentT",
    "ZeroMean",
    "__version__",
    "backtest",
    "compare",
    "compat",
    "datasets",
    "describe_file",
    "diagnostics",
    "evaluation",
    "fit_many",
    "load",
    "log_returns",
    "multivariate",
    "options",
    "plots",
    "read_series",
    "read_table",
    "read_ticks",
    "realized",
    "regressors",
    "risk",
    "save",
    "select",
    "show_config",
]

# To keep `import cvol` quick, these are loaded on first use.
_SUBPACKAGES = (
    "compat",
    "datasets",
    "diagnostics",
    "evaluation",
    "multivariate",
    "options",
    "plots",
    "realized",
    "regressors",
    "risk",
)
_MODULES = {
    "Backtest": "risk._backtesting",
    "backtest": "risk._backtesting",
    "Book": "_base.book",
    "fit_many": "_base.book",
    "BookState": "_base.book_state",
    "State": "_base.state",
    "Ensemble": "ensemble._model",
    "EnsembleFit": "ensemble._fit",
    "compare": "evaluation._compare",
    "Comparison": "evaluation._comparison",
    "read_series": "io._tables",
    "read_table": "io._tables",
    "read_ticks": "io._ticks",
    "describe_file": "io._describe",
    "load": "saving._documents",
    "save": "saving._documents",
    "Selection": "_base.selection",
    "select": "garch._selection",
    "BayesianSV": "stochastic._bayesian",
    "BayesianSVFit": "stochastic._posterior",
    "LongMemorySV": "stochastic._long_memory",
    "StochasticVolatility": "stochastic._kalman",
    "SVFit": "stochastic._fit",
    "MSGARCH": "regimes._msgarch",
    "RegimeFit": "regimes._fit",
    "SWARCH": "regimes._swarch",
    "ARFIMAX": "series._arfimax",
    "ARIMA": "series._arima",
    "HAR": "series._har",
    "SeriesFit": "series._fit",
    "SeriesForecast": "series._forecast",
}

if TYPE_CHECKING:
    from cvol import (
        compat,
        datasets,
        diagnostics,
        evaluation,
        multivariate,
        options,
        plots,
        realized,
        regressors,
        risk,
    )
    from cvol._base.book import Book, fit_many
    from cvol._base.book_state import BookState
    from cvol._base.selection import Selection
    from cvol._base.state import State
    from cvol.ensemble._fit import EnsembleFit
    from cvol.ensemble._model import Ensemble
    from cvol.evaluation._compare import compare
    from cvol.evaluation._comparison import Comparison
    from cvol.garch._selection import select
    from cvol.io._describe import describe_file
    from cvol.io._tables import read_series, read_table
    from cvol.io._ticks import read_ticks
    from cvol.regimes._fit import RegimeFit
    from cvol.regimes._msgarch import MSGARCH
    from cvol.regimes._swarch import SWARCH
    from cvol.risk._backtesting import Backtest, backtest
    from cvol.saving._documents import load, save
    from cvol.series._arfimax import ARFIMAX
    from cvol.series._arima import ARIMA
    from cvol.series._fit import SeriesFit
    from cvol.series._forecast import SeriesForecast
    from cvol.series._har import HAR
    from cvol.stochastic._bayesian import BayesianSV
    from cvol.stochastic._fit import SVFit
    from cvol.stochastic._kalman import StochasticVolatility
    from cvol.stochastic._long_memory import LongMemorySV
    from cvol.stochastic._posterior import BayesianSVFit
else:
    # Threads that entered one package by different modules could wait for each other's imports.
    _importing = threading.RLock()

    def _module(name: str) -> types.ModuleType:
        if name in sys.modules:
            return importlib.import_module(name)  # which waits until it is complete
        with _importing:
            return importlib.import_module(name)

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return _module(f"cvol.{name}")
        if name in _MODULES:
            return getattr(_module(f"cvol.{_MODULES[name]}"), name)
        raise AttributeError(f"module 'cvol' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
