"""A fit of a series runs on through new values, with its own parameters and no look-ahead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import DataError, ModelError
from tests.support.series_cases import daily

TABLE = daily()
RV, RETURNS = TABLE["rv"], cvol.log_returns(TABLE["close"])
X = np.log(TABLE[["bipower", "close"]])
CASES = [
    (cvol.ARIMA(1, 0, 1), RV, {}),
    (cvol.ARIMA(1, 1, 1, transform="log"), RV, {"x_mean": X}),
    (cvol.ARFIMAX(transform="sqrt", stationary=False), RV, {"x_mean": X}),
    (cvol.ARFIMAX(variance="arch(1)", transform="log", stationary=False), RV, {}),
    (cvol.HAR(), RV, {}),
    (cvol.HAR(horizon=5, transform="log"), RV, {}),
    (cvol.HAR(jumps=True, semivariance=True, transform="sqrt"), TABLE, {}),
    (cvol.HAR(leverage=True, transform="log"), TABLE, {"returns": RETURNS}),
]
every_case = pytest.mark.parametrize(
    ("model", "data", "inputs"), CASES, ids=[repr(case[0]) for case in CASES]
)


@every_case
@pytest.mark.filterwarnings("ignore:On a bound")
def test_the_old_periods_and_the_estimates_stay(model, data, inputs, tmp_path):
    fit = model.fit(data[:500], **inputs)
    extended = fit.extend(data[500:], **inputs)
    cvol.save(extended, tmp_path / "fit.json")
    in_steps = fit.extend(data[500:501], **inputs).extend(data[501:], **inputs)
    ahead = {"x_mean": X.iloc[-1]} if "x_mean" in inputs else {}
    for other in extended, in_steps, cvol.load(tmp_path / "fit.json"):
        assert other.params.equals(fit.params)
        assert_allclose(other.std_errors(), fit.std_errors(), rtol=1e-9)
        assert other.fitted.index.equals(RV.index)
        assert_allclose(other.fitted[:500], fit.fitted, rtol=1e-12)
        assert_allclose(other.forecast(**ahead).mean, extended.forecast(**ahead).mean)
    first = {"x_mean": X.iloc[500]} if ahead else {}
    assert extended.fitted.iloc[500] == pytest.approx(fit.forecast(**first).mean[1], rel=1e-4)


@every_case
def test_a_later_value_changes_no_earlier_fitted_value(model, data, inputs):
    fit, changed = model.fit(data[:500], **inputs), data[500:].copy()
    changed.iloc[50] *= 3
    usual, other = (fit.extend(new, **inputs).fitted for new in (data[500:], changed))
    assert_allclose(other[:551], usual[:551], rtol=1e-12)
    assert other.iloc[551] != usual.iloc[551]


@every_case
def test_the_likelihood_is_that_of_the_errors_at_their_variance(model, data, inputs):
    extended = model.fit(data[:500], **inputs).extend(data[500:], **inputs)
    terms = stats.norm.logpdf(extended.residuals, scale=extended.error_variance**0.5)
    assert extended.loglik == pytest.approx(np.nansum(terms), rel=1e-10)


def test_arrays_give_the_same_on_numbered_rows():
    fit = cvol.ARIMA(1, 1, 0, transform="log").fit(RV[:500], x_mean=X)
    plain = fit.extend(RV.to_numpy()[500:], x_mean=X.to_numpy()[500:])
    assert_allclose(plain.fitted, fit.extend(RV[500:], x_mean=X).fitted)
    assert plain.fitted.index[-1] == 599


def test_one_period_may_be_a_row_or_a_number():
    for model in cvol.HAR(), cvol.HAR(jumps=True):
        fit = model.fit(TABLE[:500])
        assert fit.extend(TABLE.iloc[500]).residuals.equals(fit.extend(TABLE[500:501]).residuals)
    fit = cvol.ARIMA(1).fit(RV[:500])
    assert fit.extend(RV.iloc[500], x_mean=None).loglik == fit.extend(RV[500:501]).loglik
    with pytest.raises(DataError, match="6 columns"):
        fit.extend(TABLE.iloc[500])


@pytest.mark.parametrize(
    ("model", "new", "inputs", "error", "message"),
    [
        (cvol.HAR(), RV[499:], {}, DataError, "is not after"),
        (cvol.HAR(), RV.to_numpy(), {}, DataError, "periods of the fit's own"),
        (cvol.HAR(), RV[500:], {"x_mean": X}, ModelError, "has no x_mean"),
        (cvol.HAR(transform="log"), [0.0], {}, DataError, "no logarithm"),
        (cvol.HAR(jumps=True), RV[500:], {}, ModelError, "needs bipower"),
        (cvol.HAR(leverage=True), TABLE[500:], {}, ModelError, "log_returns"),
    ],
)
def test_what_cannot_follow_is_refused(model, new, inputs, error, message):
    with pytest.raises(error, match=message):
        model.fit(TABLE[:500]).extend(new, **inputs)
