"""Join new data to a fit's own, for `extend`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.dates import DateGuard, gap_warning, read_date
from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import Floats
from cvol._util.inputs import as_dates, check_date_order, label_text
from cvol._util.regressors import Columns, read_columns, read_future
from cvol._util.sample import Sample, read_values

_FEWEST_REPEATS = 5  # different values that come again in the same order, which cannot be chance
_FEWEST_TO_JUDGE = 5  # new values, before their size says anything of their units
_RECENT = 20
_SHRUNK = 30.0


def read_new(given: object, what: str) -> Sample:
    """Return the data that follow a fit's. Only trailing NaN are dropped."""
    sample, _ = read_values(given, f"new {what}", "end them before it")
    if sample.offset:
        raise DataError(
            f"The new {what} begin with NaN, as when returns are taken from the new prices alone, "
            "and a period would be lost. Supply it: take returns from the fit's last price on."
        )
    return sample


def joined(sample: Sample, new: Sample) -> Sample:
    """Return both as one sample, which remembers where the estimates' data end."""
    check_new_values(sample.values, new.values)
    return replace(
        sample,
        values=np.concatenate([sample.values, new.values]),
        labels=joined_labels(sample.labels, new.labels),
        given_length=sample.offset + len(sample.values) + len(new.values),
        fitted=sample.fitted or len(sample.values),
    )


def check_new_values(old: Floats, new: Floats) -> None:
    """Refuse a repeat of the old values, and warn of new ones that seem to be in smaller units.

    Both have a row for each period. Values that are too large show against their volatility.
    """
    _require_other_values(old, new)
    sizes, usual, recent = (np.abs(x).mean(axis=0) for x in (new, old, old[-_RECENT:]))
    are_small = (sizes > 0) & (_SHRUNK * sizes < np.minimum(usual, recent))
    if len(new) >= _FEWEST_TO_JUDGE and np.any(are_small):
        text = f"The new data are over {_SHRUNK:g} times smaller than the fit's, on average."
        warn(DataWarning(f"{text} Check that they are in its units, such as percent."))


def _require_other_values(old: Floats, new: Floats) -> None:
    """Refuse new data that repeat the start or the end of the old, as no date may show that."""
    firsts = np.arange(len(old) - _FEWEST_REPEATS + 1)
    firsts = firsts[(firsts == 0) | (firsts >= len(old) - len(new))]
    for lag, row in enumerate(new[:_FEWEST_REPEATS]):
        firsts = firsts[np.reshape(old[firsts + lag] == row, (len(firsts), row.size)).all(axis=1)]
    for first in firsts.tolist():
        shared = old[first : first + len(new)]
        is_repeat = np.array_equal(shared, new[: len(shared)])
        if is_repeat and len(np.unique(shared, axis=0)) >= _FEWEST_REPEATS:
            raise DataError(
                f"The new data begin with {len(shared):,} periods of the fit's own. Pass only "
                "those that follow them."
            )


def joined_labels(
    old: "pd.Index[Any] | None", new: "pd.Index[Any] | None"
) -> "pd.Index[Any] | None":
    """Return both in turn, or None if either has none of its own, so that rows are numbered."""
    if old is None or new is None:
        return None
    is_dated = as_dates(old) is not None
    if is_dated != (as_dates(new) is not None) or new.equals(pd.RangeIndex(len(new))):
        return None
    if isinstance(old, pd.DatetimeIndex) and isinstance(new, pd.DatetimeIndex):
        if (old.tz is None) != (new.tz is None):
            raise DataError(
                "The old and the new dates cannot be joined. Give a time zone with both or "
                "with neither."
            )
        new = new.tz_convert(old.tz) if old.tz else new
    labels: pd.Index[Any] = old.append(new)
    dates = as_dates(labels)  # read together, since text may put the day or the month first
    if (labels.dtype == object and old.dtype != new.dtype) or is_dated != (dates is not None):
        raise DataError(
            f"The new data are labelled like {new[0]!r}, and the fit's like {old[-1]!r}. Label "
            "both alike."
        )
    if dates is not None:
        _check_steps(DateGuard.at_end_of(dates[: len(old)]), dates[len(old) :])
    check_date_order(labels, "old and new data together")
    if len(repeated := new[new.isin(old)]):
        raise DataError(f"The fit has {label_text(repeated[0])} already. Pass only newer data.")
    return labels


def _check_steps(guard: DateGuard, dates: "pd.Index[Any]") -> None:
    """Refuse a first date that is not after the fit's last, and warn of gaps as a state does."""
    if guard.last is None:
        return
    guard.after(dates[0])
    if not isinstance(dates, pd.DatetimeIndex):
        dates = pd.DatetimeIndex([read_date(label) for label in dates])
    if len(late := np.flatnonzero(dates[1:] - dates[:-1] > pd.Timedelta(guard.gap))):
        before = f"the one before it, {label_text(dates[late[0]])}"
        warn(gap_warning(dates[late[0] + 1], before))


def new_regressors(columns: Columns, new: Sample, x_mean: object, x_variance: object) -> Floats:
    """Return a row for each of a fit's regressors, with a value for each new period."""

    def on_new_rows(argument: str, given: object) -> object:
        if new.labels is None or not isinstance(given, pd.Series | pd.DataFrame):
            return given
        return read_columns(argument, given, new.given_length, "", new.kept, new.labels)

    x_mean, x_variance = on_new_rows("x_mean", x_mean), on_new_rows("x_variance", x_variance)
    return read_future(columns, len(new.values), x_mean, x_variance, None)
