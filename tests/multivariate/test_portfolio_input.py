"""Portfolios on awkward data, from the command line, in saved files and in plots."""

import io
import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import cvol
from cvol import multivariate as mv
from tests.cli.test_cli import run
from tests.saving.test_saving import figures, through_a_file
from tests.support.cases import euro_returns
from tests.support.plain_multivariate import MODELS, ONE_OF_EACH, RETURNS, WEIGHTS, fitted, quietly
from tests.support.wild import WILD

matplotlib.use("agg")

PRICES = cvol.datasets.euro_rates()[["USD", "JPY", "GBP"]].iloc[3200:3600]


def with_holidays():
    prices = PRICES.copy()
    prices.iloc[[30, 31, 32, 200], 1] = prices.iloc[[32, 33, 90], 2] = np.nan
    return prices


def each_market_alone(prices):
    return pd.DataFrame({name: cvol.log_returns(x.dropna()) for name, x in prices.items()})


def test_different_holidays_are_refused_by_name_and_align_keeps_every_move():
    prices = with_holidays()
    for returns in (cvol.log_returns(prices), each_market_alone(prices)):
        with pytest.raises(cvol.DataError, match=r"JPY, GBP have gaps.*align"):
            mv.DCC().fit(returns)
    expected = cvol.log_returns(prices.dropna())
    pd.testing.assert_frame_equal(mv.align(each_market_alone(prices)), expected, atol=1e-14)
    with pytest.warns(cvol.DataWarning, match="JPY, GBP.*moves across them are lost"):
        mv.align(cvol.log_returns(prices))


def test_a_late_listing_shortens_the_sample_and_is_named():
    returns = RETURNS.copy()
    returns.iloc[:100, 2] = np.nan
    with pytest.warns(cvol.DataWarning, match="GBP start late.* 100 earlier periods"):
        fit = mv.DCC().fit(returns)
    assert fit.params.equals(mv.DCC().fit(RETURNS[100:]).params)
    assert "GBP start late" in fit.state().warnings[0]


def test_a_listing_just_after_a_holiday_starts_where_all_returns_span_the_same_time():
    prices = with_holidays()
    prices.iloc[:200, 0] = np.nan
    aligned = quietly(mv.align, each_market_alone(prices))
    pd.testing.assert_frame_equal(aligned, cvol.log_returns(prices.dropna()), atol=1e-14)


def changed(rows, column, value):
    returns = RETURNS.copy()
    returns.iloc[rows, column] = value
    return returns


@pytest.mark.parametrize("name", ["ewma", "dcc", "factor"])
@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (RETURNS[["USD", "JPY", "USD"]], "name USD twice"),
        (RETURNS.assign(dollar=-RETURNS["USD"] / 100), "USD and dollar are perfectly correlated"),
        (RETURNS.assign(cash=0.0), "cash never change"),
        (RETURNS.assign(new=np.nan), "no returns for new"),
        (changed(slice(-3, None), 1, np.nan), "JPY are missing after"),
        (changed(5, 2, np.inf), "GBP at .* is infinite"),
        (RETURNS.assign(sector="bank"), "returns of sector must be numbers"),
        (RETURNS[::-1], "newest first"),
        (RETURNS[:10], "USD, JPY, GBP have 10 periods"),
        (RETURNS["USD"], "two or more assets"),
    ],
    ids=range(10),
)
def test_unusable_returns(name, returns, message):
    with pytest.raises(cvol.DataError, match=message):
        MODELS[name].fit(returns)


def test_cross_rates_are_named():
    returns = RETURNS.assign(cable=RETURNS["USD"] - RETURNS["GBP"])
    with pytest.raises(cvol.DataError, match=r"of ((USD|GBP|cable),? ){3}are linearly dependent"):
        mv.DCC().fit(returns)
    fit = mv.EWMA().fit(returns)
    assert fit.value_at_risk([0, 0, 0, 1]) == pytest.approx(fit.value_at_risk([1, 0, -1, 0]))
    with pytest.raises(cvol.DataError, match="singular"):
        fit.minimum_variance()


