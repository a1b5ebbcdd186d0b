"""How far apart two dates of a series can be, to judge by those that it has."""

from datetime import timedelta

import numpy as np

from cvol._util.arguments import Floats

_HOUR, _DAY, _WEEK = 3600.0, 86_400.0, 604_800.0
_LONGEST_CLOSURE = 10 * _DAY
_USUAL_CLOSURE = 6 * _DAY  # from the 23rd of December to the 29th
_PAUSE = 1.5  # usual steps, beyond which a period is missing or the market was closed
_FEWEST_STEPS = 10


def step_limits(steps: Floats, *, daily: bool, has_zone: bool) -> tuple[timedelta, timedelta]:
    """Return the shortest and the longest step that need no warning, given past ones in seconds."""
    if len(steps) < _FEWEST_STEPS:
        return timedelta(), timedelta(seconds=max(_LONGEST_CLOSURE, 2 * steps.max(initial=0)))
    steps = np.sort(steps)
    usual, longest = steps[len(steps) // 2], steps[-1]
    if _never_closes(steps, usual):
        # A wall clock skips an hour every spring.
        gap = _PAUSE * usual if daily or has_zone else max(_PAUSE * usual, usual + _HOUR)
    elif daily:
        gap = max(_LONGEST_CLOSURE, 2 * longest)
    else:
        gap = max(_USUAL_CLOSURE, min(1.25 * longest, _LONGEST_CLOSURE), 2 * usual)
    return timedelta(seconds=_least(steps, usual, daily)), timedelta(seconds=gap)


def _never_closes(ascending: Floats, usual: float) -> bool:
    """Return whether the dates span a week, and pause too seldom for nights or weekends."""
    weeks, pauses = ascending.sum() / _WEEK, np.count_nonzero(ascending > _PAUSE * usual)
    return bool(weeks >= 1 and pauses < min(weeks / 2, len(ascending) / 10))


def _least(ascending: Floats, usual: float, daily: bool) -> float:
    if np.count_nonzero(np.abs(ascending - usual) < 0.15 * usual) < len(ascending) / 2:
        return 0.0  # trades, say, which have no step
    # The last month of a sample may be incomplete; the last bar of a session is so every day.
    shortest = float(ascending[1 if daily else 0])
    # A holiday can take days off a week, and half off a bar, but little off a month.
    return shortest * (0.8 if usual > 3 * _WEEK else 0.5)
