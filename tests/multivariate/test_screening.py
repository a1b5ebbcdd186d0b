"""Risk from screened paths: unbiased, no less precise than plain paths, and always the same."""

import math
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate as mv
from cvol._base.risk_estimate import simulation_errors
from cvol._core.multivariate.paths import BLOCK, SummedPaths
from cvol.multivariate import _risk
from cvol.multivariate._paths import Simulator
from tests.support import plain_multivariate as plain
from tests.support import shared
from tests.support.plain_multivariate import quietly

COUNT, PATHS = 8, 20_000
LONG, HEDGED = np.full(COUNT, 1 / COUNT), np.array([1.0, -1, 0, 0, 0, 0.2, 0, 0])
GARCH = {"mu": 0.02, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
TARGET = {"target": plain.equicorrelation(COUNT, 0.5)}
LIVELY = {"alpha": 0.06, "beta": 0.85}
FALLS = {"gamma": 0.06, "fall_target": plain.equicorrelation(COUNT, 0.6) / 2, "nu": 6}
CASES = {
    "dcc": (mv.DCC(), GARCH | TARGET | LIVELY),
    "adcc-t": (mv.DCC(dist="t", asymmetric=True), GARCH | TARGET | LIVELY | FALLS),
    "ccc": (mv.CCC(), GARCH | TARGET),
    "bekk-t": (mv.BEKK(dist="t"), TARGET | LIVELY | {"mu": 0.02, "nu": 7}),
    "diagonal-t": (
        mv.BEKK("diagonal", "t"),
        {"mu": 0, "a": 0.25, "b": 0.94, "omega": 0.05 * TARGET["target"], "nu": 7},
    ),
}
RETURNS = CASES["adcc-t"][0].simulate(CASES["adcc-t"][1], 1000, assets=list("abcdefgh"), seed=0)
EVERY_KERNEL = [(name, "parametric") for name in [*CASES, "factor-t"]]
EVERY_KERNEL += [(name, "fhs") for name in ("adcc-t", "ccc", "bekk-t", "factor-t")]


@cache
def fitted(name):
    if name == "factor-t":
        return quietly(mv.FactorGARCH(2, dist="t").fit, RETURNS)
    model, params = CASES[name]
    return model.filter(RETURNS, params)


def plain_losses(fit, weights, horizon, method, paths):
    """From independent paths, which `test_portfolio_risk` holds to a simulation in NumPy."""
    batches = Simulator(fit._origin, horizon, method == "fhs", paths).batches(paths, 12345)
    return np.concatenate([-batch @ weights for batch in batches])


def plain_figures(losses, level):
    edge = np.quantile(losses, level)
    return np.array([edge, losses[losses >= edge].mean()]), np.array(
        simulation_errors(losses, level)
    )


@pytest.mark.parametrize("nu", [math.inf, 5.0])
def test_a_lead_is_the_standardized_sum_and_leaves_the_distribution_as_it_was(nu):
    rng, start, direction = np.random.default_rng(0), plain.equicorrelation(3, 0.4), [1, -0.5, 2.0]
    alpha, gamma, beta, direction = 0.2, 0.15, 0.6, np.array(direction)
    roots = np.linalg.cholesky(
        [start * (0.1 * (1 - beta**t) / (1 - beta) + beta**t) for t in range(4)]
    )
    leads = rng.normal(size=(40, 4, BLOCK))
    if nu < math.inf:
        leads *= np.sqrt((nu - 2) / rng.chisquare(nu, leads.shape))
    shocks = np.empty((3, *leads.shape))
    SummedPaths(1, nu, None, roots, alpha, gamma, beta, False).fill(shocks, leads, direction)
    matrices = np.tile(start, (40 * BLOCK, 1, 1))
    for period in range(4):
        u = shocks[:, :, period].reshape(3, -1).T
        deviations = np.sqrt(direction @ matrices @ direction)
        assert_allclose(u @ direction / deviations, leads[:, period].ravel(), atol=1e-10)
        distances = np.sum(u * np.linalg.solve(matrices, u[..., None])[..., 0], axis=1)
        radial = stats.chi2(3) if nu == math.inf else stats.f(3, nu, scale=3 * (nu - 2) / nu)
        assert stats.kstest(distances, radial.cdf).pvalue > 0.001
        news = alpha * plain.outer(u) + gamma * plain.outer(np.minimum(u, 0))
        matrices = 0.1 * start + news + beta * matrices


@pytest.mark.parametrize(("name", "method"), EVERY_KERNEL)
def test_the_figures_are_those_of_plain_paths_with_smaller_errors(name, method):
    fit, many = fitted(name), 5 * PATHS
    losses = plain_losses(fit, np.column_stack([LONG, HEDGED]), 4, method, many)
    for weights, own in zip([LONG, HEDGED], losses.T, strict=True):
        for level in (0.6, 0.95, 0.99):
            expected, errors = plain_figures(own, level)
            found = np.array(astuple(fit.risk(weights, level, 4, method=method, paths=PATHS)))
            assert (np.abs(found[:2] - expected) < 4 * np.hypot(found[2:], errors)).all()
            assert (found[2:] < 1.1 * errors * math.sqrt(many / PATHS)).all()


def test_a_fraction_of_the_paths_is_simulated_and_then_shared(monkeypatch):
    drawn, batches = [], Simulator.batches
    monkeypatch.setattr(
        Simulator, "batches", lambda self, n, *a, **k: drawn.append(n) or batches(self, n, *a, **k)
    )
    state = fitted("dcc").state()
    state.value_at_risk(LONG, 0.99, 5)
    assert sum(drawn) < 15_000
    drawn.clear()
    state.expected_shortfall(LONG, 0.99, 5), state.risk(LONG, 0.99, 5)
    assert not drawn


@settings(max_examples=10)
@given(
    st.sampled_from(["parametric", "fhs"]),
    st.lists(st.sampled_from([0.5, 0.9, 0.99, 0.999]), min_size=2, max_size=3),
)
def test_a_figure_does_not_depend_on_what_was_asked_before(method, levels):
    asked, options = fitted("adcc-t").state(), {"method": method, "paths": PATHS}
    asked.value_at_risk(LONG, 0.99, 3, **options)
    found = [asked.risk(HEDGED, level, 3, **options) for level in levels]
    assert found[-1] == fitted("adcc-t").state().risk(HEDGED, levels[-1], 3, **options)


@pytest.mark.parametrize("method", ["parametric", "fhs"])
def test_an_update_a_saved_file_and_the_order_of_the_assets(method, tmp_path):
    state, options = fitted("adcc-t").state(), {"horizon": 3, "method": method, "paths": PATHS}
    before = state.risk(HEDGED, **options)
    model, params = CASES["adcc-t"]
    turned = model.filter(RETURNS.iloc[:, ::-1], params).risk(HEDGED[::-1], **options)
    assert_allclose(astuple(turned), astuple(before), rtol=1e-6)
    state.update(-4 * HEDGED)
    cvol.save(state, tmp_path / "state.json")
    after = state.risk(HEDGED, **options)
    assert after == cvol.load(tmp_path / "state.json").risk(HEDGED, **options)
    assert after.value_at_risk > before.value_at_risk


@pytest.mark.parametrize("money", [{}, {"value": 1e6, "units": "log-percent"}], ids=str)
def test_contributions_sum_to_the_figures_and_match_plain_paths(money, monkeypatch):
    fit, options = fitted("adcc-t"), {"level": 0.95, "horizon": 3, **money}
    parts = quietly(fit.contributions, HEDGED, **options)
    assert_allclose(parts.sum(), astuple(quietly(fit.risk, HEDGED, **options))[:2], rtol=1e-9)
    monkeypatch.setattr(_risk, "is_worth_screening", lambda *_: False)
    expected = quietly(fit.contributions, HEDGED, **options)
    assert_allclose(parts, expected, atol=0.03 * parts.sum().iloc[0])


def test_a_backtest_row_has_the_figures_of_the_state():
    model, options = mv.DCC(), {"horizon": 3, "paths": PATHS}
    table = quietly(mv.backtest, model, RETURNS, LONG, 996, fixed=LIVELY, **options).table
    row, fit = table.iloc[0], model.fit(RETURNS[:996], fixed=LIVELY)
    assert row["var_0.99"] == fit.value_at_risk(LONG, **options)
    assert row["es_0.95"] == fit.expected_shortfall(LONG, 0.95, **options)
    gains = -plain_losses(fit, LONG, 3, "parametric", 5 * PATHS)
    assert row["volatility"] == pytest.approx(gains.std(), rel=0.02)
    assert row["mean"] == pytest.approx(gains.mean(), abs=0.03 * gains.std())
    assert row["pit"] == pytest.approx(np.mean(gains <= row["return"]), abs=0.015)


def test_only_a_simulated_figure_has_an_error():
    fit, weights = plain.fitted("dcc"), plain.WEIGHTS
    for method in ("parametric", "fhs"):
        exact = [
            x(weights, 0.99, method=method) for x in (fit.value_at_risk, fit.expected_shortfall)
        ]
        assert fit.risk(weights, method=method) == cvol.RiskEstimate(*exact, 0.0, 0.0)
    found = np.array([astuple(fit.risk(weights, 0.95, 2, paths=2000, seed=x)) for x in range(100)])
    assert_allclose(found[:, 2:].mean(axis=0), found[:, :2].std(axis=0), rtol=0.2)


def check_over_seeds(fit, holdings, horizon, method, *, paths, many, seeds):
    """No bias, a spread below that of plain paths, and errors that tell that spread."""
    losses = plain_losses(fit, np.column_stack(holdings), horizon, method, many)
    levels = (0.9, 0.975, 0.99)
    for weights, own in zip(holdings, losses.T, strict=True):
        options = {"method": method, "paths": paths}
        found = [
            [astuple(fit.risk(weights, level, horizon, seed=seed, **options)) for level in levels]
            for seed in range(seeds)
        ]
        for level, rows in zip(levels, np.swapaxes(found, 0, 1), strict=True):
            expected, errors = plain_figures(own, level)
            spread, slack = rows[:, :2].std(axis=0, ddof=1), 3.5 / math.sqrt(2 * seeds)
            bias = rows[:, :2].mean(axis=0) - expected
            assert (np.abs(bias) < 4 * np.hypot(spread / math.sqrt(seeds), errors)).all()
            assert (spread < (0.9 + slack) * errors * math.sqrt(many / paths)).all()
            assert_allclose(spread, rows[:, 2:].mean(axis=0), rtol=slack + 0.05)


@pytest.mark.study
@pytest.mark.parametrize(("name", "method"), EVERY_KERNEL)
def test_over_many_seeds(name, method):
    check_over_seeds(fitted(name), [LONG, HEDGED], 5, method, paths=PATHS, many=10**6, seeds=60)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "method"), [("normal", "parametric"), ("t", "parametric"), ("t", "fhs")]
)
def test_the_dow_against_ten_million_plain_paths(dist, method):
    fit = quietly(
        mv.DCC(cvol.Model(variance="gjr", dist=dist)).fit, shared.table("dow30_daily.csv")
    )
    holdings = [np.full(30, 1 / 30), np.repeat([0.1, -0.1], 15)]
    check_over_seeds(fit, holdings, 10, method, paths=100_000, many=10**7, seeds=40)
