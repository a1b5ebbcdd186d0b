"""cvol.compat beside arch itself, on the same data: fix, fit and their results."""

import datetime
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

from cvol import DataError, ModelWarning, compat
from cvol._core.garch.likelihood import Likelihood
from tests.support.cases import differences
from tests.support.compat_cases import DATES, X, Y, arch, both, quiet
from tests.support.wild import WILD

MEANS = [
    {"mean": "Zero"},
    {"mean": "AR", "lags": 2},
    {"mean": "AR", "lags": [1, 5], "hold_back": 20},
    {"mean": "ARX", "lags": 1, "x": X},
    {"mean": "HAR", "lags": [1, 5, 22]},
    {"mean": "HARX", "lags": [[1, 2], [1, 5]], "x": X["a"]},
    {"mean": "LS", "x": X.to_numpy()},
]
VOLATILITIES = [
    {},
    {"o": 1},
    {"p": 2, "o": 1, "q": 2},
    {"p": 0, "o": 1},
    {"p": 1, "o": 2},
    {"o": 1, "power": 1.0},
    {"power": 1.5},
    {"vol": "ARCH", "p": 3},
    {"vol": "HARCH", "p": [1, 5, 22]},
    {"vol": "EGARCH"},
    {"vol": "EGARCH", "p": 2, "o": 1},
    {"vol": "APARCH"},
    {"vol": "APARCH", "p": 2, "o": 1},
    {"vol": "FIGARCH"},
    {"vol": "FIGARCH", "p": 0, "power": 1.0},
    {"vol": "FIGARCH", "q": 0},
    {"vol": "Constant"},
]
DISTRIBUTIONS = [
    {"o": 1, "dist": "t"},
    {"o": 1, "dist": "skewt"},
    {"o": 1, "dist": "ged"},
    {"vol": "EGARCH", "o": 1, "dist": "studentst"},
    {"vol": "APARCH", "o": 1, "dist": "skewstudent"},
    {"o": 1, "power": 1.0, "dist": "generalized error", "mean": "AR", "lags": 1},
]
CASES = [*MEANS, *VOLATILITIES, *DISTRIBUTIONS]


def label(options):
    return ",".join(f"{name}={value}" for name, value in options.items() if name != "x")


def assert_same_run(ours, theirs):
    assert ours.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-8)
    assert (ours.nobs, ours.num_params) == (theirs.nobs, theirs.num_params)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=1e-7)
    assert_series_equal(ours.params, theirs.params, rtol=1e-12)
    for name in ("conditional_volatility", "resid", "std_resid"):
        mine, peer = getattr(ours, name), getattr(theirs, name)
        assert type(mine) is type(peer)
        assert_allclose(mine, peer, rtol=0, atol=1e-8)
        if isinstance(peer, pd.Series):
            # assert_series_equal would compare the values again, one at a time.
            assert_series_equal(mine[:3], peer[:3])
            assert_index_equal(mine.index, peer.index)


def assert_same_or_better(ours, theirs):
    gain = ours.loglikelihood - theirs.loglikelihood
    assert ours.convergence_flag == 0
    assert gain > -1e-6
    if gain < 1e-4:
        assert_series_equal(ours.params, theirs.params, rtol=0.01, atol=2e-3)


@pytest.mark.parametrize("options", CASES, ids=label)
def test_fix_agrees_and_fit_is_as_good(options):
    ours, theirs = both(Y, **options)
    reference = quiet(theirs.fit, disp="off")
    assert_same_run(ours.fix(reference.params), reference)
    fit = ours.fit(disp="off")
    assert_same_or_better(fit, reference)
    assert theirs.fix(fit.params).loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-8)
    assert (ours.name, ours.volatility.name) == (theirs.name, theirs.volatility.name)
    assert ours.distribution.name == theirs.distribution.name
    assert (fit.rsquared, fit.rsquared_adj) == pytest.approx(
        (reference.rsquared, reference.rsquared_adj), abs=1e-4
    )


