"""The converted columns of some rows of ticks, before filters, mids and time zones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.io._batches import Codes, Stamps
from cvol.io._frames import FramePart
from cvol.io._grid import Grid, cell_text
from cvol.io._tick_plan import TickPlan


@dataclass(frozen=True)
class Rows:
    """Arrays of one length. Those of a scanned block are reused for a later one."""

    times: Stamps
    prices: Sequence[Floats]
    codes: Sequence[Codes]  # for the plan's text columns
    texts: Sequence[list[str]]  # what the codes stand for; a list that is passed again only grows
    offsets: set[int]  # at least the least and the greatest from UTC
    place: Callable[[int], str]

    def only(self, kept: NDArray[np.bool_]) -> "Rows":
        """Return some of the rows."""
        rows = np.flatnonzero(kept)
        return Rows(
            self.times[rows],
            [x[rows] for x in self.prices],
            [x[rows] for x in self.codes],
            self.texts,
            self.offsets,
            lambda row: self.place(int(rows[row])),
        )


class BadRows:
    """Raises the error of a malformed row, or counts it."""

    def __init__(self, skipping: bool) -> None:
        self._skipping = skipping
        self.count = 0
        self.first: DataError | None = None

    def meet(self, error: DataError, skippable: bool = True) -> None:
        """Deal with one."""
        if not skippable:
            raise error
        if not self._skipping:
            raise DataError(
                f"{error} To leave such rows out, set on_bad_rows='skip' (--on-bad-rows skip)."
            )
        self.count += 1
        self.first = self.first or error


def convert(grid: Grid, plan: TickPlan) -> tuple[Stamps, list[Floats], set[int]]:
    """Return the times, the prices and the extreme offsets. Bad rows are noted in the grid."""
    times, offsets = grid.stamps(plan.times.columns, plan.times.form)
    prices = [grid.numbers(*pair) for pair in zip(plan.prices, plan.decimals, strict=True)]
    offsets = np.delete(offsets, list(grid.faults))
    return times, prices, {int(offsets.min()), int(offsets.max())} if len(offsets) else set()


def frame_rows(part: FramePart, plan: TickPlan, bad: BadRows) -> Iterator[Rows]:
    """Yield the rows of typed data."""
    for grid in part.grids(sorted({*plan.times.columns, *plan.prices, *plan.text_columns})):
        times, prices, offsets = convert(grid, plan)
        labels = [
            pd.factorize(pd.Series(grid.columns[n]), use_na_sentinel=False)
            for n in plan.text_columns
        ]
        codes = [x.astype(np.int32) for x, _ in labels]
        texts = [list(map(cell_text, values)) for _, values in labels]
        rows = Rows(times, prices, codes, texts, offsets, grid.place)
        for row in sorted(grid.faults):
            bad.meet(*grid.faults[row])
        yield rows.only(~np.isin(range(len(times)), list(grid.faults))) if grid.faults else rows
