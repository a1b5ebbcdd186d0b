"""A book's figures by any method and over any horizon. The battery holds them to its states'."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.cases import PITFALL_MODEL, pitfall_series, yen
from tests.support.wild import WILD

RETURNS = pd.DataFrame({f"asset {seed}": pitfall_series(seed, 400) for seed in range(70)})


@pytest.fixture(scope="module")
def book():
    return cvol.fit_many(PITFALL_MODEL, RETURNS)


@pytest.mark.parametrize("method", ["parametric", "fhs", "historical"])
def test_no_figure_depends_on_the_workers_the_other_assets_or_saving(book, method, tmp_path):
    state, today = book.state(), np.linspace(-3, 3, 70)
    state.risk(0.99, 10, method=method)
    table = state.update(today, horizon=10, method=method, workers=3).drop(columns="skipped")
    cvol.save(state, tmp_path / "book.json")
    assert cvol.load(tmp_path / "book.json").risk(0.99, 10, method=method, workers=1).equals(table)
    for asset in ("asset 0", "asset 31", "asset 69"):
        alone = state[asset].risk(0.99, 10, method=method)
        assert table.loc[asset, "value_at_risk"] == alone.value_at_risk
        assert table.loc[asset, "expected_shortfall"] == alone.expected_shortfall


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "bootstrap"}, "method must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": 10, "paths": 100}, "paths=100 leaves"),
        ({"horizon": 10**6, "paths": 10**8}, "above the limit"),
        ({"method": "fhs", "level": 0.999}, "400 past values are too few"),
        ({"method": "gpd", "level": 0.8}, "worst 10%"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_what_no_asset_can_give_is_refused_before_any_change(book, options, cause):
    state = book.state()
    with pytest.raises(ValueError, match=cause):
        state.update(np.zeros(70), **options)
    assert state["asset 0"].nobs == 400


def test_a_book_that_keeps_no_past_says_so(book):
    state = book.state(window=0)
    with pytest.raises(cvol.ModelError, match="keeps none"):
        state.risk(method="fhs")
    assert state.risk(0.99, 10).equals(book.state().risk(0.99, 10))


@pytest.mark.parametrize(("method", "cause"), [("fhs", "too few"), ("gpd", "needs 200")])
@pytest.mark.filterwarnings("ignore:Fitted with warnings")
def test_an_asset_without_a_figure_stops_no_other(method, cause):
    state = cvol.fit_many(cvol.Model("zero", "ewma"), {"old": yen(), "new": yen(90)}).state()
    with pytest.warns(cvol.ModelWarning, match=f"figures of new are NaN.*{cause}"):
        figures = state.value_at_risk(method=method)
    assert np.isnan(figures["new"])
    assert figures["old"] == pytest.approx(state["old"].value_at_risk(method=method))


@WILD
def test_each_asset_of_an_exponential_model_draws_on_the_shocks_that_suit_it():
    model, usual = cvol.Model("zero", "egarch", "ged"), [0.0, 0.2, -0.05, 0.95]
    jump = yen().copy()
    jump.iloc[300] = -40
    fits = {
        "thin": model.filter(yen(), [*usual, 1.5]),
        "fat": model.filter(yen(), [*usual, 0.8]),
        "jump": model.filter(jump, [*usual, 0.8]),
    }
    state = cvol.Book(model, fits).state()
    with pytest.warns(cvol.ModelWarning, match="figures of jump are unreliable. One standardized"):
        figures = state.value_at_risk(0.99, 10)
    assert figures["thin"] == fits["thin"].value_at_risk(0.99, 10)
    assert figures["fat"] == fits["fat"].value_at_risk(0.99, 10, method="fhs")


def test_assets_that_end_alike_still_keep_their_own_dates():
    returns = {"a": yen(), "b": yen()[100:], "c": yen()[:-1]}
    state = cvol.fit_many(cvol.Model(), returns).state()
    with pytest.warns(cvol.DataWarning, match="Skipped with no return: b, c"):
        state.update({"a": 0.1}, yen().index[-1] + pd.Timedelta(days=1))
    assert [state[x].last_date for x in "bc"] == [yen().index[-1], yen().index[-2]]


def test_a_book_that_needs_the_residuals_it_did_not_keep_is_refused():
    state = cvol.fit_many(cvol.Model("zero", "egarch", "t"), {"yen": yen()}).state(window=0)
    with pytest.raises(cvol.ModelError, match="keeps none"):
        state.update([0.1], horizon=10)
    assert state["yen"].nobs == 600


@WILD
def test_a_var_stands_where_only_the_shortfall_is_infinite():
    wild = np.random.default_rng(0).standard_t(0.5, 1000)
    model = cvol.Model("zero", "constant")
    state = cvol.Book(model, {"wild": model.filter(wild, {"omega": 1.0})}).state()
    with pytest.warns(cvol.ModelWarning, match="shortfall is infinite"):
        (row,) = state.risk(method="gpd").itertuples()
    assert row.value_at_risk == state["wild"].value_at_risk(method="gpd")
    assert np.isnan(row.expected_shortfall)


@pytest.mark.parametrize("updates", [0, 7, 30, 45])
def test_past_values_that_are_first_read_late_are_those_of_a_single_state(updates):
    fit = PITFALL_MODEL.fit(yen(), hold_back=2)
    book, single = cvol.Book(PITFALL_MODEL, {"yen": fit}).state(window=30), fit.state(window=30)
    for value in yen(updates + 1).to_numpy()[1:]:
        book.update([value])
        single.update(value)
    for method in ("fhs", "historical"):
        expected = single.expected_shortfall(0.5, method=method)
        assert book.expected_shortfall(0.5, method=method)["yen"] == expected
