"""What a portfolio holds, and what it loses at given returns."""

import math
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
_LEAST_CURVATURE = 1e-4  # which is as good as a straight line
_DRIFT_DECAY, _DRIFT_PERIODS = 0.97, 150
_ROUNDING = 1e-11  # of the sum of the holdings' own standard deviations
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

    def gains(self, returns: Floats, deviations: Floats) -> Floats:
        """Return the whole gain for rows of returns, as 0 where a hedge leaves only rounding."""
        gains = self._changes(returns) @ self.sizes
        rounding = _ROUNDING * self.unit.fraction * (np.abs(self.sizes) @ deviations)
        return np.where(np.abs(gains) < rounding, 0.0, gains)

    def as_one(self, returns: Floats, gains: Floats, fitted: int) -> float:
        """Return the holding of one asset that these are most like, negative if short.

        In money, one asset's gain is curved in its log return by 1 over the holding. That of many
        is curved by ``sum(holding * beta^2)``, with their betas to it in the `fitted` periods.
        """
        sizes, gross = self.sizes, float(np.abs(self.sizes).sum())
        if not self.unit.compounds:
            return gross if sizes.sum() > -gross / 2 else -gross
        changes, early = self._changes(returns), gains[:fitted] / gross
        betas = early @ changes[:fitted] / (early @ early)
        curvature = float(sizes @ betas**2) / gross
        sign, size = math.copysign(1.0, curvature), gross / max(abs(curvature), _LEAST_CURVATURE)
        if size < (twice_worst := 2 * float(np.max(-sign * gains))):
            # A price stays above 0, so the asset must be worth more than it has ever fallen by.
            along, against = (sign * sizes).clip(0.0), (-sign * sizes).clip(0.0)
            most = along.sum() + np.max(changes @ against, initial=0.0)
            size = max(size, min(twice_worst, float(most)))
        return sign * size

    def drift(self, returns: Floats, size: float, horizon: int) -> float:
        """Return the risk of so many periods, over that of `size` of one asset.

        In money the holdings drift apart, since each gains on its own earlier gains. Every pair of
        periods adds such a term, whose variance is read off pairs of recent periods.
        """
        if horizon == 1 or not self.unit.compounds:
            return 1.0
        changes = self._changes(returns[-_DRIFT_PERIODS:])
        weights = _DRIFT_DECAY ** np.arange(len(changes))[::-1]
        changes = changes * np.sqrt(weights / weights.sum())[:, None]
        gains = changes @ (self.sizes / size)
        pairs = changes * (self.sizes / size) @ changes.T - np.outer(gains, gains)
        np.fill_diagonal(pairs, 0.0)
        if not gains.any():
            return 1.0
        return math.sqrt(1 + (horizon - 1) / 2 * float(np.sum(pairs**2) / (gains @ gains)))

    def returns_at(self, shares: Floats) -> Floats:
        """Return those at which an asset gains these shares of its value."""
        return np.asarray(
            (np.log1p(shares) if self.unit.compounds else shares) / self.unit.fraction
        )

    def _changes(self, returns: Floats) -> Floats:
        """Return the gain on a holding of 1."""
        if not self.unit.compounds:
            return returns if self.unit.fraction == 1 else returns * self.unit.fraction
        return -self.unit.loss(returns if self.sizes.all() else returns * (self.sizes != 0))


def read_holdings(
    weights: object,
    positions: object,
    value: float | None,
    units: str | None,
    horizon: int,
    assets: Labels,
    deviations: Floats,
    known_units: Sequence[str | None] = (),
    may_be_flat: bool = False,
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
    if not (sizes.any() or may_be_flat):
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
    whole = read_position("long", size, units, horizon, deviations[held].max(initial=0.0))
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
