"""The returns and the realized measure of a comparison: on the same days, on the same scale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvol._errors import DataError, DataWarning, ModelError
from cvol._util.arguments import Floats
from cvol._util.frames import as_table
from cvol._util.inputs import as_dates, as_floats, in_native_order, label_text
from cvol._util.sample import Sample, read_sample, read_values
from cvol.series._data import require_positive

_OTHER_UNITS = 10  # no night, and no noise, makes two variances of one asset differ by more
_WORTH_SAYING = 1.15
_SURE = 3.5  # standard errors
_SURE_OF_SHIFT = 2.0  # fewer, as a day's own measure is normally ahead by several


@dataclass(frozen=True)
class Record:
    """What every model is given. `table` has the realized measure as ``rv``, and any others."""

    returns: "pd.Series[float]"
    table: pd.DataFrame | None
    factor: float = 1.0  # from the measure to the variance of the returns

    @property
    def proxy(self) -> Floats:
        """What each day's variance is taken to have been."""
        if self.table is None:
            return np.asarray(self.returns.to_numpy() ** 2)
        return np.asarray(self.factor * self.table["rv"].to_numpy())

    def rescaled(self, window: int) -> "Record":
        """Return it with the factor of the first window, which precedes every forecast."""
        level = self.proxy[:window].mean()
        if not level > 0:
            raise DataError("The realized measure is zero in the whole first window. Start later.")
        return replace(self, factor=float(self.returns.iloc[:window].to_numpy().var() / level))


def read_record(
    returns: object, realized: object, measure: str | None, common_days: bool
) -> tuple[Record, list[Warning]]:
    """Return the days that both span, and any warnings about the returns."""
    sample, warnings = read_sample(returns)
    series = pd.Series(sample.values, sample.index, name=sample.name)
    if realized is None:
        return Record(series, None), warnings
    if isinstance(realized, int):
        raise ModelError(f"realized is a series, not {realized}. Did you mean window={realized}?")
    table = _with_measure(in_native_order(as_table(realized)), measure)
    if isinstance(table, pd.DataFrame) and common_days:
        table = table[table["rv"].notna()]
    elif isinstance(table, pd.Series) and common_days:
        table = table.dropna()
    measures, _ = read_values(
        table["rv"] if isinstance(table, pd.DataFrame) else table,
        "realized measures",
        "drop such days with common_days=True",
    )
    require_positive(measures, measures.values, "The realized measure", None)
    ours, theirs = _matching_rows(sample, measures, common_days)
    others = table.iloc[measures.kept] if isinstance(table, pd.DataFrame) else None
    table = pd.DataFrame() if others is None else others.iloc[theirs].reset_index(drop=True)
    series = series.iloc[ours]
    record = Record(series, table.assign(rv=measures.values[theirs]).set_axis(series.index))
    _require_like_units(record)
    return record, warnings


def plausibility_warnings(record: Record, is_rescaled: bool) -> Iterator[Warning]:
    """Yield the signs that the measure is not the variance of these returns on these days."""
    if record.table is None:
        return
    squares, proxy = _squares(record), record.proxy
    if shift := _better_shift(squares, proxy):
        yield DataWarning(
            f"The size of a return follows the realized measure of the day {shift} more closely "
            "than that of its own. Date both by the day that they describe, and do not lag either."
        )
    elif _grows_like_a_square(squares, proxy):
        yield DataWarning(
            "Squared returns grow like the square of the realized measure, so it seems to be a "
            "volatility. Square it."
        )
    ratio, gaps = squares.mean() / proxy.mean(), squares - proxy
    is_sure = abs(gaps.mean()) > _SURE * gaps.std() / np.sqrt(len(gaps))
    if not is_rescaled and is_sure and max(ratio, 1 / ratio) > _WORTH_SAYING:
        cause = "it leaves out the night" if ratio > 1 else "it holds noise from fine sampling"
        yield DataWarning(
            f"The realized measure averages {1 / ratio:.0%} of the returns' variance, as when "
            f"{cause}. That biases the ranking of models of returns: pass rescale=True "
            "(--rescale on the command line), or returns and a measure that cover the same hours."
        )


def _with_measure(realized: object, measure: str | None) -> object:
    """Return one series, or a table whose column ``rv`` is the measure."""
    if not isinstance(realized, pd.DataFrame):
        if measure is not None:
            raise ModelError("measure names a column, and realized is no table. Drop it.")
        return realized
    if "symbol" in realized and realized["symbol"].nunique() > 1:
        raise DataError(
            f"The realized table holds {realized['symbol'].nunique()} symbols. Keep the rows of "
            "the one that the returns are of."
        )
    name = measure or (realized.columns[0] if realized.shape[1] == 1 else "rv")
    if list(realized.columns).count(name) != 1:
        raise DataError(
            f"The realized table needs one column {name!r}, and has "
            f"{', '.join(map(str, realized.columns))}. Name the realized variance with measure=."
        )
    column = as_floats(realized[name], "realized measures")
    return realized.assign(rv=column)


