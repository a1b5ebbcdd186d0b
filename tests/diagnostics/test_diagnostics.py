"""Diagnostics as a user meets them: the table, invariances, and input that cannot be used."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import cvol
from cvol import DataError, ModelError
from cvol import diagnostics as d
from tests.support import fresh
from tests.support.cases import COMBINATIONS, build, euro_returns, path, quiet_fit, yen

Y = yen() + 1e-3  # no exact zeros
X = pd.DataFrame({"trend": np.arange(600.0), "wave": np.sin(np.arange(600))}, index=Y.index)
DAY = f"{Y.index[100]:%Y-%m-%d}"
WITH_LAGS = [d.acf, d.pacf, d.ljung_box, d.box_pierce, d.weighted_ljung_box, d.weighted_arch_lm]
WITH_LAGS += [d.arch_lm, d.breusch_godfrey]
WITH_REGRESSORS = [d.breusch_pagan, d.glejser, d.harvey, d.white, d.durbin_watson]
EDF = [d.anderson_darling, d.cramer_von_mises, d.kolmogorov_smirnov, d.kuiper]
ON_A_SERIES = {
    **{f.__name__: partial(f, lags=5) for f in WITH_LAGS},
    **{f.__name__: partial(f, regressors=X) for f in WITH_REGRESSORS},
    **{f.__name__: f for f in (*EDF, d.bds, d.jarque_bera, d.shapiro_wilk, d.sign_bias)},
    "zero_mean": d.zero_mean,
    "describe": lambda x: d.describe(x)[["nobs", "skewness", "kurtosis"]],
}
each_function = pytest.mark.parametrize("function", ON_A_SERIES.values(), ids=ON_A_SERIES)


def numbers(result):
    is_test = isinstance(result, d.HypothesisTest)
    return np.asarray([result.statistic, result.pvalue] if is_test else result)


def with_value(data, value):
    data = data.copy()
    data.iloc[100] = value
    return data


@each_function
def test_units_and_missing_ends_change_nothing(function):
    expected, x = numbers(function(Y)), Y.to_numpy(copy=True)
    for same in (1e-8 * Y, 1e8 * Y, 1e120 * Y, x, Y.to_frame(), np.r_[np.nan, x, np.nan]):
        assert_allclose(numbers(function(same)), expected, rtol=1e-8)
    assert_array_equal(x, Y)


@each_function
def test_an_unusable_series_is_refused(function):
    for x, message in (
        (with_value(Y, np.nan), f"NaN at {DAY}"),
        (with_value(Y, np.inf), f"infinite value at {DAY}"),
        (with_value(Y, 1e200), f"extreme size.*{DAY}"),
        (1e-200 * Y, "extreme size"),
        (0 * Y + 0.1, "constant"),
        (0 * Y, "constant"),
        (Y.iloc[::-1], "newest first"),
        (Y.iloc[:2], "Too few"),
        (X, "2 columns"),
    ):
        with pytest.raises(DataError, match=message):
            function(x)


@pytest.mark.parametrize("function", WITH_LAGS)
def test_unusable_lags_are_refused(function):
    with pytest.raises(DataError, match=r"lags=600 is too many for 600 observations\. Use at most"):
        function(Y, 600)
    for lags in (-1, 2.0, True, [1, 2]):
        with pytest.raises(ModelError, match="lags must be a whole number"):
            function(Y, lags)


@pytest.mark.parametrize("function", [*WITH_REGRESSORS, partial(d.breusch_godfrey, lags=2)])
def test_regressors(function):
    expected = numbers(function(Y, regressors=X))
    assert_allclose(numbers(function(Y, regressors=X * [1e-8, 1e8])), expected, rtol=1e-8)
    trimmed = numbers(function(Y.iloc[2:], regressors=X.shift(2).iloc[2:]))
    assert_allclose(numbers(function(Y, regressors=X.shift(2))), trimmed)
    held_back = Y.where(X["trend"] >= 2).to_numpy()
    assert_allclose(numbers(function(held_back, regressors=X.shift(2).fillna(9.0))), trimmed)
    for regressors, message in (
        (X.iloc[1:], "599 rows and the series has 600"),
        (X.shift(1, freq="D"), "misaligned"),
        (X.iloc[::-1], "misaligned"),
        (with_value(X, np.nan), f"nan in column 'trend' at {DAY}"),
        (X.assign(twice=2 * X["wave"] + 1), "collinear: column 'twice'"),
        (X.assign(one=1.0), "column 'one' is constant"),
        (X.assign(empty=np.nan), "no row without NaN"),
        (X[[]], "one or more columns"),
    ):
        with pytest.raises(DataError, match=message):
            function(Y, regressors=regressors)


def fit(*parts, y=None, **options):
    return quiet_fit(cvol.Model(*parts), yen(2000) if y is None else y, **options)


GARCH, GJR = fit(), fit("constant", "gjr")
FILTERED = GARCH.model.filter(yen(2000), GARCH.params)
ALL_FIXED = fit(fixed=GARCH.params)
SIGNS = np.resize([1.0, -1.0, -1.0], 600)
LR = d.likelihood_ratio
REFUSED = [
    (lambda: d.acf(Y, 5, bands=0.05), "You probably mean bands=0.95"),
    (lambda: d.acf(GARCH, 5), "Pass fit.std_residuals"),
    (lambda: d.pacf(np.diff(stats.binom.pmf(range(-9, 70), 60, 0.5), 3), 70), "Use fewer lags"),
    (lambda: d.ljung_box(Y, 2, fitted_df=2), "at least 3 lags"),
    (lambda: d.weighted_ljung_box(Y, 4, fitted_df=2), "at least 5 lags"),
    (lambda: d.weighted_arch_lm(SIGNS, 3), "squares .* are constant"),
    (lambda: d.arch_lm(SIGNS, 3), "lag 1 of the squares is constant"),
    (lambda: d.arch_lm(Y, 3, form="t"), "form must be one of"),
    (lambda: d.breusch_pagan(SIGNS, X), "same size"),
    (lambda: d.breusch_pagan(Y.to_numpy(), X.iloc[::-1]), "regressors are newest first"),
    (lambda: d.breusch_pagan(Y, None), "needs regressors"),
    (lambda: d.white(Y.iloc[:6], X.iloc[:6]), "Too few observations"),
    (lambda: d.breusch_godfrey(Y, 2, regressors=Y), "determine the series"),
    (lambda: d.durbin_watson(Y, regressors=Y), "leave nothing"),
    (lambda: d.harvey(with_value(Y, 0.0), X), f"{DAY} is zero"),
    (lambda: d.sign_bias(Y.abs()), "each sign"),
    (lambda: d.sign_bias(Y, volatility=with_value(Y.abs(), 0.0)), f"is 0 at {DAY}"),
    (lambda: d.sign_bias(Y, volatility=X), "one series"),
    (lambda: d.sign_bias(GARCH, volatility=Y), "its own volatility"),
    (lambda: d.bds(Y, 1), "dimension must be"),
    (lambda: d.bds(Y, distance=0), "must be positive"),
    (lambda: d.bds(Y, distance=100), "100.0% of the pairs"),
    (lambda: d.kuiper(Y, cdf="norm"), "must be a function"),
    (lambda: d.kuiper(Y, cdf=stats.norm.pdf), "not the density"),
    (lambda: d.adjusted_pearson(Y), "a series and its cdf"),
    (lambda: d.adjusted_pearson(GARCH, cdf=stats.norm.cdf), "its own distribution"),
    (lambda: d.adjusted_pearson(GARCH, 401), "at most 400"),
    (lambda: d.describe(Y, quantiles=[2.5]), "from 0 to 1"),
    (lambda: d.tse(Y, 2), "result of Model.fit, not a Series"),
    (lambda: d.nyblom(ALL_FIXED), "no estimated parameter"),
    (lambda: d.nyblom(GARCH).part("nu"), "no part 'nu'"),
    (lambda: d.zero_mean(Y).part("nu"), "no parts"),
    (lambda: d.wald(GARCH, "gamma1"), "not an estimated parameter"),
    (lambda: d.wald(GARCH, "alpha1 * beta1"), "not an estimated parameter"),
    (lambda: d.wald(GARCH, "mu = 0"), "not an estimated parameter"),
    (lambda: d.wald(GARCH, {"mu": 0, "2 * mu": 1}), "follows from the others"),
    (lambda: d.wald(GARCH, ["mu", "mu"]), "each once"),
    (lambda: d.wald(GARCH, []), "empty"),
    (lambda: d.wald(FILTERED, "mu"), "not at an optimum"),
    (lambda: d.score_test(GARCH), "Fit with fixed="),
    (lambda: d.score_test(fit(fixed={"mu": 0}), "omega"), r"fixes \['mu'\]"),
    (lambda: d.score_test(fit("arma(1,1)", fixed={"ar1": 0, "ma1": 0})), "not determine ma1"),
    (lambda: LR(FILTERED, GJR), "not at an optimum"),
    (lambda: LR(GJR, GARCH), "5 parameters against 4"),
    (lambda: LR(fit(y=Y), GJR), "different observations"),
    (lambda: LR(fit(hold_back=1), GJR), "different observations"),
    (lambda: LR(fit(y=yen(2000) / 100), GJR), "different returns"),
    (lambda: LR(fit(init="backcast"), GJR), "start up differently"),
    (lambda: LR(GARCH, fit("constant", "egarch")), "garch is not a special case of egarch"),
    (lambda: LR(fit("zero", "garch", "t"), GJR), "t is not a special case of normal"),
    (lambda: LR(fit("arma(0,1)"), fit("arma(2,0)")), "only the first estimates ma1"),
    (lambda: LR(fit("zero"), fit("constant", "gjr", "t", fixed={"nu": 5})), "holds nu at 5"),
    (lambda: LR(fit("arma(1,0)", fixed={"ar1": 0.1}), GJR), "only the first has ar1"),
    (lambda: GARCH.diagnostics(significance=0.95), "such as 0.05"),
]


@pytest.mark.parametrize(("call", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusal(call, message):
    with pytest.raises((DataError, ModelError), match=message):
        call()


def test_caveats():
    with pytest.warns(cvol.DataWarning, match="up to 5,000"):
        d.shapiro_wilk(np.resize(Y, 5001))
    with pytest.warns(cvol.DataWarning, match="only 100 observations"):
        d.bds(Y.iloc[:100])
    with pytest.warns(cvol.DataWarning, match="lower bound"):
        assert np.isfinite(d.anderson_darling(with_value(Y, 50.0), cdf=stats.norm.cdf).statistic)
    thin = np.random.default_rng(0).uniform(-1, 1, 300) * np.repeat([1, 1.5, 1], 100)
    with pytest.warns(cvol.ModelWarning, match="lower by"):
        assert LR(fit(y=thin), fit("constant", "garch", "t", y=thin)).pvalue == 1
    with pytest.warns(cvol.ModelWarning, match="On a bound"):
        d.score_test(fit("constant", "garch", "t", y=thin, fixed={"mu": 0}))


def test_a_result_is_immutable_and_readable():
    test = d.sign_bias(GARCH)
    assert pickle.loads(pickle.dumps(test)) == test
    assert test.part("sign") is test.parts[0]
    assert f"p-value {test.pvalue:.4g}\nNull: {test.null}.\n  sign: " in repr(test)
    with pytest.raises(dataclasses.FrozenInstanceError):
        test.pvalue = 1.0


@given(st.lists(st.integers(-1000, 1000), min_size=3, max_size=80).filter(np.ptp), st.data())
def test_correlations_are_bounded_and_ignore_direction_and_level(values, data):
    x, lags = np.array(values, dtype=float), data.draw(st.integers(1, len(values) - 1))
    for function in (d.acf, d.pacf):
        found = function(x, lags)
        assert len(found) == lags + 1
        assert found[0] == 1
        assert (np.abs(found[1:]) < 1).all()
        assert_allclose(function(1e4 - x[::-1], lags), found, atol=1e-8)
    assert d.box_pierce(x, lags).statistic <= d.ljung_box(x, lags).statistic
    assert d.acf(x, len(x) - 1)[1:].sum() == pytest.approx(-0.5)


@given(st.lists(st.integers(-1000, 1000), min_size=12, max_size=12).filter(np.ptp))
def test_edf_tests_give_probabilities_and_ignore_order(values):
    for function in EDF:
        for cdf in (None, stats.cauchy(scale=300).cdf):
            test = function(values, cdf=cdf)
            assert 0 <= test.pvalue <= 1
            assert_allclose(numbers(function(sorted(values), cdf=cdf)), numbers(test), atol=1e-4)


@pytest.mark.parametrize("parts", COMBINATIONS[::5], ids=str)
def test_every_kind_of_model_has_a_full_table_in_any_units(parts):
    model, params = build(*parts)
    y = path(model, params, 1500, seed=1)["return"]
    small, large = (quiet_fit(model, y * unit, hold_back=4).diagnostics() for unit in (1e-8, 1e8))
    assert small["pvalue"].between(0, 1).all()
    # A change of units mixes omega with EGARCH's beta or APARCH's delta, and so their own tests.
    mixed = {"egarch": ": beta", "aparch": ": delta"}.get(
        parts[1].partition("(")[0].removeprefix("fi"), "none"
    )
    kept = [label for label in small.index if mixed not in label]
    if parts[3] == "log-variance":  # and this term with mu
        kept.remove("Nyblom: in_mean")
    assert_allclose(small.loc[kept, "pvalue"], large.loc[kept, "pvalue"], atol=1e-3)
    assert ("Jarque-Bera of z" in small.index) == (parts[2] == "normal")


@pytest.mark.parametrize(
    ("currency", "first", "variance", "distribution"),
    [("GBP", 1200, "tgarch", "normal"), ("USD", 4200, "egarch", "t"), ("USD", 0, "aparch", "t")],
)
def test_a_residual_on_a_kink_leaves_the_table_the_same_in_any_units(
    currency, first, variance, distribution
):
    model, y = (
        cvol.Model("constant", variance, distribution),
        euro_returns()[currency].iloc[first:][:600],
    )
    found = quiet_fit(model, y)
    assert found.std_residuals.abs().min() < 1e-6
    results = [quiet_fit(model, y * unit) for unit in (1e-4, 0.01, 7, 100)]
    if variance != "aparch":  # each side of the kink, whichever the rounding here has reached
        results += [
            model.filter(y, {**found.params, "mu": found.params["mu"] + shift})
            for shift in (-1e-14, 1e-14)
        ]
    mixed = {"egarch": ["Nyblom: beta1"], "aparch": ["Nyblom: delta"]}.get(variance, [])
    expected = found.diagnostics()["pvalue"].drop(mixed)
    for result in results:
        assert_allclose(result.diagnostics()["pvalue"].drop(mixed), expected, atol=2e-5)


@pytest.mark.parametrize("form", ["variance", "volatility", "log-variance"])
def test_nyblom_takes_an_in_mean_term_of_a_constant_variance_with_mu(form):
    row = quiet_fit(cvol.Model("constant", "constant", in_mean=form), Y).diagnostics().loc["Nyblom"]
    plain = d.nyblom(cvol.Model("constant", "constant").fit(Y))
    assert [row["statistic"], row["pvalue"]] == pytest.approx([plain.statistic, plain.pvalue])
    assert "only their sum counts" in row["null"]


def test_the_advice_suits_the_model():
    params = {"mu": 0, "omega": 0.1, "alpha1": 0.02, "gamma1": 0.25, "beta1": 0.75}
    y = GJR.model.simulate(params, 5000, seed=0)["return"]
    plain, asymmetric, held = (
        fit("constant", variance, y=y, fixed=fixed).diagnostics().loc["Sign and size bias"]
        for variance, fixed in (("garch", None), ("gjr", None), ("gjr", {"gamma1": 0}))
    )
    assert plain["rejected"]
    assert "GJR or EGARCH" in plain["meaning"]
    assert not asymmetric["rejected"]
    assert "GJR" not in asymmetric["meaning"]
    assert "estimating gamma1" in held["meaning"]


def test_the_table_prints_in_full_within_a_terminal():
    table = GARCH.diagnostics(significance=0.01)
    assert isinstance(table, pd.DataFrame)
    assert table["rejected"].equals(table["pvalue"] < 0.01)
    text = str(table)
    assert max(map(len, text.splitlines())) <= 80
    assert "at the 1% level" in text
    assert all(label in text for label in table.index)
    meaning = table.loc["Jarque-Bera of z", "meaning"]
    assert meaning in " ".join(text.split())
    assert meaning in table._repr_html_()
    assert str(pickle.loads(pickle.dumps(table))) == text
    table["extra"] = 1
    assert "extra" in str(table)


def test_a_test_that_cannot_run_says_why():
    table = fit(y=Y.iloc[:120]).diagnostics()
    assert np.isnan(table.loc["Adjusted Pearson, 50 bins", "pvalue"])
    assert "Not computed. bins=50 is too many" in str(table)
    assert table.loc["Adjusted Pearson, 20 bins", "pvalue"] > 0
    assert "Nyblom" not in ALL_FIXED.diagnostics().index


def test_a_bare_import_reaches_the_package_without_scipy():
    code = (
        "import sys, cvol; print('diagnostics' in dir(cvol), hasattr(cvol, 'diagnostic'),"
        "cvol.diagnostics.acf([1.0, 2.0, 3.0], 2).tolist(), 'scipy' in sys.modules)"
    )
    assert fresh.output_of(code) == "True False [1.0, 0.0, -0.5] False\n"


@pytest.mark.parametrize(
    ("small", "large", "reason"),
    [
        ({"in_mean": "variance"}, {"dist": "t", "in_mean": "log-variance"}, "variance in its mean"),
        ({"variance": "ewma"}, {"variance": "arch(10)"}, "not a special case"),
        ({"variance": "igarch"}, {"variance": "garch(2,[2])"}, "only the first has beta1"),
        ({"variance": "ewma(estimated)"}, {"variance": "garch([2],1)"}, "decay"),
        ({"variance": "figarch(1,1,500)"}, {"variance": "figarch", "dist": "t"}, "truncations"),
    ],
)
def test_families_that_only_look_nested(small, large, reason):
    with pytest.raises(ModelError, match=reason):
        LR(*(cvol.Model(**options).fit(yen(2000)) for options in (small, large)))


def test_families_that_are_nested_under_other_names():
    ewma, garch, figarch = (
        cvol.Model(variance=name).fit(yen(2000)) for name in ("ewma", "garch", "figarch")
    )
    assert (LR(ewma, garch).df, LR(garch, figarch).df) == (3, 1)


def test_regressors_in_tests_of_parameters():
    model = cvol.Model(variance="arch(1)")
    both = model.fit(Y, x_mean=X)
    weights = pd.Series({"x_mean[trend]": 1, "x_mean[wave]": -1})
    variance = weights @ both.covariance().loc[weights.index, weights.index] @ weights
    expected = (weights @ both.params[weights.index]) ** 2 / variance
    assert d.wald(both, "x_mean[trend] - x_mean[wave]").statistic == pytest.approx(expected)
    with pytest.raises(ModelError, match="another regressor in each"):
        LR(model.fit(Y, x_mean=X["wave"].rename("trend")), both)
