"""What follows from the hooks of a model with a hidden volatility, on the simplest such model."""

import numpy as np
import pytest
from scipy import integrate, stats

import cvol
from cvol._base.latent_fit import LatentFit
from cvol._base.latent_model import LatentModel
from cvol._base.origin import Future, Moments, Track
from cvol._base.predictive import Mixture
from cvol.series._model import Estimate

SHARES, SIZES = np.array([0.8, 0.2]), np.array([0.5, 2.0])  # the mean square size is 1


class Coin(Track, Future):
    def __init__(self, scale, count):
        self.scale, self.loglik = scale, -1.0
        self.mean, self.variance = np.zeros(count), np.full(count, scale**2)

    def future(self, known):
        return self

    def next_return(self):
        return Mixture(SHARES, np.zeros(2), self.scale * SIZES, cvol.Normal(), {})

    def expect(self, horizon):
        return Moments(np.zeros(horizon), *np.full((2, horizon), self.scale**2))

    def simulate(self, key, paths, steps, returns=None, variances=None):
        random = np.random.default_rng(key)
        sizes = self.scale * random.choice(SIZES, (steps, paths), p=SHARES)
        drawn = sizes * random.standard_normal(sizes.shape)
        if returns is not None:
            returns[:] = drawn[-len(returns) :]
        return drawn.sum(axis=0)


class Tossed(LatentModel):
    """Each period a coin picks the volatility. A window that ends on 9 fails to fit."""

    param_names = ("scale",)

    def _description(self):
        return "tossed"

    def _check(self, argument, values):
        pass

    def _estimate(self, sample, held, start):
        verdict = "stalled" if sample.values[-1] == 9 else "converged"
        return Estimate(np.sqrt([np.mean(sample.values**2)]), -1.0, verdict)

    def _filter(self, theta, values, fitted):
        return Coin(theta[0], len(values))

    def _scores(self, theta, values):
        return (values[None] ** 2 / theta[0] ** 2 - 1) / theta[0]

    def _path(self, theta, nobs, burn, key):
        return {"return": Coin(theta[0], 0).simulate(key, nobs, 1), "volatility": np.ones(nobs)}

    def _new_fit(self, sample, found):
        return LatentFit(self, sample, found)


RETURNS = Tossed().simulate([0.01], 400, seed=1)["return"]


def test_risk_figures_are_those_of_the_mixture():
    fit = Tossed().fit(RETURNS)
    parts = stats.norm(scale=fit.params["scale"] * SIZES)
    edge = fit.value_at_risk(0.99)
    assert SHARES @ parts.cdf(-edge) == pytest.approx(0.01, rel=1e-10)
    for options, loss in (({}, np.negative), ({"value": 1.0}, lambda x: -np.expm1(x))):
        tail = integrate.quad(lambda x, loss=loss: loss(x) * (SHARES @ parts.pdf(x)), -1, -edge)[0]
        assert fit.expected_shortfall(0.99, **options) == pytest.approx(tail / 0.01, rel=1e-7)
    assert fit.forecast(3).interval(0.98).iloc[0].tolist() == pytest.approx([-edge, edge])
    assert fit.std_errors("hessian")["scale"] == pytest.approx(fit.params["scale"] / 800**0.5)
    assert "tossed" in fit.summary()


def test_a_skewed_mixture_has_each_components_own_law():
    params = {"nu": np.array([4.0, 9.0]), "skew": 0.8}
    law = Mixture(SHARES, np.array([0.1, -0.3]), SIZES, cvol.SkewT(), params)
    edge = -law.mirrored().quantile(np.array(0.05))
    below = [
        cvol.SkewT().cdf((edge - law.means[k]) / SIZES[k], nu=params["nu"][k], skew=0.8)
        for k in range(2)
    ]
    assert SHARES @ below == pytest.approx(0.95)
    assert Mixture.stack([law, law]).cdf(np.array([edge, edge])) == pytest.approx(0.95)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"side": "short"},
        {"method": "fhs"},
        {"method": "gpd"},
        {"method": "historical"},
        {"horizon": 3, "paths": 2000},
    ],
)
def test_a_backtest_row_is_the_figure_of_a_fit_on_its_window(options):
    row = cvol.backtest(Tossed(), RETURNS, 300, levels=0.95, **options).table.loc[380]
    fit = Tossed().fit(RETURNS[80:380])
    assert row["var_0.95"] == pytest.approx(fit.value_at_risk(0.95, **options))
    assert row["es_0.95"] == pytest.approx(fit.expected_shortfall(0.95, **options))


def test_a_failed_refit_keeps_the_last_good_parameters_across_blocks():
    returns = RETURNS.where(RETURNS.index != 363, 9.0)
    with pytest.warns(cvol.ConvergenceWarning, match="1 of 100 refits"):
        fits = cvol.backtest(Tossed(), returns, 300, workers=2).fits
    assert fits.loc[364, "scale"] == fits.loc[363, "scale"]
    with pytest.warns(cvol.ConvergenceWarning, match="1 of 100 origins"):
        rolled = Tossed()._roll(returns, 300, 2)
    assert rolled.index.equals(fits.index)
    assert rolled.forecasts[:, 1] == pytest.approx(fits["scale"].to_numpy() ** 2)
    assert rolled.converged.tolist() == fits["converged"].tolist()


@pytest.mark.parametrize(
    "options", [{"init": "backcast"}, {"x_mean": RETURNS}, {"method": "fhs", "horizon": 2}]
)
def test_options_without_a_meaning_are_refused(options):
    with pytest.raises(cvol.ModelError, match=next(iter(options))):
        cvol.backtest(Tossed(), RETURNS, 300, **options)
