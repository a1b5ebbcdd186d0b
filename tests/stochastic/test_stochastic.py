"""Stochastic volatility by the Kalman filter, and what all three of its models share."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, signal, stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

import cvol
from cvol._util.sample import read_sample
from tests.support.cases import yen
from tests.support.rolling import rolled_forecasts
from tests.support.wild import WILD

SV = cvol.StochasticVolatility
NOISE_MEAN, NOISE_VARIANCE = -np.euler_gamma - np.log(2), np.pi**2 / 2
RETURNS = SV().simulate([-0.5, 0.95, 0.3], 600, seed=1)["return"] + 0.05
MODELS = [
    SV(),
    SV(2, update="moments"),
    cvol.LongMemorySV(),
    cvol.BayesianSV(chains=2, draws=1000, prior={"phi1": (40, 2), "sigma": 0.3}),
]


def peer(returns, mu, phi, sigma):
    logs = np.log((returns - returns.mean()) ** 2).where(returns != 0).to_numpy()
    model = SARIMAX(logs - mu - NOISE_MEAN, order=(len(phi), 0, 0), measurement_error=True)
    model.ssm.tolerance = 0
    return model, np.array([*phi, NOISE_VARIANCE, sigma**2])


@pytest.mark.parametrize("phi", [[0.95], [-0.4], [0.5, 0.4], [1.1, -0.5, 0.3]])
def test_the_filter_the_smoother_and_the_scores_are_statsmodels(phi):
    returns = RETURNS.where(~RETURNS.index.isin([0, 7, 8, 400, 599]), 0.0)
    model, theta = SV(len(phi), zeros="missing"), np.array([-0.3, *phi, 0.35])
    fit, (theirs, params) = model.filter(returns, theta), peer(returns, -0.3, phi, 0.35)
    result = theirs.smooth(params)
    assert fit.loglik == pytest.approx(result.llf, abs=1e-8)
    for kind in ("predicted", "filtered", "smoothed"):
        ours = fit.log_variance(kind).to_numpy().T
        mean, variance = getattr(result, f"{kind}_state"), getattr(result, f"{kind}_state_cov")
        assert ours[0] + 0.3 == pytest.approx(mean[0, :600], abs=1e-9)
        assert ours[1] ** 2 == pytest.approx(variance[0, 0, :600], abs=1e-9)

    def terms(x):
        theirs, params = peer(returns, x[0], x[1:-1], x[-1])
        return theirs.loglikeobs(params)

    slopes = [
        (terms(theta + step) - terms(theta - step)) / 2e-6 for step in 1e-6 * np.eye(len(theta))
    ]
    assert model._scores(theta, read_sample(returns)[0]) == pytest.approx(
        np.array(slopes), abs=1e-6
    )


@WILD
def test_no_other_optimizer_does_better():
    fit = SV().fit(RETURNS)
    limits = [(-5, 5), (-0.999, 0.999), (0.01, 3)]
    best = optimize.minimize(
        lambda x: -SV().filter(RETURNS, x).loglik, [0, 0.9, 0.2], bounds=limits
    )
    assert fit.converged
    assert -best.fun - 1e-8 <= fit.loglik <= -best.fun + 1e-4
    assert SV(2).fit(RETURNS).loglik >= fit.loglik
    nested = SV(2).fit(RETURNS, fixed={"phi2": 0})
    assert nested.params.drop("phi2").tolist() == pytest.approx(fit.params.tolist(), abs=1e-5)
    assert nested.aic == pytest.approx(fit.aic)


@WILD
@pytest.mark.parametrize("truth", [[-9, 0.95, 0.3], [1, 1.3, -0.6, 0.7]])
@pytest.mark.study
def test_parameters_are_recovered_with_errors_of_the_right_size(truth):
    model = SV(len(truth) - 2)
    fits = [model.fit(model.simulate(truth, 3000, seed=seed)["return"]) for seed in range(25)]
    z = np.array([(fit.params - truth) / fit.std_errors() for fit in fits])
    assert np.abs(z.mean(axis=0)).max() < 0.6
    assert z.std(axis=0) == pytest.approx(1, abs=0.4)


@WILD
@pytest.mark.parametrize("shock", [0.0, 1.0, -50.0])
def test_matching_moments_follows_the_exact_filter(shock):
    returns = RETURNS[:100].where(RETURNS.index[:100] != 99, shock + 1e-3)
    fit = SV(mean="zero", update="moments").filter(returns, [-0.5, 0.95, 0.3])
    (mean, deviation), grid = fit.log_variance("predicted").iloc[-1], np.linspace(-9, 12, 5001)
    logs = stats.norm.logpdf(grid, mean, deviation) + stats.norm.logpdf(
        shock + 1e-3, 0, np.exp(grid / 2)
    )
    masses = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    exact = [masses @ grid, np.sqrt(masses @ (grid - masses @ grid) ** 2)]
    assert fit.log_variance().iloc[-1].tolist() == pytest.approx(exact, abs=1e-6)


@WILD
def test_a_crash_that_the_kalman_filter_misses_is_flagged():
    crashed = RETURNS.where(RETURNS.index < 599, -30.0)
    with pytest.warns(cvol.ModelWarning, match="update='moments'"):
        slow = SV().fit(crashed).value_at_risk()
    assert SV(update="moments").fit(crashed).value_at_risk() > 2 * slow


def test_only_the_smoother_looks_ahead():
    model, changed = SV(mean="zero"), RETURNS.where(RETURNS.index != 300, 20.0)
    fits = [model.filter(returns, [-0.5, 0.95, 0.3]) for returns in (RETURNS, changed)]
    for name, first in (("volatility", 301), ("filtered_volatility", 300)):
        assert (getattr(fits[0], name) != getattr(fits[1], name)).idxmax() == first
    assert fits[1].smoothed_volatility[299] > fits[0].smoothed_volatility[299]
    shorter = model.filter(RETURNS[:400], [-0.5, 0.95, 0.3])
    assert shorter.forecast().volatility[1] == pytest.approx(fits[0].volatility[400])


def test_risk_figures_integrate_over_the_log_variance():
    fit = SV().fit(RETURNS)
    (mu, phi, sigma), (mean, deviation) = fit.params, fit.log_variance().iloc[-1]
    distribution = stats.norm(mu + phi * (mean - mu), np.hypot(phi * deviation, sigma))
    logs = np.linspace(*distribution.interval(1 - 1e-14), 2001)
    scales, edge = np.exp(logs / 2), -fit.value_at_risk(0.99) - fit.mean
    assert integrate.simpson(
        distribution.pdf(logs) * stats.norm.cdf(edge / scales), x=logs
    ) == pytest.approx(0.01)
    tail = integrate.simpson(
        distribution.pdf(logs) * scales * stats.norm.pdf(edge / scales), x=logs
    )
    assert fit.expected_shortfall(0.99) == pytest.approx(tail / 0.01 - fit.mean)
    assert fit.value_at_risk(side="short") == pytest.approx(fit.value_at_risk() + 2 * fit.mean)
    assert fit.forecast().variance[1] == pytest.approx(
        np.exp(distribution.mean() + distribution.var() / 2)
    )
    assert fit.forecast(600).variance[600] == pytest.approx(fit.long_run_variance, rel=1e-4)
    with pytest.warns(cvol.ModelWarning, match="infinite"):
        fit.expected_shortfall(side="short", value=1, units="log-percent")


@WILD
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (SV(mean="zero"), [0, 0.95, 0.4]),
        (SV(mean="zero", update="moments"), [0, 0.95, 0.4]),
        (cvol.LongMemorySV(mean="zero"), [0, 0.4, 0.7]),
    ],
    ids=repr,
)
@pytest.mark.study
def test_the_var_covers_where_the_normal_quantile_would_not(model, truth):
    returns = model.simulate(truth, 6000, seed=3)
    fixed = dict(zip(model.param_names, truth, strict=True))
    table = cvol.backtest(model, returns["return"], 1000, 5000, 0.99, fixed=fixed, workers=1).table
    # The true volatility gives each day's chance of a hit, which is far less noisy than the hits.
    true = returns["volatility"][1000:]
    assert stats.norm.cdf(-table["var_0.99"] / true).mean() == pytest.approx(0.01, abs=0.002)
    assert stats.norm.cdf(stats.norm.ppf(0.01) * table["volatility"] / true).mean() > 0.014
    assert ((true / table["volatility"]) ** 2).mean() == pytest.approx(1, abs=0.1)
    assert stats.kstest(table["pit"], "uniform").pvalue > 0.001


@WILD
@pytest.mark.filterwarnings("ignore:The Kalman filter lags")
@pytest.mark.study
def test_the_var_of_five_periods_covers():
    random, model = np.random.default_rng(0), SV(mean="zero")
    logs = signal.lfilter([0.5], [1, -0.9], random.standard_normal((300, 100)))
    hits = []
    for seed, path in enumerate(np.exp(logs / 2) * random.standard_normal(logs.shape)):
        at_risk = model.filter(path[60:95], [0, 0.9, 0.5]).value_at_risk(
            0.9, 5, paths=500, seed=seed
        )
        hits.append(-path[95:].sum() > at_risk)
    assert np.mean(hits) == pytest.approx(0.1, abs=0.05)  # three standard errors


@pytest.fixture(scope="module", params=MODELS, ids=repr)
def fit(request):
    return request.param.fit(yen(500))


def test_forecasts_are_the_means_of_paths(fit):
    forecast = fit.forecast(6, paths=20_000)
    returns, volatility = (table.to_numpy() for table in forecast.simulate())
    assert (volatility**2).mean(axis=1) == pytest.approx(forecast.variance.to_numpy(), rel=0.03)
    edges = forecast.interval(0.9).to_numpy()[0]
    assert np.quantile(returns[0], [0.05, 0.95]) == pytest.approx(edges, rel=0.04)
    summed = np.quantile(returns.sum(axis=0), 0.05)
    assert fit.value_at_risk(0.95, 6, paths=20_000) == pytest.approx(-summed)
    assert np.array_equal(fit.forecast(2, paths=20_000).simulate().returns.to_numpy(), returns[:2])


def test_a_fit_comes_back_from_a_file_and_from_pickle(fit, tmp_path):
    cvol.save(fit, tmp_path / "fit.json")
    for copy in (cvol.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.model, copy.summary()) == (fit.model, fit.summary())
        assert copy.value_at_risk(horizon=2, paths=999) == fit.value_at_risk(horizon=2, paths=999)
        assert copy.smoothed_volatility.equals(fit.smoothed_volatility)


def test_units_do_not_matter(fit):
    small = fit.model.fit(yen(500) / 100)
    shift = np.where(fit.params.index == "mu", 2 * np.log(100), 0)
    assert (small.params + shift).tolist() == pytest.approx(fit.params.tolist(), abs=1e-5)
    assert 100 * small.value_at_risk() == pytest.approx(fit.value_at_risk(), rel=1e-6)


@WILD
@pytest.mark.parametrize("model", MODELS[:3], ids=repr)
def test_rolling_forecasts_are_those_of_fits_and_never_look_ahead(model):
    returns = yen(540)
    test = cvol.backtest(model, returns, 500, 20, workers=2)
    rolled, fit = (
        rolled_forecasts(model, returns, 500, 3, refit_every=20),
        model.fit(returns[20:520]),
    )
    assert test.table["var_0.99"].iloc[20] == pytest.approx(fit.value_at_risk(0.99))
    assert rolled.forecasts[20] == pytest.approx(fit.forecast(3).variance.to_numpy())
    assert rolled.forecasts[:, 0] == pytest.approx(test.table["volatility"].to_numpy() ** 2)
    returns = returns.where(returns.index != returns.index[510], -30.0)
    moved = cvol.backtest(model, returns, 500, 20, workers=1).table["var_0.99"]
    assert np.argmax(moved != test.table["var_0.99"]) == 11


def test_compare_takes_them_as_text_and_as_objects():
    path = SV().simulate([0, 0.95, 0.3], 700, seed=6)
    models = {"text": "sv+moments", "object": SV(update="moments"), "long": "lmsv", "plain": "sv"}
    found = cvol.compare(
        models, path["return"], path["volatility"] ** 2, window=500, refit_every=100
    )
    expected = rolled_forecasts(SV(), path["return"], 500, refit_every=100).forecasts[:, 0]
    assert found.forecasts["plain"].to_numpy() == pytest.approx(expected)
    assert found.forecasts["text"].equals(found.forecasts["object"])


@pytest.mark.parametrize("rule", ["missing", "rounded"])
def test_zeros_from_holidays_and_from_rounding_are_told_apart(rule):
    returns = SV().simulate([0, 0.97, 0.2], 5000, seed=2)["return"]
    spoilt = (
        returns.where(returns.index % 10 > 0, 0) if rule == "missing" else (4 * returns).round() / 4
    )
    fit, clean = SV().fit(spoilt), SV().fit(returns)
    assert f"taken as {rule}" in fit.summary()
    assert fit.volatility.mean() == pytest.approx(clean.volatility.mean(), rel=0.04)
    wrong = SV(zeros="rounded" if rule == "missing" else "missing").fit(spoilt)
    assert abs(wrong.params["mu"] - clean.params["mu"]) > 0.3


def test_a_constant_variance_ends_on_the_bound():
    signs = np.random.default_rng(0).choice([-1.0, 1.0], 300)
    fit = SV(mean="zero").fit(signs)
    assert fit.converged
    assert "sigma" in fit.at_bounds
    flat = SV(mean="zero").filter(RETURNS, [0, 0.5, 0])
    assert flat.value_at_risk(0.99) == pytest.approx(stats.norm.ppf(0.99))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(-20, 20), st.floats(-0.99, 0.99), st.floats(0, 1), st.integers(0, 99))
def test_more_data_never_add_doubt(mu, phi, sigma, seed):
    returns = SV().simulate([mu, phi, sigma], 19, seed=seed)["return"]
    for update in ("kalman", "moments"):
        fit = SV(update=update).filter(returns, [mu, phi, sigma])
        doubts = [fit.log_variance(kind)["std"] for kind in ("predicted", "filtered", "smoothed")]
        assert (np.diff(doubts, axis=0) < 1e-6).all()
        assert fit.value_at_risk(0.95) < fit.value_at_risk(0.99) < fit.expected_shortfall(0.99)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SV(0), "order must be"),
        (lambda: SV(zeros="drop"), "zeros must be"),
        (lambda: SV().fit(RETURNS[:20]), "too few"),
        (lambda: SV().fit(np.ones(300)), "constant"),
        (lambda: SV(zeros="missing").fit(RETURNS * (RETURNS.index < 9)), "not zero"),
        (lambda: SV().fit(RETURNS, fixed={"phi1": 1}), "stationary"),
        (lambda: SV(2).fit(RETURNS, fixed={"phi1": 3}), "no starting value"),
        (lambda: SV().fit(RETURNS, fixed={"mu": 0}, start={"mu": 0}), "not estimated"),
        (lambda: SV().filter(RETURNS, [0, 0.9, -1]), "sigma = -1"),
        (lambda: SV().simulate({"mu": 0}, 9), "lacks phi1, sigma"),
        (lambda: SV().fit(RETURNS).value_at_risk(horizon=2, method="fhs"), "beyond one period"),
        (lambda: cvol.backtest(SV(), RETURNS, 10), "too few"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        call()
