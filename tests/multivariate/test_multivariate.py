"""Likelihoods, estimates and standard errors of many series, against NumPy, peers and truth."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate as mv
from cvol._core.multivariate.cholesky import MOST_SIDE_BY_SIDE
from cvol.multivariate._parts import targeted
from cvol.multivariate._scalar import Moving
from tests.support import plain_multivariate as plain
from tests.support import shared
from tests.support.cases import differences
from tests.support.plain_multivariate import MODELS, RETURNS, equicorrelation, fitted, quietly

GARCH = {"mu": 0.05, "omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
TARGET = equicorrelation(3, 0.4)


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_and_matrices_equal_plain_numpy(name):
    fit = fitted(name)
    e, matrices = plain.filtered(fit.model, RETURNS, fit.params)
    assert fit.converged
    assert fit.loglik == pytest.approx(
        plain.log_densities(e, matrices, fit.params.get("nu")).sum(), abs=1e-8
    )
    history = fit.covariance_history()
    assert_allclose(history.to_numpy().reshape(-1, 3, 3), matrices[:-1], atol=1e-11)
    assert_allclose(fit.covariance(), matrices[-1], atol=1e-11)
    assert_allclose(fit.residuals, e, atol=1e-12)
    assert_allclose(fit.volatility**2, np.einsum("tii->ti", matrices[:-1]), rtol=1e-11)
    pair = fit.correlation_history(["GBP", "USD"]).xs("GBP", level="asset")["USD"]
    assert_allclose(pair, plain.correlations(matrices)[:-1, 2, 0], atol=1e-11)
    assert fit.model.filter(RETURNS, fit.params).loglik == pytest.approx(fit.loglik, abs=1e-8)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 13, 34, MOST_SIDE_BY_SIDE + 1])
@pytest.mark.parametrize("normalized", [True, False])
@pytest.mark.parametrize("composite", [False, True])
def test_kernels_and_their_derivatives_at_every_width(count, normalized, composite):
    count = min(count, 14) if composite else count
    u = np.random.default_rng(count).normal(size=(count + 30, count))
    base, short = targeted(u, normalized, True), u[:7].copy()
    theta = np.array([7.0, 0.04, 0.85, 0.001])
    at = replace(base, nu=7.0, alpha=0.04, beta=0.85, gamma=0.001)

    def expected(theta, shocks=short):
        nu, alpha, beta, gamma = theta
        matrices = plain.targeted(shocks, alpha, gamma, beta, moments_of=u)
        matrices = plain.correlations(matrices) if normalized else matrices
        if composite:
            return plain.pair_densities(shocks, matrices, nu) / (count - 1)
        return plain.log_densities(shocks, matrices, nu)

    kernel = Moving(short, normalized, composite)
    assert_allclose(kernel.values(at), expected(theta), rtol=1e-10)
    assert_allclose(kernel.scores(at)[:, 1:].T, differences(expected, theta), rtol=1e-5, atol=1e-5)
    turn = np.random.default_rng(0).normal(size=short.shape)
    slope = differences(lambda x: expected(theta, short + x * turn).sum(), np.zeros(1))[0]
    assert np.sum(kernel.shock_slopes(at) * turn) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("name", ["ccc-t", "dcc", "adcc-t", "composite", "abekk-t", "diagonal"])
def test_no_step_away_from_the_estimates_raises_the_plain_likelihood(name):
    fit = fitted(name)
    best = plain.objective(fit.model, RETURNS, fit.params).sum()
    for parameter, value in fit._joint.items():
        for step in (-1e-4, 1e-4) if parameter not in fit.at_bounds else (1e-4,):
            moved = fit.params.to_dict() | {parameter: value + step * max(abs(value), 0.01)}
            assert plain.objective(fit.model, RETURNS, moved).sum() < best + 1e-7


def test_wider_models_fit_no_worse():
    logliks = [fitted(name).loglik for name in ("bekk", "diagonal", "vech", "avech-t")]
    assert logliks == sorted(logliks)
    assert fitted("ccc").loglik < fitted("dcc").loglik < fitted("adcc-t").loglik


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (mv.CCC(dist="t"), GARCH | {"nu": 8, "target": TARGET}),
        (mv.DCC(), GARCH | {"alpha": 0.04, "beta": 0.93, "target": TARGET}),
        (
            mv.DCC(dist="t", asymmetric=True),
            GARCH
            | {"alpha": 0.02, "gamma": 0.04, "beta": 0.92, "nu": 9}
            | {"target": TARGET, "fall_target": equicorrelation(3, 0.55) / 2},
        ),
        (mv.BEKK(), {"mu": 0, "alpha": 0.05, "beta": 0.9, "target": 4 * TARGET}),
        (
            mv.BEKK("diagonal", "t", asymmetric=True),
            {"mu": 0, "a": [0.2, 0.25, 0.3], "g": 0.25, "b": [0.95, 0.93, 0.9], "nu": 8}
            | {"omega": 0.05 * TARGET},
        ),
        (
            mv.DiagonalVECH(),
            {"mu": 0, "omega": 0.08 * TARGET}
            | {"alpha": 0.1 * equicorrelation(3, 0.6), "beta": 0.85 * equicorrelation(3, 0.9)},
        ),
    ],
    ids=["ccc", "dcc", "adcc", "bekk", "diagonal", "vech"],
)
@pytest.mark.study
def test_parameters_are_recovered_from_simulation(model, truth):
    returns = model.simulate(truth, 12_000, seed=1)
    fit, true = model.fit(returns), model.filter(returns, truth).params
    errors = fit.std_errors()
    assert fit.converged
    assert (abs(fit.params - true)[errors.index] < 3.5 * errors).all()
    assert (errors < 0.1 * true[errors.index].clip(lower=0.25)).all()


def test_factors_are_recovered():
    turn = np.linalg.qr(np.column_stack([np.ones(4), np.eye(4)[:, :3]]))[0]
    turn[:, 1:] = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 2
    truth = {"mu": 0, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
    truth["loading"] = turn * [3.0, 1.5, 0.7, 0.4]
    fit = mv.FactorGARCH(2).fit(mv.FactorGARCH(2).simulate(truth, 12_000, seed=2))
    for margin in fit.margins.values():
        assert_allclose(margin.params, [0.05, 0.1, 0.85], atol=0.02)
    assert_allclose(fit.params.filter(regex=r"loading\[.,1\]"), 1.5, rtol=0.05)


def test_a_large_book_takes_the_composite_likelihood_and_keeps_no_history():
    truth = GARCH | {"alpha": 0.03, "beta": 0.94, "target": equicorrelation(100, 0.3)}
    returns = mv.DCC().simulate(truth, 1000, seed=3, burn=100)
    tracemalloc.start()
    fit = mv.DCC().fit(returns, workers=1)
    fit.value_at_risk(np.full(100, 0.01))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 100 * 100 * 8 / 4
    assert fit.converged
    assert_allclose(fit.params[["alpha", "beta"]], [0.03, 0.94], atol=0.012)


@pytest.mark.parametrize("name", ["dcc", "composite"])
def test_standard_errors_are_the_sandwich_of_both_steps(name):
    frame = RETURNS[["JPY", "GBP"]] if name == "dcc" else RETURNS
    fit = MODELS[name].fit(frame)
    errors, z = quietly(fit.std_errors), fit.std_residuals.to_numpy()
    theta, count = fit.params[errors.index].to_numpy(), frame.shape[1]

    def margins(own):
        mu, *garch = own.reshape(count, 4).T
        e = frame.to_numpy() - mu
        return e, np.sqrt(plain.garch_variances(e, *garch)[:-1])

    def first_scores(own):
        steps = np.tile(np.eye(4), count) * 1e-6  # of every margin at once
        up, down = ([-np.log(d) - (e / d) ** 2 / 2 for e, d in map(margins, own + sign * steps)]
                    for sign in (1, -1))  # fmt: skip
        return ((np.array(up) - down) / 2e-6).transpose(2, 0, 1).reshape(4 * count, -1)

    def scores(theta):
        shocks = np.divide(*margins(theta[2:]))

        def second(joint):
            matrices = plain.targeted(shocks, joint[0], 0, joint[1], moments_of=z)
            return plain.pair_densities(shocks, plain.correlations(matrices))

        return np.vstack([differences(second, theta[:2]), first_scores(theta[2:])])

    slopes = differences(lambda x: scores(x).sum(axis=1), theta, 1e-5).T
    influence = np.linalg.solve(slopes, scores(theta))
    assert_allclose(errors, np.linalg.norm(influence, axis=1), rtol=2e-3)
    naive = np.linalg.norm(np.linalg.solve(slopes[:2, :2], scores(theta)[:2]), axis=1)
    assert not np.allclose(errors[:2], naive, rtol=5e-3)


def test_the_summary_says_what_the_standard_errors_leave_out():
    text = " ".join(fitted("composite").summary().split())
    assert "account for the estimation of the margins" in text
    assert "do not account for the targets" in text
    assert "composite likelihood" in text
    assert "do not account for the means." in fitted("diagonal").summary()
    assert quietly(fitted("dcc").std_errors, "hac", lags=0).to_numpy() == pytest.approx(
        quietly(fitted("dcc").std_errors).to_numpy(), rel=1e-3
    )


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # in multiarch's search
@pytest.mark.study
def test_dow_agrees_with_multiarch():
    returns = 100 * shared.table("dow30_daily.csv")
    multiarch = pytest.importorskip("multiarch")
    fit = mv.DCC().fit(returns)
    first_variances = fit.volatility.iloc[0].to_numpy() ** 2

    def peer_at(step):
        own = np.roll(fit.params.to_numpy()[:122] + np.append(step, np.zeros(120)), -2)
        uparams = list(own[:120].reshape(30, 4))
        model = multiarch.DCC(returns)
        return multiarch.DCCResult(model, uparams, own[120:], np.eye(122), sigma2_0=first_variances)

    theirs = peer_at([0, 0])
    assert theirs.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert_allclose(theirs.forecast()["covariance"][0], fit.covariance(), rtol=1e-9)
    # Its own search gives up on all 30, so its likelihood is asked about our optimum.
    for step in ([1e-5, 0], [-1e-5, 0], [0, 2e-5], [0, -2e-5]):
        assert peer_at(step).loglik < theirs.loglik
    few = returns.iloc[:, :4]
    fit, theirs = mv.DCC().fit(few, init="backcast"), multiarch.DCC(few).fit(se=None)
    assert theirs.converged
    assert_allclose(np.roll(fit.params[:18], -2), theirs.params, atol=1e-4)


@pytest.mark.parametrize("name", ["dcc", "abekk-t", "diagonal", "two-factors-t"])
def test_the_fit_is_the_same_in_any_units_and_order(name):
    scales, fit = pd.Series({"GBP": 1e-2, "USD": 1e4, "JPY": 1.0}), fitted(name)
    other = fit.model.fit(RETURNS[scales.index] * scales, workers=2)
    assert other.loglik == pytest.approx(fit.loglik - 600 * np.log(100), abs=1e-5)
    restored = (other.covariance() / np.outer(scales, scales)).reindex_like(fit.covariance())
    assert_allclose(restored, fit.covariance(), rtol=1e-6)


def test_parameters_can_be_held():
    fit = mv.DCC(dist="t").fit(RETURNS, fixed={"nu": 6, "beta": 0.9, "mu": 0, "mu[JPY]": 0.1})
    assert list(fit.params[["nu", "beta", "mu[USD]", "mu[JPY]"]]) == [6, 0.9, 0, 0.1]
    assert mv.DCC().fit(RETURNS, fixed={"alpha": 0, "beta": 0}).loglik == pytest.approx(
        fitted("ccc").loglik
    )


@settings(max_examples=15)
@given(
    st.sampled_from(plain.ONE_OF_EACH),
    st.integers(0, 1000),
    st.integers(40, 80),
    st.floats(-0.3, 0.999),
)
def test_every_covariance_is_positive_semi_definite(name, seed, nobs, rho):
    noise = np.random.default_rng(seed).standard_t(2.5, size=(nobs + 10, 3))
    fit = quietly(MODELS[name].fit, noise @ np.linalg.cholesky(equicorrelation(3, rho)).T)
    forecast = fit.forecast(30)
    ahead = [fit.covariance(), forecast.covariance(), forecast.total_covariance()]
    matrices = np.vstack([fit.covariance_history(), *ahead]).reshape(-1, 3, 3)
    assert_allclose(matrices, matrices.swapaxes(1, 2), rtol=1e-14)
    assert np.linalg.eigvalsh(plain.correlations(matrices)).min() > -1e-12


def test_constant_correlation_is_one_regression_over_all_pairs():
    z = fitted("ccc").std_residuals.to_numpy()
    z = z / np.sqrt(np.mean(z**2, axis=0))
    white = z @ plain.root(z.T @ z / len(z), -0.5)
    products = [white[:, i] * white[:, j] for i, j in ((0, 1), (0, 2), (1, 2))]
    rows = np.vstack([np.lib.stride_tricks.sliding_window_view(x, 4) for x in products])
    design = np.column_stack([np.ones(len(rows)), rows[:, :3]])
    explained = design @ np.linalg.lstsq(design, rows[:, 3], rcond=None)[0]
    statistic = explained @ explained / (np.sum((rows[:, 3] - explained) ** 2) / (len(rows) - 4))
    test = mv.constant_correlation(fitted("ccc"), lags=3)
    assert (test.statistic, test.pvalue) == pytest.approx((statistic, stats.chi2.sf(statistic, 3)))


@pytest.mark.parametrize(
    ("periods", "assets", "lags", "least"),
    [(400, 2, 1, 0.035), (400, 3, 5, 0.035), (200, 16, 3, 0.015)],
)
def test_constant_correlation_has_its_size(periods, assets, lags, least):
    rng, root = np.random.default_rng(assets), np.linalg.cholesky(0.5 + 0.5 * np.eye(assets))
    draws = (rng.normal(size=(periods, assets)) @ root.T for _ in range(800))
    rejected = [mv.constant_correlation(z, lags).pvalue < 0.05 for z in draws]
    assert least < np.mean(rejected) < 0.065


def test_the_portmanteau_test_is_statsmodels():
    from statsmodels.tsa.api import VAR

    peer = VAR(RETURNS.to_numpy()).fit(0).test_whiteness(6, adjusted=True)
    test = mv.portmanteau(RETURNS, 6)
    assert (test.statistic, test.pvalue) == pytest.approx((peer.test_statistic, peer.pvalue))
    assert (
        mv.portmanteau(RETURNS, of="squares").pvalue
        < 0.01
        < mv.portmanteau(fitted("dcc"), of="squares").pvalue
    )


@pytest.mark.study
def test_size_and_power_of_the_tests():
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(3), TARGET, (150, 300))
    for test in (mv.constant_correlation, mv.portmanteau):
        assert 0.01 < np.mean([test(z).pvalue < 0.05 for z in draws]) < 0.09
    moving = mv.DCC().simulate(
        GARCH | {"alpha": 0.05, "beta": 0.93, "target": TARGET}, 2000, seed=0
    )
    assert mv.constant_correlation(mv.CCC().fit(moving)).pvalue < 1e-4


def test_losses_of_covariance_forecasts():
    fit = fitted("dcc")
    e, history = fit.residuals, fit.covariance_history()
    qlike = mv.covariance_loss(e[["GBP", "JPY", "USD"]], history)
    assert qlike.index.equals(RETURNS.index)
    assert qlike.sum() == pytest.approx(-2 * fit.loglik - e.size * np.log(2 * np.pi))
    day = RETURNS.index[7]
    frobenius = np.linalg.norm(np.outer(e.loc[day], e.loc[day]) - history.loc[day]) ** 2
    assert mv.covariance_loss(e, history, "frobenius")[day] == pytest.approx(frobenius)
    for kind in ("qlike_raw", "frobenius"):
        least = mv.covariance_loss(history, history, kind)
        assert (
            mv.covariance_loss(history, fitted("ewma").covariance_history(), kind) > least
        ).all()
    with pytest.raises(cvol.DataError, match="stands beside"):
        mv.covariance_loss(e.shift(1, freq="D"), history)
    with pytest.raises(cvol.DataError, match="not positive definite"):
        mv.covariance_loss(e, -history)