def test_an_asset_given_twice_with_rounding_gives_the_risk_but_no_silent_weights():
    again = (RETURNS["USD"] / RETURNS["USD"].std()).round(2) * RETURNS["USD"].std()
    fit = mv.CCC().fit(RETURNS.assign(again=again))
    expected = mv.CCC().fit(RETURNS).value_at_risk([0.5, 0.2, 0.3])
    assert fit.value_at_risk([0.25, 0.2, 0.3, 0.25]) == pytest.approx(expected, rel=1e-3)
    for call in (fit.minimum_variance, lambda: fit.hedge_ratios("GBP")):
        with pytest.warns(cvol.ModelWarning, match="USD and again move almost as one"):
            call()
    assert fit.hedge_ratios("USD", "again").item() == pytest.approx(1, abs=0.01)


def test_the_backtest_of_one_series_points_to_the_portfolios():
    with pytest.raises(cvol.ModelError, match=r"Use cvol\.multivariate\.backtest"):
        cvol.backtest(mv.DCC(), RETURNS)


def test_percent_beside_fractions_is_named():
    fit = mv.EWMA().fit(RETURNS / RETURNS.std() * [0.6, 0.007, 0.5])
    with pytest.warns(cvol.DataWarning, match="of USD, GBP are over 30 times .* of JPY"):
        fit.value_at_risk(WEIGHTS)
    assert fit.value_at_risk([0.5, 0, 0.5]) > 0


def test_more_assets_than_days():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 60))).add_prefix("S")
    for name in ("ccc", "dcc", "composite", "bekk", "diagonal", "vech"):
        with pytest.raises(cvol.DataError, match=r"60 assets \(S0, S1.* only 40 periods"):
            MODELS[name].fit(wide)
    weights = np.full(60, 1 / 60)
    for model in (mv.FactorGARCH(2), mv.EWMA()):
        fit = quietly(model.fit, wide)
        assert any("(S0, S1" in text and "singular" in text for text in fit.warnings)
        assert np.linalg.eigvalsh(fit.covariance())[0] > -1e-12
        assert np.isnan(fit.loglik)
        with pytest.raises(cvol.DataError, match=r"S0, S1.* is singular"):
            fit.minimum_variance()
    alone = quietly(cvol.Model("zero", "ewma(0.94)").fit, wide @ weights)
    assert fit.value_at_risk(weights) == pytest.approx(alone.value_at_risk())


def test_doubts_about_one_asset_name_it():
    with pytest.warns(cvol.DataWarning, match="USD: These returns look like prices.*JPY, GBP"):
        mv.EWMA().fit(PRICES)
    with pytest.warns(cvol.DataWarning, match="JPY: The last 6 returns"):
        mv.BEKK().fit(changed(slice(-6, None), 1, 0.0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"USD": 0.5, "JPY": 0.2, "GPB": 0.3}}, "name GPB, which"),
        ({"weights": {"USD": 0.5, "JPY": 0.5}}, "leave out GBP"),
        ({"weights": pd.Series(WEIGHTS, ["USD", "JPY", "USD"])}, "USD twice"),
        ({"weights": [0.5, 0.5]}, "3 assets"),
        ({"weights": [50, 20, 30]}, "sum to 100"),
        ({"weights": [0, 0, 0]}, "all 0"),
        ({"positions": [1e6, 0, 0], "value": 1e6}, "would be ignored"),
        ({"weights": WEIGHTS, "positions": WEIGHTS}, "either weights"),
        ({"weights": WEIGHTS, "level": 0.01}, "0.99"),
        ({"weights": WEIGHTS, "level": 0.999, "method": "fhs"}, "too few"),
        ({"weights": WEIGHTS, "value": 1, "units": "simple", "horizon": 2}, "do not add up"),
    ],
)
def test_unusable_holdings(options, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        fitted("dcc").value_at_risk(**options)


def test_unknown_percent_gives_no_money():
    with pytest.raises(cvol.DataError, match="look like percent"):
        mv.EWMA().fit(euro_returns()[["USD", "JPY"]].round(4)).value_at_risk(positions=[1e6, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mv.DCC("garch"), "must be a cvol.Model"),
        (lambda: mv.DCC(dist="ged"), "normal"),
        (lambda: mv.DCC({"USD": cvol.Model()}).fit(RETURNS), "no model for JPY, GBP"),
        (lambda: mv.DCC().fit(RETURNS, fixed={"gamma": 0.1}), "names gamma"),
        (lambda: mv.DCC().fit(RETURNS, fixed={"alpha": 0.5, "beta": 0.6}), "<= 1"),
        (lambda: mv.BEKK().fit(RETURNS, init="backcast"), "init is for margins"),
        (lambda: mv.BEKK("diagonal", composite=True), "Only scalar"),
        (lambda: mv.FactorGARCH(4).fit(RETURNS), "more than the 3"),
        (lambda: mv.EWMA(94), "between 0 and 1"),
        (lambda: mv.EWMA().filter(RETURNS, {"target": 1 - np.eye(3)}), "semi-definite"),
        (lambda: mv.EWMA().simulate({"target": np.eye(3)}, 5, init=1), "init would be ignored"),
    ],
    ids=range(11),
)
def test_unusable_models(call, message):
    with pytest.raises(cvol.ModelError, match=message):
        call()


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_models_fits_and_states_come_back_from_json_and_from_pickle(name, tmp_path):
    fit = fitted(name)
    state = fit.state(window=100)
    state.update([0.4, -1.2, 0.1])
    for item in (fit.model, fit, state):
        assert figures(through_a_file(item, tmp_path)) == figures(item)
        assert figures(pickle.loads(pickle.dumps(item))) == figures(item)


