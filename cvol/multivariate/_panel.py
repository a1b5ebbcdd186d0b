"""The returns of many assets on common dates: checked, trimmed and copied."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cvol._base import plausibility
from cvol._base.extension import as_periods, joined_labels, require_other_values
from cvol._base.position import recognized_units
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_table, has_labels
from cvol._util.inputs import as_floats, check_date_order, place
from cvol._util.pickling import pickled_as
from cvol._util.sample import read_sample
from cvol._util.text import listed

Table: TypeAlias = "pd.DataFrame | ArrayLike"
Labels: TypeAlias = "pd.Index[Any]"

DEPENDENT = 1e-9  # an eigenvalue of a correlation matrix that is zero but for printed rounding


@pickled_as("PortfolioPanel")
@dataclass(frozen=True)
class Panel:
    """Finite returns, a row for each period and a column for each asset."""

    values: Floats
    index: Labels
    assets: Labels
    realized: Floats | None = None  # of the same shape, NaN for an asset without a measure
    fitted: int | None = None  # after `extend`, how many periods there were before

    @property
    def known_units(self) -> tuple[str | None, ...]:
        """Those of each asset's returns, where cvol made them."""
        return tuple(map(recognized_units, self.values.T))

    def window(self, first: int, stop: int) -> "Panel":
        """Return a stretch of the periods."""
        realized = None if self.realized is None else self.realized[first:stop]
        return Panel(self.values[first:stop], self.index[first:stop], self.assets, realized)

    def joined(self, new: "Panel") -> "Panel":
        """Return this and the periods that follow it, which are of the same assets in order."""
        require_other_values(self.values, new.values)
        index = joined_labels(self.index, new.index)
        values = np.vstack([self.values, new.values])
        realized = None
        if self.realized is not None and new.realized is not None:
            realized = np.vstack([self.realized, new.realized])
        elif self.realized is not None or new.realized is not None:
            raise ModelError("Pass realized= with the new returns if, and only if, the fit had it.")
        index = pd.RangeIndex(len(values)) if index is None else index
        return Panel(values, index, self.assets, realized, self.fitted or len(self.values))

    def frame(self, values: Floats) -> pd.DataFrame:
        """Return a copy of one value per return, on the same labels."""
        return pd.DataFrame(values, self.index, self.assets, copy=True)


def read_panel(returns: object, realized: object = None) -> tuple[Panel, list[Warning]]:
    """Return the periods in which every asset is listed and any warnings, or raise."""
    whole = _read_table(returns)
    if realized is not None:
        whole = replace(whole, realized=_read_measures(realized, whole))
    present = ~np.isnan(whole.values)
    if present.all():
        return whole, []
    first, warnings = _first_common(whole, present)
    stop = int(np.flatnonzero(present.any(axis=1))[-1]) + 1
    panel, present = whole.window(first, stop), present[first:stop]
    last = int(np.flatnonzero(present.all(axis=1))[-1])
    if not present[:last].all():
        row = int(np.argmin(present.all(axis=1)))
        raise DataError(
            f"The returns of {_absent(panel, present[:last])} have gaps, the "
            f"first at {place(panel.index, row)}, as when markets have different holidays. "
            "Dropping those rows would lose returns. Use cvol.log_returns(prices.dropna()) or, if "
            "there are no prices, cvol.multivariate.align(returns)."
        )
    if last + 1 < len(present):
        raise DataError(
            f"The returns of {_absent(panel, present[last + 1 :])} are missing "
            f"after {place(panel.index, last)}, while others go on to {place(panel.index, -1)}, so "
            "a forecast would be out of date. Drop those assets, or end all the returns there."
        )
    return panel, warnings


def read_later_panel(returns: object, realized: object, assets: Labels) -> Panel:
    """Return complete periods of these assets, matched by name if the table has names."""
    returns = _row_as_table(as_table(returns), assets)
    if isinstance(returns, pd.DataFrame | np.ndarray) and returns.shape[:1] == (0,):
        raise DataError("The new returns hold no periods. Supply at least one.")
    panel = _read_table(returns)
    if not isinstance(returns, pd.DataFrame) and len(panel.assets) == len(assets):
        panel = replace(panel, assets=assets)
    if set(panel.assets) != set(assets):
        raise DataError(
            f"The new returns are of {listed(panel.assets)}, and the fit is of {listed(assets)}. "
            "Give exactly those."
        )
    panel = Panel(panel.values[:, panel.assets.get_indexer(assets)], panel.index, assets)
    if (missing := np.isnan(panel.values)).any():
        row = int(np.argmax(missing.any(axis=1)))
        raise DataError(
            f"The new returns of {_absent(panel, ~missing)} have gaps, the first at "
            f"{place(panel.index, row)}. Take returns from the fit's last prices on, and put "
            "markets with different holidays on common dates with cvol.multivariate.align."
        )
    return panel if realized is None else replace(panel, realized=_read_measures(realized, panel))


