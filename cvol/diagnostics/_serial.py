"""Tests for autocorrelation in the residuals of a regression."""

import numpy as np

from cvol._base.hypothesis import HypothesisTest, lag_span
from cvol._errors import DataError
from cvol._util.arguments import Floats, Returns
from cvol.diagnostics._inputs import checked_lags, scaled, standardized, with_regressors
from cvol.diagnostics._regression import (
    lag_names,
    lagged,
    multiplier_test,
    read_form,
    regressor_basis,
)


def breusch_godfrey(
    x: Returns, lags: int, *, regressors: "Returns | None" = None, form: str = "chi2"
) -> HypothesisTest:
    """Test for autocorrelation by regressing residuals on their regressors and m of their lags.

    Residuals before the sample count as zero. The regressors may include lags of the dependent
    variable.

    Parameters
    ----------
    x : Series or array
        Residuals, in any units. Their mean is taken off.
    lags : int
        m, the last lag.
    regressors : DataFrame, Series or array, optional
        The k regressors that gave the residuals, without the intercept, which is always included.
    form : {"chi2", "f"}, default "chi2"
        ``T R^2``, chi-square with m degrees of freedom, or the F ratio of the lags, with m and
        ``T - k - m - 1``.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    sample, matrix, names = with_regressors(x, regressors)
    residuals = standardized(sample)
    lags = checked_lags(lags, len(residuals), len(residuals) - len(names) - 2)
    past = lagged(np.concatenate([np.zeros(lags), residuals]), lags)
    basis = regressor_basis(np.hstack([matrix, past]), [*names, *lag_names(lags)])
    null = f"no autocorrelation at {lag_span(lags)}"
    return multiplier_test("Breusch-Godfrey", null, residuals, basis, lags, form)


def durbin_watson(x: Returns, *, regressors: "Returns | None" = None) -> HypothesisTest:
    """Test for autocorrelation at lag 1 by ``d = sum (x[t] - x[t-1])^2 / sum x[t]^2``.

    d is near 2 under the null, and smaller with positive autocorrelation. The two-sided p-value
    is from the beta distribution on 0 to 4 with the exact mean and variance of d for normal
    errors. It is taken after removing whatever the intercept and the regressors still explain,
    which for least-squares residuals is nothing.

    Parameters
    ----------
    x : Series or array
        Residuals, in any units.
    regressors : DataFrame, Series or array, optional
        Those that gave the residuals, without the intercept. If they include lags of the
        dependent variable, use `breusch_godfrey`.

    Returns
    -------
    HypothesisTest
    """
    from scipy.special import betainc

    sample, matrix, names = with_regressors(x, regressors)
    basis = regressor_basis(matrix, names)
    residuals = standardized(sample)
    residuals -= basis @ (residuals @ basis)
    nobs, df = len(residuals), len(residuals) - len(names) - 1
    if df < 2 or residuals @ residuals < 1e-14 * nobs:
        raise DataError(
            "The regressors leave nothing of the series to test. Pass the residuals of the "
            "regression, with fewer regressors or more observations."
        )
    # With A the matrix of d's numerator and M that of the residuals: the traces of MA and (MA)^2
    steps = np.diff(basis, axis=0)
    bends = np.diff(steps, axis=0, prepend=0.0, append=0.0)
    trace = 2 * (nobs - 1) - np.sum(steps**2)
    square_trace = 6 * nobs - 8 - 2 * np.sum(bends**2) + np.sum((steps.T @ steps) ** 2)
    mean = trace / df / 4
    variance = (square_trace - trace**2 / df) / (8 * df * (df + 2))
    size = mean * (1 - mean) / variance - 1
    a, b, share = mean * size, (1 - mean) * size, _ratio(scaled(sample)) / 4
    pvalue = 2 * min(float(betainc(a, b, share)), float(betainc(b, a, 1 - share)), 0.5)
    null = "no autocorrelation at lag 1"
    return HypothesisTest("Durbin-Watson", 4 * share, pvalue, null)


def _ratio(residuals: Floats) -> float:
    steps = np.diff(residuals)
    return float(steps @ steps / (residuals @ residuals))
