"""The assets' latest returns, from which any holdings' own past follows."""

from dataclasses import dataclass

import numpy as np

from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as

JUDGED_PERIODS = 250  # a figure is set beside the holdings' gains in so many


@pickled_as("PastReturns")
@dataclass(frozen=True, eq=False)
class PastReturns:
    """At most `room` rows, oldest first. An estimate rests on the first `fitted`."""

    rows: Floats
    room: int
    fitted: int

    def followed_by(self, returns: Floats) -> "PastReturns":
        """Return them after one more period."""
        rows = np.concatenate([self.rows, returns[None]])
        return PastReturns(rows[max(len(rows) - self.room, 0) :], self.room, self.fitted)
