"""The terms of many options at once: checked, broadcast together, and labelled again."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.position import read_position
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, finite_number, one_of
from cvol._util.frames import as_values
from cvol._util.inputs import as_floats, place
from cvol._util.limits import LONGEST_HORIZON
from cvol.risk._inputs import Flags

Values: TypeAlias = "ArrayLike | pd.DataFrame"
_Labelled: TypeAlias = "pd.Series[Any] | pd.DataFrame"

_POSITIVE = ("spot", "strike")
_NOT_NEGATIVE = ("years", "volatility")
# From these sizes up, a typical value is more likely to be in other units.
_SUSPECT = {
    "volatility": (5.0, "a fraction a year: give 20% as 0.2"),
    "rate": (1.0, "a fraction a year: give 5% as 0.05"),
    "dividend_yield": (1.0, "a fraction a year: give 2% as 0.02"),
}


class Terms:
    """Named arguments on one shape. With `missing`, NaN may stand for a value."""

    def __init__(self, given: Mapping[str, object], missing: bool = False) -> None:
        given = {name: as_values(data) for name, data in given.items()}
        self._own = {
            name: _signs(data) if name == "kind" else as_floats(data, f"values of {name}")
            for name, data in given.items()
        }
        self._labels = self._align(given)
        shapes = {name: values.shape for name, values in self._own.items() if values.ndim}
        try:
            self.shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise DataError(
                f"These shapes do not broadcast together: {shapes}. For every pair of two "
                "arrays, pass one as a column, as in years[:, None]."
            ) from None
        if self._labels is not None and self._labels.shape != self.shape:
            raise DataError(
                f"The result has the shape {self.shape}, which labels of shape "
                f"{self._labels.shape} do not fit. Pass a DataFrame, or use .to_numpy()."
            )
        self.missing: Flags | None = None
        for name, values in self._own.items():
            if values.size and name != "kind":
                self._check(name, values, missing)

    def own(self, name: str) -> Floats:
        """Return an argument before broadcasting."""
        return self._own[name]

    def flat(self, values: "str | Floats") -> Floats:
        """Return an argument, or an array that broadcasts like one, with a value per option."""
        values = self._own[values] if isinstance(values, str) else values
        return (
            values if values.shape == self.shape else np.broadcast_to(values, self.shape)
        ).reshape(-1)

    def labelled(self, flat: Floats, name: str) -> Any:
        """Return a result as a float, an array, or with the arguments' labels."""
        if self.missing is not None:
            flat[self.missing] = np.nan
        values = flat.reshape(self.shape)
        if isinstance(self._labels, pd.DataFrame):
            return pd.DataFrame(values, self._labels.index, self._labels.columns, copy=False)
        if self._labels is not None:
            return pd.Series(values, self._labels.index, name=name, copy=False)
        return values if self.shape else float(values)

    def where(self, wrong: Flags) -> str:
        """Return the place of the first flagged option, and how many more there are."""
        if not self.shape:
            return ""
        position = [int(i) for i in np.unravel_index(int(wrong.argmax()), self.shape)]
        if isinstance(self._labels, pd.DataFrame):
            column = self._labels.columns.tolist()[position[1]]
            text = f"{place(self._labels.index, position[0])} in column {column!r}"
        elif self._labels is not None:
            text = place(self._labels.index, position[0])
        else:
            text = f"position {position[0] if len(position) == 1 else tuple(position)}"
        more = int(wrong.sum()) - 1
        return f" at {text}" + f" (and {more:,} more)" * (more > 0)

    def _refuse(self, name: str, test: Callable[[Floats], Any], need: str) -> None:
        if test(self._own[name]).any():
            wrong = test(values := self.flat(name))
            raise DataError(
                f"{name} is {values[wrong][0]:g}{self.where(wrong)}. It must be {need}."
            )

    def _check(self, name: str, values: Floats, missing: bool) -> None:
        low, high = (values.min(), values.max()) if values.ndim else (float(values),) * 2
        if not -np.inf < low <= high < np.inf:
            self._refuse(name, np.isinf if missing else lambda x: ~np.isfinite(x), "finite")
            absent = np.isnan(self.flat(name))
            self.missing = absent if self.missing is None else self.missing | absent
        if name in _POSITIVE and not low > 0:
            self._refuse(name, lambda x: x <= 0, "positive")
        if name in _NOT_NEGATIVE and not low >= 0:
            self._refuse(name, lambda x: x < 0, "0 or more")
        if name == "periods":
            need = f"a whole number of the model's periods, from 1 to {LONGEST_HORIZON:,}"
            self._refuse(name, lambda x: (x < 1) | (x > LONGEST_HORIZON) | (x % 1 != 0), need)
        if name in _SUSPECT and not max(-low, high) < _SUSPECT[name][0]:
            doubt_size(name, values)

    def _align(self, given: Mapping[str, object]) -> "_Labelled | None":
        """Return the argument whose labels all share, laying a Series along a table's rows."""
        labelled = {k: x for k, x in given.items() if isinstance(x, pd.Series | pd.DataFrame)}
        if not labelled:
            return None
        first = max(labelled, key=lambda name: labelled[name].ndim)
        axes = labelled[first].axes
        for name, data in labelled.items():
            if data.ndim == len(axes):
                fits = all(own.equals(other) for own, other in zip(data.axes, axes, strict=True))
            else:
                on_rows, on_columns = (data.index.equals(axis) for axis in axes)
                fits = on_rows != on_columns
                if on_rows:
                    self._own[name] = self._own[name][:, None]
            if not fits:
                raise DataError(
                    f"The labels of {name} are not those of {first}"
                    + " along exactly one of its axes" * (data.ndim < len(axes))
                    + ". Give both the same labels in the same order, or use .to_numpy()."
                )
        return labelled[first]


