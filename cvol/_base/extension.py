"""Join new data to a fit's own, for `extend`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.dates import DateGuard
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.inputs import as_dates, check_date_order, label_text
from cvol._util.regressors import Columns, read_columns, read_future
from cvol._util.sample import Sample, read_values

_FEWEST_REPEATS = 5  # equal values at the start of both, which cannot be chance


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
    require_other_values(sample.values, new.values)
    return replace(
        sample,
        values=np.concatenate([sample.values, new.values]),
        labels=joined_labels(sample.labels, new.labels),
        given_length=sample.offset + len(sample.values) + len(new.values),
        fitted=sample.fitted or len(sample.values),
    )


def require_other_values(old: Floats, new: Floats) -> None:
    """Refuse new data that start again from the beginning, which no date may be there to show."""
    count = min(len(old), len(new))
    if count >= _FEWEST_REPEATS and np.array_equal(old[:count], new[:count]):
        raise DataError("The new data begin with the fit's own. Pass only those that follow them.")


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
    if labels.dtype == object and old.dtype != new.dtype:
        raise DataError(
            f"The new data are labelled like {new[0]!r}, and the fit's like {old[-1]!r}. Label "
            "both alike."
        )
    guard = DateGuard.at_end_of(old)
    if guard.last is not None:
        guard.after(new[0])
    check_date_order(labels, "old and new data together")
    if len(repeated := new[new.isin(old)]):
        raise DataError(f"The fit has {label_text(repeated[0])} already. Pass only newer data.")
    return labels


def new_regressors(columns: Columns, new: Sample, x_mean: object, x_variance: object) -> Floats:
    """Return a row for each of a fit's regressors, with a value for each new period."""

    def on_new_rows(argument: str, given: object) -> object:
        if new.labels is None or not isinstance(given, pd.Series | pd.DataFrame):
            return given
        return read_columns(argument, given, new.given_length, "", new.kept, new.labels)

    x_mean, x_variance = on_new_rows("x_mean", x_mean), on_new_rows("x_variance", x_variance)
    return read_future(columns, len(new.values), x_mean, x_variance, None)
