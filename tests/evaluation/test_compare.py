"""`compare` against loops over single fits, and its checks of the two inputs."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from cvol import DataError, DataWarning, ModelError, ModelWarning, evaluation
from tests.support import shared
from tests.support.series_cases import spy_measures

WINDOW = 500
QUICK = {"window": WINDOW, "refit_every": 200}


def simulated(count=800, seed=3):
    """Return returns and their five-minute realized variance, under a persistent volatility."""
    random = np.random.default_rng(seed)
    logs = np.zeros(count)
    for day in range(1, count):
        logs[day] = 0.97 * logs[day - 1] + 0.22 * random.normal()
    moves = 0.01 * np.exp(logs / 2)[:, None] * random.normal(size=(count, 78)) / 78**0.5
    days = pd.bdate_range("2015-01-01", periods=count)
    table = {
        "rv": (moves**2).sum(axis=1),
        "bipower": np.pi / 2 * np.abs(moves[:, 1:] * moves[:, :-1]).sum(axis=1),
        "quarticity": 26 * (moves**4).sum(axis=1),
    }
    return pd.Series(moves.sum(axis=1), days), pd.DataFrame(table, days)


RETURNS, TABLE = simulated()
RV = TABLE["rv"]


@pytest.fixture(scope="module")
def result():
    return cvol.compare(["garch", "arch(1)", "har+log", "arma+log"], RETURNS, RV, **QUICK)


def by_hand(model, days):
    if isinstance(model, cvol.Model):
        inputs = {"realized": RV[days]} if "realgarch" in repr(model) else {}
        return lambda params=None: (
            model.fit(RETURNS[days], **inputs)
            if params is None
            else model.filter(RETURNS[days], params, **inputs)
        )
    data, inputs = (TABLE if isinstance(model, cvol.HAR) else RV)[days], {}
    inputs = {"returns": RETURNS[days]} if getattr(model, "leverage", ()) else {}
    return lambda params=None: (
        model.fit(data, **inputs) if params is None else model.filter(data, params, **inputs)
    )


@pytest.mark.parametrize("horizon", [1, 3])
def test_each_forecast_is_that_of_a_fit_to_the_days_before(horizon):
    models = {
        "gjr": cvol.Model("ar(1)", "gjr", "t"),
        "tgarch": cvol.Model(variance="tgarch"),
        "realized": cvol.Model(variance="realgarch"),
        "har": cvol.HAR(jumps=True, leverage=True, transform="log"),
        "arma": cvol.ARIMA(1, 0, 1, transform="sqrt"),
    }
    days = slice(WINDOW + 25)
    found = cvol.compare(models, RETURNS[days], TABLE[days], WINDOW, horizon, paths=2000)
    assert list(found.forecasts.index) == list(RV.index[WINDOW : WINDOW + 26 - horizon])
    for day in (WINDOW, WINDOW + 25 - horizon):
        assert found.proxy[RV.index[day]] == pytest.approx(RV[day : day + horizon].sum())
        for name, model in models.items():
            fit = by_hand(model, slice(day - WINDOW, day))()
            ahead = fit.forecast(horizon, **{"paths": 2000} if isinstance(fit, cvol.Fit) else {})
            assert found.forecasts[name][RV.index[day]] == pytest.approx(
                ahead.variance.sum(), rel=2e-4
            )


def test_between_refits_the_filter_runs_on():
    models = [cvol.Model(), cvol.HAR(transform="log")]
    found = cvol.compare(models, RETURNS, RV, WINDOW, 2, refit_every=100, expanding=True)
    for model, column in zip(models, found.forecasts.T.to_numpy(), strict=True):
        params = by_hand(model, slice(600))().params
        ahead = by_hand(model, slice(640))(params).forecast(2)
        assert column[140] == pytest.approx(ahead.variance.sum(), rel=5e-3)
    assert list(found.forecasts) == ["garch(1,1)", "HAR(transform='log')"]


def test_no_forecast_sees_its_own_day():
    models, day = ["gjr", "realgarch", "har+log+leverage", "arfimax(0,0)+log", "arma+log"], 700
    options = {"window": WINDOW, "horizon": 2, "refit_every": 100, "rescale": True}
    returns, rv = RETURNS.copy(), RV.copy()
    returns.iloc[day], rv.iloc[day] = -0.08, 0.005
    before = cvol.compare(models, RETURNS, RV, **options).forecasts
    after = cvol.compare(models, returns, rv, **options).forecasts
    known = day - WINDOW + 1
    pd.testing.assert_frame_equal(before[:known], after[:known], rtol=1e-9, atol=0)
    assert (after.iloc[known] > 1.2 * before.iloc[known]).all()


def test_the_table_is_what_the_separate_functions_give(result):
    table, proxy, forecasts = result.table, result.proxy, result.forecasts
    ratios = forecasts.rdiv(proxy, axis=0)
    losses = ratios - np.log(ratios) - 1
    pd.testing.assert_frame_equal(result.losses, losses)
    assert list(table.index) == list(losses.mean().sort_values().index)
    assert table["hmae"].to_dict() == pytest.approx((1 - ratios).abs().mean().to_dict())
    assert table["hrmse"].to_dict() == pytest.approx((((1 - ratios) ** 2).mean() ** 0.5).to_dict())
    second = table.index[1]
    dm = evaluation.diebold_mariano(losses[second], losses[result.best])
    assert table["dm_pvalue"][second] == pytest.approx(dm.pvalue)
    assert (
        table["spa_pvalue"][second] == evaluation.spa(result.losses[second], result.losses).pvalue
    )
    included = evaluation.model_confidence_set(result.losses).included
    assert set(table.index[table["in_mcs"]]) == set(included)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).table, table)


def test_the_models_that_see_the_measure_win_where_they_should(result):
    assert result.best in ("har+log", "arma+log")
    assert result.table.index[-1] == "arch(1)"
    assert not result.table["in_mcs"]["arch(1)"]
    assert "300 forecasts over 1 period(s)" in str(result)


@settings(max_examples=4)
@given(scale=st.floats(0.01, 1e4), workers=st.integers(1, 3))
def test_units_and_workers_change_no_verdict(result, scale, workers):
    models = list(result.forecasts)
    other = cvol.compare(models, scale * RETURNS, scale**2 * RV, workers=workers, **QUICK)
    np.testing.assert_allclose(other.forecasts, scale**2 * result.forecasts, rtol=1e-5)
    np.testing.assert_allclose(other.table["mcs_pvalue"], result.table["mcs_pvalue"], atol=1e-3)


def test_without_a_measure_the_proxy_is_the_squared_return():
    returns = RETURNS.copy()
    returns.iloc[-5] = 0
    found = cvol.compare({"a": "garch", "same": "garch", "b": "ewma"}, returns, **QUICK)
    np.testing.assert_allclose(found.proxy, returns[WINDOW:] ** 2)
    assert found.table.columns[0] == "qlike_raw"
    assert found.table["mcs_pvalue"]["a"] == found.table["mcs_pvalue"]["same"]


def test_a_measure_of_part_of_the_day_is_noticed_and_rescaled(result):
    models = list(result.forecasts)
    with pytest.warns(DataWarning, match="leaves out the night.*rescale=True"):
        cvol.compare(models, RETURNS, 0.55 * RV, **QUICK)
    found = cvol.compare(models, RETURNS, 0.55 * RV, rescale=True, **QUICK)
    factor = RETURNS[:WINDOW].var(ddof=0) / RV[:WINDOW].mean()
    expected = result.forecasts * [1, 1, factor, factor]
    assert (found.rescale_factor, result.rescale_factor) == pytest.approx((factor / 0.55, 1))
    np.testing.assert_allclose(found.proxy, factor * result.proxy)
    np.testing.assert_allclose(found.forecasts, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("returns", "realized", "message"),
    [
        (100 * RETURNS, RV, "divide them by 100"),
        (RETURNS, 1e4 * RV, "divide it by 10,000"),
        (RETURNS, 252 * RV, "annualised|daily variance"),
        (RETURNS, RV**0.5, "not on one scale"),
        (RETURNS, np.log(RV), "cannot be negative"),
        (RETURNS, RV.drop(RV.index[9]), "1 day.s. have no realized measure.*2015-01-14"),
        (RETURNS.drop(RV.index[9]), RV, "no return.*2015-01-14.*common_days"),
        (RETURNS, RV.mask(RV.index == "2015-01-14"), "NaN at 2015-01-14"),
        (RETURNS, RV.shift(2000, "D"), "no day in common"),
        (RETURNS, RV[::-1], "newest first"),
        (RETURNS, RV.to_numpy()[1:], "800 returns and 799"),
        (RETURNS[1:].reset_index(drop=True), RV.reset_index(drop=True), "799 returns and 800"),
        (RETURNS, TABLE.rename(columns={"rv": "x"}), "measure="),
        (RETURNS, TABLE.assign(symbol=["A", "B"] * 400), "2 symbols"),
        (RETURNS[:WINDOW], RV, "nothing to forecast"),
    ],
)
def test_inputs_that_do_not_match_are_refused(returns, realized, message):
    with pytest.raises(DataError, match=message):
        cvol.compare(["garch", "har"], returns, realized, **QUICK)


def test_subtler_mismatches_are_warned_of():
    returns, table = simulated(3000, seed=4)
    # A daily shock to the variance, as real measures show, tells a day from its neighbours.
    shocks = np.exp(np.random.default_rng(0).normal(-0.25, 0.7, len(returns)))
    returns, rv = 100 * returns * shocks**0.5, 1e4 * table["rv"] * shocks
    options = {"window": 2900, "refit_every": 100, "rescale": True}
    cvol.compare(["garch", "har+log"], returns, rv, **options)
    for wrong, message in [
        (rv.shift(1), "day after"),
        (rv.shift(-1), "day before"),
        (rv**0.5, "seems to be a volatility"),
    ]:
        with pytest.warns(DataWarning, match=message):
            cvol.compare(["garch", "har+log"], returns, wrong, **options)


@pytest.mark.parametrize(("days", "message"), [(1, "day after"), (-1, "day before")])
def test_a_shift_of_spys_measure_is_noticed(days, message):
    table = spy_measures()
    returns, options = cvol.log_returns(table["close"]), {"rescale": True, "refit_every": 500}
    with pytest.warns(DataWarning, match=message):
        cvol.compare(["ewma", "har+log"], returns, table["rv"].shift(days), **options)


def test_weekly_returns_are_not_set_against_a_days_measure():
    options = {"window": 100, "rescale": True, "common_days": True}
    for returns, realized in [
        (RETURNS.resample("W-FRI").sum(), RV),
        (RETURNS, RV.resample("W-FRI").sum()),
    ]:
        with pytest.raises(DataError, match="weekly"):
            cvol.compare(["garch", "har"], returns, realized, **options)


def test_other_slips_are_named():
    with pytest.raises(DataError, match="seem to be prices"):
        cvol.compare(["garch", "har"], 100 * np.exp(RETURNS.cumsum()), RV, **QUICK)
    with pytest.raises(DataError, match="window=25 is too short"):
        cvol.compare(["har", "garch"], RETURNS, RV, window=25)


def test_the_same_days_however_they_are_given(result):
    models = list(result.forecasts)
    closes = RETURNS.set_axis((RV.index + pd.Timedelta("16h")).tz_localize("America/New_York"))
    earlier = pd.concat([pd.Series(1e-4, pd.bdate_range(end="2014-12-31", periods=9)), RV])
    for returns, realized, options in [
        (closes, earlier, {}),
        (RETURNS.to_period("D"), TABLE.rename(columns={"rv": "x"}), {"measure": "x"}),
        (np.append(np.nan, RETURNS), np.append(1e-4, RV), {}),
        (RETURNS, RV.resample("D").mean(), {"common_days": True}),
    ]:
        found = cvol.compare(models, returns, realized, **options, **QUICK)
        np.testing.assert_allclose(found.forecasts, result.forecasts, rtol=1e-9)


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (["garch"], {}, "two or more"),
        ("garch", {}, "two or more"),
        (["garch", "garch"], {}, "twice"),
        (["garch", "har"], {}, "har needs a realized measure"),
        (["garch", "realgarch"], {}, "needs a realized measure"),
        (["garch", "gjr"], {"rescale": True}, "describe realized="),
        (["garch", "gjr+log"], {}, "cannot take 'log'"),
        (["garch", "gjr+t+ged"], {}, "cannot take 'ged'"),
        (["garch", "magic"], {}, "not known"),
        (["garch", cvol.GJR()], {}, "no model"),
        (["garch", "har+jumps"], {"realized": RV}, r"har\+jumps needs the column 'bipower'"),
        (["garch", "gjr"], {"realized": 750}, "mean window=750"),
        (["garch", "gjr"], {"loss": "rmse"}, "loss"),
    ],
)
def test_wrong_options_are_named(models, options, message):
    with pytest.raises(ModelError, match=message):
        cvol.compare(models, RETURNS, **options, **QUICK)


def test_text_forms_are_the_objects():
    forms = {
        "EGARCH(1,1) + t + zero": cvol.Model("zero", "egarch", "t"),
        "har(1,10)+sqrt+jumps": cvol.HAR((1, 10), jumps=True, transform="sqrt"),
        "arfimax+log": cvol.ARFIMAX(1, 1, transform="log"),
        "arima(0,1,2)+log": cvol.ARIMA(0, 1, 2, transform="log"),
        "arfimax(1,0)+log+ged": cvol.ARFIMAX(1, 0, dist="ged", transform="log"),
    }
    by_text = cvol.compare(list(forms), RETURNS, TABLE, 780, refit_every=20).forecasts
    by_object = cvol.compare(forms, RETURNS, TABLE, 780, refit_every=20).forecasts
    pd.testing.assert_frame_equal(by_text, by_object)


def test_too_few_days_leave_the_tests_out():
    with pytest.warns(ModelWarning, match="tests are left out"):
        table = cvol.compare(["garch", "har+log"], RETURNS, RV, 795).table
    assert table["mcs_pvalue"].isna().all()
    assert table["in_mcs"].all()


def test_a_day_that_one_model_misses_is_dropped_for_all():
    returns = RETURNS.copy()
    returns.iloc[:100] = 0
    with pytest.warns((DataWarning, ModelWarning)) as caught:
        found = cvol.compare(["garch", "ewma"], returns, window=100, refit_every=350)
    assert any("350 day(s) have no forecast" in str(x.message) for x in caught)
    assert len(found.forecasts) == found.table["failed"]["garch"] == 350


def test_plots(result):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    lines = result.plot().axes[0].lines
    gaps = result.losses["arch(1)"] - result.losses[result.best]
    assert lines[-1].get_ydata()[-1] == pytest.approx(gaps.sum())
    assert lines[-1].get_linestyle() == "--"
    lines = result.plot("forecasts").axes[0].lines
    np.testing.assert_allclose(lines[1].get_ydata() ** 2, result.forecasts[result.best])
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning")
@pytest.mark.study
def test_the_docs_give_huangs_comparison_as_it_comes_out(monkeypatch, capsys):
    root = Path(__file__).parents[2]
    file = shared.path("data/realized/spy_realized_measures.csv")
    monkeypatch.setattr(sys, "argv", ["", str(file)])
    runpy.run_path(str(root / "examples/huang_study.py"))
    rows = [x.split() for x in capsys.readouterr().out.splitlines()[3:11]]
    page = (root / "docs/compare.md").read_text()
    for name, hmae, *_ in rows:
        shown = page.split(f"| `{name}` | ")[1].split(" |")[0]
        assert float(shown) == pytest.approx(float(hmae), abs=2e-3)
