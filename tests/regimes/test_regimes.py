"""Fitting, forecasting and using the switching models."""

import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import cvol
from cvol._base.origin import Simulation
from cvol.regimes._region import Region
from tests.support.cases import yen
from tests.support.regime_cases import CASES, GARCH, TWO, each, fitted, returns
from tests.support.wild import WILD

matplotlib.use("agg")

MODELS = [cvol.MSGARCH(dist="t"), cvol.SWARCH(2, 2, "t")]


@pytest.mark.parametrize("name", ["constant", "garch", "gjr-t", "swarch", "swarch-t"])
@pytest.mark.study
def test_parameters_are_recovered(name):
    (model, truth), fit = CASES[name], fitted(name)
    assert fit.converged
    assert fit.regimes["volatility"].is_monotonic_increasing
    misses = (fit.params - [truth[x] for x in model.param_names]) / fit.std_errors()
    assert misses.abs().max() < 3.5
    assert 0 < fit.loglik - model.filter(returns(name, 2000), truth).loglik < 2 * len(truth)
    regimes = model.simulate(truth, 2000, seed=1)["regime"]
    smoothed, filtered = (
        (table.idxmax(axis=1) == regimes).mean()
        for table in (fit.smoothed_probabilities, fit.filtered_probabilities)
    )
    assert smoothed > filtered > 0.75


@pytest.mark.study
def test_standard_errors_match_the_scatter_of_estimates():
    model, truth = CASES["swarch"]
    fits = [model.fit(returns("swarch", 1500, seed)) for seed in range(30)]
    ratios = np.array([(fit.params - list(truth.values())) / fit.std_errors() for fit in fits])
    assert ratios.std(axis=0) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("factor", [0.01, 1e4])
def test_the_fit_is_the_same_in_any_units(model, factor):
    y = returns("garch", 800)
    fit, other = model.fit(y), model.fit(y * factor)
    units = [factor ** (2 if "omega" in name else name == "mu") for name in model.param_names]
    assert (other.params / units).to_numpy() == pytest.approx(fit.params.to_numpy(), 1e-5, 1e-9)
    assert other.loglik + len(y) * np.log(factor) == pytest.approx(fit.loglik, abs=1e-7)
    assert other.value_at_risk(horizon=2) / factor == pytest.approx(fit.value_at_risk(horizon=2))
    assert other.at_bounds == fit.at_bounds


@pytest.mark.parametrize("name", CASES)
def test_the_forecast_is_the_mean_of_simulated_paths(name):
    model, params = CASES[name]
    y = returns(name, 300).copy()
    y.iloc[-3:] = -1.0, 2.5, -3.0
    fit, paths = model.filter(y, params), 60_000
    drawn, variances = np.empty((2, 12, paths))
    fit._origin.simulate(Simulation(paths, key=5), 12, drawn, variances)
    forecast = fit.forecast(12)
    for values in (variances, (drawn - params.get("mu", 0)) ** 2):
        errors = values.std(axis=1) / np.sqrt(paths)
        assert (abs(values.mean(axis=1) - forecast.variance) < 4 * errors).all()
    assert forecast.method == "exact"
    assert fit.forecast(5).variance.equals(forecast.variance.iloc[:5])
    assert fit.forecast(3000).variance.iloc[-1] == pytest.approx(fit.long_run_variance)
    assert (drawn[0] < -fit.value_at_risk(0.95)).mean() == pytest.approx(0.05, abs=0.004)


@pytest.mark.parametrize("name", ["gjr-t", "long", "swarch-t"])
def test_the_second_step_averages_the_filters_next_forecast(name):
    model, params = CASES[name]
    y = returns(name, 300).to_numpy()[:40]
    theta, distribution = model._read_all(params), model.filter(y, params)._origin.next_return()
    grid = distribution.means[0] + np.sinh(np.linspace(-6, 6, 301))
    step, mass = 1e-5, np.cosh(np.linspace(-6, 6, 301)) * 0.04
    mass *= (distribution.cdf(grid + step) - distribution.cdf(grid - step)) / (2 * step)
    nexts = [model._filter(theta, np.append(y, [x, 0]), 40).variance[41] for x in grid]
    assert model.filter(y, params).forecast(2).variance[2] == pytest.approx(mass @ nexts, rel=1e-5)


def test_a_simulated_path_obeys_the_recursions_and_the_chain():
    model, params = CASES["garch"]
    path = model.simulate(params, 50_000, seed=3)
    regime = path["regime"].to_numpy() - 1
    variances = model._filter(model._read_all(params), path["return"].to_numpy(), 9).variances
    own = variances[np.arange(len(path)), regime]
    np.testing.assert_allclose(path["volatility"].to_numpy()[500:] ** 2, own[500:], rtol=1e-9)
    for k, move in enumerate(TWO.values()):
        assert (regime[1:] != k)[regime[:-1] == k].mean() == pytest.approx(move, rel=0.12)
    assert path.iloc[:100].equals(model.simulate(params, 100, seed=3))


