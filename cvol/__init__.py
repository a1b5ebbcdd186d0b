"""Volatility models, forecasts and Value at Risk. The names in ``__all__`` are the public API."""

import importlib
from typing import TYPE_CHECKING

from cvol._config import show_config
from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError, ModelWarning
from cvol._returns import log_returns
from cvol._version import __version__
from cvol.estimation._forecast import Forecast, Paths
from cvol.estimation._result import Fit
from cvol.models._aparch import APARCH, TGARCH
from cvol.models._egarch import EGARCH
from cvol.models._fiaparch import FIAPARCH
from cvol.models._fiegarch import FIEGARCH
from cvol.models._garch import ARCH, GARCH, GJR, ConstantVariance
from cvol.models._generalized_t import GeneralizedT
from cvol.models._gram_charlier import GramCharlier
from cvol.models._hygarch import HYGARCH
from cvol.models._integrated import EWMA, IGARCH
from cvol.models._long_memory import CGARCH, FIGARCH
from cvol.models._means import ARFIMA, ARMA, ConstantMean, ZeroMean
from cvol.models._model import Model
from cvol.models._random_coefficients import CHARMA, RCA
from cvol.models._realized import RealizedGARCH
from cvol.models._skewed_laws import JohnsonSU, SkewGED, SkewT
from cvol.models._symmetric_laws import GED, Normal, StudentT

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
    "Book",
    "BookState",
    "Comparison",
    "ConstantMean",
    "ConstantVariance",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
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
    "Backtest": "risk._backtest",
    "backtest": "risk._backtest",
    "Book": "risk._book",
    "fit_many": "risk._book",
    "BookState": "risk._book_state",
    "State": "risk._state",
    "compare": "evaluation._compare",
    "Comparison": "evaluation._comparison",
    "read_series": "io._tables",
    "read_table": "io._tables",
    "read_ticks": "io._ticks",
    "describe_file": "io._describe",
    "load": "saving._documents",
    "save": "saving._documents",
    "Selection": "estimation._selection",
    "select": "estimation._selection",
    "BayesianSV": "latent._bayesian",
    "BayesianSVFit": "latent._posterior",
    "LongMemorySV": "latent._long_memory",
    "StochasticVolatility": "latent._stochastic",
    "SVFit": "latent._stochastic_base",
    "MSGARCH": "regimes._msgarch",
    "RegimeFit": "regimes._result",
    "SWARCH": "regimes._swarch",
    "ARFIMAX": "series._arfimax",
    "ARIMA": "series._arima",
    "HAR": "series._har",
    "SeriesFit": "series._result",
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
    from cvol.estimation._selection import Selection, select
    from cvol.evaluation._compare import compare
    from cvol.evaluation._comparison import Comparison
    from cvol.io._describe import describe_file
    from cvol.io._tables import read_series, read_table
    from cvol.io._ticks import read_ticks
    from cvol.latent._bayesian import BayesianSV
    from cvol.latent._long_memory import LongMemorySV
    from cvol.latent._posterior import BayesianSVFit
    from cvol.latent._stochastic import StochasticVolatility
    from cvol.latent._stochastic_base import SVFit
    from cvol.regimes._msgarch import MSGARCH
    from cvol.regimes._result import RegimeFit
    from cvol.regimes._swarch import SWARCH
    from cvol.risk._backtest import Backtest, backtest
    from cvol.risk._book import Book, fit_many
    from cvol.risk._book_state import BookState
    from cvol.risk._state import State
    from cvol.saving._documents import load, save
    from cvol.series._arfimax import ARFIMAX
    from cvol.series._arima import ARIMA
    from cvol.series._forecast import SeriesForecast
    from cvol.series._har import HAR
    from cvol.series._result import SeriesFit
else:

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"cvol.{name}")
        if name in _MODULES:
            return getattr(importlib.import_module(f"cvol.{_MODULES[name]}"), name)
        raise AttributeError(f"module 'cvol' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
