"""What the tests and losses accept: aligned, complete series in which risk is a positive loss."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.frames import as_values
from cvol._util.inputs import as_floats, check_date_order, place

Flags: TypeAlias = NDArray[np.bool_]

_ROUNDING = 1e-12  # an ES this close to its VaR is equal to it


class UntestableError(DataError):
    """Valid data on which one test or loss is not defined. `reason` fits in a table."""

    @property
    def reason(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f"No result: {self.reason}. {self.args[1]}"


@dataclass(frozen=True, slots=True)
class Record:
    """Realized losses and the VaR forecast for each."""

    losses: Floats
    value_at_risk: Floats
    index: "pd.Index[Any]"

    @property
    def hits(self) -> Flags:
        return self.losses > self.value_at_risk


def read_aligned(given: dict[str, object]) -> tuple[list[Floats], "pd.Index[Any]"]:
    """Return series of one length as finite floats, with the index that they share."""
    given = {what: as_values(data) for what, data in given.items()}
    columns = [_read_column(data, what) for what, data in given.items()]
    first, nobs = next(iter(given)), len(columns[0])
    for what, column in zip(given, columns, strict=True):
        if len(column) != nobs:
            raise DataError(
                f"The {what} have {len(column)} rows and the {first} have {nobs}. "
                "Give one row for each period."
            )
    index = _shared_index(given, nobs)
    for what, column in zip(given, columns, strict=True):
        _refuse(~np.isfinite(column), what, column, index, "Supply it, or drop that period.")
    return columns, index


def read_record(returns: object, value_at_risk: object, **others: object) -> Record:
    """Return the losses and their VaR. `others`, unless None, must be on the same rows."""
    given = {"returns": returns, "VaR forecasts": value_at_risk}
    given |= {f"values of {name}": data for name, data in others.items() if data is not None}
    (realized, forecasts, *_), index = read_aligned(given)
    _check_sign(forecasts, -realized, index)
    return Record(-realized, forecasts, index)


def read_value_at_risk(data: object) -> Floats:
    """Return VaR forecasts that come without returns."""
    (forecasts,), _ = read_aligned({"VaR forecasts": data})
    return forecasts


def read_shortfall(data: object, record: Record) -> Floats:
    """Return the ES of a record that was read with it."""
    values = _read_column(data, "ES forecasts")
    below = values < record.value_at_risk - _ROUNDING * np.abs(record.value_at_risk)
    remedy = "That is below the VaR. Give ES as a positive loss, at the VaR's level and units."
    _refuse(below, "ES forecasts", values, record.index, remedy)
    return values


def read_volatility(data: object, record: Record) -> Floats:
    """Return the volatility of a record that was read with it."""
    values = _read_column(data, "volatilities")
    _refuse(values <= 0, "volatilities", values, record.index, "Give positive standard deviations.")
    return values


def require_positive(shortfall: Floats, record: Record) -> None:
    """Refuse an ES that cannot serve as a divisor."""
    for row in np.flatnonzero(shortfall <= 0)[:1]:
        raise UntestableError(
            f"ES is not positive at {place(record.index, int(row))}",
            "This divides by it: use a higher level, or drop that period.",
        )


def read_hits(hits: object, **others: object) -> Flags:
    """Return violations given as truth values or as 0 and 1. `others` must be on the same rows."""
    given = {f"values of {name}": data for name, data in others.items() if data is not None}
    (values, *_), index = read_aligned({"hits": _truth_as_numbers(as_values(hits))} | given)
    remedy = "Give 0 and 1 or truth values, as from cvol.risk.hits(returns, value_at_risk)."
    _refuse((values != 0) & (values != 1), "hits", values, index, remedy)
    return np.asarray(values == 1)


def read_pit(pit: object) -> tuple[Floats, "pd.Index[Any]"]:
    """Return probability integral transforms, and their index."""
    (values,), index = read_aligned({"values of pit": pit})
    remedy = "Give the forecast's probability, from 0 to 1, of a return at most the realized one."
    _refuse((values < 0) | (values > 1), "values of pit", values, index, remedy)
    return values, index


def require_violations(hits: Flags, least: int) -> None:
    """Refuse a record with too few violations."""
    if hits.sum() < least:
        raise UntestableError(
            f"needs {least} violations, has {hits.sum()}", "Use a longer record or a lower level."
        )


def require_periods(nobs: int, least: int) -> None:
    """Refuse a record that is too short."""
    if nobs < least:
        raise UntestableError(f"needs {least} periods, has {nobs}", "Use a longer record.")


def _check_sign(forecasts: Floats, losses: Floats, index: "pd.Index[Any]") -> None:
    negative = forecasts < 0
    # The VaR of a fund that nearly always gains is rightly negative, and seldom violated.
    if 2 * np.sum(negative & (losses > forecasts)) > len(negative):
        raise DataError(
            f"The VaR forecasts are negative in {negative.sum()} of {len(negative)} periods, first "
            f"at {place(index, int(negative.argmax()))}. In cvol, VaR and ES are positive losses: "
            "change their sign."
        )


def _truth_as_numbers(hits: object) -> object:
    if isinstance(hits, pd.Series | pd.DataFrame):
        is_numeric = np.asarray(hits).dtype.kind in "fiu"
        return hits if is_numeric else hits.astype(object).map(_truth_as_number)
    if isinstance(hits, np.ndarray) and hits.dtype == bool:
        return hits.astype(float)
    if isinstance(hits, list | tuple) or (isinstance(hits, np.ndarray) and hits.dtype == object):
        return [_truth_as_number(hit) for hit in hits]
    return hits


def _truth_as_number(value: Any) -> Any:
    return float(value) if isinstance(value, bool | np.bool_) else value


def _read_column(data: object, what: str) -> Floats:
    values = as_floats(data, what)
    if values.ndim != 1 or len(values) == 0:
        raise DataError(
            f"The {what} must be one series with a value for each period, not of shape "
            f"{values.shape}. Pass a single column."
        )
    return values


def _shared_index(given: dict[str, object], nobs: int) -> "pd.Index[Any]":
    labelled = [(what, data.index) for what, data in given.items() if isinstance(data, pd.Series)]
    if not labelled:
        return pd.RangeIndex(nobs)
    first, index = labelled[0]
    for what, other in labelled[1:]:
        if not other.equals(index):
            pairs = enumerate(zip(other, index, strict=True))
            row = next((row for row, (theirs, ours) in pairs if theirs != ours), 0)
            raise DataError(
                f"The {what} are misaligned: they have {place(other, row)} where the {first} have "
                f"{place(index, row)}. Put both on one index, dating a forecast by its target."
            )
    check_date_order(index, first)
    return index


def _refuse(wrong: Flags, what: str, values: Floats, index: "pd.Index[Any]", remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise DataError(f"The {what} hold {values[row]:g} at {place(index, row)}. {remedy}")