def test_one_period_risk_is_that_of_the_mixture():
    fit = fitted("constant", 1000)
    weights, mu = fit.forecast_probabilities().loc[1].to_numpy(), fit.params["mu"]
    sizes, edge = np.sqrt(fit.params[["omega[1]", "omega[2]"]].to_numpy()), fit.value_at_risk(0.99)
    assert weights @ stats.norm.cdf(-edge, mu, sizes) == pytest.approx(0.01)
    tail = weights @ (sizes * stats.norm.pdf((edge + mu) / sizes)) / 0.01 - mu
    assert fit.expected_shortfall(0.99) == pytest.approx(tail)
    far = fit.forecast_probabilities(999).loc[999].to_numpy()
    assert far == pytest.approx(fit.regimes["share"].to_numpy())
    assert "expected duration" in fit.summary()


def test_a_regime_may_be_explosive_while_the_whole_is_not():
    params = {"mu": 0, **GARCH, "alpha1[2]": 0.6, "p12": 0.03, "p21": 0.5}
    y = cvol.MSGARCH().simulate(params, 3000, seed=1)["return"]
    fit = cvol.MSGARCH().filter(y, params)
    alpha, beta = np.array([0.03, 0.6]), np.array([0.85, 0.7])
    blocks = [
        [fit.transition_matrix.iloc[i, j] * (np.diag(beta) + np.outer(alpha, np.eye(2)[i]))]
        for j in range(2)
        for i in range(2)
    ]
    matrix = np.block([blocks[0] + blocks[1], blocks[2] + blocks[3]])
    assert 1 > fit.persistence == pytest.approx(abs(np.linalg.eigvals(matrix)).max())
    bound, free = cvol.MSGARCH().fit(y), cvol.MSGARCH(stationary=False).fit(y)
    assert "persistence[2]" in bound.at_bounds
    assert free.loglik > bound.loglik


def test_a_start_in_the_wrong_order_gives_ordered_regimes(monkeypatch):
    (model, truth), y = CASES["garch"], returns("garch", 2000)
    expected = fitted("garch").params
    model = cvol.MSGARCH()
    monkeypatch.setitem(model.__dict__, "_starts", model._starts[:1])
    swapped = model._reordered(model._read_all(truth), [1, 0])
    assert model.fit(y, start=swapped).params.to_numpy() == pytest.approx(expected, rel=1e-4)
    with pytest.warns(cvol.ModelWarning, match="not in order"):
        fit = model.fit(y, start=swapped, fixed={"omega[1]": 0.6, "beta1[1]": 0.7})
    assert fit.params["omega[1]"] == 0.6
    assert np.isnan(fit.std_errors()["omega[1]"])


@pytest.mark.parametrize("name", ["long", "swarch-t"])
def test_renumbering_regimes_changes_no_likelihood(name):
    (model, params), y = CASES[name], returns(name, 300)
    fit = model.filter(y, params)
    moved = model.filter(y, model._reordered(fit._theta, [2, 0, 1]))
    assert moved.loglik == pytest.approx(fit.loglik)
    assert moved.regimes.to_numpy() == pytest.approx(fit.regimes.to_numpy()[[2, 0, 1]])


def test_the_fit_is_the_best_of_several_optima():
    model, y = cvol.MSGARCH(), yen(1000).to_numpy()
    y, region, random = y / y.std(), Region(model, {}), np.random.default_rng(0)
    starts = [
        {"mu": 0, "p12": p, "p21": q}
        | each(omega=(0.3 * (1 - a), 2 * (1 - b)), alpha1=(0.01, 0.5 * (1 - b)), beta1=(a, b))
        for p, q, a, b in random.uniform(size=(25, 4)) ** [3, 3, 0.2, 0.2]
    ]
    found = np.array([region.climber(y).climb(x[None])[1] for x in region.variables(starts)])
    assert np.ptp(found) > 1
    assert model.fit(y).loglik > found.max() - 1e-6


def with_zeros(share):
    y = returns("garch", 800).copy()
    return y.mask(np.random.default_rng(1).uniform(size=len(y)) < share, 0.0)


def test_a_collapse_onto_zero_returns_loses_to_a_proper_optimum():
    model, y = cvol.MSGARCH(2, "constant"), with_zeros(0.15)
    spike = {"mu": 0, **each(omega=(2e-6 * y.var(), y.var())), "p12": 0.85, "p21": 0.15}
    fit = model.fit(y, start=spike)
    assert fit.converged
    assert fit.loglik < model.filter(y, spike).loglik
    assert fit.regimes["volatility"][1] > 0.3 * y.std()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_collapse_with_no_alternative_is_announced(model):
    with (
        pytest.warns(cvol.DataWarning, match="exactly zero"),
        pytest.warns(cvol.ConvergenceWarning, match="Regime 1 has collapsed"),
    ):
        fit = model.fit(with_zeros(0.6))
    assert not fit.converged


