"""What the fields of any record may hold.

A checksum shows only that a file is as its writer left it, and that may have been another program.
"""

from types import NoneType

import numpy as np

from cvol._base.position import UNITS
from cvol.saving._values import unpack

_NUMBER = (int, float)
_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("first_row", "nobs", "fit_nobs", "updates"), (int,)),
    **dict.fromkeys(("mean", "deviation", "fit_deviation", "least_seconds"), _NUMBER),
    **dict.fromkeys(("last_return", "last_regression", "mean_regression"), _NUMBER),
    **dict.fromkeys(("loglik", "nu", "gap_seconds"), (*_NUMBER, NoneType)),
    **dict.fromkeys(("alpha", "beta"), (*_NUMBER, str)),
    **dict.fromkeys(("loadings", "fall_target", "omega", "realized"), (str, NoneType)),
    **dict.fromkeys(("returns", "level", "start", "matrix", "verdict", "error"), (str,)),
    **dict.fromkeys(("fit_deviations", "last_returns", "recent_std_residuals", "watch"), (str,)),
    **dict.fromkeys(("at_bounds", "fixed", "fit_warnings", "x_mean", "x_variance"), (list,)),
    **dict.fromkeys(("daily", "normalized", "fit_converged"), (bool,)),
    "equal_returns": (int, list),
    "fitted": (int, NoneType),
    "gamma": (*_NUMBER, str, NoneType),
    "last_date": (dict, NoneType),
}
_FINITE = {"returns", "values", "level", "loadings", "start", "fall_target", "table"}
# Neither a label has one of these, nor a model, whose constructor checks its record.
_MARKS = {"model", "params", "assets", "error", "table"}
_NOT_NEGATIVE = {"first_row", "nobs", "fit_nobs", "updates", "equal_returns", "gap_seconds"}
_NOT_NEGATIVE |= {"deviation", "fit_deviation", "least_seconds"}
_TEXTS = {"at_bounds", "fixed", "fit_warnings"}


def check_fields(record: object) -> None:
    """Raise `ValueError` if the record of a fit, a state or a book holds what none can."""
    if isinstance(record, list):
        for item in record:
            check_fields(item)
    elif isinstance(record, dict) and record.keys() & _MARKS:
        if record.get("loglik", 0) is None and "level" not in record:  # a portfolio's is worked out
            raise ValueError("its 'loglik' is missing")
        for name, value in record.items():
            if not _is_possible(name, value):
                raise ValueError(f"its {name!r} cannot be {value!r:.40}")
            if name in ("assets", "margins", "draws"):
                check_fields(value)


def _is_possible(name: str, value: object) -> bool:
    if type(value) not in _TYPES.get(name, (type(value),)):
        return False
    if name in _FINITE and isinstance(value, str):
        return bool(np.isfinite(unpack(value)).all())
    if name in _NOT_NEGATIVE and isinstance(value, int | float):
        return value >= 0
    if name == "units":
        return value is None or value in UNITS
    if name == "known_units":
        return isinstance(value, list) and all(_is_possible("units", item) for item in value)
    if name == "nu" and isinstance(value, int | float):
        return value > 2
    if name in _TEXTS and isinstance(value, list):
        return all(isinstance(item, str) for item in value)
    if name == "params" and isinstance(value, dict):
        return all(type(item) in _NUMBER for item in value.values())
    return True
