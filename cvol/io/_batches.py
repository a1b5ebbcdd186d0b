"""The form in which every source of ticks reaches the code that uses them."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cvol._util.arguments import Floats

Stamps: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int32]

LABELS = ("symbol", "venue", "condition", "correction")


@dataclass(frozen=True)
class Batch:
    """Some consecutive ticks, in the source's order. The arrays may be reused for the next batch.

    Times are nanoseconds since 1970: in UTC if the stream has a zone, else on the wall clock.
    A price is a trade's, or the mid of a quote. It is NaN if missing, and may be zero or negative;
    the mid is NaN unless both sides are positive.
    """

    times: Stamps
    prices: Floats
    sides: tuple[Floats, Floats] | None  # bids and asks, for quotes read with details
    labels: dict[str, Codes]  # by the names in LABELS; positions in the stream's `names`
    place: Callable[[int], str]  # where a row stands, such as "trades.csv, line 12"
    newest_first: bool = False  # if so, of two rows with one stamp the later is the older


class TickStream(Protocol):
    """One pass over the ticks of a source."""

    zone: datetime.tzinfo | None  # the exchange's clock; None if the stamps name no zone
    zone_is_assumed: bool  # the stamps are in UTC, and nobody said where the exchange is
    has_quotes: bool
    names: dict[str, list[str]]  # the text of each code, for the labels it has; the lists grow

    @property
    def bad_rows(self) -> int:
        """How many rows have been skipped so far."""

    def __iter__(self) -> Iterator[Batch]:
        """Yield the ticks."""
