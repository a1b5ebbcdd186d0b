"""Lags, given as an order or chosen one by one."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeAlias

from cvol._errors import ModelError
from cvol._util.arguments import whole_number

Lags: TypeAlias = int | Iterable[int]

HIGHEST_ORDER = 100
LONGEST_LAG = 1000


def read_lags(
    name: str, given: object, fewest: int = 0, longest: int = LONGEST_LAG
) -> tuple[int, ...]:
    """Return the lags in ascending order."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        order = whole_number(f"The order of {name}", given, fewest, HIGHEST_ORDER)
        return tuple(range(1, order + 1))
    listed = islice(given, HIGHEST_ORDER + 1)  # it may be endless
    lags = sorted(whole_number(f"Each of {name}", lag, 1, longest) for lag in listed)
    if len(set(lags)) < len(lags) or not fewest <= len(lags) <= HIGHEST_ORDER:
        raise ModelError(f"List {fewest} to {HIGHEST_ORDER} of {name}, each once, not {lags}.")
    return tuple(lags)


def shortest_form(lags: tuple[int, ...]) -> int | tuple[int, ...]:
    """Return the order if no lag is skipped, and otherwise the lags."""
    return len(lags) if not lags or lags[-1] == len(lags) else lags


def lags_text(lags: tuple[int, ...]) -> str:
    """Return the lags as a text form has them."""
    form = shortest_form(lags)
    return str(form) if isinstance(form, int) else f"[{','.join(map(str, lags))}]"


def named(stem: str, lags: Iterable[int]) -> tuple[str, ...]:
    """Return a parameter name for each lag."""
    return tuple(f"{stem}{lag}" for lag in lags)