@WILD
def test_the_plot_draws_each_pair_or_their_mean():
    fit = fitted("dcc")
    lines = fit.plot().axes[0].lines
    pair = fit.correlation_history().xs("JPY", level="asset")["GBP"]
    assert [line.get_label().strip() for line in lines][2] == "JPY and GBP"
    assert_allclose(lines[2].get_ydata(), pair)
    wide = mv.EWMA().fit(euro_returns()[:300])
    figure, ax = pyplot.subplots()
    assert cvol.plots.correlation_history(wide, ax=ax) is figure
    means = (wide.correlation_history().to_numpy().reshape(300, -1).sum(axis=1) - 8) / 56
    assert_allclose(ax.lines[0].get_ydata(), means)
    mv.backtest(mv.EWMA(), RETURNS, WEIGHTS, 580).plot().savefig(io.BytesIO())
    with pytest.raises(cvol.DataError, match="names CHF"):
        fit.plot([("USD", "CHF")])
    pyplot.close("all")


@pytest.fixture
def portfolio(capsys, tmp_path):
    def command(holdings, *options, table=PRICES, flag="--weights"):
        table.to_csv(tmp_path / "prices.csv")
        (tmp_path / "held.csv").write_bytes(holdings.encode())
        return run(
            capsys, "portfolio", tmp_path / "prices.csv", flag, tmp_path / "held.csv", *options
        )

    return command


HELD = "asset,weight\nUSD,0.5\nJPY,0.2\nGBP,0.3\n"


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("", mv.DCC()),
        ("--model ccc --variance gjr --dist t", mv.CCC(cvol.Model(variance="gjr", dist="t"))),
        ("--model ewma --decay 0.97", mv.EWMA(0.97)),
        ("--model bekk --asymmetric", mv.BEKK(asymmetric=True)),
        ("--model diagonal-bekk --mean zero", mv.BEKK("diagonal", mean="zero")),
        ("--model ensemble", mv.Ensemble()),
        ("--model copula", mv.CopulaGARCH()),
        (
            "--model copula --copula normal --correlation constant --dist skewt",
            mv.CopulaGARCH(cvol.Model(dist="skewt"), "normal", correlation="constant"),
        ),
        ("--model vech", mv.DiagonalVECH()),
        ("--model factor --factors 1", mv.FactorGARCH(1)),
    ],
)
def test_the_command_gives_the_librarys_figures(portfolio, options, model):
    fields = json.loads(portfolio(HELD, *options.split(), "--json")[1])
    fit = model.fit(cvol.log_returns(PRICES))
    assert fields["value_at_risk"] == pytest.approx(fit.value_at_risk(WEIGHTS))
    parts = [row["expected_shortfall"] for row in fields["assets"]]
    assert_allclose(parts, fit.contributions(WEIGHTS)["expected_shortfall"], rtol=1e-6)


