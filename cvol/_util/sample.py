"""The returns that a model runs on: checked, trimmed and copied."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._core.statistics.screen import Screen
from cvol._errors import DataError, DataWarning
from cvol._util.arguments import Floats
from cvol._util.frames import name_and_values
from cvol._util.inputs import as_floats, check_date_order, place
from cvol._util.pickling import pickled_as
from cvol._util.splits import split_warnings

MANY_ZEROS = 0.2
STALE_ENDING = 5
STALE_STRETCH = 20


@pickled_as("Sample")
@dataclass(slots=True)
class Sample:
    """Finite returns, oldest first."""

    values: Floats
    labels: "pd.Index[Any] | None"  # None for an array, whose rows count from `offset`
    offset: int
    name: Hashable
    mean: float
    deviation: float
    given_length: int  # before any NaN were dropped
    # After `extend`: how many values there were before. The estimates, the start-up, `mean` and
    # `deviation` rest on those alone.
    fitted: int | None = None

    @property
    def index(self) -> "pd.Index[Any]":
        """The labels of the values."""
        if self.labels is None:
            return pd.RangeIndex(self.offset, self.offset + len(self.values))
        return self.labels

    @property
    def kept(self) -> slice:
        """Where the values stand among those that were given."""
        return slice(self.offset, self.offset + len(self.values))

    def window(self, first: int, stop: int) -> "Sample":
        """Return a stretch of the sample."""
        values = self.values[first:stop]
        screen = Screen(values)
        return replace(
            self,
            values=values,
            labels=None if self.labels is None else self.labels[first:stop],
            offset=self.offset + first,
            mean=screen.mean,
            deviation=screen.deviation,
            fitted=None,
        )

    @property
    def fitted_part(self) -> "Sample":
        """The values on which the estimates rest."""
        return self if self.fitted is None else self.window(0, self.fitted)

    @property
    def last_date(self) -> datetime | None:
        """The last label, if it is a date."""
        return self.labels[-1] if isinstance(self.labels, pd.DatetimeIndex) else None

    def series(self, values: Floats, name: str) -> "pd.Series[float]":
        """Return a copy of one value per return, on the same labels."""
        return pd.Series(values, index=self.index, name=name, copy=True)


def varies(values: Floats, firsts: NDArray[np.intp], stops: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Return whether the values in each stretch, from a first to before its stop, differ."""
    changes = np.append(0, np.cumsum(np.diff(values) != 0))
    return np.asarray(changes[stops - 1] > changes[firsts])


def read_sample(returns: object, may_trend: bool = False) -> tuple[Sample, list[Warning]]:
    """Return the sample and any warnings about it, or raise `DataError`.

    With `may_trend`, as in a regression, it need not look like returns.
    """
    remedy = (
        "drop the missing prices before taking returns, so that the move across the gap is kept"
    )
    sample, screen = read_values(returns, "returns", remedy)
    texts = list(_warnings(sample, screen, may_trend))
    if screen.negatives:  # or else they are prices or variances
        texts += split_warnings(sample)
    return sample, list(map(DataWarning, texts))


def read_values(given: object, what: str, remedy: str) -> tuple[Sample, Screen]:
    """Return any one series without its outer NaN; `remedy` is for a NaN inside."""
    name, given = name_and_values(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.DataFrame):
        raise DataError(
            f"The {what} have {given.shape[1]} columns, and a model takes one series. "
            "Choose a column."
        )
    values = as_floats(given, what)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise DataError(f"The {what} must be one series, not of shape {values.shape}.")
    values = values.reshape(-1)
    labels, name = (given.index, given.name) if isinstance(given, pd.Series) else (None, name)
    screen = Screen(values)
    if screen.start == screen.stop:
        raise DataError(f"The {what} hold no observations: they are empty or all NaN.")
    if screen.first_bad >= 0:
        bad = values[screen.first_bad]
        raise DataError(
            f"The {what} hold {'NaN' if np.isnan(bad) else 'an infinite value'} at "
            f"{place(labels, screen.first_bad)}. Correct it, or {remedy}."
        )
    given_length = len(values)
    if screen.stop - screen.start < given_length:
        values = values[screen.start : screen.stop]
        labels = None if labels is None else labels[screen.start : screen.stop]
    if labels is not None:
        check_date_order(labels, what)
    sample = Sample(values, labels, screen.start, name, screen.mean, screen.deviation, given_length)
    return sample, screen


def _warnings(sample: Sample, screen: Screen, may_trend: bool) -> Iterator[str]:
    count = len(sample.values)
    is_level = screen.negatives == 0 and screen.mean > 3 * screen.deviation
    wanders = screen.autocorrelation > (0.95 if screen.negatives else 0.7)
    if count >= 20 and (is_level or wanders) and not may_trend:
        yield (
            f"These returns look like prices: their mean is {screen.mean:.4g} and their "
            f"autocorrelation {screen.autocorrelation:.2f}. Convert prices with cvol.log_returns."
        )
    if count >= 20 and screen.zeros >= MANY_ZEROS * count:
        yield (
            f"{screen.zeros / count:.0%} of the returns are exactly zero, as in an illiquid asset. "
            "The distribution's tails and the VaR are unreliable; use returns over longer periods."
        )
    if screen.last_run >= STALE_ENDING:
        first = place(sample.index, count - screen.last_run)
        yield (
            f"The last {screen.last_run} returns, from {first}, "
            f"are all {_repeated(sample, count)}: a stale run, as in a trading halt. The forecast "
            "and the VaR understate the risk; drop those rows."
        )
    if screen.longest_run >= STALE_STRETCH and screen.longest_run_stop < count:
        stop = screen.longest_run_stop
        yield (
            f"{screen.longest_run} returns in a row, from "
            f"{place(sample.index, stop - screen.longest_run)}, are all {_repeated(sample, stop)}: "
            "a stale run, which distorts the estimates. Drop those rows."
        )


def _repeated(sample: Sample, stop: int) -> str:
    value = sample.values[stop - 1]
    return f"{value:g}" if value else "zero"
