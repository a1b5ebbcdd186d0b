"""The regression of a proxy on its forecast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._errors import DataError
from cvol._util.arguments import Floats, flag, one_of
from cvol._util.pickling import pickled_in
from cvol.diagnostics._inputs import check_varies
from cvol.evaluation._inputs import ROUNDING, read_forecasts
from cvol.evaluation._long_run import LongRun, long_run
from cvol.risk._inputs import UntestableError

_NULL = "the intercept is 0 and the slope is 1"


@pickled_in("cvol.evaluation")
@dataclass(frozen=True, slots=True, repr=False, kw_only=True)
class MincerZarnowitz(HypothesisTest):
    """The result of `mincer_zarnowitz`: the joint test, and the regression.

    Attributes
    ----------
    intercept, intercept_error : float
        The estimate and its standard error, in the proxy's units.
    slope, slope_error : float
        The estimate and its standard error.
    r_squared : float
        The squared correlation of proxy and forecast, without weights in every case.
    """

    intercept: float
    intercept_error: float
    slope: float
    slope_error: float
    r_squared: float

    def __repr__(self) -> str:
        return (
            f"{HypothesisTest.__repr__(self)}\n"
            f"Intercept {self.intercept:.4g} ({self.intercept_error:.3g}), "
            f"slope {self.slope:.4g} ({self.slope_error:.3g}), R-squared {self.r_squared:.3f}."
        )


def mincer_zarnowitz(
    proxy: ArrayLike,
    forecast: ArrayLike,
    *,
    horizon: int = 1,
    weighted: bool = False,
    method: str = "cosine",
    lags: int | None = None,
) -> MincerZarnowitz:
    """Fit ``proxy = a + b forecast + error``, and test that a = 0 and b = 1.

    Parameters
    ----------
    proxy, forecast : array_like
        A measure of each period's variance and the forecast of it, in the same units.
    horizon : int, default 1
        The number of periods that a forecast looks ahead, when one is made every period.
    weighted : bool, default False
        Divide the equation by the forecast, since a proxy's noise grows with the variance. This
        usually has more power than ordinary least squares, which a few turbulent days decide.
    method : {"cosine", "newey-west"}, default "cosine"
        The long-run covariance behind the standard errors and the test; see `diebold_mariano`.
        ``"cosine"`` gives an F test whose covariance comes from the errors under the null.
        ``"newey-west"`` gives the textbook Wald test against chi-square(2), which rejects a right
        forecast of volatility far too often.
    lags : int, optional
        As in `diebold_mariano`.

    Returns
    -------
    MincerZarnowitz
    """
    method = one_of("method", method, ("cosine", "newey-west"))
    realized, panel = read_forecasts(proxy, forecast)
    if panel.values.shape[1] > 1:
        raise DataError("This takes one forecast, not a table. Pass one column at a time.")
    estimator, values = long_run(len(realized), horizon, method, lags), panel.values[:, 0]
    check_varies(values, "The forecasts")
    check_varies(realized, "The proxy values")
    if flag("weighted", weighted):
        panel.refuse(panel.values <= 0, "The weights divide by it. Pass weighted=False.")
    unit = float(np.abs(values).max())
    x, h = realized / unit, values / unit
    weights = 1 / h if weighted else np.ones(len(h))

    # With the forecast's error as the target, both coefficients are 0 under the null.
    basis, triangle = np.linalg.qr(np.column_stack([weights, weights * h]))
    errors = weights * (x - h)
    loadings = errors @ basis
    residuals = errors - basis @ loadings
    if np.linalg.norm(residuals) <= ROUNDING * np.linalg.norm(weights * x):
        raise UntestableError(
            "the forecasts determine the proxy exactly",
            "Check that each was made before the period that it is for.",
        )
    covariance = _covariance_of_loadings(estimator, basis, residuals)
    if method == "cosine":
        test = _hotelling(loadings, _covariance_of_loadings(estimator, basis, errors), estimator)
    else:
        test = chi_square("", _squared_distance(loadings, covariance), 2, _NULL)
    inverse = np.linalg.inv(triangle)
    intercept, excess = inverse @ loadings
    intercept_error, slope_error = np.sqrt(np.diag(inverse @ covariance @ inverse.T))
    return MincerZarnowitz(
        f"Mincer-Zarnowitz ({'weighted, ' if weighted else ''}{method})",
        test.statistic,
        test.pvalue,
        test.null,
        test.df,
        intercept=float(unit * intercept),
        intercept_error=float(unit * intercept_error),
        slope=float(1 + excess),
        slope_error=float(slope_error),
        r_squared=float(np.corrcoef(x, h)[0, 1] ** 2),
    )


def _covariance_of_loadings(estimator: LongRun, basis: Floats, errors: Floats) -> Floats:
    return estimator.nobs**2 * estimator.covariance(basis * errors[:, None])


def _squared_distance(loadings: Floats, covariance: Floats) -> float:
    if not np.linalg.det(covariance) > ROUNDING * covariance[0, 0] * covariance[1, 1]:
        raise UntestableError(
            "the coefficients' covariance is singular, as when one period decides a coefficient",
            "Look for a wild forecast, or use a longer record.",
        )
    return float(loadings @ np.linalg.solve(covariance, loadings))


def _hotelling(loadings: Floats, covariance: Floats, estimator: LongRun) -> HypothesisTest:
    from scipy.special import fdtrc

    df = estimator.terms - 1
    ratio = _squared_distance(loadings, covariance) * df / (2 * estimator.terms)
    return HypothesisTest("", ratio, float(fdtrc(2, df, ratio)), _NULL, (2, df))