def test_the_search_looks_into_the_cusps_of_a_low_power():
    ours, theirs = both(Y[50:350], power=0.7)
    assert_same_or_better(ours.fit(disp="off"), quiet(theirs.fit, disp="off"))


def test_a_higher_likelihood_with_an_unstable_filter_is_told_of():
    ours, theirs = both(Y[500:700], vol="egarch", o=1)
    with pytest.warns(ModelWarning, match="higher where the filter is unstable"):
        fit = ours.fit(disp="off")
    assert fit.convergence_flag == 0
    assert theirs.fix(fit.params).loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-8)


@pytest.mark.parametrize("options", VOLATILITIES + DISTRIBUTIONS, ids=label)
def test_the_gradient_is_that_of_the_likelihood(options):
    fit = compat.arch_model(Y[:300], **options).fit(disp="off", show_warning=False)._fit
    theta = 0.97 * fit._theta + 0.003
    function = Likelihood(fit._setup.filter()).value_and_gradient
    expected = differences(lambda point: function(point)[0], theta)
    assert_allclose(function(theta)[1], expected, rtol=1e-5, atol=1e-4)


@WILD
@given(
    p=st.integers(1, 3),
    o=st.integers(0, 3),
    q=st.integers(0, 2),
    vol=st.sampled_from([("garch", 2.0), ("garch", 0.7), ("egarch", 2.0), ("aparch", 2.0)]),
    first=st.integers(0, 200),
    count=st.integers(30, 300),
    seed=st.integers(0, 1000),
)
@settings(max_examples=30)
def test_fix_agrees_at_any_orders_rows_and_parameters(p, o, q, vol, first, count, seed):
    o = min(o, p) if vol[0] == "aparch" else o
    ours, theirs = both(Y, mean="ar", lags=1, vol=vol[0], power=vol[1], p=p, o=o, q=q, dist="skewt")
    weights = np.random.default_rng(seed).uniform(0.02, 0.12, 3 + p + o + q)
    params = [*weights, *[1.3] * (vol[0] == "aparch"), 4 + seed / 100, seed / 1000 - 0.5]
    rows = first, first + count
    assert_same_run(ours.fix(params, *rows), theirs.fix(params, *rows))


@pytest.mark.parametrize(
    "build",
    [
        lambda m: m.ARX(Y, X, [1, 3], False, volatility=m.ARCH(2), distribution=m.StudentsT()),
        lambda m: m.HARX(Y, lags=[1, 5, 22], use_rotated=True),
        lambda m: m.LS(Y, X.assign(one=1.0), constant=False),
        lambda m: m.ConstantMean(Y, volatility=m.APARCH(2, 2, 1, delta=1.5, common_asym=True)),
        lambda m: m.ZeroMean(Y, 10, m.FIGARCH(truncation=50), m.GeneralizedError()),
    ],
)
def test_models_built_from_classes(build):
    ours, reference = build(compat), quiet(build(arch.univariate).fit, disp="off")
    assert_same_run(ours.fix(reference.params), reference)
    fit = ours.fit(disp="off")
    assert_same_or_better(fit, reference)
    assert (fit.rsquared, fit.rsquared_adj) == pytest.approx(
        (reference.rsquared, reference.rsquared_adj), abs=1e-4
    )


@pytest.mark.parametrize("cov_type", ["robust", "classic"])
@pytest.mark.parametrize(
    "options",
    [{"dist": "skewt"}, {"mean": "ar", "lags": 1}, {"mean": "ls", "x": X, "vol": "constant"}],
    ids=label,
)
def test_inference(options, cov_type):
    ours, theirs = both(Y, **options)
    fit = ours.fit(disp="off", cov_type=cov_type)
    reference = theirs.fit(disp="off", cov_type=cov_type, starting_values=fit.params)
    for name in ("std_err", "tvalues"):
        assert_series_equal(getattr(fit, name), getattr(reference, name), rtol=3e-3)
    assert_series_equal(fit.pvalues, reference.pvalues, atol=1e-3)
    assert_frame_equal(fit.conf_int(0.1), reference.conf_int(0.1), rtol=3e-3, atol=2e-4)
    units = np.outer(reference.std_err, reference.std_err)
    assert_frame_equal(fit.param_cov / units, reference.param_cov / units, atol=6e-3)


