"""The inputs of a HAR model, its regressors, and least squares on them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvol._base.extension import joined, read_new
from cvol._core.arima.heterogeneous import means
from cvol._core.arima.standardized import Standardized
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.frames import as_table
from cvol._util.inputs import place
from cvol._util.regression import COLLINEAR, check_rank
from cvol._util.regressors import read_column
from cvol._util.sample import Sample
from cvol.series._data import Observations, length_reason, observe, require_positive, transformed

if TYPE_CHECKING:
    from cvol.series._har import HAR

# The option of the model that calls for each input
_OPTIONS = {
    "bipower": "jumps",
    "quarticity": "quarticity",
    "semivariance_down": "semivariance",
    "semivariance_up": "semivariance",
    "returns": "leverage",
}
_LIKE_UNITS = 10  # the most by which the sums of two measures of one variance may differ
_FEWEST_FOR_UNITS = 20
_SINGULAR = 1e-10


def needed_inputs(model: "HAR") -> list[str]:
    """Return what the model needs beside the variance."""
    return [name for name, option in _OPTIONS.items() if getattr(model, option)]


def other_measures(model: "HAR") -> list[str]:
    """Return the realized measures that the model needs beside the variance."""
    return [name for name in needed_inputs(model) if name != "returns"]


def extended_inputs(
    model: "HAR", data: Observations, series: object, given: Mapping[str, object]
) -> Observations:
    """Return the data with new periods at their end, given as to `read_inputs`."""
    if unknown := [name for name in given if name not in _OPTIONS]:
        raise model._refusal(unknown[0], "Drop it.")
    if model.leverage and given.get("returns") is None:
        raise ModelError(
            "The new prices alone do not give the first new return, which the leverage terms "
            "need. Pass the new days' log returns as returns=. With dates, "
            "cvol.log_returns(table['close']) of the old and new days together will do."
        )
    new = read_inputs(model, series, dict.fromkeys(_OPTIONS) | dict(given), follows=True)
    columns = {name: np.append(old, new.columns[name]) for name, old in data.columns.items()}
    return Observations(joined(data.sample, new.sample), data.transform, columns)


def read_inputs(
    model: "HAR", series: object, given: Mapping[str, object], follows: bool = False
) -> Observations:
    """Return the series with the inputs that the model needs, from keywords or from its table.

    If it `follows` earlier data, its first return counts, and it may be too short to show units.
    """
    table: pd.DataFrame | dict[str, object] = {}
    if isinstance(frame := as_table(series), pd.DataFrame) and frame.shape[1] > 1:
        table = frame
        if "rv" not in table:
            raise DataError(
                f"The table has no column 'rv', only {', '.join(map(str, table))}. Rename "
                "the realized variance, or pass that column alone."
            )
        series = table["rv"]
    if follows:
        read_new(series, "values")
    data = observe(series, model.transform)
    sample = data.sample
    for name, option in _OPTIONS.items():
        column, source = given[name], "close" if name == "returns" else name
        if not getattr(model, option):
            if column is not None:
                raise ModelError(
                    f"{model!r} has no use for {name}=. Drop it, or make the model with "
                    f"{option}=True."
                )
        elif column is None and source not in table:
            raise ModelError(
                f"{model!r} needs {name}. Pass it as {name}=, or a table with the columns 'rv' "
                f"and {source!r}."
            )
        elif name == "returns" and follows:
            data.columns[name] = _column(sample, name, column)
        elif name == "returns":
            data.columns[name] = _returns(sample, column, table.get("close"))
        else:
            column = table[name] if column is None else column
            data.columns[name] = _measure(data, name, column)
            if not follows or len(data) >= _FEWEST_FOR_UNITS:
                _require_like_units(sample, name, data.columns[name])
    return data


def _column(sample: Sample, name: str, column: object, skipped: int = 0) -> Floats:
    kept = slice(sample.kept.start + skipped, sample.kept.stop)
    labels = None if sample.labels is None else sample.labels[skipped:]
    return np.array(
        read_column(name, column, sample.given_length, length_reason(sample), kept, labels)
    )


def _measure(data: Observations, name: str, column: object) -> Floats:
    sample = data.sample
    values = _column(sample, name, column)
    require_positive(sample, sample.values, "The series", None)
    require_positive(sample, values, name, data.transform if name.startswith("semi") else None)
    return values


def _require_like_units(sample: Sample, name: str, values: Floats) -> None:
    total = float(sample.values.sum())
    if name != "quarticity" and not total / _LIKE_UNITS <= values.sum() <= total * _LIKE_UNITS:
        raise DataError(
            f"{name} averages {values.mean():.3g} and the series {sample.mean:.3g}, so they are "
            "not in the same units. Give both as variances of the same returns."
        )


def _returns(sample: Sample, returns: object, close: object) -> Floats:
    """Return each day's. The first, which prices cannot give, is 0 and never used."""
    if returns is not None:
        return np.append(0.0, _column(sample, "returns", returns, skipped=1))
    prices = _column(sample, "close", close)
    if (prices <= 0).any():
        row = int(np.argmax(prices <= 0))
        raise DataError(
            f"close is {prices[row]:g} at {place(sample.index, row)}, which is no price. Correct "
            "it, or pass returns=."
        )
    return np.append(0.0, np.diff(np.log(prices)))


