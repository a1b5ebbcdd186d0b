"""Run scripts written for the arch package on cvol's engine, by changing their import.

``from cvol.compat import arch_model`` follows the conventions of arch 9. Whatever it does not
support raises, and names what cvol has instead.
"""

from typing import TYPE_CHECKING

from cvol.compat._data import Data as _Data
from cvol.compat._display import ResultSummary as _ResultSummary
from cvol.compat._distributions import (
    GeneralizedError,
    Normal,
    SkewStudent,
    StudentsT,
    _Ged,
    _SkewT,
)
from cvol.compat._factory import arch_model
from cvol.compat._forecasts import Forecasts, Simulations
from cvol.compat._means import ARX, HARX, LS, ConstantMean, ZeroMean
from cvol.compat._refusals import MISSING_CLASSES as _MISSING_CLASSES
from cvol.compat._results import FixedResult, Result
from cvol.compat._variances import Aparch as _Aparch
from cvol.compat._variances import Egarch as _Egarch
from cvol.compat._variances import Figarch as _Figarch
from cvol.compat._variances import Garch as _Garch
from cvol.compat._variances import Harch as _Harch
from cvol.compat._volatility import APARCH, ARCH, EGARCH, FIGARCH, GARCH, HARCH, ConstantVariance

# Pickles name these private classes here, so that their files can move.
_IN_PICKLES = (_Data, _ResultSummary, _Ged, _SkewT, _Aparch, _Egarch, _Figarch, _Garch, _Harch)

__all__ = [
    "APARCH",
    "ARCH",
    "ARX",
    "EGARCH",
    "FIGARCH",
    "GARCH",
    "HARCH",
    "HARX",
    "LS",
    "ConstantMean",
    "ConstantVariance",
    "FixedResult",
    "Forecasts",
    "GeneralizedError",
    "Normal",
    "Result",
    "Simulations",
    "SkewStudent",
    "StudentsT",
    "ZeroMean",
    "arch_model",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MISSING_CLASSES:  # an import statement would drop an AttributeError's text
            raise ImportError(f"cvol.compat has no {name}. Use {_MISSING_CLASSES[name]}.")
        raise AttributeError(f"module 'cvol.compat' has no attribute {name!r}")
