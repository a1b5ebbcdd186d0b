"""Regression tests of a constant variance."""

import math

import numpy as np

from cvol._base.hypothesis import HypothesisTest, lag_span
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, Returns
from cvol._util.inputs import place
from cvol._util.regression import centered, unit_columns
from cvol._util.sample import Sample
from cvol.diagnostics._inputs import checked_lags, read_series, require_fit, scaled, with_regressors
from cvol.diagnostics._regression import (
    lag_names,
    lagged,
    multiplier_test,
    read_form,
    regressor_basis,
    spanning_basis,
)
from cvol.diagnostics._shocks import is_mixture, shocks, without_filter_lag

_NULL = "the variance does not depend on the regressors"
_STEP = 1e-5  # of the differences in ln h, in standard errors
_RELATIVE_STEP = 1e-7  # the same as a share of the parameter, or of 1 if that is larger
_DIFFERENCE_NOISE = 1e-5  # directions shorter than this come from the differences' own error


def arch_lm(x: Returns, lags: int, *, form: str = "chi2") -> HypothesisTest:
    """Test for ARCH by Engle's regression of ``x[t]^2`` on an intercept and m of its lags.

    Parameters
    ----------
    x : Series or array
        Residuals, in any units. They are squared as given, so take the mean off raw returns.
        For the standardized residuals of a fit, `tse` allows for the estimation.
    lags : int
        m, the last lag.
    form : {"chi2", "f"}, default "chi2"
        ``(T - m) R^2``, chi-square with m degrees of freedom, or the regression's F ratio, with
        m and ``T - 2 m - 1``.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    squares = scaled(read_series(x)) ** 2
    lags = checked_lags(lags, len(squares), len(squares) // 2 - 1)
    names = [f"{name} of the squares" for name in lag_names(lags)]
    basis = regressor_basis(lagged(squares, lags), names)
    null = f"no ARCH at {lag_span(lags)}"
    return multiplier_test("ARCH-LM", null, squares[lags:], basis, lags, form)


def tse(fit: ReturnsFit, lags: int) -> HypothesisTest:
    """Test a fit for ARCH that is left, by Tse's regression of ``z[t]^2`` on m of its lags.

    Estimating the variance makes the lags look less useful than they are. To allow for that, the
    gradient of ``ln h[t]`` in the estimated parameters is partialled out of both sides first.
    ``(T - m) R^2`` is then chi-square with m degrees of freedom. Under normal quasi-likelihood it
    is asymptotically Tse's own statistic; unlike that, it is never negative and suits any
    distribution.

    Parameters
    ----------
    fit : fit of one series of returns
        Where its volatility is hidden, z is the normal score, as in its `diagnostics`.
    lags : int
        m, the last lag. A lag that the gradient spans loses its degree of freedom.

    Returns
    -------
    HypothesisTest
    """
    require_fit(fit)
    squares = read_series(shocks(fit)).values ** 2
    lags = checked_lags(lags, fit.nobs, (fit.nobs - len(fit._estimated)) // 2 - 1)
    gradient = unit_columns(_log_variance_gradient(without_filter_lag(fit))[lags:])
    fitted = spanning_basis(centered(gradient), _DIFFERENCE_NOISE)
    past = centered(unit_columns(lagged(squares, lags)))
    tested = spanning_basis(past - fitted @ (fitted.T @ past), _DIFFERENCE_NOISE)
    if tested.shape[1] == 0:
        raise ModelError(f"The fit itself accounts for {lag_span(lags)}. Use more lags.")
    null = f"no ARCH is left at {lag_span(lags)}"
    basis = np.hstack([fitted, tested])
    return multiplier_test("Tse", null, squares[lags:], basis, tested.shape[1], "chi2")


def breusch_pagan(x: Returns, regressors: Returns, *, form: str = "chi2") -> HypothesisTest:
    """Test for heteroskedasticity by regressing ``x[t]^2`` on an intercept and k regressors.

    This is Koenker's version of the Breusch-Pagan-Godfrey test, which does not need normality.

    Parameters
    ----------
    x : Series or array
        Residuals, in any units.
    regressors : DataFrame, Series or array
        A row for each residual and no constant column, in any units. Rows with NaN at either
        end are dropped.
    form : {"chi2", "f"}, default "chi2"
        ``T R^2``, chi-square with k degrees of freedom, or the F ratio, with k and ``T - k - 1``.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    sample, basis = _residuals_and_basis(x, regressors)
    return multiplier_test("Breusch-Pagan", _NULL, scaled(sample) ** 2, basis, basis.shape[1], form)