def doubt_size(name: str, values: Floats) -> None:
    """Warn if a volatility, a rate or a yield seems to be in percent."""
    limit, units = _SUSPECT[name]
    sizes = np.abs(values[~np.isnan(values)])
    if sizes.size and (typical := np.median(sizes)) >= limit:
        warn(DataWarning(f"A {name} of {typical:g} is taken as {typical:.0%}. It is {units}."))


def read_year(periods_per_year: object) -> float:
    """Return the number of periods in a year."""
    count = finite_number("periods_per_year", periods_per_year)
    if count <= 0:
        raise ModelError(f"periods_per_year must be positive, such as 252, not {count:g}.")
    return count


def unit_fraction(units: str | None, deviation: float, known_units: str | None = None) -> float:
    """Return the size of one unit of log return, given what is known of the returns."""
    units = known_units if units is None else units
    if units is not None:
        one_of("units", units, ("log", "log-percent"))
    try:
        return read_position("long", 1.0, units, 1, deviation).fraction
    except DataError:
        raise DataError(
            f"These returns look like percent (standard deviation {deviation:.3g}), and option "
            "prices assume log returns in fractions. Pass units='log-percent', or units='log' if "
            "they are fractions."
        ) from None


def _signs(kind: object) -> Floats:
    """Return 1 for each call and -1 for each put."""
    if isinstance(kind, str):
        return np.array(1.0 if one_of("kind", kind, ("call", "put")) == "call" else -1.0)
    kinds = np.asarray(kind, dtype=object)
    codes, names = pd.factorize(kinds.reshape(-1), use_na_sentinel=False)
    signs = np.empty(len(names))
    for code, name in enumerate(names):
        if not (isinstance(name, str) and name.lower() in ("call", "put")):
            raise DataError(
                f"kind is {name!r} at position {np.argmax(codes == code)}. It must be 'call' or "
                "'put'."
            )
        signs[code] = _signs(name)
    return signs[codes].reshape(kinds.shape)