@pytest.mark.parametrize(
    "y",
    [Y.to_numpy(), list(Y), Y.to_frame(), Y.rename(None), Y.rename("a rather long name")],
    ids=["array", "list", "frame", "unnamed", "long name"],
)
def test_kinds_of_input(y):
    ours, theirs = both(y, mean="ar", lags=1)
    params = [0.02, 0.1, 0.03, 0.1, 0.85]
    assert_same_run(ours.fix(params), theirs.fix(params))
    assert_frame_equal(ours.fix(params).forecast().mean, theirs.fix(params).forecast().mean)


@pytest.mark.parametrize(
    ("y", "first_obs", "last_obs"),
    [
        (Y, 100, 700),
        (Y, -600, -1),
        (Y, np.int64(3), None),
        (Y, "2010-03", "2012-06-30"),
        (Y, datetime.datetime(2010, 2, 6), pd.Timestamp("2012-06-29")),
        (Y, datetime.date(2010, 2, 8), np.datetime64("2012-06-29")),
        (Y.tz_localize("America/New_York"), "2010-03-01", "2012-06-30"),
        (Y.to_period("D"), "2010-03-01", pd.Period("2012-06-29", "D")),
        (Y.set_axis(pd.period_range("1950-01", periods=len(Y), freq="M")), "1955-03", "2010-06-30"),
    ],
)
def test_first_and_last_observations(y, first_obs, last_obs):
    rows = {"first_obs": first_obs, "last_obs": last_obs}
    ours, theirs = both(y, mean="ar", lags=2, hold_back=3, vol="arch")
    fit, reference = ours.fit(disp="off", **rows), theirs.fit(disp="off", **rows)
    assert (fit.fit_start, fit.fit_stop) == (reference.fit_start, reference.fit_stop)
    assert_same_or_better(fit, reference)
    assert_same_run(ours.fix(reference.params, **rows), reference)


@pytest.mark.parametrize("factor", [1e-4, 0.01, 1, 1000])
def test_rescale(factor):
    ours, theirs = both(Y * factor, mean="ar", lags=1, rescale=True)
    fit, reference = ours.fit(disp="off"), theirs.fit(disp="off")
    assert fit.scale == pytest.approx(reference.scale)
    assert_same_or_better(fit, reference)
    assert_same_run(ours.fix(reference.params), reference)
    assert ours.fit(disp="off").scale == fit.scale


@pytest.mark.parametrize("options", [{"o": 1}, {"vol": "egarch"}, {"vol": "aparch"}], ids=label)
def test_without_rescaling_the_fit_is_the_same_in_any_units(options):
    small, usual = (compat.arch_model(Y * k, **options).fit(disp="off") for k in (1e-3, 1))
    assert_allclose(1e3 * small.conditional_volatility, usual.conditional_volatility, rtol=1e-5)


@pytest.mark.parametrize("options", [{"power": 1.0}, {"vol": "egarch"}], ids=label)
def test_backcast_and_starting_values(options):
    ours, theirs = both(Y, **options)
    choices = {"disp": False, "backcast": 9.0, "starting_values": np.array([0, 0.05, 0.1, 0.8])}
    fit, reference = ours.fit(**choices), theirs.fit(**choices)
    assert_same_or_better(fit, reference)
    assert fit.conditional_volatility.iloc[0] > 2


def test_a_result_outlives_changes_to_its_model_and_pickles():
    model = compat.arch_model(Y, dist="t")
    fit = model.fit(disp="off", last_obs=500)
    expected = fit.forecast(horizon=2).variance
    model.volatility, model.distribution = compat.EGARCH(), compat.Normal()
    assert model.fit(disp="off").model.volatility.name == "EGARCH"
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        assert_frame_equal(result.forecast(horizon=2).variance, expected)