def glejser(x: Returns, regressors: Returns, *, form: str = "chi2") -> HypothesisTest:
    """Test for heteroskedasticity by regressing ``|x[t]|`` on an intercept and the regressors.

    It assumes errors with a symmetric distribution.

    Parameters
    ----------
    x, regressors, form
        As in `breusch_pagan`.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    sample, basis = _residuals_and_basis(x, regressors)
    return multiplier_test("Glejser", _NULL, np.abs(scaled(sample)), basis, basis.shape[1], form)


def harvey(x: Returns, regressors: Returns, *, form: str = "chi2") -> HypothesisTest:
    """Test for heteroskedasticity by regressing ``ln x[t]^2`` on an intercept and the regressors.

    Parameters
    ----------
    x, regressors, form
        As in `breusch_pagan`. No residual may be zero.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    sample, basis = _residuals_and_basis(x, regressors)
    sizes = np.abs(scaled(sample))
    if not sizes.all():
        raise DataError(
            f"The residual at {place(sample.index, int(np.argmin(sizes)))} is zero, and Harvey's "
            "test takes its logarithm. Use glejser or breusch_pagan."
        )
    return multiplier_test("Harvey", _NULL, 2 * np.log(sizes), basis, basis.shape[1], form)


def white(x: Returns, regressors: Returns, *, form: str = "chi2") -> HypothesisTest:
    """Test for heteroskedasticity by regressing ``x[t]^2`` on a quadratic in the regressors.

    Terms that repeat others, such as the square of a dummy, are not counted in k.

    Parameters
    ----------
    x, regressors, form
        As in `breusch_pagan`.

    Returns
    -------
    HypothesisTest
    """
    form = read_form(form)
    sample, linear = _residuals_and_basis(x, regressors)
    linear *= math.sqrt(len(linear))
    first, second = np.triu_indices(linear.shape[1])
    terms = np.hstack([linear, linear[:, first] * linear[:, second]])
    basis = spanning_basis(centered(terms) / math.sqrt(len(terms)))
    return multiplier_test("White", _NULL, scaled(sample) ** 2, basis, basis.shape[1], form)


def _residuals_and_basis(x: object, regressors: object) -> tuple[Sample, Floats]:
    if regressors is None:
        raise ModelError("This test needs regressors. For the series' own past, use arch_lm.")
    sample, matrix, names = with_regressors(x, regressors)
    return sample, regressor_basis(matrix, names)


def _log_variance_gradient(fit: ReturnsFit) -> Floats:
    """Return a multiple of the derivative of ln h, as a column for each estimated parameter."""
    theta = fit._estimate.theta
    variances = fit._variances_at(theta)
    gradient = np.zeros((fit.nobs, len(fit._estimated)))
    for column, (name, step) in enumerate(_steps(fit).items()):
        moved = theta.copy()
        moved[fit._names.index(name)] += step  # upwards only: many estimates rest on a lower bound
        with np.errstate(over="ignore"):
            gradient[:, column] = fit._variances_at(moved) / variances - 1
    if not np.isfinite(gradient).all():
        raise ModelError("The variance is not finite near these parameters. Use arch_lm.")
    return gradient


def _steps(fit: ReturnsFit) -> dict[str, float]:
    """Return a small change in each estimated parameter; 0 if the likelihood ignores it."""
    relative = {name: _RELATIVE_STEP * max(abs(fit.params[name]), 1.0) for name in fit._estimated}
    try:
        scores = fit._scores()
    except ModelError:  # the family has none
        return relative
    steps = {}
    for name in fit._estimated:
        information = float(scores[name] @ scores[name])
        steps[name] = _STEP / math.sqrt(information) if information else 0.0
        if is_mixture(fit):  # a hidden state may be so faint that a standard error has no limit
            steps[name] = min(steps[name], relative[name])
    return steps
