"""Read regressors as callers pass them, for a sample or for the periods after it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.frames import as_columns, as_pandas, as_values
from cvol._util.inputs import as_floats, check_date_order, in_native_order, label_text, place


class Columns(Protocol):
    """Whatever knows the names of a fit's regressors."""

    @property
    def x_mean(self) -> tuple[str, ...]:
        """Those of the mean."""

    @property
    def x_variance(self) -> tuple[str, ...]:
        """Those of the variance."""


def labelled_columns(argument: str, given: object) -> dict[str, Any]:
    """Return each regressor as it was given, under its name or else its position."""
    if given is None:
        return {}
    given = as_columns(given)
    if isinstance(given, pd.DataFrame | Mapping):
        pairs = list(given.items())
    elif isinstance(given, pd.Series):
        pairs = [(0 if given.name is None else given.name, given)]
    else:
        values = _as_numbers(given, argument)
        if values.ndim > 2:
            raise DataError(
                f"{argument} must have a row for each period, not shape {values.shape}."
            )
        pairs = list(enumerate(values.T if values.ndim == 2 else [values]))
    columns = {str(name): column for name, column in pairs}
    if len(columns) < len(pairs) or not columns:
        raise DataError(f"{argument} needs at least one column, and a different name for each.")
    return columns


def read_columns(
    argument: str,
    given: object,
    length: int,
    reason: str,
    kept: slice = slice(None),
    index: "pd.Index[Any] | None" = None,
) -> dict[str, Floats]:
    """Return finite regressors by name. A lone number holds for every row.

    Those with an index are matched to `index`, if there is one. The others must have `length` rows,
    for the stated reason, and are cut to `kept`.
    """
    return {
        name: read_column(f"{argument}[{name}]", column, length, reason, kept, index)
        for name, column in labelled_columns(argument, given).items()
    }


def read_column(
    what: str, column: object, length: int, reason: str, kept: slice, index: "pd.Index[Any] | None"
) -> Floats:
    """Return one of `read_columns`."""
    column = as_values(column)
    if index is not None and isinstance(column, pd.Series):
        values = _as_numbers(_on_index(column, index, what), what)
    else:
        if isinstance(column, pd.Series):
            check_date_order(column.index, f"rows of {what}")
        values = _as_numbers(column, what)
        if values.shape not in ((), (length,)):
            raise DataError(
                f"{what} has shape {values.shape}, but {reason}. Give a row for each period, "
                "and a column for each regressor."
            )
        values = np.broadcast_to(values, length)[kept]
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise DataError(
            f"{what} is {values[row]} at {place(index, row)}. Fill it in or, if a lag left it "
            "empty, start the returns later."
        )
    return values


def read_future(
    layout: Columns, horizon: int, x_mean: object, x_variance: object, last_date: datetime | None
) -> Floats:
    """Return the values after `last_date` of a model's regressors, a row for each in its order."""
    rows: list[Floats] = []
    for argument, given in (("x_mean", x_mean), ("x_variance", x_variance)):
        names = getattr(layout, argument)
        if given is not None and not names:
            raise ModelError(f"The fit has no {argument}, so it would be ignored. Drop it.")
        if given is None and names:
            raise ModelError(
                f"The fit has the regressors {', '.join(names)}. Pass {argument}= with their "
                f"values in the next {horizon} period(s)."
            )
        given = as_pandas(given)
        if isinstance(given, pd.Series) and set(map(str, given.index)) == set(names):
            given = given.to_dict()  # one row of a table
        _require_later(argument, given, last_date)
        is_named = isinstance(given, pd.DataFrame | Mapping | pd.Series)
        if not is_named and horizon == 1 and len(names) > 1:
            given = _as_numbers(given, argument).reshape(1, -1)
        columns = read_columns(argument, given, horizon, f"the horizon is {horizon}")
        if (not is_named or list(columns) == ["0"]) and len(columns) == len(names):
            rows += columns.values()
        elif set(columns) == set(names):
            rows += [columns[name] for name in names]
        else:
            raise DataError(
                f"{argument} has the columns {', '.join(columns)}, but the fit's are "
                f"{', '.join(names)}. Give exactly those."
            )
    return np.array(rows).reshape(-1, horizon)


def _require_later(argument: str, given: object, last_date: datetime | None) -> None:
    if last_date is None or not isinstance(given, pd.Series | pd.DataFrame) or not len(given):
        return
    first = given.index[0]
    if isinstance(first, pd.Timestamp) and first.tz_localize(None) <= last_date.replace(
        tzinfo=None
    ):
        raise DataError(
            f"{argument} starts at {label_text(first)}, which is not after the last return, of "
            f"{label_text(last_date)}. Date it by the periods that it is for, or pass .to_numpy()."
        )


def _as_numbers(given: object, what: str) -> Floats:
    if isinstance(given, pd.Series) and pd.api.types.is_bool_dtype(given):
        given = given.astype("Float64")
    elif not isinstance(given, pd.Series) and _holds_truth_values(given):
        given = np.asarray(given, dtype=np.float64)
    return as_floats(given, f"values of {what}")


def _holds_truth_values(given: object) -> bool:
    try:
        return bool(np.asarray(given).dtype == bool)
    except ValueError:
        return False


def _on_index(column: "pd.Series[Any]", index: "pd.Index[Any]", what: str) -> "pd.Series[Any]":
    if column.index.equals(index):
        return column
    if not column.index.is_unique:
        repeated = place(column.index, int(np.argmax(column.index.duplicated())))
        raise DataError(f"{what} repeats {repeated}. Keep one row per date.")
    rows = column.index.get_indexer(index)
    if (rows < 0).any():
        raise DataError(
            f"{what} has no row for {place(index, int(np.argmin(rows)))}, nor for "
            f"{np.sum(rows < 0) - 1} more of the returns' dates. Put it on the index of the "
            "returns, or cut the returns to its dates."
        )
    return in_native_order(column).iloc[rows]
