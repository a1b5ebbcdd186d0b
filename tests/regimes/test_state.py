"""The state of a switching model: its compiled updates against refiltering and plain NumPy."""

import numpy as np
import pytest

import cvol
from tests.support import plain_regimes
from tests.support.regime_cases import CASES, GARCH, TWO, each, returns
from tests.support.states import volatilities
from tests.support.wild import WILD

OLD = 300
ARCH = {"mu": 0.05, "omega": 0.4, "alpha1": 0.2}
GJR = {"mu": 0.05, **GARCH, **each(gamma1=(0.04, 0.15)), **TWO}
OTHERS = {
    "one garch": (cvol.MSGARCH(1), {"mu": 0, **each(omega=[0.1], alpha1=[0.1], beta1=[0.8])}),
    "one constant": (cvol.MSGARCH(1, "constant"), {"mu": 0, "omega[1]": 2.0}),
    "one arch": (cvol.SWARCH(1), ARCH),
    "three lags": (cvol.SWARCH(2, 3), ARCH | {"alpha2": 0.1, "alpha3": 0.2, "g2": 4} | TWO),
    "skewt": (cvol.MSGARCH(2, "gjr", "skewt"), GJR | {"nu": 5, "skew": 0.7}),
    "jsu": (cvol.MSGARCH(2, "gjr", "jsu"), GJR | {"nu": 2.2, "skew": -0.5}),
    "cusp": (cvol.MSGARCH(2, "gjr", "ged"), GJR | {"nu": 0.8}),
    "skewed cusp": (
        cvol.SWARCH(2, 1, "sged", leverage=True),
        ARCH | {"gamma1": 0.2, "g2": 5, "nu": 0.9, "skew": 1.3} | TWO,
    ),
    "absorbing": (cvol.MSGARCH(), {"mu": 0.05, **GARCH, "p12": 0.0, "p21": 0.05}),
}
EVERY = CASES | OTHERS
RETURNS = returns("gjr-t", 320).to_numpy()


def fitted(name):
    model, params = EVERY[name]
    return model.filter(RETURNS[:OLD], params)


def assert_refilters(fit, values):
    state, extended = fit.state(), fit.extend(values)
    np.testing.assert_allclose(extended.volatility[:OLD], fit.volatility, rtol=1e-12)
    np.testing.assert_allclose(volatilities(state, values), extended.volatility[OLD:], rtol=1e-9)
    np.testing.assert_allclose(state.forecast(9).variance, extended.forecast(9).variance, rtol=1e-9)
    for horizon in (1, 4):
        found, expected = (x.value_at_risk(0.95, horizon, paths=300) for x in (state, extended))
        assert found == pytest.approx(expected, rel=1e-9)


@WILD
@pytest.mark.parametrize("name", EVERY)
def test_updates_equal_refiltering(name):
    assert_refilters(fitted(name), [*RETURNS[OLD:], 0.0, EVERY[name][1].get("mu", 0.0), -9.0])


@pytest.mark.parametrize("name", [*CASES, "one garch", "three lags"])
def test_updates_are_the_plain_filter_s(name):
    """The later returns have the old ones' mean square, so that the twin starts up alike."""
    model, params = EVERY[name]
    residuals = RETURNS - params.get("mu", 0.0)
    residuals[OLD:] *= np.sqrt(np.mean(residuals[:OLD] ** 2) / np.mean(residuals[OLD:] ** 2))
    values = residuals + params.get("mu", 0.0)
    _, variances, _ = plain_regimes.hamilton(model, params, values)
    found = volatilities(fitted(name).state(), values[OLD:])
    np.testing.assert_allclose(np.square(found), variances[OLD:], rtol=1e-9)


@WILD
@pytest.mark.filterwarnings("ignore::cvol.DataWarning")
@pytest.mark.parametrize("name", EVERY)
def test_a_huge_return_is_taken_or_else_changes_nothing(name, tmp_path):
    fit = fitted(name)
    assert_refilters(fit, [300.0, 0.5, -1e8, 0.5])
    moved = fit.extend([-1e8]).state()
    cvol.save(moved, tmp_path / "state.json")
    assert cvol.load(tmp_path / "state.json").next_volatility == moved.next_volatility
    state = fit.state()
    with pytest.raises(cvol.DataError, match="nothing was changed"):
        state.update(1e200)
    assert state.nobs == OLD
    assert volatilities(state, RETURNS[OLD:]) == volatilities(fit.state(), RETURNS[OLD:])


@WILD
def test_the_regimes_of_old_periods_stay_and_only_the_smoother_sees_the_new():
    fit = fitted("swarch-t")
    extended = fit.extend([9.0, -8.0])
    np.testing.assert_allclose(extended.filtered_probabilities[:OLD], fit.filtered_probabilities)
    np.testing.assert_allclose(
        extended.predicted_probabilities.iloc[OLD], fit.forecast_probabilities().loc[1]
    )
    assert extended.smoothed_probabilities.loc[OLD - 1, 3] > fit.smoothed_probabilities.iloc[-1][3]
