"""The batches of one table of ticks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol.io._batches import Batch, Codes
from cvol.io._labels import Lookup, Register
from cvol.io._options import option
from cvol.io._rows import Rows
from cvol.io._survey import folded
from cvol.io._tick_plan import TickPlan
from cvol.io._zones import WallClock


class Feed:
    """Filters rows, and gives them their prices, labels and instants.

    With a `symbol`, the table is all of that one asset.
    """

    def __init__(
        self,
        plan: TickPlan,
        registers: dict[str, Register],
        clock: WallClock | None,
        symbol: str | None,
        details: bool,
    ) -> None:
        self._plan, self._clock, self._symbol, self._details = plan, clock, symbol, details
        self._position = {column: n for n, column in enumerate(plan.text_columns)}
        self._symbols = registers.get("symbol", Register())
        self._registers = {
            label: Register() if label == "symbol" and symbol is not None else register
            for label, register in registers.items()
            if label in plan.labels
        }
        self._filters = {
            self._position[column]: Lookup(lambda x, values=values: folded(x) in values)  # type: ignore[misc]
            for column, values in plan.filters.items()
        }
        self._latest = [np.nan, np.nan]
        self._in_hundreds = [
            n
            for n, column in enumerate(plan.prices)
            if plan.decimals[n] is None
            and all(len(cell) == 3 and cell.isdigit() for cell in plan.survey.part.sample[column])
        ]

    def batches(self, rows: Rows) -> Iterator[Batch]:
        """Yield what the rows hold: one batch, or one for each column of a wide table."""
        plan = self._plan
        for n, is_wanted in self._filters.items():
            rows = rows.only(is_wanted(rows.codes[n], rows.texts[n]) != 0)
        if not len(rows.times):
            return
        for n in self._in_hundreds:
            _refuse_thousands_points(rows, rows.prices[n])
        unit = plan.survey.layout.price_unit
        # Where prices are whole numbers, the largest that 64 bits hold stands for none.
        prices = [x if unit == 1 else np.where(x < 9e18, x / unit, np.nan) for x in rows.prices]
        times = self._clock.to_utc(rows.times, rows.place) if self._clock else rows.times
        labels = {label: self._recoded(label, rows) for label in self._registers}
        batch = Batch(times, prices[0], None, labels, rows.place, plan.newest_first)
        if plan.has_quotes:
            batch = self._with_mids(batch, *prices)
        if plan.is_wide:
            for column, values in zip(plan.prices, prices, strict=True):
                yield self._named(replace(batch, prices=values), plan.survey.names[column])
        else:
            yield batch if self._symbol is None else self._named(batch, self._symbol)

    def _recoded(self, label: str, rows: Rows) -> Codes:
        positions = [self._position[column] for column in self._plan.labels[label]]
        codes, texts = [rows.codes[n] for n in positions], [rows.texts[n] for n in positions]
        register = self._registers[label]
        return (
            register.recode_pairs(codes, texts)
            if codes[1:]
            else register.recode(codes[0], texts[0])
        )

    def _with_mids(self, batch: Batch, bids: Floats, asks: Floats) -> Batch:
        if self._plan.survey.layout.blank_is_unchanged:
            bids, asks = (
                np.array(pd.Series(side).ffill().fillna(last), dtype=np.float64)
                for side, last in zip((bids, asks), self._latest, strict=True)
            )
            self._latest = [bids[-1], asks[-1]]
        mids = bids + asks
        mids *= 0.5
        if not (bids.min() > 0 and asks.min() > 0):
            mids[(bids <= 0) | (asks <= 0)] = np.nan
        return replace(batch, prices=mids, sides=(bids, asks) if self._details else None)

    def _named(self, batch: Batch, symbol: str) -> Batch:
        own = self._registers["symbol"].names if "symbol" in self._registers else []
        if len(own) > 1:
            raise DataError(
                f"{self._plan.survey.part.name} is given as {symbol}, but holds both {own[0]} and "
                f"{own[1]}. Pass the file by itself, or choose its rows with keep=."
            )
        codes = np.full(len(batch.times), self._symbols.code(symbol), dtype=np.int32)
        return replace(batch, labels=batch.labels | {"symbol": codes})


def _refuse_thousands_points(rows: Rows, prices: Floats) -> None:
    """Refuse a price like 1.002 in a column that began with ones like 998."""
    small = np.flatnonzero((prices >= 1) & (prices < 10))
    for row in small[prices[small].round(2) != prices[small]][:1]:
        raise DataError(
            f"{rows.place(int(row))}: {prices[row]:g} follows whole prices in the hundreds, so its "
            f"point could mark decimals or thousands. Set {option('decimal')} to '.' or ','."
        )
