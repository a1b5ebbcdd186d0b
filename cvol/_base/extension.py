"""Join new data to a fit's own, for `extend`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.dates import DateGuard, as_times, step_warning
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_columns
from cvol._util.inputs import as_dates, check_date_order, label_text, place
from cvol._util.regressors import Columns, read_columns, read_future
from cvol._util.sample import Sample, read_values

_FEWEST_REPEATS = 5  # different values that come again in the same order, which cannot be chance
_FEWEST_TO_JUDGE = 5  # new values, before their size says anything of their units
_RECENT = 20
_OTHER_UNITS = 30.0  # a factor between the sizes of the old and the new data
_TOO_LARGE_TO_SQUARE = 1e150


def as_periods(new: object, columns: Iterable[Hashable] = ()) -> object:
    """Return a lone number, or one row of a table, as the one period that it is.

    A Series is a row if its name is a date and its labels are text, or if it has any of `columns`.
    """
    if isinstance(new, Real):
        return [new]
    if isinstance(new, pd.Series):
        is_dated = isinstance(new.name, date | pd.Period) and new.index.inferred_type == "string"
        if is_dated or any(name in new.index for name in columns):
            return new.to_frame().T.infer_objects()
    return new


def read_new(given: object, what: str) -> Sample:
    """Return the data that follow a fit's. Only trailing NaN are dropped."""
    sample, _ = read_values(given, f"new {what}", "end them before it")
    if sample.offset:
        raise DataError(
            f"The new {what} begin with NaN, as when returns are taken from the new prices alone, "
            "and a period would be lost. Supply it: take returns from the fit's last price on."
        )
    if (are_huge := np.abs(sample.values) > _TOO_LARGE_TO_SQUARE).any():
        row = int(np.argmax(are_huge))
        raise DataError(
            f"The new {what} hold {sample.values[row]:g} at {place(sample.labels, row)}, which is "
            "too large to square. Correct it."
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


def new_data_warnings(values: Floats, index: "pd.Index[Any]", count: int) -> Iterator[Warning]:
    """Yield any odd step in the last `count` of the joined periods, and any sign of other units."""
    if count >= _FEWEST_TO_JUDGE:
        yield from _unit_warnings(np.abs(values[:-count]), np.abs(values[-count:]))
    if (dates := as_dates(index)) is None:
        return
    guard = DateGuard.at_end_of(dates[:-count])
    if guard.last is not None:
        moments = as_times(dates[-count - 1 :])
        steps = moments[1:] - moments[:-1]
        late = steps > pd.Timedelta(guard.gap)
        if len(odd := np.flatnonzero(late | (steps < pd.Timedelta(guard.least)))):
            before = f"the one before it, {label_text(moments[odd[0]])}"
            yield step_warning(moments[odd[0] + 1], before, is_late=late[odd[0]])


def _unit_warnings(old_sizes: Floats, new_sizes: Floats) -> Iterator[Warning]:
    usual, recent = old_sizes.mean(axis=0), old_sizes[-_RECENT:].mean(axis=0)
    mean, median = new_sizes.mean(axis=0), np.median(new_sizes, axis=0)
    if np.any((mean > 0) & (_OTHER_UNITS * mean < np.minimum(usual, recent))):
        change = "smaller"
    elif np.any(median > _OTHER_UNITS * np.maximum(usual, recent)):  # one jump is not enough
        change = "larger"
    else:
        return
    yield DataWarning(
        f"The new data are over {_OTHER_UNITS:g} times {change} than the fit's, on the whole. "
        "Check that they are in its units, such as percent."
    )


def require_other_values(old: Floats, new: Floats) -> None:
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
    is_dated = old is not None and as_dates(old) is not None
    new_is_dated = new is not None and as_dates(new) is not None
    if new_is_dated and not is_dated:
        warn(
            DataWarning(
                "The new data have dates and the fit has none, so a period given twice may go "
                "unnoticed. Give dates to the fit and to every extend, or to none."
            )
        )
    if old is None or new is None:
        return None
    if is_dated != new_is_dated or new.equals(pd.RangeIndex(len(new))):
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
        guard = DateGuard.at_end_of(dates[: len(old)])
        if guard.last is not None and (first := guard.read(dates[len(old)])) <= guard.last:
            raise DataError(
                f"The date {label_text(first)} is not after {label_text(guard.last)}, the fit's "
                "last. Pass only newer data."
            )
    check_date_order(labels, "old and new data together")
    if len(repeated := new[new.isin(old)]):
        raise DataError(f"The fit has {label_text(repeated[0])} already. Pass only newer data.")
    is_numbered = pd.api.types.is_integer_dtype(labels) and old.is_monotonic_increasing
    if is_numbered and new[0] < old[-1]:
        raise DataError(
            f"The label {new[0]} is not after {old[-1]}, the fit's last. Pass only newer data."
        )
    return labels


def new_regressors(columns: Columns, new: Sample, x_mean: object, x_variance: object) -> Floats:
    """Return a row for each of a fit's regressors, with a value for each new period."""
    x_mean = _on_new_rows("x_mean", x_mean, columns.x_mean, new)
    x_variance = _on_new_rows("x_variance", x_variance, columns.x_variance, new)
    return read_future(columns, len(new.values), x_mean, x_variance, None)


def _on_new_rows(argument: str, given: object, names: tuple[str, ...], new: Sample) -> object:
    """Match regressors to the new periods as `fit` does: by label if both have labels."""
    if given is None and names:
        raise ModelError(
            f"The fit has the regressors {', '.join(names)}. Pass {argument}= with their values "
            "in the new periods."
        )
    if given is None or not names:
        return given
    given = as_columns(given)
    if isinstance(given, pd.Series) and set(map(str, given.index)) == set(names):
        given = given.to_dict()  # one row of a table
    is_named = isinstance(given, pd.Series | pd.DataFrame | Mapping)
    if not is_named and new.given_length == 1:
        return given
    reason = f"there are {new.given_length:,} new periods"
    found = read_columns(argument, given, new.given_length, reason, new.kept, new.labels)
    return found if is_named else np.column_stack(list(found.values()))
