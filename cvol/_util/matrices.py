"""Checks of matrices that come from outside."""

import numpy as np

from cvol._util.arguments import Floats

_ROUNDING = 1e-6  # of the largest entry


def is_covariance(matrix: Floats) -> bool:
    """Return whether it is finite, symmetric and has no negative eigenvalue, but for rounding."""
    if not np.isfinite(matrix).all():
        return False
    slack = _ROUNDING * np.abs(matrix).max()
    return bool(
        np.abs(matrix - matrix.T).max() <= slack and np.linalg.eigvalsh(matrix)[0] >= -slack
    )