def _matching_rows(returns: Sample, measures: Sample, common_days: bool) -> tuple[Any, Any]:
    """Return the positions in each of the days that both have."""
    if returns.labels is None or measures.labels is None or _both_count_rows(returns, measures):
        if returns.given_length != measures.given_length or common_days:
            raise DataError(
                f"There are {returns.given_length:,} returns and {measures.given_length:,} "
                "realized measures, and without dates on both they are matched row by row. Give "
                "both as dated Series, or as arrays of one length without common_days."
            )
        ours, theirs = (pd.Index(range(x.kept.start, x.kept.stop)) for x in (returns, measures))
    else:
        ours, theirs = _days(returns.labels), _days(measures.labels)
    if not (ours.is_unique and theirs.is_unique):
        raise DataError("A label is repeated in the returns or the realized measures. Date both.")
    places = theirs.get_indexer(ours)
    rows = np.flatnonzero(places >= 0)
    if not len(rows):
        spans = [
            f"{label_text(x.index[0])} to {label_text(x.index[-1])}" for x in (returns, measures)
        ]
        raise DataError(
            f"The returns ({spans[0]}) and the realized measures ({spans[1]}) have no day in "
            "common. Date both by the day."
        )
    if (np.diff(places[rows]) < 0).any():
        raise DataError("The returns and the realized measures are in different orders. Sort both.")
    sides = ((returns, rows, "no realized measure"), (measures, places[rows], "no return"))
    for sample, kept, lack in sides:
        alone = np.setdiff1d(np.arange(kept[0], kept[-1]), kept)
        if len(alone) >= len(kept):
            raise DataError(
                f"{len(alone):,} of {len(alone) + len(kept):,} days have {lack}, as when one "
                "input is weekly and the other daily. Give both for the same periods: returns and "
                "realized variances each add up."
            )
        if len(alone) and not common_days:
            raise DataError(
                f"{len(alone):,} day(s) have {lack}; the first is "
                f"{label_text(sample.index[alone[0]])}. Supply them, or pass common_days=True to "
                "drop them."
            )
    return rows, places[rows]


def _both_count_rows(returns: Sample, measures: Sample) -> bool:
    """Return whether both have pandas' default labels, which match any two lengths in silence."""
    return returns.given_length != measures.given_length and all(
        x.index.equals(pd.RangeIndex(x.kept.start, x.kept.stop)) for x in (returns, measures)
    )


def _days(labels: "pd.Index[Any]") -> "pd.Index[Any]":
    """Return calendar days for daily labels, so that a close at 16:00 meets its date."""
    dates = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else as_dates(labels)
    if not isinstance(dates, pd.DatetimeIndex):
        return labels
    days = dates.tz_localize(None).normalize().as_unit("s")
    return days if days.is_unique else dates


def _squares(record: Record) -> Floats:
    values = record.returns.to_numpy()
    return np.asarray((values - values.mean()) ** 2)


def _require_like_units(record: Record) -> None:
    variance, level = _squares(record).mean(), record.proxy.mean()
    if variance / _OTHER_UNITS <= level <= variance * _OTHER_UNITS or len(record.returns) < 2:
        return
    causes = {
        "The returns seem to be in percent: divide them by 100.": variance / 1e4,
        "The measure seems to be of returns in percent: divide it by 10,000.": variance * 1e4,
        "The measure seems to be annualised: divide it by the days in a year.": variance * 252,
        "The measure seems to be a volatility: square it.": np.sqrt(variance),
    }
    likely = [cause for cause, usual in causes.items() if usual / 2.5 < level < usual * 2.5]
    if (record.returns > 0).all():
        likely = ["The returns seem to be prices: convert them with cvol.log_returns."]
    raise DataError(
        f"The returns have the variance {variance:.3g} and the realized measure averages "
        f"{level:.3g}, so they are not on one scale. "
        + (
            likely[0]
            if len(likely) == 1
            else "Give a daily variance in the returns' squared units."
        )
    )


def _better_shift(squares: Floats, proxy: Floats) -> str:
    """Return "before" or "after" if that day's measure surely explains the returns better."""
    days = np.lib.stride_tricks.sliding_window_view(proxy, min(3, len(proxy)))
    is_positive = (days > 0).all(axis=1)
    if is_positive.sum() < 100 or not (squares := squares[1:-1][is_positive, None]).any():
        return ""
    # QLIKE of the squared return, with each of the three days' measures at its best scale
    variances = days[is_positive] * np.mean(squares / days[is_positive], axis=0)
    before, own, after = (squares / variances + np.log(variances)).T
    for name, gains in (("before", own - before), ("after", own - after)):
        if gains.mean() > _SURE_OF_SHIFT * gains.std() / np.sqrt(len(gains)):
            return name
    return ""


def _grows_like_a_square(squares: Floats, proxy: Floats) -> bool:
    """Compare the calmest and the wildest third of the days: the exponent is 1 for a variance."""
    third, order = len(proxy) // 3, np.argsort(proxy)
    parts = [(squares[days], proxy[days]) for days in (order[:third], order[len(order) - third :])]
    if third < 20 or not all(x.mean() > 0 for part in parts for x in part):
        return False
    rise, run = (np.log(high.mean() / low.mean()) for low, high in zip(*parts, strict=True))
    error = np.sqrt(sum(x.var() / x.mean() ** 2 for x, _ in parts) / third)
    return bool(rise > 1.6 * run and rise - run > _SURE * error)
