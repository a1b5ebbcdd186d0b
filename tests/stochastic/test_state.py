"""The state of stochastic volatility: its compiled updates against refiltering and plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special

import cvol
from cvol import LongMemorySV, StochasticVolatility
from tests.support.states import volatilities
from tests.support.wild import WILD

OLD = 300
PHIS = [[0.95], [0.5, 0.4], [1.1, -0.5, 0.3]]
RETURNS = StochasticVolatility().simulate([0, 0.95, 0.25], 330, seed=2)["return"].to_numpy() + 0.05
HOLIDAYS = np.where(np.arange(330) % 23 == 7, 0.0, RETURNS)
SAMPLES = {
    "no zeros": RETURNS,
    "holidays": HOLIDAYS,
    "only later zeros": np.append(RETURNS[:OLD], HOLIDAYS[OLD:]),
    "ticks": np.round(RETURNS * 4) / 4,
}
MODELS = [(StochasticVolatility, len(phi), [0.1, *phi, 0.25]) for phi in PHIS]
MODELS += [(LongMemorySV, 0, [0.1, 0.4, 0.5]), (LongMemorySV, 1, [0.1, 0.7, -0.3, 0.3])]
MODELS += [(LongMemorySV, 0, [0.1, 0.0, 0.5]), (StochasticVolatility, 1, [0.1, 0.5, 0.0])]

no_lag_warning = pytest.mark.filterwarnings("ignore:The Kalman filter lags")


def assert_refilters(fit, returns):
    state, extended = fit.state(), fit.extend(returns)
    np.testing.assert_allclose(extended.volatility[:OLD], fit.volatility, rtol=1e-12)
    np.testing.assert_allclose(volatilities(state, returns), extended.volatility[OLD:], rtol=1e-9)
    np.testing.assert_allclose(state.forecast(9).variance, extended.forecast(9).variance, rtol=1e-9)
    assert state.value_at_risk() == pytest.approx(extended.value_at_risk(), rel=1e-9)


@WILD
@no_lag_warning
@pytest.mark.parametrize("update", ["kalman", "moments"])
@pytest.mark.parametrize(("family", "order", "params"), MODELS)
def test_updates_equal_refiltering(family, order, params, update):
    fit = family(order, update=update).filter(HOLIDAYS[:OLD], params)
    assert_refilters(fit, [*HOLIDAYS[OLD:], fit.mean, 1e-300, -25.0, 0.3])


@no_lag_warning
@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("zeros", ["auto", "rounded", "missing"])
@pytest.mark.parametrize(("update", "mean"), [("kalman", "constant"), ("moments", "zero")])
def test_every_rule_for_zeros(sample, zeros, update, mean):
    returns, model = SAMPLES[sample], StochasticVolatility(zeros=zeros, update=update, mean=mean)
    assert_refilters(model.filter(returns[:OLD], [0.1, 0.95, 0.25]), returns[OLD:])


@no_lag_warning
@pytest.mark.parametrize("phi", PHIS)
def test_kalman_updates_are_the_plain_filter_s(phi):
    mu, sigma, order = 0.1, 0.25, len(phi)
    step, shocks = np.vstack([phi, np.eye(order)[:-1]]), np.diag(sigma**2 * np.eye(order)[0])
    mean, spread, expected = np.zeros(order), linalg.solve_discrete_lyapunov(step, shocks), []
    for value in HOLIDAYS:
        expected.append(np.exp((mu + mean[0]) / 2 + spread[0, 0] / 4))
        if value:
            log = np.log((value - HOLIDAYS[:OLD].mean()) ** 2 / 2) - special.digamma(0.5)
            gain = spread[0] / (spread[0, 0] + np.pi**2 / 2)
            mean, spread = mean + gain * (log - mu - mean[0]), spread - np.outer(gain, spread[0])
        mean, spread = step @ mean, step @ spread @ step.T + shocks
    state = StochasticVolatility(order).filter(HOLIDAYS[:OLD], [mu, *phi, sigma]).state()
    np.testing.assert_allclose(volatilities(state, HOLIDAYS[OLD:]), expected[OLD:], rtol=1e-9)


@no_lag_warning
@pytest.mark.filterwarnings("ignore::cvol.DataWarning")
@pytest.mark.parametrize("update", ["kalman", "moments"])
@pytest.mark.parametrize(("family", "order", "params"), MODELS[1:4:2])
def test_a_huge_return_is_taken_or_else_changes_nothing(family, order, params, update, tmp_path):
    fit = family(order, update=update).filter(RETURNS[:OLD], params)
    assert_refilters(fit, [1e6, 0.5, -1e40, 0.5])
    moved = fit.state()
    for value in (1e6, 1e-300, -1e40):
        moved.update(value)
        cvol.save(moved, tmp_path / "state.json")
        assert cvol.load(tmp_path / "state.json").next_volatility == moved.next_volatility
    state = fit.state()
    with pytest.raises(cvol.DataError, match="nothing was changed"):
        state.update(1e200)
    assert state.nobs == OLD
    assert volatilities(state, RETURNS[OLD:]) == volatilities(fit.state(), RETURNS[OLD:])


@WILD
@pytest.mark.parametrize("family", [StochasticVolatility, LongMemorySV])
def test_states_and_books_say_when_kalman_s_filter_lags(family, tmp_path):
    params = {"mu": 0.1, "sigma": 0.25, "phi1": 0.95} | (
        {"d": 0.05} if family is LongMemorySV else {}
    )
    table = pd.DataFrame({"calm": RETURNS, "crash": RETURNS})
    book, quick = (
        cvol.fit_many(family(1, update=x), table, fixed=params) for x in ("kalman", "moments")
    )
    state, together = book["crash"].state(), book.state()
    assert state.next_volatility > 0
    state.update(-25.0)
    cvol.save(state, tmp_path / "state.json")
    for item in (state, state.copy(), cvol.load(tmp_path / "state.json")):
        for figure in (item.value_at_risk, item.forecast, lambda item=item: item.next_volatility):
            with pytest.warns(cvol.ModelWarning, match="Kalman filter lags"):
                figure()
    with pytest.warns(cvol.ModelWarning, match="Kalman filter lags"):
        book["crash"].extend([-25.0]).value_at_risk()
    for figure in (
        lambda: together.update([0.5, -25.0]),
        together.value_at_risk,
        lambda: together.next_volatility,
    ):
        with pytest.warns(cvol.ModelWarning, match="figures of crash are unreliable.*lags") as seen:
            figure()
        assert sum("lags" in str(item.message) for item in seen) == 1
    calm, crash = quick.state().update([0.5, -25.0])["volatility"]
    assert crash > 2 * calm
