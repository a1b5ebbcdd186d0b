"""The auxiliary regressions behind Lagrange multiplier tests, in any units."""

from collections.abc import Sequence

import numpy as np

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._errors import DataError
from cvol._util.arguments import Floats, one_of
from cvol._util.regression import centered, is_constant, unit_columns

_COLLINEAR = 1e-7  # the share of a column's length that others must leave unexplained


def lagged(values: Floats, lags: int) -> Floats:
    """Return lags 1 to `lags` as columns, for the observations that have them all."""
    return np.lib.stride_tricks.sliding_window_view(values[:-1], lags)[:, ::-1]


def orthonormal(columns: Floats) -> tuple[Floats, int | None]:
    """Return a basis built column by column, and the first column that adds nothing, if any."""
    basis, triangle = np.linalg.qr(unit_columns(columns))
    redundant = np.flatnonzero(~(np.abs(np.diag(triangle)) > _COLLINEAR))
    return basis, int(redundant[0]) if len(redundant) else None


def regressor_basis(columns: Floats, names: Sequence[str]) -> Floats:
    """Return an orthonormal basis of the centred regressors, refusing any that is redundant."""
    check_room(*columns.shape)
    for column, name in zip(columns.T, names, strict=True):
        if is_constant(column):
            raise DataError(
                f"Among the regressors, {name} is constant, and an intercept is always included. "
                "Drop it, or check the data."
            )
    basis, redundant = orthonormal(centered(columns))
    if redundant is not None:
        raise DataError(
            f"The regressors are collinear: {names[redundant]} is a combination of the intercept "
            "and those before it. Drop it, or check the data."
        )
    return basis


def spanning_basis(columns: Floats, tolerance: float = _COLLINEAR) -> Floats:
    """Return an orthonormal basis of what columns of length 1 at most span, however redundant."""
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, lengths > tolerance])


def check_room(nobs: int, count: int) -> None:
    """Refuse a regression that would fit perfectly whatever the data."""
    if nobs < count + 2:
        raise DataError(
            f"Too few observations: {nobs}, for a regression on {count} terms and an intercept. "
            "Use fewer terms, or a longer series."
        )


def read_form(form: object) -> str:
    """Return the distribution that a regression's test is to be referred to."""
    return one_of("form", form, ("chi2", "f"))


def multiplier_test(
    name: str, null: str, target: Floats, basis: Floats, tested: int, form: str
) -> HypothesisTest:
    """Test that the last `tested` columns of a centred, orthonormal basis explain nothing."""
    from scipy.special import fdtrc

    check_room(*basis.shape)
    if is_constant(target):
        raise DataError(
            f"The {name} test has nothing to explain: every residual that it uses is of the same "
            "size. Check the column and its source."
        )
    target = centered(target)
    loadings = target @ basis
    explained = float(loadings[-tested:] @ loadings[-tested:])
    left = float(np.sum((target - basis @ loadings) ** 2))
    if explained + left < _COLLINEAR**2 * (target @ target):
        raise DataError(
            f"The {name} test has nothing to explain: the regressors determine the series. "
            "Pass the residuals of the regression, and its regressors alone."
        )
    if form == "chi2":
        return chi_square(name, len(target) * explained / (explained + left), tested, null)
    df = len(target) - basis.shape[1] - 1
    ratio = explained / tested / (left / df) if left else np.inf
    return HypothesisTest(f"{name} F", ratio, float(fdtrc(tested, df, ratio)), null, (tested, df))


def lag_names(lags: int) -> list[str]:
    """Return how messages call lagged regressors."""
    return [f"lag {lag}" for lag in range(1, lags + 1)]
