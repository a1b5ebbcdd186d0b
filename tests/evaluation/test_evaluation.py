"""The losses and the tests without a bootstrap, against their formulas and statsmodels."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from statsmodels.tsa import stattools

from cvol import DataError, evaluation
from tests.support.forecasts import contest, market, shocks

PROXY, FORECASTS = contest()
LOSSES = evaluation.loss(PROXY, FORECASTS)
ERRORS = (1 / np.sqrt(FORECASTS)).mul(
    np.sqrt(PROXY) * shocks(np.random.default_rng(1), len(PROXY)), axis=0
)
LN2 = np.log(2)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("mse", [4, 9, 0]),
        ("mae", [2, 3, 0]),
        ("hmae", [1, 0.75, 0]),
        ("hrmse", [1, 0.5625, 0]),
        ("qlike", [1 - LN2, 2 * LN2 - 0.75, 0]),
        ("log", [LN2**2, 4 * LN2**2, 0]),
        ("qlike_raw", [LN2 + 2, 2 * LN2 + 0.25, 1]),
    ],
)
def test_losses_by_hand(kind, expected):
    proxy, forecast = [4, 1, 1], [2, 4, 1]
    assert_allclose(evaluation.loss(proxy, forecast, kind), expected)
    for average, center in ("mean", np.mean(expected)), ("median", np.median(expected)):
        table = evaluation.average_loss(proxy, forecast, kind, average=average)
        assert table.loc[0, kind] == pytest.approx(center**0.5 if kind == "hrmse" else center)


def test_labels_are_kept_whatever_the_container():
    assert LOSSES.index.equals(PROXY.index)
    pd.testing.assert_frame_equal(evaluation.loss(PROXY, dict(FORECASTS.items())), LOSSES)
    pd.testing.assert_series_equal(evaluation.loss(PROXY.to_numpy(), FORECASTS["b"]), LOSSES["b"])
    assert_allclose(evaluation.loss(list(PROXY), FORECASTS.to_numpy()), LOSSES)
    table = evaluation.average_loss(PROXY, FORECASTS)
    assert list(table) == ["mse", "mae", "hmae", "hrmse", "qlike", "log"]
    assert_allclose(table["qlike"], LOSSES.mean()[table.index])


def test_only_mse_and_qlike_prefer_the_truth_under_a_noisy_proxy():
    rng = np.random.default_rng(0)
    variance = market(rng, 50_000)[0]
    forecasts = {factor: factor * variance for factor in (0.7, 1, 1.4)}
    table = evaluation.average_loss(variance * rng.standard_normal(50_000) ** 2, forecasts)
    best = {"mse": 1, "qlike": 1, "mae": 0.7, "log": 0.7, "hmae": 1.4, "hrmse": 1.4}
    assert table.idxmin().to_dict() == best


def test_both_forms_of_qlike_compare_alike():
    raw = evaluation.loss(PROXY, FORECASTS, "qlike_raw")
    assert_allclose(raw["a"] - raw["b"], LOSSES["a"] - LOSSES["b"], atol=1e-12)


@pytest.mark.parametrize("horizon", [1, 5])
def test_diebold_mariano_by_its_formulas(horizon):
    gaps = (LOSSES["a"] - LOSSES["c"]).to_numpy()
    nobs, options = len(gaps), {"horizon": horizon}
    covariances = stattools.acovf(gaps, nlag=horizon - 1)
    plain = gaps.mean() / np.sqrt((2 * covariances.sum() - covariances[0]) / nobs)
    corrected = plain * np.sqrt((nobs + 1 - 2 * horizon + horizon * (horizon - 1) / nobs) / nobs)
    waves = np.cos(np.pi * np.outer(np.arange(1, 26), np.arange(nobs) + 0.5) / nobs)
    cosine = gaps.mean() / np.sqrt(np.mean((waves @ gaps) ** 2) * 2 / nobs**2)
    for method, statistic, distribution in [
        ("original", plain, stats.norm),
        ("hln", corrected, stats.t(nobs - 1)),
        ("cosine", cosine, stats.t(25)),
    ]:
        tails = {
            "two-sided": 2 * distribution.sf(abs(statistic)),
            "less": distribution.cdf(statistic),
            "greater": distribution.sf(statistic),
        }
        for side, pvalue in tails.items():
            test = evaluation.diebold_mariano(
                LOSSES["a"], LOSSES["c"], method=method, alternative=side, **options
            )
            assert_allclose([test.statistic, test.pvalue], [statistic, pvalue])


@pytest.mark.skipif(not hasattr(stattools, "diebold_mariano_test"), reason="needs statsmodels 0.15")
@pytest.mark.parametrize("options", [{}, {"horizon": 12}, {"lags": 3}])
def test_diebold_mariano_equals_statsmodels(options):
    squares = evaluation.loss(PROXY, FORECASTS, "mse")
    ours = evaluation.diebold_mariano(squares["a"], squares["c"], method="newey-west", **options)
    series = 1e5 * PROXY, 1e5 * FORECASTS["a"], 1e5 * FORECASTS["c"]
    theirs = stattools.diebold_mariano_test(*series, harvey_adj=True, **options)
    assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue])


def test_a_negative_long_run_variance_is_refused():
    first = 3 + np.tile([1, -1], 50) + np.random.default_rng(0).normal(0, 0.3, 100)
    with pytest.raises(DataError, match=r"not positive.*'cosine'"):
        evaluation.diebold_mariano(first, np.full(100, 3), horizon=2, method="hln")
    assert 0 < evaluation.diebold_mariano(first, np.full(100, 3), horizon=2).pvalue < 1


def test_morgan_granger_newbold():
    one, other = (PROXY - FORECASTS[name] for name in "ac")
    regression = sm.OLS(1e5 * (one + other), 1e5 * (one - other)).fit()
    pair = PROXY, FORECASTS["a"], FORECASTS["c"]
    test = evaluation.morgan_granger_newbold(*pair, method="original")
    assert_allclose([test.statistic, test.pvalue], [*regression.tvalues, *regression.pvalues])
    robust = evaluation.diebold_mariano(one**2, other**2)
    assert evaluation.morgan_granger_newbold(*pair).pvalue == pytest.approx(robust.pvalue)


def test_encompassing():
    one, other = (1e5 * (PROXY - FORECASTS[name]) for name in "ac")
    test = evaluation.encompassing(PROXY, FORECASTS["a"], FORECASTS["c"], method="hln")
    expected = stats.ttest_1samp(one * (one - other), 0, alternative="greater")
    assert_allclose([test.statistic, test.pvalue], [expected.statistic, expected.pvalue])
    assert test.weight == pytest.approx(sm.OLS(one, one - other).fit().params.iloc[0])


@pytest.mark.parametrize("weighted", [False, True])
def test_mincer_zarnowitz_equals_statsmodels(weighted):
    x, h = 1e5 * PROXY.to_numpy(), 1e5 * FORECASTS["a"].to_numpy()
    theirs = sm.WLS(x, sm.add_constant(h), h**-2 if weighted else 1).fit(
        cov_type="HAC", cov_kwds={"maxlags": 6}
    )
    joint = theirs.wald_test((np.eye(2), [0, 1]), scalar=True)
    ours = evaluation.mincer_zarnowitz(
        PROXY, FORECASTS["a"], weighted=weighted, method="newey-west", lags=6
    )
    assert_allclose([1e5 * ours.intercept, ours.slope], theirs.params)
    assert_allclose([1e5 * ours.intercept_error, ours.slope_error], theirs.bse)
    assert_allclose([ours.statistic, ours.pvalue], [joint.statistic, joint.pvalue])
    assert ours.r_squared == pytest.approx(sm.OLS(x, sm.add_constant(h)).fit().rsquared)


def test_the_default_mincer_zarnowitz_test_is_hotellings():
    x, h = 1e5 * PROXY.to_numpy(), 1e5 * FORECASTS["a"].to_numpy()
    scores = sm.add_constant(h) * (x - h)[:, None]
    waves = np.cos(np.pi * np.outer(np.arange(1, 26), np.arange(500) + 0.5) / 500) @ scores
    total = scores.sum(axis=0)
    ratio = total @ np.linalg.solve(2 * waves.T @ waves / 25, total) * 24 / 50
    test = evaluation.mincer_zarnowitz(PROXY, FORECASTS["a"])
    assert_allclose([test.statistic, test.pvalue], [ratio, stats.f.sf(ratio, 2, 24)])


def test_spec_and_its_selection():
    sums = (ERRORS**2).rolling(20).sum().dropna()
    pd.testing.assert_frame_equal(evaluation.spec(ERRORS, 20), sums)
    chosen = evaluation.spec_select(ERRORS, 20, forecasts=FORECASTS.iloc[:, ::-1])
    assert chosen.index.equals(ERRORS.index[20:])
    assert list(chosen["model"]) == list(sums.idxmin(axis=1))[:-1]
    assert_allclose(chosen["spec"], sums.min(axis=1).iloc[:-1])
    assert list(chosen["forecast"]) == [FORECASTS.at[*cell] for cell in chosen["model"].items()]


def test_the_selection_does_not_see_its_own_period():
    changed = ERRORS.copy()
    changed.iloc[100] = [9, 8, 7, 6, 5]
    before, after = (evaluation.spec_select(errors, 20) for errors in (ERRORS, changed))
    pd.testing.assert_frame_equal(before.iloc[:81], after.iloc[:81])
    assert after["model"].iloc[81] == "e"


def test_the_correlated_gamma_ratio_distribution_against_its_density():
    one, other = (ERRORS[name].iloc[:30] for name in "ae")
    rho, k = one @ other / np.sqrt((one @ one) * (other @ other)), 15

    def density(z):
        ordinary = z ** (k - 1) * (1 + z) ** (-2 * k) / special.beta(k, k)
        return (1 - rho**2) ** k * ordinary * (1 - z * (2 * rho / (1 + z)) ** 2) ** (-k - 0.5)

    test = evaluation.spec_test(one, other, method="cgr", alternative="less")
    assert test.statistic == pytest.approx((one @ one) / (other @ other))
    assert integrate.quad(density, 0, 9, points=[1])[0] == pytest.approx(1)
    assert test.pvalue == pytest.approx(integrate.quad(density, 0, test.statistic)[0])


@pytest.mark.parametrize("rounding", [0, 3e-16])
@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
def test_identical_forecasts_are_no_evidence(rounding, side):
    def twice(values):
        return values, values * (1 + rounding)

    pair, options = twice(FORECASTS["a"]), {"alternative": side}
    tests = [
        evaluation.diebold_mariano(*twice(LOSSES["a"]), **options),
        evaluation.morgan_granger_newbold(PROXY, *pair, **options),
        evaluation.morgan_granger_newbold(PROXY, *pair, method="original", **options),
        evaluation.encompassing(PROXY, *pair),
        evaluation.spec_test(*twice(ERRORS["a"]), **options),
        evaluation.spec_test(*twice(ERRORS["a"]), method="cgr", **options),
    ]
    assert [test.pvalue for test in tests] == [1] * 6


def every_test(proxy, forecasts):
    squares, pair = evaluation.loss(proxy, forecasts, "mse"), (forecasts["a"], forecasts["b"])
    return [
        evaluation.diebold_mariano(squares["a"], squares["b"]),
        evaluation.morgan_granger_newbold(proxy, *pair),
        evaluation.encompassing(proxy, *pair),
        evaluation.mincer_zarnowitz(proxy, pair[0]),
        evaluation.mincer_zarnowitz(proxy, pair[0], weighted=True),
        evaluation.spa(squares["c"], squares, draws=99),
        evaluation.spa(squares["c"], squares, draws=99, studentize="resample"),
        evaluation.reality_check(squares["c"], squares, draws=99),
        evaluation.model_confidence_set(squares, draws=99, statistic="range"),
        evaluation.model_confidence_set(squares, draws=99, statistic="max"),
    ]


@given(st.integers(0, 1000), st.floats(-60, 60))
def test_no_pvalue_depends_on_the_units(seed, exponent):
    proxy, forecasts = contest(seed, nobs=100)
    usual, scaled = (
        np.hstack([getattr(test, "pvalue", None) or test.pvalues for test in every_test(*series)])
        for series in ((proxy, forecasts), (proxy * 10**exponent, forecasts * 10**exponent))
    )
    assert ((usual > 0) & (usual <= 1)).all()
    assert_allclose(scaled, usual, rtol=1e-7)


def test_results_print_and_pickle():
    results = every_test(PROXY, FORECASTS)
    texts = [repr(result) for result in results]
    assert [repr(result) for result in pickle.loads(pickle.dumps(results))] == texts
    for words in "Best weight", "R-squared", "consistent", "Strongest competitor", "at 90%":
        assert words in "\n".join(texts)
