"""Checks of the scalar arguments that many functions share."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cvol._errors import ModelError

Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = "int | np.random.Generator"
Returns: TypeAlias = "pd.Series[Any] | pd.DataFrame | ArrayLike"
Regressors: TypeAlias = "Returns | Mapping[str, ArrayLike] | None"
NamedValues: TypeAlias = "Mapping[str, float] | pd.Series[float]"
ParamValues: TypeAlias = "NamedValues | Sequence[float] | Floats"

_Kind = TypeVar("_Kind")

DEFAULT_SEED = 0
DEFAULT_PATHS = 100_000


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """Return `value` as an int if it is one in the closed range."""
    if isinstance(value, int | Integral) and not isinstance(value, bool):
        number = int(value)
        if lowest <= number <= highest:
            return number
    raise ModelError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}.")


def finite_number(name: str, value: object) -> float:
    """Return `value` as a float if it is a finite number."""
    if isinstance(value, float | Real) and not isinstance(value, bool):
        number = float(value)
        if np.isfinite(number):
            return number
    raise ModelError(f"{name} must be a finite number, not {value!r}.")


def flag(name: str, value: object) -> bool:
    """Return `value` if it is a truth value; text such as "no" would otherwise count as true."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ModelError(f"{name} must be True or False, not {value!r}.")


def instance(name: str, value: object, kind: type[_Kind]) -> _Kind:
    """Return `value` if it is of that class of cvol's."""
    if isinstance(value, kind):
        return value
    raise ModelError(f"{name} must be a cvol.{kind.__name__}, not a {type(value).__name__}.")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` in lower case if it is among the choices."""
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise ModelError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def confidence(level: object) -> float:
    """Return a confidence level, refusing tail probabilities and percentages."""
    number = finite_number("level", level)
    if 0.5 <= number < 1:
        return number
    meant = 1 - number if 0 < number < 0.5 else number / 100 if 50 <= number < 100 else None
    hint = f" You probably mean level={meant:.10g}." if meant else ""
    raise ModelError(f"level is a confidence from 0.5 to below 1, such as 0.99, not {level}.{hint}")


def stream_key(seed: object) -> int:
    """Return the 64 bits that start the compiled generator; None takes fresh entropy."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**64, dtype=np.uint64))
    return _key_of_number(whole_number("seed", seed, 0, 2**128))


@lru_cache(maxsize=16)
def _key_of_number(seed: int) -> int:
    return stream_key(np.random.default_rng(seed))


def settled_seed(seed: object) -> int:
    """Return one number to seed every period with; a generator is drawn from once."""
    if isinstance(seed, np.random.Generator | None):
        return stream_key(seed)
    return whole_number("seed", seed, 0, 2**128)
