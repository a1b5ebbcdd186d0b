"""Columns of a regression, in any units: scaled, centred, and checked for redundancy."""

import math

import numpy as np

from cvol._errors import DataError
from cvol._util.arguments import Floats

COLLINEAR = 1e-9  # the share of a regressor's size that the others leave unexplained
_ROUNDING = 1e-11  # a range below this share of the values' size is no variation


def is_constant(values: Floats) -> bool:
    """Return whether the values differ by rounding at most."""
    return bool(np.ptp(values) <= _ROUNDING * abs(values[0]))


def unit_columns(columns: Floats) -> Floats:
    """Return each column with length 1; a column of zeros stays as it is."""
    largest = np.abs(columns).max(axis=0)
    columns = columns / np.where(largest > 0, largest, 1.0)
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1.0))


def centered(columns: Floats) -> Floats:
    """Return the columns less their means, which stands in for an intercept."""
    return np.asarray(columns - columns.mean(axis=0))


def check_rank(columns: dict[str, Floats]) -> None:
    """Refuse a column that the earlier ones span. Each must be of about size 1."""
    if not columns:
        return
    design = np.array(list(columns.values())).T
    new_parts = np.abs(np.diag(np.linalg.qr(design, mode="r"))) / math.sqrt(len(design))
    if (new_parts < COLLINEAR).any():
        names, at = list(columns), int(np.argmax(new_parts < COLLINEAR))
        others = f", or a combination of the terms of {', '.join(names[:at])}" if at else ""
        raise DataError(
            f"{names[at]} is zero throughout the sample{others}, so its coefficient cannot be "
            "estimated. Drop it; of a full set of dummies, drop one."
        )
