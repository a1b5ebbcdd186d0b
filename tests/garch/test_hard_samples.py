"""Samples on which volatility libraries are known to go wrong, each over 20 seeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol
from benchmarks.optimum import SLACK, scipy_best, windows
from cvol.garch._fitting import FitOptions
from cvol.garch._setup import set_up
from tests.support import shared
from tests.support.cases import PITFALL_MODEL, euro_returns, pitfall_series, quiet_fit
from tests.support.wild import WILD

seeds = pytest.mark.parametrize("seed", range(20))


@seeds
@pytest.mark.parametrize("scale", [0.01, 1e4])
def test_rescaled_returns_give_the_same_model(seed, scale):
    y = pitfall_series(seed)
    fit, scaled = PITFALL_MODEL.fit(y), PITFALL_MODEL.fit(y * scale)
    assert scaled.converged
    assert_allclose(scaled.params / [scale, scale**2, 1, 1, 1, 1], fit.params, 1e-6, 1e-12)
    assert scaled.value_at_risk() == pytest.approx(scale * fit.value_at_risk(), rel=1e-6)


@WILD
@pytest.mark.study
@seeds
def test_one_huge_return_still_gives_the_best_optimum(seed):
    y = pitfall_series(seed)
    y.iloc[50 + 45 * seed] = -50
    fit = PITFALL_MODEL.fit(y)
    assert fit.converged
    assert fit.loglik > scipy_best(y.to_numpy(), asymmetric=True, restarts=8) - SLACK


@pytest.mark.parametrize("source", ["euro", "dow"])
@pytest.mark.parametrize("variance", ["garch", "gjr"])
@pytest.mark.slow
def test_real_windows_reach_the_best_of_many_scipy_searches(source, variance):
    frame = euro_returns() if source == "euro" else shared.table("dow30_daily.csv")
    for y in (*windows(frame, 250, 6), *windows(frame, 500, 2), *windows(frame, 1000, 1)):
        fit = quiet_fit(cvol.Model("constant", variance, "t"), y)
        assert fit.converged
        assert fit.loglik > scipy_best(y, variance == "gjr", restarts=8) - SLACK


@WILD
@seeds
def test_short_egarch_gives_a_stable_filter_and_a_finite_forecast(seed):
    y = pitfall_series(seed, 250)
    fit = quiet_fit(cvol.Model("constant", "egarch", "t"), y)
    assert fit.converged
    assert np.isfinite(fit.forecast(20).variance).all()
    assert 0 < fit.value_at_risk(0.99, 10, paths=5000) < 100
    nudged = fit.model.filter(y, fit.params, init=1.001 * y.var(ddof=0)).volatility
    unmoved = fit.model.filter(y, fit.params, init=y.var(ddof=0)).volatility
    assert nudged.iloc[-1] == pytest.approx(unmoved.iloc[-1], rel=0.001)


@WILD
@seeds
def test_an_illiquid_asset_is_named(seed):
    y = pitfall_series(seed)
    y.iloc[np.random.default_rng(seed).permutation(1000)[:600]] = 0.0
    with pytest.warns(cvol.DataWarning) as caught:
        fit = PITFALL_MODEL.fit(y)
    assert "60% of the returns are exactly zero" in str(caught[0].message)
    assert "nu" in fit.at_bounds


@seeds
def test_a_trading_halt_is_named(seed):
    y = pitfall_series(seed)
    y.iloc[-60:] = 0.0
    warnings = quiet_fit(PITFALL_MODEL, y).warnings
    assert any("last 60 returns, from row 940" in text and "stale" in text for text in warnings)


@WILD
def test_the_end_of_the_franc_peg():
    y = euro_returns()["CHF"].loc["2012":"2015-03"]
    with pytest.warns(cvol.DataWarning, match="at 2015-01-15, is .* of the sample's variance"):
        cvol.Model().fit(y)
    assert PITFALL_MODEL.fit(y).loglik > scipy_best(y.to_numpy(), True, restarts=8) - SLACK


def test_one_residual_that_decides_an_egarch_forecast_is_named():
    fit = cvol.Model("constant", "egarch", "t").fit(euro_returns()["CHF"])
    for ask in (
        lambda: fit.forecast(10),
        lambda: fit.value_at_risk(0.99, 10),
        lambda: fit.long_run_variance,
    ):
        with pytest.warns(cvol.ModelWarning, match="One standardized residual, -213"):
            ask()
    assert "One standardized residual" in fit.summary()


def test_figarch_reaches_an_optimum_near_integration():
    y, model = (
        shared.table("dow30_daily.csv")["HPQ"].iloc[1190:3690],
        cvol.Model(variance="figarch"),
    )
    assert model.fit(y).loglik > model.fit(y, fixed={"d": 0}).loglik


def test_a_likelihood_with_no_maximum_is_given_up():
    y = pitfall_series(0).to_numpy().copy()
    y[-60:] = 0
    setup = set_up(cvol.Model(variance="egarch", dist="t"), y)
    search, _ = FitOptions.read(setup, None, None, True).search(setup)
    search.run()
    assert search.result()[-1] < 30_000  # passes
    assert any("stale" in text for text in quiet_fit(setup.model, y).warnings)
