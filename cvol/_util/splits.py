"""Say which returns look like a split or a bad print, and of what ratio."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from cvol._core.statistics.ratios import are_log_ratios
from cvol._core.statistics.suspects import find_suspects
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.text import listed

if TYPE_CHECKING:
    from cvol._util.sample import Sample

_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
_SLIPPED_POINT = 100  # no split is so large
_GROSS = 40  # volatilities: percent for fractions, or a price for a return
_FEWEST_RETURNS = 20
_MOST_TOLD = 5


class _Reading(NamedTuple):
    """A return as a change of the price by a round ratio."""

    ratio: float
    kind: str


def split_warnings(sample: "Sample", first: int = 0) -> list[str]:
    """Return the text for each suspect return from this row on, and only the dates of many."""
    if len(sample.values) < _FEWEST_RETURNS or not (found := find_suspects(sample.values)):
        return []
    found = [suspect for suspect in found if max(suspect[0], suspect[3]) >= first]
    texts = [suspect_text(sample.values, sample.index, *x) for x in found[-_MOST_TOLD:]]
    if earlier := [place(sample.index, row) for row, *_ in found[:-_MOST_TOLD]]:
        texts.append(f"The returns at {listed(earlier)} look like splits or bad prints too.")
    return texts


def suspect_text(
    values: Floats, index: "pd.Index[Any]", row: int, scale: float, unit: float, undone: int
) -> str:
    """Return the warning for an item of `find_suspects`."""
    back = place(index, undone) if undone >= 0 else ""
    is_log = not math.isnan(unit) and are_log_ratios(values, unit)
    return split_text(
        float(values[row]), place(index, row), scale, unit, undone=back, is_log=is_log
    )


def split_text(
    value: float, where: str, scale: float, unit: float, *, undone: str = "", is_log: bool = False
) -> str:
    """Return the warning about one return. `scale` is the volatility, and `unit` is 100%.

    With `is_log`, the returns are known to be logs in that unit.
    """
    times = abs(value) / scale
    size = f"over {_GROSS}" if times > _GROSS else f"{times:.0f}"
    start = f"The return {value:.4g} at {where} is {size} times the volatility"
    readings, rises = _readings(value, scale, unit, is_log), value > 0
    if undone:
        fold = f"{readings[0].ratio:g}-fold " if readings else ""
        return f"{start}, and is undone at {undone}. It looks like a {fold}bad print: check it."
    if not readings:
        return (
            f"{start}. Check for a split or a bad print, and for a price or a return in other "
            "units, such as percent."
        )
    likeliest, *others = readings
    cause = _cause(likeliest.ratio, rises)
    for other in others[:1]:
        cause += f" ({_cause(other.ratio, rises)}, if these are {other.kind} returns)"
    if likeliest.ratio < _SLIPPED_POINT:
        cause += " or a bad print"
    units = ", and that the return is in the units of the others" if times > _GROSS else ""
    return f"{start}, and looks like {cause}. Check that the prices are right and adjusted{units}."


def _readings(value: float, scale: float, unit: float, is_log: bool) -> list[_Reading]:
    """Return those that the day's own move can explain, that of log returns first."""
    # A peg in percent is as quiet as a share in fractions.
    for whole in () if math.isnan(unit) else (unit, 100.0):
        share, found = value / whole, []
        slack = min(3 * scale / whole + 0.02, 0.3)
        for kind, move in (("log", share), ("simple", math.log1p(share) if share > -1 else 0.0)):
            miss, ratio = min((abs(abs(move) - math.log(x)), x) for x in _RATIOS)
            if miss <= slack and abs(move) > 0.25 and (kind == "log" or not is_log):
                found.append(_Reading(ratio, kind))
        if found:
            return found[: len({reading.ratio for reading in found})]
    return []


def _cause(ratio: float, rises: bool) -> str:
    if ratio >= _SLIPPED_POINT:
        return f"a {ratio:g}-fold bad print"
    new, old = (3, 2) if ratio == 1.5 else (ratio, 1)
    return f"a {old:g}:{new:g} reverse split" if rises else f"a {new:g}:{old:g} split"
