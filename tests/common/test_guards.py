"""Splits, bad prints and implausible risk figures draw a warning with a date, at every door."""

import json
import pickle
import warnings
from itertools import cycle, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from benchmarks import guards as study
from cvol import multivariate as mv
from cvol._core.statistics.watch import Watch
from cvol.cli import main
from tests.common.cases import FITTED, every
from tests.support import shared

GJR, EGARCH = (cvol.Model("constant", variance, "t") for variance in ("gjr", "egarch"))
RATES = cvol.datasets.euro_rates()
EURO = cvol.log_returns(RATES)
PAIR = EURO[["USD", "JPY"]].iloc[-600:]
DOLLAR = PAIR["USD"]
FRANC = EURO["CHF"][:"2015-01-15"].iloc[-1000:]  # to the day on which its floor was dropped
LAST = "2024-12-31"
ABSURD = r"VaR after 2015-01-15 is implausibly high.*cvol\.Ensemble\(\)"


def told(function, *arguments, **options):
    """Return the result, and each warning as its class and its text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, "\n".join(f"{x.category.__name__}: {x.message}" for x in caught)


def says(text, pattern):
    return pd.Series(text, dtype=object).str.contains(pattern).any()


def changed(returns, factor, row=-1):
    """The log returns, were the price multiplied by a factor from this row on."""
    result = returns.copy()
    result.iloc[row] += np.log(factor)
    return result


def copies(item, folder):
    cvol.save(item, folder / "item.json")
    return item, cvol.load(folder / "item.json"), pickle.loads(pickle.dumps(item))


def spy():
    return cvol.read_table(shared.path("data/events/spy.csv")).iloc[:, 0]


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1 / 2, "2:1 split"),
        (1 / 3, "3:1 split"),
        (1 / 4, "4:1 split"),
        (2 / 3, "3:2 split"),
        (10, "1:10 reverse split"),
        (100, "100-fold"),
        (1 / 100, "100-fold"),
    ],
)
@pytest.mark.parametrize("row", [-1, -4, 300, 0])
def test_a_split_is_named_with_its_date_and_ratio_in_any_kind_of_returns(factor, words, row):
    logs = changed(DOLLAR, factor, row)
    for returns in (logs, 100 * logs, np.expm1(logs), 100 * np.expm1(logs)):
        fit, text = told(cvol.Model("zero", "ewma").fit, returns)
        assert says(text, f"DataWarning: The return .* at {logs.index[row].date()} .*{words}")
        assert says(fit.warnings, words)


@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_print_that_is_undone_is_one_warning_in_any_units(scale):
    returns = scale * changed(changed(DOLLAR, 1.2, 300), 1 / 1.2, 301)
    (text,) = told(GJR.fit, returns.to_numpy())[0].warnings
    assert says(text, "at row 300 .* undone at row 301.* bad print")


@pytest.mark.parametrize("volatility", [0.001, 0.0173, 0.04, 0.1])
@pytest.mark.parametrize("whole", [1, 100])
def test_a_state_tells_a_split_at_any_volatility(volatility, whole, tmp_path):
    state = GJR.fit(whole * volatility * DOLLAR / DOLLAR.std()).state()
    with pytest.raises(cvol.DataWarning):  # as an error, it changes nothing
        state.update(whole * np.log(0.5), "2025-01-02")
    assert (state.nobs, state.warnings) == (len(DOLLAR), [])
    assert says(told(state.update, whole * np.log(0.5), "2025-01-02")[1], "2025-01-02 .*2:1 split")
    told(state.update, 0.001)
    assert all(says(item.warnings, "2025-01-02 .*2:1 split") for item in copies(state, tmp_path))


def test_changes_in_basis_points_or_yen_and_real_crashes_are_no_splits():
    for changes in (1e4 * RATES["GBP"].diff(), RATES["JPY"].diff(), EURO["CHF"], EURO["AUD"]):
        assert not says(["", *told(GJR.fit, changes)[0].warnings], "The return")


@pytest.mark.parametrize("point", [0.01, 1])
def test_a_large_cut_in_a_yield_is_no_split(point):
    changes = point * np.round(6 * DOLLAR / DOLLAR.std())
    state = GJR.fit(changes).state()
    state.update(-50.0 * point)
    changes.iloc[300] = -50 * point
    assert state.warnings == GJR.fit(changes).warnings == []


@pytest.mark.parametrize("percent", [False, True])
@pytest.mark.parametrize(("row", "ratio"), [(300, 10), (-1, 4)])
def test_cvol_s_own_returns_have_known_units_however_wild(percent, row, ratio):
    prices = np.exp((0.2 * DOLLAR / DOLLAR.std()).cumsum())
    prices.iloc[row:] /= ratio
    texts = told(GJR.fit, cvol.log_returns(prices, percent=percent))[0].warnings
    assert says(texts, f"The return .* at {prices.index[row].date()} .* split or a bad print")
    assert not says(texts, "simple")


def test_nor_is_a_peg_in_percent_taken_for_fractions():
    prices = np.exp((0.0003 * DOLLAR / DOLLAR.std()).cumsum())
    prices.iloc[300:] *= 0.993
    assert not says(
        ["", *told(GJR.fit, cvol.log_returns(prices, percent=True))[0].warnings], "split"
    )


def test_turmoil_hides_no_split():
    dow = shared.table("dow30_daily.csv")
    doge = cvol.log_returns(cvol.read_table(shared.path("data/events/coins.csv"))["DOGE"])
    for returns, factor, day in (
        (dow["INTC"][:"2001-05-01"][-1000:], 2 / 3, "2001-05-01"),
        (doge[:"2021-05-20"], 2, "2021-05-20"),
        (doge[:"2021-05-20"], 1 / 2, "2021-05-20"),
        (dow["GM"], 1 / 2, "2008-10-08"),
    ):
        row = returns.index.get_loc(day)
        split = changed(returns, factor, row)
        assert says(told(GJR.fit, split)[1], f"The return .* at {day} .*split")
        state = told(GJR.fit, split[:row])[0].state()
        assert says(told(state.update, split.iloc[row], day)[1], f"The return .* at {day} .*split")


def test_noise_in_percent_and_an_old_jump_draw_no_false_alarm():
    ticks = pd.read_csv(shared.path("data/returns/dem_usd_10min.csv")).iloc[:, -1]
    assert "The return" not in told(GJR.fit, ticks)[1]
    oil = cvol.read_table(shared.path("data/events/wti_below_zero.csv")).iloc[:, 0].diff()
    for model in (GJR, cvol.Model(dist="t")):
        (text,) = told(model.fit, oil)[0].warnings
        assert says(text, "2020-04-20 .* undone at 2020-04-21")


def test_a_jump_that_the_market_has_forgotten_need_not_be_in_the_var():
    returns = changed(changed(DOLLAR, 1.3, -51), 1 / 1.3, -50)
    params = {"omega": DOLLAR.var() / 4, "alpha1": 0.05, "beta1": 0.7}
    assert "ModelWarning" not in told(cvol.Model("zero", "garch").filter, returns, params)[1]


def test_a_comparison_names_the_model_whose_forecasts_explode():
    returns = EURO["CHF"][:"2015-03-01"][-1100:]
    text = told(cvol.compare, {"wild": EGARCH, "tame": GJR}, returns, refit_every=20)[1]
    assert says(text, r"ModelWarning: .*egarch.* implausibly high.*2015-01-16.*Ensemble")
    assert not says(text, "gjr.*implausibly")


def test_a_drift_that_takes_a_long_var_to_nothing_is_flagged():
    rising = DOLLAR[-300:] + 0.25 * DOLLAR.std()
    book, options = cvol.fit_many(GJR, rising.to_frame()), {"horizon": 120, "paths": 2000}
    fit = book["USD"]
    for figure in (fit.value_at_risk, fit.state().risk, book.state().value_at_risk):
        assert says(told(figure, **options)[1], "ModelWarning: .*implausibly low for 120 periods")
    assert told(fit.value_at_risk, horizon=10, paths=2000)[1] == ""
    text = told(cvol.backtest, GJR, rising, 175, 10, **options)[1]
    assert says(text, "ModelWarning: .* implausibly low")


@every("returns", costly=True)
def test_every_family_tells_a_split_in_a_fit_and_in_new_returns(case):
    count, data = FITTED, case.data.copy()
    data.iloc[[200, count]] = -69.3
    options = case.inputs_of(0, count) | case.held.options
    fit, text = told(case.model.fit, data[:count], **options)
    assert says(text, f"{data.index[200].date()} .*2:1 split")
    assert says(fit.warnings, "2:1 split")
    extended, _ = told(case.fit.extend, data[count:][:1], **case.inputs_of(count, count + 1))
    assert says(extended.warnings, f"{data.index[count].date()} .*2:1 split")


def test_the_end_of_the_franc_s_floor_in_fits_selections_and_books(tmp_path):
    fit, text = told(EGARCH.fit, FRANC)
    assert says(text, f"ModelWarning: The {ABSURD}")
    for item in (*copies(fit, tmp_path), fit.state(), told(EGARCH.filter, FRANC, fit.params)[0]):
        assert says(item.warnings, ABSURD)
    assert "ModelWarning" not in told(GJR.fit, FRANC)[1]
    selection, _ = told(cvol.select, FRANC, "constant", ["egarch"], "t")
    assert says(selection.best.warnings, ABSURD)
    book, text = told(cvol.fit_many, EGARCH, EURO.loc[FRANC.index, ["USD", "CHF"]])
    assert says(text, f"ModelWarning: .*CHF: The {ABSURD}")
    assert book.table.loc["USD", "warnings"] == ""
    for item in (*copies(book, tmp_path), book.state()):
        assert says(item.warnings, f"CHF: The {ABSURD}")


def test_the_same_day_as_an_update_of_a_state_a_book_and_a_portfolio(tmp_path):
    table = EURO.loc[FRANC.index, ["USD", "CHF"]]
    old, new = table[:-1], table.iloc[-1]
    fit = EGARCH.fit(old["CHF"])
    assert says(told(fit.extend, FRANC[-1:])[0].warnings, ABSURD)
    portfolio = mv.DCC(EGARCH).fit(old)
    assert says(told(portfolio.extend, table[-1:])[0].warnings, f"CHF: The {ABSURD}")
    assert says(told(mv.DCC(EGARCH).fit, table)[0].warnings, f"CHF: The {ABSURD}")
    for state, value in (
        (fit.state(), new["CHF"]),
        (cvol.fit_many(EGARCH, old).state(), new),
        (portfolio.state(), new),
    ):
        assert says(told(state.update, value, "2015-01-15")[1], f"ModelWarning: .*{ABSURD}")
        for item in copies(state, tmp_path)[::-1]:
            assert says(item.warnings, ABSURD)
            again = told(item.update, 0.01 * value, "2015-01-16")[1]
            assert says(again, "VaR after 2015-01-16 is implausibly high")
            assert says(item.warnings, "VaR after 2015-01-16 is implausibly high")


def test_the_same_row_in_a_backtest():
    test, text = told(cvol.backtest, EGARCH, EURO["CHF"][:"2015-01-16"].iloc[-1010:])
    assert says(text, r"ModelWarning: .*implausibly high.*2015-01-16.*2015-01-15.*Ensemble")
    for item in (test, pickle.loads(pickle.dumps(test))):
        assert says(item.warnings, "implausibly high")
        assert list(item.fits.index[item.fits["warnings"] != ""]) == [pd.Timestamp("2015-01-16")]


def test_a_backtest_marks_the_refits_that_a_split_enters():
    returns = changed(DOLLAR, 1 / 4, 300)
    test, _ = told(cvol.backtest, GJR, returns, window=200, refit_every=25)
    marked = test.fits.index[test.fits["warnings"].str.contains("4:1 split")]
    assert list(marked) == list(returns.index[300:501:25])
    both = PAIR.assign(USD=returns)
    test, _ = told(mv.backtest, mv.CCC(GJR), both, [0.5, 0.5], window=250, refit_every=100)
    assert says(test.warnings, f"USD: .*{returns.index[300].date()} .*4:1 split")
    assert test.fits["warnings"].str.contains("4:1 split").tolist()[1:] == [True] * 3


def test_a_portfolio_with_no_margins_tells_each_asset_s_split():
    state = mv.EWMA().fit(PAIR).state()
    text = told(state.update, np.log([1 / 2, 10]), "2025-01-02")[1]
    assert says(text, "USD: .*2025-01-02 .*2:1 split.*JPY: .*1:10 reverse split")
    assert says(state.warnings, "2:1 split")


def test_paths_that_explode_are_flagged_though_the_next_period_is_plausible():
    params = {"omega": 1e-7, "alpha1": 0.3, "beta1": 0.95}
    model, options = cvol.Model("zero", "garch"), {"horizon": 60, "paths": 5000}
    values = DOLLAR.to_numpy()
    book, _ = told(cvol.fit_many, model, {"USD": values}, fixed=params, stationary=False)
    fit = book["USD"]
    for figure in (fit.value_at_risk, fit.risk, fit.state().expected_shortfall, book.state().risk):
        assert says(told(figure, **options)[1], "ModelWarning: .*implausibly high for 60 periods")
    assert GJR.fit(DOLLAR).value_at_risk(value=1e6, **options) > 0


def test_a_portfolio_s_paths_that_explode_are_flagged():
    fit, _ = told(mv.CCC(EGARCH).fit, EURO["2011":"2015-01-20"][["USD", "CHF"]])
    for item in (fit, fit.state()):
        text = told(item.expected_shortfall, [0.5, 0.5], horizon=10, paths=5000, method="fhs")[1]
        assert says(text, "ModelWarning: The ES is implausibly high for 10 periods")


def test_a_volatility_that_collapses_in_one_period_is_named():
    params = {"omega": DOLLAR.var(), "x_variance[x]": -DOLLAR.var()}
    x = pd.Series(0.999 * (np.arange(len(DOLLAR)) == 300), DOLLAR.index, name="x")
    text = told(cvol.Model("zero", "constant").filter, DOLLAR, params, x_variance=x)[1]
    assert says(text, f"ModelWarning: .*collapses .* at {DOLLAR.index[300].date()}")


def test_a_regression_that_explains_most_is_no_collapse():
    near = DOLLAR + 0.02 * PAIR["JPY"]
    assert GJR.fit(near, x_mean=DOLLAR).warnings == []
    assert cvol.backtest(GJR, near, 500, 50, x_mean=DOLLAR).warnings == []


def test_the_commands_give_the_warnings_as_text_and_in_json(tmp_path, capsys):
    prices, file, state = (
        RATES[["USD", "JPY"]].iloc[-600:].copy(),
        tmp_path / "p.csv",
        tmp_path / "s",
    )
    prices[:-2].to_csv(file)
    assert main(["fit", str(file), "--column", "USD", "--save", str(state)]) == 0
    prices.loc["2024-12-30":, "USD"] /= 4
    prices.to_csv(file)
    (tmp_path / "w.csv").write_text("asset,weight\nUSD,0.5\nJPY,0.5\n")
    one = [str(file), "--column", "USD", "--variance", "gjr", "--dist", "t"]
    for words in (
        ["var", *one],
        ["fit", *one],
        ["backtest", *one, "--window", "500"],
        ["update", str(state), str(file)],
        ["update", str(state), str(file)],  # with no new row, from what the state keeps
        ["portfolio", str(file), "--weights", str(tmp_path / "w.csv")],
    ):
        capsys.readouterr()
        assert main([*words, "--json"]) == 0
        output = capsys.readouterr()
        for text in (json.loads(output.out)["warnings"], output.err):
            assert says(text, "2024-12-30 .*4:1 split")


@pytest.mark.parametrize("factor", [1.3, 2, 10])
def test_a_rise_in_the_last_price_of_spy_under_egarch(factor):
    text = told(EGARCH.fit, changed(cvol.log_returns(spy()), factor))[1]
    assert says(text, rf"ModelWarning: The VaR after {LAST} is implausibly low.*Ensemble\(\)")


def test_spy_with_its_last_price_quartered(tmp_path, capsys):
    prices = spy()
    prices.iloc[-1] /= 4
    returns = cvol.log_returns(prices)
    for door in (
        lambda: GJR.fit(returns),
        lambda: cvol.fit_many(GJR, returns.to_frame()),
        lambda: cvol.backtest(GJR, returns, window=990),
    ):
        result, text = told(door)
        assert says(text, f"DataWarning: .*{LAST} .*4:1 split")
        assert says(result.warnings, f"{LAST} .*4:1 split")
    prices.to_csv(tmp_path / "spy.csv")
    assert main(["var", str(tmp_path / "spy.csv"), "--variance", "gjr", "--dist", "t"]) == 0
    assert says(capsys.readouterr().err, f"{LAST} .*4:1 split")


def test_the_franc_of_the_shared_file():
    prices = cvol.read_table(shared.path("data/events/chf_depeg.csv")).iloc[:, 0]
    assert says(told(EGARCH.fit, cvol.log_returns(prices))[1], ABSURD)


@pytest.mark.parametrize("stop", [3000, 5000, 5400, 5500])
def test_a_split_of_general_motors_in_calm_and_in_crisis(stop):
    state = told(GJR.fit, shared.table("dow30_daily.csv")["GM"].to_numpy()[:stop])[0].state()
    assert says(told(state.update, np.log(0.5))[1], "DataWarning: .*2:1 split")


def test_the_month_in_which_a_regressor_takes_the_volatility_to_nothing():
    table = shared.table("ibm_sp500_monthly.csv")
    x = ((table["ibm"] - 1.24) ** 2).shift(2)
    text = told(cvol.Model(variance="garch([2],1)").fit, table["sp500"][2:], x_variance=x[2:])[1]
    assert says(text, "ModelWarning: .*collapses to 0.49 at 1993-02-28, against a median of 4.4")


def test_ten_days_short_of_a_coin_that_has_just_quadrupled():
    coins = cvol.log_returns(cvol.read_table(shared.path("data/events/coins.csv")))[:"2021-01-29"]
    fit, _ = told(mv.DCC(cvol.Model(dist="t"), dist="t").fit, coins)
    held = dict.fromkeys(coins, 0.0) | {"DOGE": -1e6}
    figure, text = told(fit.value_at_risk, positions=held, horizon=10, method="fhs")
    assert figure > 1e9
    assert says(text, "ModelWarning: The VaR is implausibly high")


def test_no_share_and_no_coin_is_taken_for_split():
    shared.path("data/events/coins.csv")
    for values in study.real_series():
        assert not says(
            ["", *told(cvol.Model("zero", "ewma").fit, values)[0].warnings], "The return"
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_var_is_near_the_sturdy_models_or_comes_with_a_warning():
    windows = study.windows([EURO[name].to_numpy()[-3000:][:500] for name in EURO], seed=0)
    quick = [name for name in study.VARIANCES if not name.startswith(("fi", "hy"))]
    models = cycle(cvol.Model("constant", *x) for x in product(quick, study.DISTRIBUTIONS))
    far = 0
    for event, before_end in product(study.EVENTS, study.PERIODS_BEFORE_END):
        values = study.with_event(next(windows), *event, before_end)
        reference = study.sturdy_var(values)
        for _, model in zip(range(7), models, strict=False):
            is_far, is_told = study.outcome(model, values, reference)
            assert is_told or not is_far, (model, event, before_end)
            far += is_far
    assert far > 30


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_clean_windows_seldom_draw_a_warning():
    windows = study.windows([EURO[name].to_numpy() for name in EURO], seed=0)
    models = [
        cvol.Model("constant", *x) for x in product(("garch", "gjr", "egarch"), ("normal", "t"))
    ]
    assert np.mean([study.has_alarm(model, next(windows)) for model in models * 50]) < 0.02


@settings(max_examples=30, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 700))
def test_a_watch_agrees_with_plain_numpy(seed, length):
    values = np.random.default_rng(seed).standard_t(3, length)
    watch = Watch(values)
    usual = watch.numbers[0]
    recent = calm = usual
    for value in values:
        recent = 0.94 * recent + 0.06 * value**2
        calm = 0.94 * calm + 0.06 * min(value**2, 16 * max(calm, usual))
    assert watch.numbers[1:3] == pytest.approx((recent, calm), rel=0.01)
    cut = np.minimum(np.abs(values), 4 * np.sqrt(usual))
    assert np.sqrt(usual) == pytest.approx(1.25 * cut.mean(), rel=0.1)


@pytest.mark.parametrize("variance", ["gjr", "egarch", "aparch", "cgarch", "figarch", "charma(2)"])
@pytest.mark.parametrize("targeted", [False, True])
def test_the_outline_from_a_search_is_that_of_the_fit(variance, targeted):
    options = {"variance_targeting": targeted and variance == "gjr", "hold_back": 3 * targeted}
    fit, _ = told(cvol.Model("ar(1)", variance, "t").fit, DOLLAR, **options)
    residuals = fit.residuals.dropna()
    share = (residuals**2).sum() / (DOLLAR[residuals.index] ** 2).sum()
    assert fit._outline == pytest.approx((*fit._next_period(), fit.volatility.min(), share))
