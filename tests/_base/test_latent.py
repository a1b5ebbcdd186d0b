"""What follows from the hooks of a model with a hidden volatility, on the toy family."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

import cvol
from cvol._base.predictive import Mixture
from tests.support.rolling import rolled_forecasts
from tests.support.toy import SHARES, SIZES, Coin

RETURNS = Coin().simulate([1e-5, 0.1], 400, seed=1)["return"]


@dataclass(frozen=True)
class Fragile(Coin):
    """A window that ends on 0.09 fails to fit."""

    def _maximize(self, sample, held, start):
        found = self._search(sample, {"omega": sample.deviation**2 / 10, "alpha": 0.1}, {})
        return found._replace(status="stalled" if sample.values[-1] == 0.09 else "converged")


def test_risk_figures_are_those_of_the_mixture():
    fit = Coin().fit(RETURNS)
    parts = stats.norm(scale=fit.forecast().volatility[1] * SIZES)
    edge = fit.value_at_risk(0.99)
    assert SHARES @ parts.cdf(-edge) == pytest.approx(0.01, rel=1e-10)
    for options, loss in (({}, np.negative), ({"value": 1.0}, lambda x: -np.expm1(x))):
        tail = integrate.quad(lambda x, loss=loss: loss(x) * (SHARES @ parts.pdf(x)), -1, -edge)[0]
        assert fit.expected_shortfall(0.99, **options) == pytest.approx(tail / 0.01, rel=1e-7)
    assert fit.forecast(3).interval(0.98).iloc[0].tolist() == pytest.approx([-edge, edge])
    assert "coin" in fit.summary()


def test_a_skewed_mixture_has_each_components_own_parameters():
    params = {"nu": np.array([4.0, 9.0]), "skew": 0.8}
    mixture = Mixture(SHARES, np.array([0.1, -0.3]), SIZES, cvol.SkewT(), params)
    edge = mixture.quantile(np.array(0.05), upper=True)
    below = [
        cvol.SkewT().cdf((edge - mixture.means[k]) / SIZES[k], nu=params["nu"][k], skew=0.8)
        for k in range(2)
    ]
    assert SHARES @ below == pytest.approx(0.95)
    assert Mixture.stack([mixture, mixture]).cdf(np.array([edge, edge])) == pytest.approx(0.95)


def test_a_failed_refit_keeps_the_last_good_parameters_across_blocks():
    returns = RETURNS.where(RETURNS.index != 363, 0.09)  # the first refit of the second block
    with pytest.warns(cvol.ConvergenceWarning, match="1 of 100 refits"):
        test = cvol.backtest(Fragile(), returns, 300, workers=2)
    fits = test.fits
    assert fits.loc[364, "omega"] == fits.loc[363, "omega"]
    kept = Fragile().filter(returns[64:364], fits.loc[363, ["omega", "alpha"]])
    assert test.table.loc[364, "var_0.99"] == pytest.approx(kept.value_at_risk(), rel=1e-12)
    with pytest.warns(cvol.ConvergenceWarning, match="1 of 100 refits by"):
        rolled = rolled_forecasts(Fragile(), returns, 300, 2)
    assert rolled.index.equals(fits.index)
    assert rolled.forecasts[:, 0] == pytest.approx(test.table["volatility"].to_numpy() ** 2)
    assert rolled.converged.tolist() == fits["converged"].tolist()
