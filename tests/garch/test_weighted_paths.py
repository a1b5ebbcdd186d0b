"""Figures over several periods: against known truth and plain paths, and the same every time."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cvol
from cvol._base import sampling
from cvol._base.origin import Simulation
from tests.support.cases import COMBINATIONS, PITFALL_MODEL, PITFALL_PARAMS, build, yen
from tests.support.wild import WILD

FIT = PITFALL_MODEL.filter(yen(), PITFALL_PARAMS)
NORMAL = cvol.Model("constant", "constant").filter(yen(), {"mu": 0.1, "omega": 4.0})


def figures(risk):
    return np.array([risk.value_at_risk, risk.expected_shortfall])


def errors(risk):
    return np.array([risk.value_at_risk_error, risk.expected_shortfall_error])


def tail_of(losses, level):
    """VaR and ES along the last axis."""
    worst = np.sort(losses)[..., round(losses.shape[-1] * level) :]
    return np.stack([worst[..., 0], worst.mean(axis=-1)], axis=-1)


def numpy_sums(fit, draw, count):
    """Of ten periods of GJR, from `draw(count)`."""
    mu, omega, alpha, gamma, beta, _ = fit.params
    h, total = fit.forecast().variance[1], 0.0
    for _ in range(10):
        e = np.sqrt(h) * draw(count)
        total += mu + e
        h = omega + (alpha + gamma * (e < 0)) * e**2 + beta * h
    return total


@pytest.mark.parametrize("horizon", [2, 10, 32, 33])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.99, 0.9999])
@pytest.mark.parametrize("side", ["long", "short"])
def test_sums_of_normal_returns_are_normal(horizon, level, side):
    risk, z = NORMAL.risk(level, horizon, side=side), stats.norm.ppf(level)
    drift, spread = 0.1 * horizon * (1 if side == "short" else -1), 2 * np.sqrt(horizon)
    expected = drift + spread * np.array([z, stats.norm.pdf(z) / (1 - level)])
    plain_error = spread * np.sqrt(level * (1 - level) / 100_000) / stats.norm.pdf(z)
    assert np.abs(figures(risk) - expected).max() < 4 * plain_error
    assert risk.value_at_risk == NORMAL.value_at_risk(level, horizon, side=side)
    assert risk.expected_shortfall == NORMAL.expected_shortfall(level, horizon, side=side)


@pytest.mark.parametrize("side", ["long", "short"])
def test_money_from_normal_returns_is_lognormal(side):
    sign, spread = (1 if side == "short" else -1), 0.02 * np.sqrt(10)
    z = stats.norm.ppf(0.975)
    growth = np.exp(0.01 + spread**2 / 2) * stats.norm.cdf(sign * spread - z) / 0.025
    expected = 1e6 * sign * (np.array([np.exp(0.01 + sign * spread * z), growth]) - 1)
    risk = NORMAL.risk(0.975, 10, side=side, value=1e6, units="log-percent")
    assert figures(risk) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("parts", COMBINATIONS, ids=str)
@pytest.mark.filterwarnings("ignore:One standardized residual")
def test_every_model_agrees_with_its_plain_paths(parts):
    model, params = build(*parts)
    fit = model.filter(yen(), params)
    sums = fit.forecast(5, paths=40_000, seed=1).simulate().returns.to_numpy().sum(axis=0)
    batches = tail_of(-sums.reshape(10, -1), 0.975)
    risk = fit.risk(0.975, 5)
    allowed = 5 * np.hypot(batches.std(axis=0, ddof=1) / np.sqrt(10), errors(risk))
    assert (np.abs(figures(risk) - tail_of(-sums, 0.975)) < allowed).all()


@WILD
@pytest.mark.study
@pytest.mark.parametrize("multiple", [1e-2, 1, 1e2])
@pytest.mark.parametrize("method", ["parametric", "fhs", "outlier"])
def test_the_error_is_no_greater_than_that_of_plain_paths_and_is_as_stated(method, multiple):
    returns = yen().copy()
    if method == "outlier":
        method, returns.iloc[300] = "fhs", -9.0  # 5 to 25 standard deviations
    fit = PITFALL_MODEL.filter(returns, PITFALL_PARAMS | {"omega": 0.02 / multiple})
    generator, z = np.random.default_rng(0), fit.std_residuals.to_numpy()
    draws = {
        "parametric": lambda count: generator.standard_t(6, count) * np.sqrt(4 / 6),
        "fhs": lambda count: generator.choice(z, count),
    }
    sums = numpy_sums(fit, draws[method], 60 * 20_000)
    for side, losses in (("long", -sums), ("short", sums)):
        for level in (0.8, 0.99):
            truth = tail_of(losses, level)
            plain = np.mean((tail_of(losses.reshape(60, -1), level) - truth) ** 2, axis=0)
            options = {"side": side, "method": method, "paths": 20_000}
            own = [fit.risk(level, 10, seed=seed, **options) for seed in range(60)]
            found = np.array(list(map(figures, own)))
            # Each mean square is from 60 values, and so their ratio is uncertain by a quarter.
            assert (np.mean((found - truth) ** 2, axis=0) < 1.5 * plain).all()
            stated = np.sqrt(np.mean([errors(risk) ** 2 for risk in own], axis=0))
            assert stated == pytest.approx(found.std(axis=0), rel=0.4)


@pytest.mark.parametrize("model", [PITFALL_MODEL, cvol.StochasticVolatility(update="moments")])
def test_the_errors_of_plain_paths_are_as_stated(model):
    fit = model.fit(yen())
    own = [fit.risk(0.95, 3, paths=2000, seed=seed) for seed in range(100)]
    stated = np.mean(list(map(errors, own)), axis=0)
    assert stated == pytest.approx(np.std(list(map(figures, own)), axis=0), rel=0.25)


@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd", "historical"])
def test_one_period_has_no_error(method):
    expected = FIT.value_at_risk(0.95, method=method), FIT.expected_shortfall(0.95, method=method)
    risk = FIT.risk(0.95, method=method)
    assert (figures(risk), errors(risk).tolist()) == (pytest.approx(expected), [0, 0])
    assert pickle.loads(pickle.dumps(risk)) == risk


QUESTIONS = st.fixed_dictionaries(
    {
        "level": st.sampled_from([0.7, 0.95, 0.99]),
        "horizon": st.sampled_from([1, 2, 10]),
        "side": st.sampled_from(["long", "short"]),
        "method": st.sampled_from(["parametric", "fhs", "historical"]),
        "seed": st.sampled_from([0, 0, 1]),
    }
)


@given(st.lists(QUESTIONS | st.sampled_from([-3.0, 0.4, 1.5]), max_size=6), QUESTIONS)
@pytest.mark.filterwarnings("ignore:.*stale")
def test_a_figure_does_not_depend_on_what_was_asked_before(events, last):
    used, fresh = FIT.state(), FIT.state()
    for event in events:
        if isinstance(event, float):
            used.update(event)
            fresh.update(event)
        else:
            used.expected_shortfall(**event)
            used.value_at_risk(**last)
    found = used.value_at_risk(**last), used.expected_shortfall(**last)
    sampling.designs.cache_clear()
    fresh = pickle.loads(pickle.dumps(fresh))
    assert found[::-1] == (fresh.expected_shortfall(**last), fresh.value_at_risk(**last))


@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd", "historical"])
def test_a_saved_state_gives_the_same_figures(method, tmp_path):
    state = FIT.state(window=500)
    for value in yen(700)[:20]:
        state.value_at_risk(method=method)
        state.update(value)
    cvol.save(state, tmp_path / "state.json")
    loaded = cvol.load(tmp_path / "state.json")
    for horizon in (1, 10):
        assert loaded.risk(0.99, horizon, method=method) == state.risk(0.99, horizon, method=method)


def test_threads_that_read_one_state_get_its_own_figures():
    cases = [(level, method) for level in (0.6, 0.95, 0.99) for method in ("parametric", "fhs")] * 4
    expected = [FIT.state().risk(level, 10, method=method, seed=7) for level, method in cases]
    sampling.designs.cache_clear()
    state = FIT.state()
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda case: state.risk(case[0], 10, method=case[1], seed=7), cases)
    assert list(found) == expected


def test_few_paths_are_simulated_unless_the_design_does_not_suit():
    def simulated(fit):
        loss = fit._loss(10, "long", "parametric")
        loss.value_at_risk(0.99)
        return max(paths.count for paths in loss._weighted.values())

    assert simulated(FIT) <= 8192
    # With this mean, the last shock alone decides the sum, and not all ten alike.
    params = {"mu": 0, "ma1": -0.999, "omega": 1.0}
    fit = cvol.Model("arma(0,1)", "constant").filter(np.diff(yen()), params)
    assert simulated(fit) > 8192
    expected = stats.norm.ppf(0.99) - fit.forecast(10).mean.sum()
    assert fit.value_at_risk(0.99, 10) == pytest.approx(expected, abs=0.04)


@WILD
@pytest.mark.parametrize(
    ("jump", "horizon", "paths"),
    [(-80, 10, 20_000), (-12, 17, 20_000), (0, 33, 20_000), (0, 10, 9999)],
)
def test_plain_paths_serve_for_wild_shocks_long_horizons_and_few_paths(jump, horizon, paths):
    returns = yen().copy()
    returns.iloc[300] = jump
    fit = PITFALL_MODEL.filter(returns, PITFALL_PARAMS)
    origin = fit._origin
    sums = origin.summed_returns(Simulation.read(paths, 0), horizon, origin.std_residuals)
    assert fit.value_at_risk(0.99, horizon, method="fhs", paths=paths) == np.quantile(-sums, 0.99)


def test_plain_paths_serve_for_a_variance_that_reacts_strongly():
    fit = cvol.Model().filter(yen(), {"mu": 0, "omega": 0.1, "alpha1": 0.6, "beta1": 0.3})
    sums = fit.forecast(10).simulate().returns.sum()
    assert fit.value_at_risk(0.99, 10) == pytest.approx(np.quantile(-sums, 0.99), rel=1e-12)


@WILD
def test_a_backtest_s_moments_and_probabilities():
    returns = yen(140)
    fixed, window = {"mu": 0.1, "omega": 4.0}, 100
    table = cvol.backtest(NORMAL.model, returns, window, horizon=10, fixed=fixed).table
    spread = 2 * np.sqrt(10)
    assert table["mean"].to_numpy() == pytest.approx(1.0, abs=spread / np.sqrt(100_000))
    assert table["volatility"].to_numpy() == pytest.approx(spread, rel=1 / np.sqrt(200_000))
    expected = stats.norm.cdf(table["return"], 1.0, spread)
    assert table["pit"].to_numpy() == pytest.approx(expected, abs=0.5 / np.sqrt(100_000))
    assert table["var_0.99"].to_numpy() == pytest.approx(NORMAL.value_at_risk(0.99, 10))


def test_losses_too_rare_for_plain_paths_do_not_blow_up_a_short_position():
    # A chain of the largest rise has an exponential that no weight is small enough to offset.
    returns = yen(1000).to_numpy() / 30
    returns[500] = 0.15
    params = {"mu": 0, "omega": 2e-4, "alpha1": 0.2, "beta1": 0.78}
    fit = cvol.Model().filter(np.append(returns, 0.15), params)
    options = {"side": "short", "method": "fhs", "value": 1.0, "units": "log"}
    plain = [fit.expected_shortfall(0.975, 10, paths=9999, seed=x, **options) for x in range(9)]
    own = [fit.expected_shortfall(0.975, 10, seed=x, **options) for x in range(9)]
    assert np.median(own) == pytest.approx(np.median(plain), rel=0.3)


@pytest.mark.filterwarnings("ignore:.*exactly zero")
def test_tied_sums_count_whole_in_the_shortfall_and_the_probability():
    returns = np.round(2 * yen().to_numpy())
    losses = -np.add.outer(returns, returns).ravel()
    expected = losses[losses >= np.quantile(losses, 0.95)].mean()
    model, options = cvol.Model("zero", "constant"), {"fixed": {"omega": 4.0}}
    fit = model.fit(returns, **options)
    for method in ("historical", "fhs"):
        assert fit.expected_shortfall(0.95, 2, method=method) == pytest.approx(expected, rel=0.01)
    later = np.append(returns, [1, 0])
    (pit,) = cvol.backtest(model, later, 600, horizon=2, method="fhs", **options).table["pit"]
    assert pit == pytest.approx(np.mean(-losses <= 1), abs=0.005)
