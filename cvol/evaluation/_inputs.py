"""What the losses and tests accept: complete columns on the same periods and the same scale."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_pandas, has_labels
from cvol._util.inputs import as_floats, place
from cvol._util.pickling import pickled_as
from cvol.risk._inputs import Flags, UntestableError, read_aligned

Columns: TypeAlias = "ArrayLike | pd.DataFrame | Mapping[Any, ArrayLike]"

LEAST_PERIODS = 12
ROUNDING = 1e-12  # a difference below this share of the values' size is no difference


@pickled_as("EvaluationPanel")
@dataclass(frozen=True, slots=True)
class Panel:
    """A column for each model and a row for each period."""

    values: Floats
    names: "pd.Index[Any]"
    index: "pd.Index[Any]"
    what: str
    is_single: bool  # given as one series, not as a table

    def title(self, column: int) -> str:
        """Return how a message calls a column."""
        return self.what if self.is_single else _title(self.what, self.name(column))

    def name(self, column: int) -> Any:
        """Return a column's label as a plain Python object."""
        return self.names.tolist()[column]

    def refuse(self, wrong: Flags, remedy: str) -> None:
        """Raise for the earliest value that is flagged."""
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise DataError(
                f"The {self.title(column)} hold {self.values[row, column]:g} at "
                f"{place(self.index, row)}. {remedy}"
            )


def read_panel(
    data: object, what: str, beside: Mapping[str, object] | None = None
) -> tuple[Panel, list[Floats]]:
    """Return one series, a table or a dict of series, and the series `beside` it on its rows."""
    given = dict(beside or {})
    if isinstance(data, Mapping):
        if not data:
            raise DataError(f"The {what} are an empty dict. Give a series for each model.")
        count = len(given)
        columns, index = read_aligned(given | {_title(what, name): data[name] for name in data})
        names = pd.Index(list(data), tupleize_cols=False)
        return Panel(np.column_stack(columns[count:]), names, index, what, False), columns[:count]
    original, data = data, as_pandas(data)
    values = as_floats(data, what)
    if values.ndim not in (1, 2) or values.size == 0:
        raise DataError(
            f"The {what} must have a row for each period and a column for each model, not the "
            f"shape {values.shape}."
        )
    # Only the length and the labels are at stake here; `refuse` names the column of a bad value.
    rows = np.zeros(len(values))
    is_labelled = has_labels(original)
    given[what] = pd.Series(rows, data.index) if is_labelled else rows
    columns, index = read_aligned(given)
    table = values.reshape(len(values), -1)
    panel = Panel(table, _names(data, table.shape[1], what), index, what, values.ndim == 1)
    panel.refuse(~np.isfinite(table), "Supply it, or drop that period for every model.")
    return panel, columns[:-1]


def read_forecasts(proxy: object, forecasts: object) -> tuple[Floats, Panel]:
    """Return the proxy and the forecasts of it, with a warning if their scales differ."""
    panel, (realized,) = read_panel(forecasts, "forecasts", {"proxy values": proxy})
    for column, values in enumerate(panel.values.T):
        check_scale(realized, values, panel.title(column))
    return realized, panel


def read_errors(proxy: object, first: object, second: object) -> list[Floats]:
    """Return two forecasts' errors, free of their units."""
    given = {"first forecasts": first, "second forecasts": second}
    (realized, *forecasts), _ = read_aligned({"proxy values": proxy} | given)
    for what, values in zip(given, forecasts, strict=True):
        check_scale(realized, values, what)
    if are_identical(*forecasts):
        forecasts[1] = forecasts[0]  # small errors would magnify a difference in rounding
    return list(unit_free(realized - np.array(forecasts)))


def check_scale(proxy: Floats, forecasts: Floats, what: str) -> None:
    """Warn if the two cannot be measures of one quantity."""
    negative = [np.mean(values < 0) for values in (proxy, forecasts)]
    level, mean = proxy.mean(), forecasts.mean()
    if max(negative) > 0.25 and min(negative) == 0:
        signed, positive = ("proxy values", what) if negative[0] else (what, "proxy values")
        message = (
            f"{max(negative):.0%} of the {signed} are negative, and none of the {positive}. Give "
            "both as variances: square returns, and undo logs."
        )
    elif max(negative) <= 0.25 and level > 0 and mean > 0:
        # Squared returns average slowly, and a few wild forecasts are no change of scale.
        limit, median = 4 if len(proxy) >= 20 else 50, np.median(forecasts)
        is_high = mean > limit * level and median > 2 * level
        if not (is_high or level > limit * mean):
            return
        message = (
            f"The {what} average {mean:.3g} and the proxy values {level:.3g}, so their scales seem "
            "to differ. Give both as variances, not volatilities, both of returns in percent or in "
            "fractions, and both over the same horizon."
        )
    else:
        return
    warn(DataWarning(message))


def unit_free(values: Floats) -> Floats:
    """Return the values over the largest of them, so that their squares stay in range."""
    return np.asarray(values / (np.abs(values).max() or 1.0))


def are_identical(first: Floats, second: Floats) -> bool:
    """Return whether two series differ by rounding at most."""
    return bool(np.abs(first - second).sum() <= ROUNDING * np.abs(first).sum())


def constant_gap(first: str, second: str) -> UntestableError:
    """Return the error for losses whose difference has no variance to judge it by."""
    return UntestableError(
        f"the {first} and the {second} differ by the same amount in every period",
        "The sample then says nothing about chance: check both, or use a longer record.",
    )


def _title(what: str, name: object) -> str:
    return f"{what} in column {name!r}"


def _names(data: object, count: int, what: str) -> "pd.Index[Any]":
    if isinstance(data, pd.Series) and data.name is not None:
        return pd.Index([data.name], tupleize_cols=False)
    if not isinstance(data, pd.DataFrame):
        return pd.RangeIndex(count)
    if not data.columns.is_unique:
        repeated = data.columns[data.columns.duplicated()].tolist()[0]
        raise DataError(f"The {what} have two columns named {repeated!r}. Rename one.")
    return data.columns