def test_money_across_holidays_from_prices_or_returns(portfolio):
    prices, options = with_holidays(), ["--horizon=5", "--method=fhs", "--paths=2000"]
    fit = mv.DCC().fit(cvol.log_returns(prices.dropna()))
    expected = fit.value_at_risk(positions=[2e6, -5e5, 0], horizon=5, method="fhs", paths=2000)
    held = 'USD,"2,000,000"\nJPY,"-500,000"\nGBP,0\nNet,"1,500,000"\n'
    for table, more in ((prices, []), (each_market_alone(prices), ["--returns"])):
        status, out, err = portfolio(held, *options, *more, table=table, flag="--positions")
        assert (status, f"{expected:,.2f}" in out) == (0, True)
        assert "On 6 dates there is no value for JPY, GBP" in err


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffName;Gewicht\r\n gbp ;0,3\r\nusd;0,5\r\njpy;0,2\r\n",
        "My fund\n\nUSD\t50%\nJPY\t20%\nGBP\t30%\nTotal\t100%\n",
        "date,USD,JPY,GBP\n20240102,0.5,0.2,0.3\n",
        "asset,shares,weight (%)\nUSD,10,50\nJPY,7,20\nGBP,3,30\n",
        "0.5 0.2 0.3",
    ],
)
def test_weights_written_in_other_ways(portfolio, text):
    assert portfolio(text, "--model=ewma") == portfolio(HELD, "--model=ewma")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HELD + "CHF,0.1\n", [], "line 5: there are no prices for 'CHF'"),
        (HELD + "NET,0.1\n", [], "no prices for 'NET'"),
        (HELD + "DT,0.1\n", [], "no prices for 'DT'"),
        (HELD + "YEAR,0.1\n", [], "no prices for 'YEAR'"),
        ("USD,long,0.5\nJPY,Short,0.5\n", [], "line 2 marks JPY as 'Short'"),
        ("asset,side,weight\nUSD,L,0.5\nJPY,S,0.5\n", [], "line 3 marks JPY as 'S'"),
        (HELD + "usd,0.1\n", [], "names USD twice"),
        ("USD,50\nJPY,20\nGBP,30\n", [], "sum to 100"),
        ("USD,50%\nJPY,0.2\nGBP,30%\n", [], "no percent sign"),
        ("USD,\nJPY,0.2\nGBP,0.3\n", [], "for USD is no number"),
        (HELD, ["--decay=0.9"], "no use for --decay"),
    ],
)
def test_the_command_refuses(portfolio, text, options, message):
    status, out, err = portfolio(text, *options)
    assert (status, out) == (1, "")
    assert message in err


def test_tickers_that_read_like_totals_or_dates(portfolio):
    table = PRICES.set_axis(["DT", "SUM", "NET"], axis=1)
    for text in ("DT,0.25\nSUM,0.25\nNET,0.5\nTotal,1\n", "DT,SUM,NET\n0.25,0.25,0.5\n"):
        fields = json.loads(portfolio(text, "--model=ewma", "--json", table=table)[1])
        assert [row["weight"] for row in fields["assets"]] == [0.25, 0.25, 0.5]
    assert "the total or an asset" in portfolio("DT,0.5\nSUM,0.5\nNet,1\n", table=table)[2]
    without_net = portfolio("DT,0.25\nSUM,0.25\nNET,0.5\n", table=table[["DT", "SUM"]])
    assert "NET has no prices, and is taken as the total" in without_net[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,quantity\nUSD,500\nJPY,300\n", "positions are money"),
        ("USD,$500\nJPY,\u00a5300\n", "one currency"),
        ("USD,500 EUR\nJPY,300 CHF\n", "one currency"),
        ("USD,500,EUR\nJPY,300,CHF\n", "one currency"),
        ("asset,value,ccy\nUSD,500,PLN\nJPY,300,HUF\n", "one currency"),
        ("asset,value,ccy\nUSD,500,PLN\nJPY,300,PLN\n", None),
        ("asset,value (EUR),currency\nUSD,500,USD\nJPY,300,JPY\n", None),
        ("USD,long,500\nJPY,short,-300\nGBP,short,0\n", None),
    ],
)
def test_positions_are_signed_amounts_of_one_currency(portfolio, text, message):
    status, _, err = portfolio(text, "--model=ewma", flag="--positions")
    assert status == (message is not None)
    assert message is None or message in err


def test_the_command_names_assets_that_are_left_out_late_or_gone(portfolio):
    err = portfolio("USD,0.5\nJPY,0.3\n")[2]
    assert "neither held nor fitted: GBP" in err
    assert "sum to 0.8" in err
    late, gone = (PRICES.assign(JPY=x) for x in (PRICES["JPY"][50:], PRICES["JPY"][:-50]))
    assert "no price for JPY" in portfolio(HELD, table=late)[2]
    assert "error: " in (err := portfolio(HELD, table=gone)[2])
    assert "JPY stop at" in err
    twice = portfolio(HELD, table=pd.concat([PRICES, 2 * PRICES["USD"] + 1], axis=1))
    assert (twice[0], "USD" in twice[2]) == (1, True)
