"""The sampler of stochastic volatility, and the figures that say whether it has mixed."""

import numpy as np
import pytest
from scipy import signal, stats

import cvol
from cvol._core.stochastic.sampler import MIXTURE
from cvol.stochastic._chains import effective_size, r_hat
from tests.support.wild import WILD

RETURNS = cvol.BayesianSV().simulate([-0.5, 0.9, 0.5], 250, seed=1)["return"]


def test_the_mixture_is_near_the_distribution_of_a_log_square():
    (shares, means, variances), x = MIXTURE, np.linspace(-20, 4, 500)
    density = stats.norm.pdf(x[:, None], means, np.sqrt(variances)) @ shares
    assert density == pytest.approx(stats.chi2.pdf(np.exp(x), 1) * np.exp(x), abs=5e-4)


@WILD
@pytest.mark.filterwarnings("ignore::cvol.ConvergenceWarning", "ignore::cvol.DataWarning")
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.study
def test_intervals_cover_at_their_stated_rate(order):
    """With the truth drawn from the prior, a correct sampler's intervals are exact."""
    prior, random = {"mu": (0, 1), "phi1": (20, 1.5), "sigma": 0.5}, np.random.default_rng(order)
    covered = []
    for seed in range(80):
        first, second = 2 * random.beta(20, 1.5) - 1, random.uniform(-1, 1) * (order - 1)
        truth = [random.normal(), *[first * (1 - second), second][:order], abs(random.normal()) / 2]
        options = {"chains": 1, "draws": 400, "burn": 100, "prior": prior, "seed": seed}
        model = cvol.BayesianSV(order, mean="zero", **options)
        path = model.simulate(truth, 100, seed=seed)
        fit = model.fit(path["return"])
        lower, upper = fit.draws.quantile([0.1, 0.9]).to_numpy()
        mean, deviation = fit.log_variance("smoothed").to_numpy().T
        inside = np.abs(2 * np.log(path["volatility"]) - mean) < 1.2816 * deviation
        covered.append([*((lower < truth) & (truth < upper)), inside.mean()])
    assert np.mean(covered, axis=0) == pytest.approx(0.8, abs=0.12)
    assert np.mean(covered) == pytest.approx(0.8, abs=0.05)


def exact_filter(mu, phi, sigma):
    """Return the log-likelihood and the next variance, on a fine grid of the log variance."""
    grid, step = np.linspace(mu - 7, mu + 7, 141, retstep=True)
    moves = stats.norm.pdf(grid, mu + phi * (grid[:, None] - mu), sigma) * step
    masses, loglik = stats.norm.pdf(grid, mu, sigma / np.sqrt(1 - phi**2)) * step, 0.0
    for row in stats.norm.pdf(RETURNS.to_numpy()[:, None], 0, np.exp(grid / 2)):
        loglik += np.log(masses @ row)
        masses = masses * row / (masses @ row) @ moves
    return loglik, masses @ np.exp(grid)


def test_the_posterior_and_the_forecast_are_those_of_the_exact_likelihood():
    sigmas = np.linspace(0.15, 1, 35)
    logliks, variances = np.transpose([exact_filter(-0.5, 0.9, sigma) for sigma in sigmas])
    masses = np.exp(logliks - logliks.max() - sigmas**2 / 2)
    masses /= masses.sum()
    fit = cvol.BayesianSV(mean="zero", draws=2000).fit(RETURNS, fixed={"mu": -0.5, "phi1": 0.9})
    row = fit.posterior().loc["sigma"]
    assert row["mean"] == pytest.approx(masses @ sigmas, abs=4 * row["std"] / row["ess"] ** 0.5)
    assert row["std"] == pytest.approx(np.sqrt(masses @ (sigmas - row["mean"]) ** 2), rel=0.07)
    assert fit.forecast().variance[1] == pytest.approx(masses @ variances, rel=0.04)
    assert fit.loglik == pytest.approx(exact_filter(*fit.params)[0], abs=0.5)
    assert fit.std_errors().isna().tolist() == [True, True, False]


@pytest.mark.study
def test_parameters_are_recovered():
    truth, model = [-9, 0.95, 0.3], cvol.BayesianSV(chains=2, draws=900, burn=150)
    fit = model.fit(model.simulate(truth, 1500, seed=5)["return"])
    assert fit.converged
    assert ((fit.params - truth).abs() < 3 * fit.std_errors()).all()
    assert "R-hat" in fit.summary()


def test_the_seed_decides_the_draws_and_short_chains_are_flagged():
    def draws(**options):
        with pytest.warns(cvol.ConvergenceWarning, match="effective sample size down to"):
            return cvol.BayesianSV(draws=20, burn=20, **options).fit(RETURNS).draws

    assert draws(workers=1).equals(draws(workers=3))
    assert not draws(seed=1).equals(draws())


def test_given_parameters_sample_the_path_alone():
    fit = cvol.BayesianSV(chains=1).filter(RETURNS, [-0.5, 0.9, 0.5])
    near = cvol.StochasticVolatility(update="moments").filter(RETURNS, [-0.5, 0.9, 0.5])
    assert fit.value_at_risk() == near.value_at_risk()
    assert np.log(fit.smoothed_volatility / near.smoothed_volatility).std() < 0.05
    assert "given" in fit.summary()


def test_a_backtest_filters_at_the_posterior_means():
    model = cvol.BayesianSV(chains=2, draws=1500, prior={"phi1": (40, 2)})
    test = cvol.backtest(model, RETURNS, 240, 10)
    fit = model.filter(RETURNS[:240], test.fits.iloc[0, :3])
    assert test.table["var_0.99"].iloc[0] == pytest.approx(fit.value_at_risk())


def test_effective_size_and_r_hat_of_known_chains():
    noise = np.random.default_rng(0).standard_normal((4, 25_000))
    sticky = signal.lfilter([1], [1, -0.8], noise)
    assert effective_size(noise) == pytest.approx(100_000, rel=0.05)
    assert effective_size(np.exp(sticky)) == pytest.approx(100_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat(sticky) < 1.005
    apart, wider = noise + np.c_[[0, 0, 0, 1]], noise * np.c_[[1, 1, 1, 3]]
    assert min(map(r_hat, (apart, wider, noise + np.linspace(0, 2, 25_000)))) > 1.05


@pytest.mark.parametrize("prior", [{"phi": (1, 1)}, {"mu": (0, 0)}, {"sigma": (1, 2)}, 3])
def test_priors_that_cannot_be_used(prior):
    with pytest.raises(cvol.ModelError, match="prior must be"):
        cvol.BayesianSV(prior=prior)
