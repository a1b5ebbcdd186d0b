"""A series, its transform, and the columns that go with it: checked, trimmed and copied."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cvol._base.extension import new_data_warnings
from cvol._core.arima.standardized import largest_size
from cvol._errors import DataError, DataWarning
from cvol._util.arguments import Floats, one_of
from cvol._util.inputs import place
from cvol._util.pickling import pickled_as
from cvol._util.regressors import read_columns
from cvol._util.sample import Sample, read_values

TRANSFORMS = {"log": np.log, "sqrt": np.sqrt}

_SCALE_LIMIT = 1e50
_GROWN = 100.0  # a variance in percent is 10,000 times that in fractions


@pickled_as("Observations")
@dataclass(frozen=True)
class Observations:
    """`columns` has a value for each period; regressors are there under their parameters' names."""

    sample: Sample  # in the input's units
    transform: str | None
    columns: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.sample.values)

    @property
    def values(self) -> Floats:
        """The series as it is modelled."""
        return transformed(self.sample.values, self.transform)

    @property
    def x_mean(self) -> tuple[str, ...]:
        """The names of the mean's regressors."""
        return self._regressor_names("x_mean[")

    @property
    def x_variance(self) -> tuple[str, ...]:
        """The names of the variance's."""
        return self._regressor_names("x_variance[")

    @property
    def regressors(self) -> Floats:
        """A row for each of the mean's, then for each of the variance's."""
        rows = [x for name, x in self.columns.items() if name.startswith("x_")]
        return np.array(rows).reshape(len(rows), len(self))

    @property
    def floor(self) -> float | None:
        """The smallest positive value, if the series could be a variance."""
        values = self.sample.values
        if values.min() < 0 or values.max() == 0:
            return None
        return float(values[values > 0].min())

    def window(self, first: int, stop: int) -> "Observations":
        """Return a stretch of it."""
        columns = {name: x[first:stop] for name, x in self.columns.items()}
        return Observations(self.sample.window(first, stop), self.transform, columns)

    @property
    def fitted_part(self) -> "Observations":
        """The periods on which the estimates rest."""
        return self if self.sample.fitted is None else self.window(0, self.sample.fitted)

    def warnings_of_last(self, count: int) -> Iterator[Warning]:
        """Yield what is suspect in the last values, given those before them."""
        values, index = self.sample.values, self.sample.index
        yield from new_data_warnings(values, index, count)
        old, new = values[:-count], values[-count:]
        if (are_huge := np.abs(new) > _GROWN * np.abs(old).max()).any():
            yield DataWarning(
                f"The value at {place(index, len(old) + int(np.argmax(are_huge)))} is over "
                f"{_GROWN:g} times the largest of the fit's. Check that it is in the same units."
            )
        if old.min() >= 0 and new.min() < 0:
            yield DataWarning(
                f"The value at {place(index, len(old) + int(np.argmin(new)))} is negative, and "
                "none of the fit's is. Check that it is the same measure, and not its log."
            )

    def require(self, least: int, model: object) -> None:
        """Refuse a series shorter than this."""
        if len(self) < least:
            raise DataError(
                f"Too few values: {len(self)} observations, and {model!r} needs at least {least}. "
                "Supply a longer series."
            )

    def require_variation(self) -> None:
        """Refuse a series from which nothing can be estimated."""
        values = self.sample.values
        largest = largest_size(values)
        # The range is at least the deviation, which is known already.
        rounding = 1e-11 * largest
        if not rounding < self.sample.deviation < math.inf and np.ptp(values) <= rounding:
            raise DataError(
                f"The values are constant, at {values[0]:g}, so there is nothing to fit. "
                "Check the column and its source."
            )
        if not 1 / _SCALE_LIMIT < largest < _SCALE_LIMIT:
            raise DataError(
                f"The values are of an extreme size: the largest is {largest:g}, at "
                f"{place(self.sample.index, int(np.argmax(np.abs(values))))}. Correct it, or "
                "rescale them."
            )

    def _regressor_names(self, prefix: str) -> tuple[str, ...]:
        return tuple(name[len(prefix) : -1] for name in self.columns if name.startswith(prefix))


def read_transform(transform: object) -> str | None:
    """Return the name of a transform, or None."""
    return None if transform is None else one_of("transform", transform, TRANSFORMS)


def transformed(values: Floats, transform: str | None) -> Floats:
    """Return the values on the scale of the model."""
    return values if transform is None else np.asarray(TRANSFORMS[transform](values))


def untransformed(values: Floats, transform: str | None) -> Floats:
    """Return values on the scale of the model in the units of the series."""
    with np.errstate(over="ignore"):
        return np.exp(values) if transform == "log" else values**2 if transform else values


def observe(series: object, transform: str | None, **regressors: object) -> Observations:
    """Return a caller's series with any ``x_mean`` and ``x_variance``, or raise."""
    sample, _ = read_values(series, "values", "drop that row if the market was closed")
    if transform is not None:
        require_positive(sample, sample.values, "The series", transform)
    columns = {
        f"{argument}[{name}]": np.array(column)
        for argument, given in regressors.items()
        if given is not None
        for name, column in read_columns(
            argument, given, sample.given_length, length_reason(sample), sample.kept, sample.labels
        ).items()
    }
    return Observations(sample, transform, columns)


def length_reason(sample: Sample) -> str:
    """Return why a column without an index must have a certain length."""
    return f"the series has {sample.given_length:,} rows"


def require_positive(sample: Sample, values: Floats, what: str, transform: str | None) -> None:
    """Refuse negative values of a measure, and zeros if its log is needed."""
    wrong = values <= 0 if transform == "log" else values < 0
    if wrong.any():
        row = int(np.argmax(wrong))
        remedy = (
            "which has no logarithm. Drop that row, or use transform='sqrt'."
            if values[row] == 0
            else "and a variance cannot be negative. Pass the measure itself, not its log."
        )
        raise DataError(f"{what} is {values[row]:g} at {place(sample.index, row)}, {remedy}")
