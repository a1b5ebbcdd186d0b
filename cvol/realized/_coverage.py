"""Find the days whose ticks cover only part of the session."""

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats
from cvol.realized._days import Day, day_text
from cvol.realized._sessions import Sessions

_SLACK = 0.1  # of the session; a clock that is an hour off loses more in New York or London
_SHORTEST_HALF_DAY = 1 / 3
_CHANCE = 20  # a wait of so many mean gaps between ticks is not that of a thin market


class Coverage:
    """When each day's ticks begin and end.

    The session is the stated hours or, if there are none or they last all day, the symbol's usual
    span. A day that only ends early passes for a half day, unless something speaks against that.
    """

    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions
        self._codes: dict[str, int] = {}
        self._days: list[tuple[int, ...]] = []

    def see(self, day: Day) -> None:
        """Take note of a day. Times count from its close, which follows any change of clocks."""
        date, first, last, _ = day.session
        code = self._codes.setdefault(day.symbol, len(self._codes))
        self._days.append((code, date, day.moves, day.first - last, day.last - last, first - last))

    def partial_days(self) -> list[str]:
        """Return the days that are cut short."""
        sessions = self._sessions
        days = np.array(self._days, dtype=np.int64)
        if not sessions.has_hours:
            days = days[[not sessions.closes_early(date) for date in days[:, 1].tolist()]]
            if len(days) < 2:
                return []
        days = days[np.lexsort((days[:, 1], days[:, 0]))]
        codes, dates, moves = days[:, :3].T
        starts, ends, opens = days[:, 3:].T.astype(float)
        closes = np.zeros(len(days))
        if not sessions.has_hours:
            opens, closes = _low_medians(starts, codes), -_low_medians(-ends, codes)
        chance = _CHANCE * (ends - starts) / np.maximum(moves, 1)
        least = np.maximum(_SLACK * (closes - opens), chance)
        is_late, is_early = starts - opens > least, closes - ends > least
        is_stub = ends - starts < _SHORTEST_HALF_DAY * (closes - opens)
        changes = codes[1:] != codes[:-1]
        is_first, is_last = np.append(True, changes), np.append(changes, True)
        cut = (is_late & (is_first | is_stub)) | (is_early & (is_last | is_stub))
        if sessions.has_hours:
            cut |= is_late | (is_early & (_latest(ends, dates) - ends > least))
        names = list(self._codes)
        found = days[cut & (moves > 0), :2].tolist()  # a lone tick gives NaN, and its own warning
        return [day_text(names[code], date) for code, date in found]


def _low_medians(values: Floats, codes: NDArray[np.int64]) -> Floats:
    """Return for each row the lower median of its group. The codes are in order."""
    middles = (np.searchsorted(codes, codes) + np.searchsorted(codes, codes, "right") - 1) // 2
    medians: Floats = values[np.lexsort((values, codes))[middles]]
    return medians


def _latest(ends: Floats, dates: NDArray[np.int64]) -> Floats:
    """Return for each row the latest end of any symbol on its date."""
    offsets = dates - dates.min()
    latest = np.full(offsets.max() + 1, -np.inf)
    np.maximum.at(latest, offsets, ends)
    found: Floats = latest[offsets]
    return found
