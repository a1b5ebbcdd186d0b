"""A member that fails or explodes does not take the figure with it."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.cases import euro_returns, quiet_fit
from tests.support.wild import WILD

pytestmark = WILD
FRANC = euro_returns()["CHF"][:"2015-01-15"].iloc[-1000:]  # it ends as the floor is dropped
DOLLAR = euro_returns()["USD"].iloc[-1100:]
# Too many lags for 100 returns, and few enough for 1,000
LONG, STURDY = cvol.Model("zero", "arch(30)"), cvol.Model("zero", "gjr", "t")


def figures(item):
    return np.array(
        [item.value_at_risk(), item.expected_shortfall(0.975, 10), item.forecast(10).volatility[10]]
    )


@pytest.mark.parametrize("others", [["gjr+t"], ["gjr+t", "tgarch+t"], ["egarch", "gjr+t"]])
def test_after_one_jump_it_stays_near_the_sturdy_members(others):
    assert quiet_fit(cvol.Model(variance="egarch", dist="t"), FRANC).value_at_risk() > 1e10
    sturdy = quiet_fit(cvol.Model(variance="gjr", dist="t"), FRANC).value_at_risk()
    fit = quiet_fit(cvol.Ensemble(["egarch+t", *others]), FRANC)
    assert sturdy / 3 < fit.value_at_risk() < 3 * sturdy
    assert (figures(fit) < 30 * sturdy).all()


@pytest.mark.parametrize("value", [-4600.0, -460.0, -70.0, 26.0, 230.0, 4600.0])
@pytest.mark.parametrize("models", [None, ["egarch+t", "gjr+t"], ["egarch"]])
def test_a_state_outlives_a_return_that_overflows_a_member(models, value, tmp_path):
    state = cvol.Ensemble(models).fit(DOLLAR[:1000]).state()
    anchor = cvol.Model("zero", "ewma").fit(DOLLAR[:1000]).state()
    for x in (value, *DOLLAR[1000:1005]):
        state.update(x)
        anchor.update(x)
        assert 0.3 < state.next_volatility / anchor.next_volatility < 3.3
    assert np.isfinite(figures(state)).all()
    cvol.save(state, tmp_path / "state.json")
    np.testing.assert_array_equal(figures(cvol.load(tmp_path / "state.json")), figures(state))


def test_a_member_that_cannot_be_fitted_is_left_out(tmp_path):
    with pytest.warns(cvol.ModelWarning, match="leaves out its member arch. Too few returns"):
        fit = cvol.Ensemble([LONG, STURDY]).fit(DOLLAR[:100])
    alone = cvol.Ensemble([STURDY]).fit(DOLLAR[:100])
    assert fit.converged
    assert list(fit.members) == ["gjr"]
    assert fit.params.filter(like="[arch]").isna().all()
    assert "leaves out" in fit.summary()
    assert fit.aic == alone.aic
    cvol.save(fit, tmp_path / "fit.json")
    cvol.save(fit.state(), tmp_path / "state.json")
    saved = [cvol.load(tmp_path / name) for name in ("fit.json", "state.json")]
    assert all(x.warnings == fit.warnings for x in saved)
    for item in (fit, fit.model.filter(DOLLAR[:100], fit.params), *saved):
        np.testing.assert_allclose(figures(item), figures(alone), rtol=1e-12)


def test_with_no_member_left_it_says_so():
    with pytest.warns((cvol.ModelWarning, cvol.ConvergenceWarning)) as caught:
        fit = cvol.Ensemble([LONG]).fit(DOLLAR[:100])
    assert "No member" in str(caught[-1].message)
    assert not fit.converged
    expected = cvol.Ensemble(["ewma+zero"]).fit(DOLLAR[:100])
    np.testing.assert_allclose(figures(fit), figures(expected), rtol=1e-12)
    with pytest.raises(cvol.DataError, match="No member"):
        cvol.backtest(cvol.Ensemble([LONG]), DOLLAR[:105], 100)


def test_a_backtest_leaves_it_out_of_the_windows_where_it_fails():
    with pytest.warns(cvol.ModelWarning, match="leaves out its member arch in 1 of 2 refits"):
        test = cvol.backtest(cvol.Ensemble([LONG, STURDY]), DOLLAR, 100, 500, expanding=True)
    assert test.fits["omega[arch]"].isna().tolist() == [True, False]
    assert test.fits["converged"].all()
    assert ["leaves out" in text for text in test.fits["warnings"]] == [True, False]
    alone = cvol.backtest(cvol.Ensemble([STURDY]), DOLLAR[:600], 100, 500)
    pd.testing.assert_frame_equal(test.table[:500], alone.table)


@pytest.mark.parametrize("first", ["short", "long"])
def test_each_asset_of_a_book_has_its_own_members(first):
    assets = {"short": DOLLAR[-100:], "long": DOLLAR}
    with pytest.warns(cvol.ModelWarning, match="with warnings: short"):
        book = cvol.fit_many(cvol.Ensemble([LONG, STURDY]), {first: assets[first]} | assets)
    for horizon in (1, 10):
        table = book.state().risk(0.99, horizon=horizon)
        for name, fit in book.items():
            expected = fit.risk(0.99, horizon)
            found = table.loc[name, ["value_at_risk", "expected_shortfall"]]
            assert found.tolist() == pytest.approx(
                [expected.value_at_risk, expected.expected_shortfall], rel=1e-6
            )
