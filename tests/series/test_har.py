"""HAR against R's figures, and against regressions built with pandas and run by statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.univariate import HARX
from numpy.testing import assert_allclose

import cvol
from tests.support import shared
from tests.support.series_cases import daily, spy_measures

REFERENCE = {
    "HAR": {},
    "HAR_log": {"transform": "log"},
    "HAR_h5": {"horizon": 5},
    "HARJ": {"jumps": True},
    "HARJ_1_5_22": {"jumps": (1, 5, 22)},
    "HARQ": {"quarticity": True},
    "HARQ_paper_centring_numpy_only": {"quarticity": True},
    "HARQ_uncentred_numpy_only": {"quarticity": True},
}


@pytest.mark.parametrize("name", REFERENCE)
def test_the_figures_of_highfrequency(name):
    expected, table = shared.reference("realized")["har"][name], spy_measures()
    fit = cvol.HAR(**REFERENCE[name]).fit(table)
    params, rq = fit.params, table["quarticity"]
    centres = {"HARQ": rq.mean() ** 0.5, "HARQ_paper_centring_numpy_only": (rq**0.5).mean()}
    if name in centres:
        params["rv1"] += centres[name] * params["quarticity1"]
    assert_allclose(params, expected["coef"], rtol=1e-9)
    assert fit.nobs == expected["nobs"]
    assert fit.r_squared == pytest.approx(expected["r2"], rel=1e-9)
    forecast = fit.forecast().transformed_mean[1]
    assert forecast == pytest.approx(expected["forecast_after_last_day"], rel=1e-9)


def plain_terms(model, table):
    f = {None: lambda x: x, "log": np.log, "sqrt": np.sqrt}[model.transform]
    rv, jump = table["rv"], (table["rv"] - table["bipower"]).clip(lower=0)

    def mean(x, days):
        return x.rolling(days).mean()

    terms = {"const": 1.0 + 0 * rv}
    if model.semivariance:
        terms |= {"down1": f(table["semivariance_down"]), "up1": f(table["semivariance_up"])}
    terms |= {f"rv{k}": f(mean(rv, k)) for k in model.lags[model.semivariance :]}
    for k in model.jumps:
        is_log = model.transform == "log"
        terms[f"jump{k}"] = f(1 + mean(jump, k) / mean(rv, k) if is_log else mean(jump, k))
    for k in model.leverage:
        terms[f"leverage{k}"] = mean(np.log(table["close"]).diff(), k).clip(upper=0)
    for k in model.quarticity:
        terms[f"quarticity{k}"] = mean(table["quarticity"], k) ** 0.5 * mean(rv, k)
    return pd.DataFrame(terms), f(mean(rv, model.horizon))


@pytest.mark.parametrize(
    "model",
    [
        cvol.HAR(jumps=(1, 5), semivariance=True, leverage=True, quarticity=(1, 5)),
        cvol.HAR((1, 3, 10), jumps=True, semivariance=True, leverage=[1], transform="log"),
        cvol.HAR(jumps=True, horizon=5, transform="sqrt"),
    ],
    ids=repr,
)
def test_every_form_equals_least_squares_at_every_step(model):
    table = daily().copy()
    table.iloc[:, :5] *= [1e4, 1e4, 1e8, 1e4, 1e4]  # sizes that statsmodels can invert
    fit, (terms, target) = model.fit(table), plain_terms(model, table)
    forecast = fit.forecast(3 * model.horizon)
    for block in (3, 2, 1):
        step = block * model.horizon
        peer = sm.OLS(target.shift(-step), terms, missing="drop").fit()
        mean, variance = peer.params @ terms.iloc[-1], peer.ssr / peer.nobs
        expected = {None: mean, "log": np.exp(mean + variance / 2), "sqrt": mean**2 + variance}
        steps = forecast.mean.loc[step - model.horizon + 1 : step]
        assert_allclose(steps, expected[model.transform], rtol=1e-8)
    assert list(fit.params.index) == list(terms)
    assert_allclose(fit.params, peer.params, rtol=1e-7)
    assert_allclose(fit.residuals.dropna(), peer.resid, atol=1e-9)
    assert (fit.loglik, fit.aic) == pytest.approx((peer.llf, peer.aic + 2))
    assert_allclose(fit.std_errors("robust"), peer.HC0_se, rtol=1e-7)
    assert_allclose(fit.std_errors("hessian") ** 2, peer.bse**2 * peer.df_resid / peer.nobs)
    newey_west = peer.get_robustcov_results("HAC", maxlags=10, use_correction=False).bse
    assert_allclose(fit.std_errors(lags=10), newey_west, rtol=1e-7)
    lags = max(int(1.2 * fit.nobs ** (1 / 3)), 2 * model.horizon)
    assert fit.std_errors().equals(fit.std_errors("hac", lags=lags))
    assert f"with {lags} lags" in fit.summary()
    assert forecast.method == "direct"


def test_the_plain_model_iterates_as_arch_does():
    rv = 1e4 * daily()["rv"]
    peer = HARX(rv, lags=[1, 5, 22], rescale=False).fit(disp="off").forecast(horizon=30)
    forecast = cvol.HAR().fit(rv).forecast(30)
    assert_allclose(forecast.variance, peer.mean.iloc[-1], rtol=1e-8)
    assert_allclose(forecast.error_variance, peer.variance.iloc[-1], rtol=1e-8)


def test_a_table_separate_series_and_arrays_give_one_fit():
    model, table = cvol.HAR(jumps=True, semivariance=True, leverage=True, quarticity=True), daily()
    columns = dict(table.drop(columns=["rv", "close"]).items())
    separate = model.fit(table["rv"], returns=cvol.log_returns(table["close"]), **columns)
    arrays = {name: column.to_numpy() for name, column in columns.items()}
    returns = np.log(table["close"]).diff().to_numpy()
    for other in (separate, model.fit(table["rv"].to_numpy(), returns=returns, **arrays)):
        assert_allclose(other.params, model.fit(table).params, rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: cvol.HAR(jumps=True).fit(t["rv"]), "needs bipower"),
        (lambda t: cvol.HAR().fit(t["rv"], bipower=t["bipower"]), "no use for bipower"),
        (lambda t: cvol.HAR().fit(t.drop(columns="rv")), "no column 'rv'"),
        (lambda t: cvol.HAR(jumps=True).fit(t, bipower=1e4 * t["bipower"]), "same units"),
        (lambda t: cvol.HAR(jumps=True).fit(t, bipower=t["bipower"][5:]), "no row for 2020-01-01"),
        (lambda t: cvol.HAR(jumps=True).fit(t, bipower=t["rv"]), "jump1 is zero"),
        (lambda t: cvol.HAR(leverage=True).fit(t, returns=t["close"]), "leverage1 is zero"),
        (lambda t: cvol.HAR(leverage=True).fit(t.assign(close=0)), "no price"),
        (lambda t: cvol.HAR(quarticity=True, transform="log"), "Drop quarticity or transform"),
        (lambda t: cvol.HAR((5, 22), semivariance=True), "must include 1"),
        (lambda t: cvol.HAR(5), "list the days"),
        (lambda t: cvol.HAR(transform="log").fit(t).forecast(590), "too few"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        call(daily())
