"""What a portfolio holds, and what it loses at given returns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.position import LIKE_PERCENT, Position, read_position
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_row
from cvol._util.inputs import as_floats
from cvol._util.text import listed
from cvol.multivariate._panel import Labels

ByAsset: TypeAlias = "pd.Series[float] | Mapping[Any, float] | ArrayLike"

_MOST_LEVERAGE = 10.0  # larger weights are taken to be percent or money
_UNIT_GAP = 30.0  # between standard deviations; percent against fractions makes one of about 100


@dataclass(frozen=True)
class Holdings:
    """A size for each asset, and the position of size 1 that says how returns become losses."""

    sizes: Floats
    unit: Position

    @property
    def exposure(self) -> float:
        """The money that is held short, where it can be lost many times over."""
        return float(-self.sizes[self.sizes < 0].sum()) if self.unit.compounds else 0.0

    def losses(self, returns: Floats) -> Floats:
        """Return each asset's loss, for rows of returns."""
        held = returns if self.sizes.all() else np.where(self.sizes == 0, 0.0, returns)
        return self.sizes * self.unit.loss(held)


def read_holdings(
    weights: object,
    positions: object,
    value: float | None,
    units: str | None,
    horizon: int,
    assets: Labels,
    deviations: Floats,
    known_units: Sequence[str | None] = (),
) -> Holdings:
    """Return the holdings that the arguments describe, for returns of those standard deviations.

    `known_units` are each asset's, and serve if the caller names none.
    """
    if (weights is None) == (positions is None):
        raise ModelError(
            "Give either weights, which are shares of the portfolio, or positions, which are money."
        )
    if positions is not None and value is not None:
        raise ModelError("positions are money already, so value= would be ignored. Drop it.")
    what = "weights" if positions is None else "positions"
    remedy = "Give 0 for an asset that is not held."
    sizes = in_order(weights if positions is None else positions, assets, what, remedy)
    if not sizes.any():
        raise DataError(f"The {what} are all 0, so there is no portfolio. Correct them.")
    if positions is None and max(abs(sizes.sum()), np.abs(sizes).max() / 2) > _MOST_LEVERAGE:
        raise DataError(
            f"The weights sum to {sizes.sum():g}, and the largest is {np.abs(sizes).max():g}. Give "
            "shares, such as 0.25 for 25%, or pass amounts of money, or DV01s, as positions=."
        )
    if isinstance(value, int | float) and value <= 0:
        raise ModelError(
            f"value is the size of the portfolio and must be positive, not {value}. "
            "A short position has a negative weight."
        )
    held, size = np.flatnonzero(sizes), value if positions is None else 1.0
    if units is None and size is not None and known_units:
        units = _shared_units(assets[held], [known_units[column] for column in held.tolist()])
    whole = read_position("long", size, units, horizon, float(deviations[held].max()))
    if str(units).lower() != "absolute":  # which lets each asset have units of its own
        _doubt_units(assets[held], deviations[held])
    return Holdings(sizes * whole.value, Position(False, 1.0, whole.fraction, whole.compounds))


def _shared_units(assets: Labels, known_units: list[str | None]) -> str | None:
    """Return the units that all are known to have. Percent among others is refused."""
    if len(set(known_units)) == 1:
        return known_units[0]
    if (in_percent := np.array([units == "log-percent" for units in known_units])).any():
        raise DataError(
            f"The returns of {listed(assets[in_percent])} are in percent, and those of "
            f"{listed(assets[~in_percent])} are not known to be. Put them all in the same units, "
            "and name those, as with units='log-percent'."
        )
    return None


def _doubt_units(assets: Labels, deviations: Floats) -> None:
    """Warn if some returns seem to be percent and the others fractions."""
    large = deviations > LIKE_PERCENT
    if 0 < large.sum() < len(large) and (
        np.median(deviations[large]) > _UNIT_GAP * np.median(deviations[~large])
    ):
        warn(
            DataWarning(
                f"The returns of {listed(assets[large])} are over {_UNIT_GAP:.0f} times the size "
                f"of those of {listed(assets[~large])}, as percent is against fractions. A "
                "portfolio's risk needs them all in the same units."
            )
        )


def in_order(given: object, assets: Labels, what: str, remedy: str) -> Floats:
    """Return a finite number for each asset, from values by name or in the assets' order."""
    given = as_row(given)
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.iloc[0] if len(given) == 1 else given.iloc[:, 0]
    if isinstance(given, pd.Series) and given.index.equals(assets):
        values = as_floats(given, what)
    elif isinstance(given, Mapping | pd.Series):
        pairs: list[tuple[Hashable, Any]] = list(given.items())
        labels = pd.Index([name for name, _ in pairs], tupleize_cols=False)
        if labels.has_duplicates:
            raise DataError(
                f"The {what} name {listed(labels[labels.duplicated()])} twice. Add them up."
            )
        if len(strangers := labels[~labels.isin(assets)]):
            raise DataError(
                f"The {what} name {listed(strangers)}, which the returns do not have. The assets "
                f"are {listed(assets)}. Correct the names, or fit those assets too."
            )
        series = pd.Series([x for _, x in pairs], labels, dtype=object)
        values = as_floats(series.reindex(assets), what)
    else:
        values = as_floats(given, what)
    if values.shape != (len(assets),):
        raise DataError(
            f"The {what} have the shape {values.shape}, for {len(assets)} assets "
            f"({listed(assets)}). Give one number for each, best by name."
        )
    if (missing := np.isnan(values)).any():
        raise DataError(f"The {what} leave out {listed(assets[missing])}. {remedy}")
    if (infinite := np.isinf(values)).any():
        raise DataError(f"The {what} of {listed(assets[infinite])} are infinite. Correct them.")
    return values
