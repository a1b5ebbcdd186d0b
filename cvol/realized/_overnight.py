"""From the variance of a session to that of the whole day."""

import math
from typing import Any

import numpy as np

from cvol._errors import DataWarning, ModelError, warn
from cvol._util.arguments import Floats, one_of
from cvol.io._stamps import DAY
from cvol.realized._days import Day, day_text
from cvol.realized._measures import Measure
from cvol.realized._source import some
from cvol.realized._windows import LONGEST_CLOSURE, SMALLEST_SPLIT

METHODS = ("add", "martens", "hansen-lunde", "areal-taylor")
_FEW_DAYS = 20
_SELDOM = 0.25  # of the days on which the busiest interval moves


class Overnight:
    """One treatment of the hours in which the market is closed."""

    def __init__(self, method: object, measures: list[Measure]) -> None:
        spelling = method.replace("_", "-") if isinstance(method, str) else method
        self.method = one_of("overnight", spelling, METHODS)
        self._totals = {k: measure for k, measure in enumerate(measures) if measure.kind.is_total}
        if not self._totals:
            raise ModelError(
                "overnight applies to rv, subsampled, two_scale, preaveraged and kernel, and none "
                "of them is among the measures. Add one, or leave overnight out."
            )
        self._is_weighted = self.method == "areal-taylor"
        for measure in self._totals.values():
            if self._is_weighted and (measure.base != "rv" or measure.interval.in_ticks):
                raise ModelError(
                    f"Areal-Taylor weights are for rv in clock time, not for {measure.name!r} at "
                    f"the interval {measure.interval}. Leave it out, or use another treatment."
                )
        self._squares: dict[tuple[str, int, int], tuple[int, Floats]] = {}
        self._short: set[str] = set()
        self._suspect: set[str] = set()

    def see(self, day: Day) -> None:
        """Keep what the weights need of a day: its squared returns, and the first one's slot."""
        if self._is_weighted:
            for column, measure in self._totals.items():
                step = measure.interval.step
                slot = (day.grid_start(step) - day.session.midnight) // step
                squares = day.returns(measure.interval) ** 2
                self._squares[day.symbol, day.session.date, column] = slot, squares

    def apply(
        self, symbol: str, dates: list[int], opens: Floats, closes: Floats, values: Floats
    ) -> tuple[Floats, dict[str, Any]]:
        """Adjust one symbol's measures in place; return its overnight returns and the factors."""
        nights = np.append(np.nan, np.log(opens[1:] / closes[:-1]))
        sessions = np.log(closes / opens)
        odd = (np.abs(nights[1:]) > SMALLEST_SPLIT) | (np.diff(dates) > LONGEST_CLOSURE)
        self._suspect.update(day_text(symbol, dates[row + 1]) for row in np.flatnonzero(odd))
        factors: dict[str, Any] = {}
        for column, measure in self._totals.items():
            variances = values[:, column]
            if self.method == "add":
                variances += nights**2
                continue
            used = ~np.isnan(nights + variances)
            if used.sum() < _FEW_DAYS:
                self._short.add(symbol)
            if self._is_weighted:
                days = [self._squares[symbol, date, column] for date in dates]
                night = float(np.mean(nights[used] ** 2)) if used.sum() > 1 else math.nan
                factors[measure.name] = _weigh(days, night, variances, measure.interval.step)
            else:
                scale = self._scale(nights[used], sessions[used], variances[used])
                variances *= scale
                factors[measure.name] = None if math.isnan(scale) else scale
        return nights, factors

    def voice_doubts(self) -> None:
        """Warn of what makes the adjustment unsafe."""
        if self._short:
            whose = f" for {some(self._short)}" if any(self._short) else ""
            warn(
                DataWarning(
                    f"overnight={self.method!r} rests on fewer than {_FEW_DAYS} overnight returns"
                    f"{whose}: it is imprecise, and NaN with fewer than 2. Use more days, or 'add'."
                )
            )
        if self._suspect:
            warn(
                DataWarning(
                    f"The overnight return into {some(self._suspect)} spans over "
                    f"{LONGEST_CLOSURE} days or is as large as a split. Check for missing days, "
                    "and adjust the prices for splits and rolls."
                )
            )

    def _scale(self, nights: Floats, sessions: Floats, variances: Floats) -> float:
        if len(nights) < 2:
            return math.nan
        if self.method == "martens":
            whole, part = np.sum(nights**2 + sessions**2), np.sum(sessions**2)
        else:
            days = nights + sessions
            whole, part = np.sum((days - days.mean()) ** 2), np.sum(variances)
        if part <= 0:
            warn(DataWarning("The sessions have no variance to scale, so the result is NaN."))
            return math.nan
        return float(whole / part)


def _weigh(
    days: list[tuple[int, Floats]], night: float, variances: Floats, step: int
) -> dict[str, float]:
    """Put weighted sums of squares in `variances`, and return the weights by each interval's end.

    Each squared return is divided by its interval's mean, and their average is multiplied by the
    mean variance of the night and of the intervals that the day has. So a half day is not inflated.
    An interval that seldom moves, as in a lunch break, has a mean too small to divide by, and keeps
    the weight 1.
    """
    squares = np.full((len(days), max(slot + len(row) for slot, row in days)), np.nan)
    for into, (slot, row) in zip(squares, days, strict=True):
        into[slot : slot + len(row)] = row
    moving = np.count_nonzero(squares > 0, axis=0)
    if not moving.any() or math.isnan(night):
        variances += night
        return {}
    is_weighed = moving >= _SELDOM * moving.max()
    slots, unweighed = np.flatnonzero(is_weighed), np.nansum(squares[:, ~is_weighed], axis=1)
    squares = squares[:, slots]
    means, present = np.nanmean(squares, axis=0), ~np.isnan(squares)
    counts = present.sum(axis=1)
    levels = np.where(counts, np.nansum(squares / means, axis=1) / np.maximum(counts, 1), 1.0)
    weighed = levels * (night + present @ means)
    variances[:] = np.where(np.isnan(variances), np.nan, weighed + unweighed)
    weights = (night + means.sum()) / (len(means) * means)
    ends = ((slots + 1) * step).tolist()
    return {_clock_text(end): weight for end, weight in zip(ends, weights.tolist(), strict=True)}


def _clock_text(time: int) -> str:
    text = str(np.datetime64(time % DAY, "ns"))[11:].rstrip("0").rstrip(".")
    return f"{text} +{time // DAY}" if time >= DAY else text