@WILD
def test_a_regime_for_one_outlier_is_announced():
    y = np.random.default_rng(1).standard_normal(600)
    y[300] = -50
    with pytest.warns(cvol.ModelWarning, match="Regime 2 accounts for only"):
        cvol.MSGARCH(2, "constant").fit(y)


@WILD
@pytest.mark.parametrize(
    ("model", "text"), [(cvol.MSGARCH(), "msgarch"), (cvol.SWARCH(2, 2, "t"), "swarch(2,2)+t")]
)
def test_backtests_and_comparisons_use_only_the_past(model, text):
    y = returns("garch", 800).iloc[:560]
    table = cvol.backtest(model, y, 500, 30, levels=0.99, workers=1).table
    fit = model.fit(y.iloc[30:530])
    assert table.loc[530, "var_0.99"] == pytest.approx(fit.value_at_risk(0.99))
    changed = cvol.backtest(model, y.mask(y.index == 540, 9.0), 500, 30, levels=0.99).table
    assert changed["es_0.99"].loc[:540].equals(table["es_0.99"].loc[:540])
    assert changed.loc[541, "es_0.99"] > table.loc[541, "es_0.99"]
    race = cvol.compare([text, "garch"], y, None, 500, 3, refit_every=30)
    assert race.forecasts.loc[530, text] == pytest.approx(fit.forecast(3).variance.sum())


@pytest.mark.parametrize("name", ["long", "swarch-t"])
def test_models_and_fits_save_and_pickle(name, tmp_path):
    model, params = CASES[name]
    fit = model.filter(returns(name, 300), params)
    cvol.save(fit, tmp_path / "fit.json")
    for copy in (cvol.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.model == model
        assert copy.smoothed_probabilities.equals(fit.smoothed_probabilities)
        assert copy.value_at_risk(0.99, 3, paths=2000) == fit.value_at_risk(0.99, 3, paths=2000)


def test_the_plot_stacks_the_probabilities():
    fit = fitted("constant", 1000)
    wild = cvol.plots.probabilities(fit, "filtered").axes[0].collections[0].get_paths()[0]
    assert wild.vertices[1002:2002, 1][::-1] == pytest.approx(fit.filtered_probabilities[2])
    for kind in ("probabilities", "volatility"):
        fit.plot(kind).savefig(io.BytesIO())
    pyplot.close("all")


Y = returns("garch", 300)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cvol.MSGARCH(0), "regimes must be"),
        (lambda: cvol.MSGARCH(2, "egarch"), "cannot switch"),
        (lambda: cvol.MSGARCH(2, "arch(30)"), "lags up to"),
        (lambda: cvol.MSGARCH(mean="ar(1)"), "mean='constant'"),
        (lambda: cvol.SWARCH(3, 5), "729 sequences"),
        (lambda: cvol.SWARCH().fit(Y[:20]), "too few"),
        (lambda: cvol.SWARCH().fit(Y, fixed={"g2": 0}), "g2 > 0"),
        (lambda: cvol.SWARCH().fit(Y, fixed={"alpha1": 1.2}), "stationary=False"),
        (lambda: cvol.MSGARCH().fit(Y, fixed={"alpha1[1]": 1.2}), "leaves no values"),
        (lambda: cvol.MSGARCH().filter(Y, {"mu": 0, **GARCH, "p12": 1.1, "p21": 0}), "p12 <= 1"),
        (lambda: cvol.MSGARCH().filter(Y, {"mu": 0, **GARCH, "p12": 0, "p21": 0}), "never be"),
        (lambda: cvol.SWARCH().filter(Y, [0, 0, 0, 2, 0.1, 0.1]), "not finite"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises((cvol.ModelError, cvol.DataError), match=message):
        call()


def test_excerpts_of_a_long_sample_lead_to_the_optimum_of_every_start(monkeypatch):
    rates = cvol.log_returns(cvol.datasets.euro_rates()[["USD", "JPY", "GBP"]], percent=True)
    returns, model = rates.to_numpy().T.ravel(), cvol.SWARCH()
    whole = model.fit(returns)
    monkeypatch.setattr("cvol.regimes._search._LONG_SAMPLE", len(returns))
    assert model.fit(returns).loglik == pytest.approx(whole.loglik, abs=1e-6)


def test_the_half_life_counts_how_long_regimes_last():
    params = {"mu": 0, "omega": 0.5, "alpha1": 0.1, "g2": 4, "p12": 0.01, "p21": 0.02}
    fit = cvol.SWARCH().filter(np.random.default_rng(0).standard_normal(300), params)
    assert fit.half_life == pytest.approx(np.log(0.5) / np.log(1 - 0.01 - 0.02))
