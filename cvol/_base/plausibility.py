"""Which new returns and realized measures are hard to believe, and the warnings about them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from cvol._base.implausible_risk import risk_warning
from cvol._base.model import BaseModel
from cvol._core.statistics.watch import Finding, Watch
from cvol._errors import DataWarning, ModelWarning
from cvol._util.sample import STALE_ENDING
from cvol._util.splits import split_text
from cvol._util.text import listed
from cvol.components._components import Params

_STRAY_FACTOR = 100.0  # between a realized measure and its expected level
_MOST_KEPT = 50  # warnings of one state
_MOST_TOLD = 5  # assets, in one warning
_DATED = ("The return ", "The VaR after ", "The fitted volatility ")


def suspect_warning(watch: Watch, value: float, where: str, units: str | None = None) -> Warning:
    """Return the warning about a new return that the watch suspects, in any known units."""
    is_log = units is not None and units.startswith("log")
    return DataWarning(split_text(value, where, watch.scale, watch.unit, is_log=is_log))


def is_worth_telling(watch: Watch, kept: Sequence[str], where: str) -> bool:
    """Return whether the update at `where` calls for `risk_warning`, after these warnings.

    A jump is told of only once, and not at all if it has just been called a split.
    """
    if watch.finding != Finding.AFTER_JUMP:
        return watch.finding != Finding.PLAUSIBLE
    return watch.is_new and not any(f" at {where} is " in text for text in kept)


def lasting(watch: Watch, model: BaseModel[Any], last: str) -> list[str]:
    """Return the text for a VaR that an earlier update made implausible, if it still is."""
    is_lasting = watch.finding > Finding.AFTER_JUMP and not watch.is_new
    return [str(risk_warning(watch, model, last))] if is_lasting else []


def with_warning(kept: tuple[str, ...], warning: Warning) -> tuple[str, ...]:
    """Add its text to a state's. Of very many, the first and the latest stay."""
    if len(kept) >= _MOST_KEPT:
        kept = kept[: _MOST_KEPT // 2] + kept[_MOST_KEPT // 2 + 1 :]
    return (*kept, str(warning))


def is_dated(warning: Warning) -> bool:
    """Return whether it is about a suspect return or an implausible figure."""
    return str(warning).startswith(_DATED)


def by_asset(found: Sequence[tuple[Hashable, Warning]]) -> Iterator[Warning]:
    """Yield one warning of each class, with the text for the first assets and the others' names."""
    for kind in (DataWarning, ModelWarning):
        if own := [(asset, x) for asset, x in found if isinstance(x, kind)]:
            texts = [f"{asset}: {warning}" for asset, warning in own[:_MOST_TOLD]]
            if others := dict.fromkeys(asset for asset, _ in own[_MOST_TOLD:]):
                texts.append(f"Likewise {listed(others)}.")
            yield kind(" ".join(texts))


def is_stray(model: BaseModel[Any], params: Params, measures: Any, volatilities: Any) -> Any:
    """Return which log measures deserve the warning of `stray`."""
    gaps = measures - model._expected_measure(params, volatilities**2)
    return abs(gaps) > math.log(_STRAY_FACTOR)


def stray(subject: str) -> str:
    """Return the warning about realized measures that seem to be in other units."""
    return (
        f"{subject} over {_STRAY_FACTOR:g} times above or below its expected level. Check "
        "that it is the fit's measure, in the same units."
    )


def stale(whose: str = "") -> str:
    """Return the warning about returns that have stopped moving."""
    return (
        f"The last {STALE_ENDING} or more returns{whose} are all the same: a stale run, as in a "
        "trading halt. The volatility and the VaR understate the risk."
    )
