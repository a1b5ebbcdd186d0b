"""The warnings about risk figures that are hard to believe beside the data.

`Watch` finds them. Each names a date, and a model that is harder to upset.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cvol._base.model import BaseModel
from cvol._base.position import Position
from cvol._core.statistics.suspects import find_suspects
from cvol._core.statistics.watch import Finding, Watch, find_collapse
from cvol._errors import DataWarning, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.sample import Sample

if TYPE_CHECKING:
    from cvol._base.returns_fit import ReturnsFit

# Where the mean leaves less than this share of the squares, as in a regression or a series of
# levels, the size of the data says nothing of the risk.
UNEXPLAINED = 0.75
LOWEST_LEVEL = 0.95  # below it, a VaR says more of the mean than of the volatility
_SEASONAL = 0.02  # a share of the periods: so many quiet ones are the regressors' intent
_RECENT_DECAY, _RECENT = 0.94, 250
_JUMP = 6.0  # volatilities, from which a return is worth naming as the likely cause
# At other levels a VaR says more of the mean, or of the far tail, than of the volatility.
JUDGED_LEVELS = (LOWEST_LEVEL, 0.995)


# What is judged of a fit: the next return's mean and volatility, or NaN where they are not known;
# the lowest volatility in the sample; and the residuals' sum of squares over that of the returns
Outline: TypeAlias = tuple[float, float, float, float]


def advice(model: BaseModel[Any]) -> str:
    """Return the sentence that names a sturdier model."""
    if model._is_recommended:
        return "Compare with method='historical'."
    return "Compare with a sturdier model, such as cvol.Ensemble()."


def times(ratio: float) -> str:
    """Return how a figure stands to the one that the data suggest."""
    return f"about {float(f'{ratio:.2g}'):g} times" if ratio > 0 else "negative, unlike"


def risk_warning(watch: Watch, model: BaseModel[Any], last: str, jump: str = "") -> Warning:
    """Return the warning for a watch's finding, after the return at `last`.

    `jump` is where the likely cause lies, if that is known.
    """
    if watch.finding == Finding.AFTER_JUMP:
        return DataWarning(
            f"The VaR after {last} rests on one jump{jump and f', the return at {jump}'}, and "
            f"models differ widely on what follows one. Check that return. {advice(model)}"
        )
    how = "high" if watch.finding == Finding.TOO_HIGH else "low"
    ratio = watch.figure / watch.recent
    return ModelWarning(
        f"The VaR after {last} is implausibly {how}: {times(ratio)} what the recent returns "
        f"suggest.{jump and f' The likely cause is the return at {jump}.'} {advice(model)}"
    )


def next_risk_warnings(sample: Sample, watch: Watch, model: BaseModel[Any]) -> list[Warning]:
    """Return the warning for a watch's finding at the end of this sample."""
    row = recent_jump(sample.values, len(sample.values))
    is_told = any(row in (first, undone) for first, *_, undone in find_suspects(sample.values))
    if watch.finding == Finding.AFTER_JUMP and is_told:
        return []
    is_jump = watch.finding == Finding.AFTER_JUMP or _is_jump(sample.values, row)
    jump = place(sample.index, row) if is_jump else ""
    return [risk_warning(watch, model, place(sample.index, -1), jump)]


def recent_jump(values: Floats, stop: int) -> int:
    """Return the row before `stop` whose return weighs most in the recent volatility."""
    recent = values[max(stop - _RECENT, 0) : stop][::-1]
    return stop - 1 - int(np.argmax(np.abs(recent) * _RECENT_DECAY ** (np.arange(len(recent)) / 2)))


def _is_jump(values: Floats, row: int) -> bool:
    return row > 0 and bool(abs(values[row]) > _JUMP * Watch(values[:row]).scale)


def collapse_warnings(fit: "ReturnsFit") -> Iterator[Warning]:
    """Yield a warning if the fitted volatility all but vanishes somewhere in the sample."""
    sample, volatility = fit._sample, np.ascontiguousarray(fit._volatility)
    rows = find_collapse(sample.values, volatility)
    if not rows or (len(rows) > _SEASONAL * len(volatility) and fit._origin.x_variance):
        return
    lowest = rows[int(np.argmin(volatility[rows]))]
    others = f" It is far too low in {len(rows):,} periods." if len(rows) > 1 else ""
    yield ModelWarning(
        f"The fitted volatility collapses to {volatility[lowest]:.2g} at "
        f"{place(sample.index, lowest)}, against a median of {np.nanmedian(volatility):.2g}."
        f"{others} The estimates may owe much to that. {advice(fit.model)}"
    )


def highest_loss(
    ceiling: Any, level: float, horizon: int, position: Position, is_shortfall: bool
) -> Any:
    """Return the highest plausible VaR or ES, given that of one period's volatility.

    It allows for a tail as heavy as that of Student's t with 3 degrees of freedom.
    """
    multiple = (0.9 if is_shortfall else 0.6) / (1 - level) ** (1 / 3)
    size = multiple * math.sqrt(horizon) * ceiling
    return position.loss(size if position.short else -size)


def lowest_loss(floor: Any, level: float, horizon: int, position: Position) -> Any:
    """Return the lowest plausible VaR or ES: the VaR of normal returns with no drift."""
    from statistics import NormalDist

    if level < LOWEST_LEVEL:
        return -math.inf
    size = NormalDist().inv_cdf(level) * math.sqrt(horizon) * floor
    return position.loss(size if position.short else -size)


def too_low(subject: str, horizon: int, model: BaseModel[Any]) -> ModelWarning:
    """Return the warning about figures below `lowest_loss`."""
    periods = f"{horizon:,} period{'s' * (horizon > 1)}"
    return ModelWarning(
        f"{subject} is implausibly low for {periods}, beside the returns. A collapsed variance may "
        f"decide it, or an estimated mean, which mean='zero' leaves out. {advice(model)}"
    )


def too_high(subject: str, horizon: int, model: BaseModel[Any]) -> ModelWarning:
    """Return the warning about figures beyond `highest_loss`."""
    periods = f"{horizon:,} period{'s' * (horizon > 1)}"
    return ModelWarning(
        f"{subject} is implausibly high for {periods}, beside the returns. One jump or an "
        f"explosive variance may decide it. {advice(model)}"
    )