@pytest.mark.parametrize(
    ("dist", "shapes"), [("normal", None), ("t", [5]), ("skewt", [6, -0.3]), ("ged", [1.3])]
)
def test_distributions(dist, shapes):
    ours, theirs = (model.distribution for model in both(Y, dist=dist))
    levels = [0.001, 0.05, 0.5, 0.99]
    assert_allclose(ours.ppf(levels, shapes), theirs.ppf(levels, shapes), atol=1e-9)
    assert ours.ppf(0.01, shapes) == pytest.approx(theirs.ppf(0.01, shapes))
    assert_allclose(ours.cdf(Y[:20], shapes), theirs.cdf(Y[:20], shapes), atol=1e-12)
    assert ours.parameter_names() == theirs.parameter_names()


def test_what_is_printed(capsys):
    model = compat.arch_model(Y, dist="t")
    model.fit(disp="off")
    assert capsys.readouterr().out == ""
    fit = model.fit(update_freq=0)
    assert capsys.readouterr().out == f"Converged: log-likelihood {fit.loglikelihood:.6f}.\n"
    model.fit(update_freq=5)
    assert "no iterations" in capsys.readouterr().out
    row = next(line for line in fit.summary().as_text().splitlines() if line.startswith("beta[1]"))
    expected = [x["beta[1]"] for x in (fit.params, fit.std_err, fit.tvalues, fit.pvalues)]
    expected += list(fit.conf_int().loc["beta[1]"])
    assert [float(cell) for cell in row.split()[1:]] == pytest.approx(expected, rel=5e-3)
    assert "not estimated" in repr(model.fix(fit.params))
    assert "<b>" not in compat.arch_model(Y.rename("<b>")).fit(disp=0).summary().as_html()


def test_plot():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    fit = compat.arch_model(Y).fit(disp="off")
    figure = fit.plot(annualize="D")
    upper, lower = (ax.lines[0].get_ydata() for ax in figure.axes)
    assert_allclose(upper, fit.std_resid)
    assert_allclose(lower, 252**0.5 * fit.conditional_volatility)
    pyplot.close(figure)


def test_warnings_name_the_date_and_show_warning_hides_only_those_of_the_search():
    halted = Y.where(Y.index < Y.index[-30], 0.0)
    with pytest.warns(UserWarning, match=f"from {Y.index[-30].date()}"):
        compat.arch_model(halted).fit(disp="off", show_warning=False, first_obs=100)
    with pytest.warns(UserWarning, match="Only 50"):
        compat.arch_model(Y).fit(disp="off", last_obs=50)
    with warnings.catch_warnings(action="error"):
        compat.arch_model(Y).fit(disp="off", last_obs=50, show_warning=False)


def test_threads_that_share_a_model_keep_their_own_windows():
    model = compat.arch_model(Y, o=1, dist="t")

    def job(first):
        fit = model.fit(disp="off", first_obs=first, last_obs=first + 500)
        return fit.fit_stop, fit.loglikelihood, fit.forecast().variance.iloc[0, 0]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(job, range(0, 256, 4))) == list(map(job, range(0, 256, 4)))


def test_a_scenario_made_by_editing_params_leaves_the_result_alone():
    fit = compat.arch_model(Y).fit(disp="off")
    usual, text = fit.forecast().variance, str(compat.arch_model(Y).fit(disp="off").summary())
    fit.params["omega"] *= 10
    assert fit.forecast(fit.params).variance.iloc[0, 0] > usual.iloc[0, 0]
    assert_frame_equal(fit.forecast().variance, usual)
    assert str(fit.summary()) == text


@pytest.mark.parametrize("index", [DATES.to_period("D"), pd.Index(DATES.date), DATES.astype(str)])
def test_regressors_on_other_dates_of_any_kind_are_refused(index):
    y, x = Y.set_axis(index), X.set_axis(index)
    assert compat.arch_model(y, X, mean="LS").num_params == 3
    with pytest.raises(DataError, match="different dates"):
        compat.arch_model(y, x[::-1], mean="LS")
