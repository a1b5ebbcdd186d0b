"""What the tests accept: a series that varies, regressors on its rows, a CDF, or a fit."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from cvol._base.fit import BaseFit
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.frames import as_values
from cvol._util.inputs import as_floats, check_date_order, place
from cvol._util.regression import is_constant
from cvol._util.sample import Sample, read_sample

Cdf: TypeAlias = Callable[[Floats], Floats]

_SCALE_LIMIT = 1e140  # sums of squares must stay within floating point


def read_series(x: object, least: int = 3) -> Sample:
    """Return a private copy of a series that varies and has at least `least` observations."""
    if isinstance(x, BaseFit):
        raise DataError("This takes a series, not a fit. Pass fit.std_residuals or fit.residuals.")
    sample, _ = read_sample(x)  # its warnings concern returns, and any series may be tested
    values = sample.values
    if len(values) < least:
        raise DataError(
            f"Too few observations: {len(values)}, and this needs at least {least}. "
            "Supply a longer series."
        )
    if not is_ordinary(sample.mean, sample.deviation):
        check_varies(values, f"The values from {span(sample)}")
    if not 1 / _SCALE_LIMIT < sample.deviation < _SCALE_LIMIT:
        largest = int(np.argmax(np.abs(values)))
        raise DataError(
            f"The series is of an extreme size: its largest value is {values[largest]:g}, at "
            f"{place(sample.index, largest)}. Correct it, or rescale the series."
        )
    return sample


def is_ordinary(mean: float, deviation: float) -> bool:
    """Return whether a series with these moments is surely finite, varied and of a usable size."""
    return 1e-8 * abs(mean) + 1 / _SCALE_LIMIT < deviation < _SCALE_LIMIT


def span(sample: Sample) -> str:
    """Return the first and last place of a series, for a message."""
    return f"{place(sample.index, 0)} to {place(sample.index, -1)}"


def check_varies(values: Floats, what: str) -> None:
    """Refuse constant values."""
    if is_constant(values):
        raise DataError(
            f"{what} are constant, so there is nothing to test. Check the column and its source."
        )


def standardized(sample: Sample) -> Floats:
    """Return the values with mean 0 and mean square 1."""
    return (sample.values - sample.mean) / sample.deviation


def scaled(sample: Sample) -> Floats:
    """Return the values free of their units, but not centred."""
    return sample.values / sample.deviation


def checked_lags(lags: object, nobs: int, most: int, lowest: int = 1) -> int:
    """Return `lags` if it is a whole number that so many observations can support."""
    count = whole_number("lags", lags, lowest, 2**31)
    if count > most:
        remedy = f"Use at most {most}, or" if most >= lowest else "Use"
        raise DataError(
            f"lags={count} is too many for {nobs} observations. {remedy} a longer series."
        )
    return count


def require_fit(fit: object, name: str = "fit") -> None:
    """Refuse anything but the fit of one series of returns."""
    if not isinstance(fit, ReturnsFit):
        raise ModelError(
            f"{name} must be the fit of one series of returns, such as the result of Model.fit, "
            f"not a {type(fit).__name__}."
        )


def probabilities(sample: Sample, cdf: Cdf) -> Floats:
    """Return the CDF at the values in ascending order."""
    if not callable(cdf):
        raise ModelError(f"cdf must be a function, such as scipy.stats.t(5).cdf, not {cdf!r}.")
    found = np.asarray(cdf(np.sort(sample.values)), dtype=float)
    in_range = found.shape == sample.values.shape and ((found >= 0) & (found <= 1)).all()
    if not in_range or (np.diff(found) < -1e-9).any():
        raise ModelError(
            "cdf must map an array to as many probabilities, from 0 to 1 and rising with the "
            "values. Check that it is not the density, and that its parameters are valid."
        )
    return found


def with_regressors(
    x: object, regressors: object, what: str = "regressors"
) -> tuple[Sample, Floats, list[str]]:
    """Return the series, the regressors and their names, on the rows that both cover."""
    sample = read_series(x)
    if regressors is None:
        return sample, np.empty((len(sample.values), 0)), []
    regressors = as_values(regressors)
    matrix = as_floats(regressors, what)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or matrix.size == 0:
        raise DataError(f"The {what} must be one or more columns, not of shape {matrix.shape}.")
    labels = regressors.columns if isinstance(regressors, pd.DataFrame) else range(matrix.shape[1])
    names = [f"column {label!r}" for label in labels]
    matrix = matrix[_matching_rows(sample, regressors, len(matrix), what)]
    complete = np.flatnonzero(~np.isnan(matrix).any(axis=1))
    if len(complete) == 0:
        raise DataError(f"The {what} have no row without NaN. Drop the empty column.")
    rows = slice(complete[0], complete[-1] + 1)
    if rows.stop - rows.start < len(matrix):
        sample = read_series(sample.series(sample.values, "").iloc[rows])
        matrix = matrix[rows]
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise DataError(
            f"The {what} hold {matrix[row, column]} in {names[column]} at "
            f"{place(sample.index, row)}. Correct it, or drop that row from both inputs."
        )
    return sample, matrix, names


def _matching_rows(sample: Sample, regressors: object, length: int, what: str) -> slice:
    """Return the regressors' rows that go with the series once its missing ends are dropped."""
    nobs = len(sample.values)
    given = sample.given_length
    if length not in (nobs, given):
        raise DataError(
            f"The {what} have {length} rows and the series has {given}. "
            "Give one row for each observation."
        )
    rows = slice(None) if length == nobs else slice(sample.offset, sample.offset + nobs)
    if sample.labels is not None and isinstance(regressors, pd.Series | pd.DataFrame):
        index = regressors.index[rows]
        if not index.equals(sample.labels):
            pairs = enumerate(zip(index, sample.labels, strict=True))
            row = next((row for row, (theirs, ours) in pairs if theirs != ours), 0)
            raise DataError(
                f"The {what} are misaligned: they have {place(index, row)} where the series has "
                f"{place(sample.labels, row)}. Put both on one index, with reindex()."
            )
    elif isinstance(regressors, pd.Series | pd.DataFrame):
        check_date_order(regressors.index, what)
    return rows