def _row_as_table(returns: object, assets: Labels) -> object:
    """Return one period's returns as a table of one row, and anything else as it is."""
    if isinstance(returns, Mapping) and all(np.ndim(value) == 0 for value in returns.values()):
        return pd.DataFrame([returns])
    if isinstance(returns, pd.Series):
        return as_periods(returns, columns=assets)
    if isinstance(returns, np.ndarray) and returns.shape == (len(assets),):
        return returns[None, :]
    return returns


def align(returns: Table) -> pd.DataFrame:
    """Put the log returns of markets with different holidays on the dates that they share.

    A return on a day when another market was closed is added to the next shared date, so every row
    covers the same stretch of time for every asset. The result is that of
    ``cvol.log_returns(prices.dropna())``, which is the simpler way if there are prices.

    Parameters
    ----------
    returns : DataFrame or array
        Log returns, NaN where a market was closed. The return after a gap must span it, as it does
        if each market's returns were taken before the markets were joined.

    Returns
    -------
    DataFrame
        Without NaN, in the same units.

    Warns
    -----
    DataWarning
        If periods are left out at either end, or if no gap of an asset is one row long: returns
        taken after joining prices lack the move across each gap, and nothing can restore it.
    """
    panel = _read_table(returns)
    present = ~np.isnan(panel.values)
    first, warnings = _first_common(panel, present)
    common = first + np.flatnonzero(present[first:].all(axis=1))
    inside = present[first : common[-1] + 1]
    has_lone_gap = (inside[:-2] & ~inside[1:-1] & inside[2:]).any(axis=0)
    if len(suspects := np.flatnonzero(~inside.all(axis=0) & ~has_lone_gap)):
        warnings.append(
            DataWarning(
                f"Every gap in {listed(panel.assets[suspects])} is two rows or longer. If these "
                "returns were taken from prices with gaps, the moves across them are lost: use "
                "cvol.log_returns(prices.dropna())."
            )
        )
    if (later := present[common[-1] + 1 :]).any():
        warnings.append(
            DataWarning(
                f"The returns after {place(panel.index, int(common[-1]))} are left out: no later "
                f"date has them for all of {_absent(panel, later)}."
            )
        )
    for warning in warnings:
        warn(warning)
    values = np.nan_to_num(panel.values[: common[-1] + 1])
    sums = np.add.reduceat(values, np.append(first, common[:-1] + 1), axis=0)
    return pd.DataFrame(sums, panel.index[common], panel.assets)


def check_names(assets: Labels, what: str) -> None:
    """Refuse two assets that would have the same name in a parameter or a file."""
    names = [str(name) for name in assets.tolist()]
    if len(set(names)) < len(names):
        repeated = pd.Index(names).duplicated()
        raise DataError(f"The {what} name {listed(assets[repeated])} twice. Rename or drop one.")


def columns_of(given: object, assets: Labels, argument: str) -> NDArray[np.intp]:
    """Return the columns of one asset, or of a list of them."""
    is_one = not isinstance(given, Iterable) or isinstance(given, str)
    is_one = is_one or (isinstance(given, tuple) and given in assets)
    names = [given] if is_one else list(cast(Iterable[Hashable], given))
    if not names or len(set(names)) < len(names):
        raise ModelError(f"{argument} must name at least one asset, and none twice.")
    if strangers := [name for name in names if name not in assets]:
        raise DataError(
            f"{argument} names {listed(strangers)}, which the returns do not have. The assets are "
            f"{listed(assets)}."
        )
    return np.array([assets.get_loc(name) for name in names], dtype=np.intp)


def name_order(assets: Iterable[Hashable]) -> NDArray[np.intp]:
    """Return the order for work that depends on one, so that no result depends on the columns'."""
    return np.argsort([str(name) for name in assets])


def check_distinct(panel: Panel, full_rank: bool) -> None:
    """Refuse constant or repeated assets and, for `full_rank`, any that the others add up to."""
    values, assets = np.asfortranarray(panel.values), panel.assets  # quicker to reduce by column
    if (flat := np.ptp(values, axis=0) == 0).any():
        raise DataError(
            f"The returns of {listed(assets[flat])} never change from {place(panel.index, 0)} to "
            f"{place(panel.index, -1)}, so they have no correlations. Drop them; cash needs no "
            "column."
        )
    if full_rank and len(values) <= len(assets):
        raise DataError(
            f"{len(assets):,} assets ({listed(assets)}) have only {len(values):,} periods in "
            "common, so their covariance matrix is singular. Use a longer sample, fewer assets, or "
            "FactorGARCH with a few factors."
        )
    correlation = np.corrcoef(values / np.abs(values).max(axis=0), rowvar=False)
    if len(twins := np.argwhere(np.triu(np.abs(correlation), 1) > 1 - DEPENDENT)):
        pairs = listed(f"{assets[i]} and {assets[j]}" for i, j in twins)
        raise DataError(
            f"The returns of {pairs} are perfectly correlated: one asset given twice. Drop one, "
            "and add its weight to the other's."
        )
    if full_rank and np.linalg.eigvalsh(correlation)[0] < DEPENDENT:
        sizes = np.abs(np.linalg.eigh(correlation)[1][:, 0])
        ranked = np.argsort(-sizes)[: np.count_nonzero(sizes > 1e-3 * sizes.max())]
        raise DataError(
            f"The returns of {listed(assets[ranked])} are linearly dependent, as an index and its "
            "members or three cross rates are. Drop one of them."
        )