def design(model: "HAR", data: Observations, first: int) -> Floats:
    """Return a row for each term, and a column for each period from `first` to the one after."""
    rv, columns, transform = data.sample.values, data.columns, model.transform
    own = means(rv, model.lags, first, 1)
    if transform:
        own[1:] = transformed(own[1:], transform)
    blocks = [own]
    if model.semivariance:
        parts = [means(columns[f"semivariance_{side}"], (1,), first) for side in ("down", "up")]
        blocks = [own[:1], *(transformed(part, transform) for part in parts), own[2:]]
    if days := model.jumps:
        jumps = means(np.maximum(rv - columns["bipower"], 0.0), days, first)
        is_share = transform == "log"  # the usual ln(1 + jump) would depend on the units
        blocks.append(
            np.log1p(jumps / means(rv, days, first)) if is_share else transformed(jumps, transform)
        )
    if days := model.leverage:
        blocks.append(np.minimum(means(columns["returns"], days, first), 0.0))
    if days := model.quarticity:
        blocks.append(np.sqrt(means(columns["quarticity"], days, first)) * means(rv, days, first))
    return np.concatenate(blocks) if len(blocks) > 1 else own


def error_variance(theta: Floats, rows: Floats, targets: Floats) -> float:
    """Return the mean square of the residuals."""
    errors = targets - theta @ rows[:, : len(targets)]
    return float(errors @ errors) / len(errors)


def regress_holding(
    rows: Floats, targets: Floats, names: tuple[str, ...], shifts: range, held: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """Return `regress` with some coefficients held. Only 0 can be held with a shift."""
    if not held:
        return regress(rows, targets, names, shifts)
    thetas = np.tile([held.get(name, 0.0) for name in names], (len(shifts), 1))
    free = [k for k, name in enumerate(names) if name not in held]
    with np.errstate(over="ignore", invalid="ignore"):  # the likelihood refuses what overflows
        rest = targets - thetas[0] @ rows[:, : len(targets)]
        if not free:
            return thetas, np.array([np.mean(rest[shift:] ** 2) for shift in shifts])
        free_names = tuple(names[k] for k in free)
        thetas[:, free], variances = regress(rows[free], rest, free_names, shifts)
    return thetas, variances


def regress(
    rows: Floats, targets: Floats, names: tuple[str, ...], shifts: range
) -> tuple[Floats, Floats]:
    """Regress the targets, moved earlier by each shift, on the rows.

    Returns a row of coefficients and a mean squared residual for each shift. All share one
    factorization, less the last periods, for which a shift leaves no target.
    """
    count, size = len(targets), len(rows)
    if shifts == range(1):
        found = Standardized(targets, rows)
        if found.independence >= COLLINEAR:
            return found.coefficients()[None], np.array([found.scale * found.scale])
    sizes = np.abs(rows[:, :count]).max(axis=1, keepdims=True).clip(1e-300)
    scaled = rows[:, :count] / sizes
    basis, triangle = np.linalg.qr(scaled.T)
    if np.abs(np.diag(triangle)).min() < 1e-9 * np.sqrt(count):
        check_rank(dict(zip(names, scaled, strict=True)))
    lost = basis[count - shifts[-1] :][::-1]
    losses = np.cumsum(lost[:, :, None] * lost[:, None, :], axis=0)
    grams = np.eye(size) - np.concatenate([np.zeros((1, size, size)), losses])[list(shifts)]
    if shifts[-1] and np.linalg.eigvalsh(grams[-1])[0] < _SINGULAR:
        raise DataError(
            f"Without its last {shifts[-1]} periods the sample does not determine every "
            "coefficient. Shorten the horizon, or supply a longer series."
        )
    sums = np.array([targets[shift:] @ basis[: count - shift] for shift in shifts])
    loadings = np.linalg.solve(grams, sums[:, :, None])[:, :, 0]
    errors = (
        targets[shift:] - basis[: count - shift] @ loading
        for shift, loading in zip(shifts, loadings, strict=True)
    )
    variances = np.array([error @ error / len(error) for error in errors])
    return (np.linalg.solve(triangle, loadings.T) / sizes).T, variances