def asset_warnings(panel: Panel) -> list[Warning]:
    """Return what a model of each asset alone would say of its returns."""
    found = {}
    for asset, column in zip(panel.assets, panel.values.T, strict=True):
        if read_sample(column)[1]:  # dates are slow to check, and only a message needs them
            found[asset] = read_sample(pd.Series(column, panel.index))[1]
    return gathered(found)


def gathered(by_asset: Mapping[Hashable, Iterable[Warning]]) -> list[Warning]:
    """Return one warning for all that differ only in their figures, naming the assets."""
    groups: dict[str, tuple[Warning, list[Hashable]]] = {}
    dated = []  # each has its own date and ratio
    for asset, warnings in by_asset.items():
        for warning in warnings:
            if plausibility.is_dated(warning):
                dated.append((asset, warning))
                continue
            wording = re.sub(r"[^a-zA-Z]", "", str(warning))
            groups.setdefault(wording, (warning, []))[1].append(asset)
    merged = []
    for warning, (first, *others) in groups.values():
        likewise = f" Likewise {listed(others)}." if others else ""
        merged.append(type(warning)(f"{first}: {warning}{likewise}"))
    return [*merged, *plausibility.by_asset(dated)]


def _absent(panel: Panel, present: NDArray[np.bool_]) -> str:
    """Return the names of the assets that lack a return in any of these rows."""
    return listed(panel.assets[np.flatnonzero(~present.all(axis=0))])


def _read_table(returns: object) -> Panel:
    returns = as_table(returns)
    try:
        values = as_floats(returns, "returns")
    except DataError:
        if not isinstance(returns, pd.DataFrame):
            raise
        for name, column in returns.items():  # only to name the column
            as_floats(column, f"returns of {name}")
        raise
    if values.ndim != 2 or values.shape[1] < 2:
        raise DataError(
            f"The returns must have a column for each of two or more assets, not the shape "
            f"{values.shape}. For one series use cvol.Model."
        )
    frame = returns if isinstance(returns, pd.DataFrame) else pd.DataFrame(values, copy=False)
    panel = Panel(values, frame.index, frame.columns.to_flat_index().rename(None))
    check_names(panel.assets, "returns")
    if len(empty := np.flatnonzero(np.isnan(values).all(axis=0))):
        raise DataError(f"There are no returns for {listed(panel.assets[empty])}. Drop them.")
    if (infinite := np.isinf(values)).any():
        row, column = np.argwhere(infinite)[0]
        raise DataError(
            f"The return of {panel.assets[column]} at {place(panel.index, int(row))} is infinite. "
            "Correct it."
        )
    check_date_order(panel.index, "returns")
    return panel


def _read_measures(realized: object, panel: Panel) -> Floats:
    by_position, realized = not has_labels(realized), as_table(realized)
    if by_position and isinstance(realized, pd.DataFrame):
        if len(realized) != len(panel.index):
            raise DataError(
                f"realized has {len(realized):,} rows and the returns have {len(panel.index):,}. "
                "Give both a column of dates, or a row for each period."
            )
        realized = realized.set_axis(panel.index)
    if not isinstance(realized, pd.DataFrame) or not realized.index.is_unique:
        raise DataError(
            "realized must be a DataFrame with one row for each date and a column for each asset "
            "that has a realized GARCH margin."
        )
    check_names(realized.columns, "realized measures")
    if len(strangers := realized.columns.difference(panel.assets, sort=False)):
        raise DataError(f"realized names {listed(strangers)}, which have no returns. Drop them.")
    return as_floats(realized.reindex(index=panel.index, columns=panel.assets), "realized measures")


def _first_common(panel: Panel, present: NDArray[np.bool_]) -> tuple[int, list[Warning]]:
    """Return the first row from which every asset's returns cover the same stretch of time."""
    starts, common = present.argmax(axis=0), np.flatnonzero(present.all(axis=1))
    first = int(common[0]) if len(common) else 0
    # Just after its holiday, a market's return reaches further back than the others'.
    first += first > 0 and not present[first - 1, starts < first].all()
    if not len(common) or common[-1] < first:
        early = panel.assets[present[::-1].argmax(axis=0).argmax()]
        raise DataError(
            f"The assets have no period in common: see the dates of "
            f"{listed(dict.fromkeys([panel.assets[starts.argmax()], early]))}. Drop an asset, or "
            "date all the returns alike."
        )
    if first == starts.min():
        return first, []
    late = np.argsort(-starts, kind="stable")[: np.count_nonzero(starts > starts.min())]
    return first, [
        DataWarning(
            f"The returns of {listed(panel.assets[late])} start late, so every asset is used from "
            f"{place(panel.index, first)} and {first - starts.min():,} earlier periods are left "
            "out. To keep those periods, drop the late assets."
        )
    ]
