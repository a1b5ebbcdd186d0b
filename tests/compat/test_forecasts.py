"""cvol.compat's forecasts and paths beside arch's, from the same parameters and the same draws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal

from cvol import compat
from tests.support.compat_cases import X, Y, arch, both

GJR = [0.03, 0.04, 0.1, 0.88]
SQUARES = {
    "gjr": ({"o": 1, "dist": "skewt"}, [0.05, *GJR, 6, -0.3]),
    "orders": ({"mean": "zero", "p": 2, "o": 1, "q": 2}, [0.03, 0.04, 0.02, 0.1, 0.5, 0.3]),
    "ar": ({"mean": "ar", "lags": [1, 3], "o": 1, "dist": "t"}, [0.05, 0.3, -0.2, *GJR, 6]),
    "har": ({"mean": "har", "lags": [1, 5], "vol": "arch", "p": 2}, [0.1, 0.2, 0.3, 0.5, 0.2, 0.2]),
    "harch": ({"vol": "harch", "p": [1, 5, 22], "dist": "ged"}, [0, 0.2, 0.1, 0.3, 0.4, 1.4]),
    "figarch": ({"vol": "figarch"}, [0.05, 0.04, 0.1, 0.45, 0.4]),
    "constant": ({"mean": "ar", "lags": 1, "vol": "constant"}, [0.05, 0.5, 1.3]),
}
OTHERS = {
    "tarch": ({"o": 1, "power": 1.0}, [0.05, *GJR]),
    "egarch": ({"vol": "egarch", "p": 2, "o": 1, "dist": "t"}, [0, 0.01, 0.1, 0.05, -0.1, 0.95, 8]),
    "aparch": ({"vol": "aparch", "p": 2, "o": 1}, [0.05, 0.03, 0.05, 0.02, 0.4, 0.88, 1.3]),
    "fiavgarch": ({"vol": "figarch", "power": 1.0}, [0.05, 0.04, 0.1, 0.45, 0.4]),
}
MODELS = SQUARES | OTHERS


def results(name, y=Y, **rows):
    options, params = MODELS[name]
    models = both(y, **options)
    for model in models:
        model.distribution = type(model.distribution)(seed=7)
    return [model.fix(params, **rows) for model in models]


def assert_same_forecasts(ours, theirs):
    for name in ("mean", "variance", "residual_variance"):
        assert_frame_equal(getattr(ours, name), getattr(theirs, name), rtol=1e-9, atol=1e-10)
    assert_index_equal(ours.simulations.index, theirs.simulations.index)
    for name in ("values", "residuals", "variances", "residual_variances"):
        mine, peer = getattr(ours.simulations, name), getattr(theirs.simulations, name)
        if peer is None:
            assert mine is None
        else:
            assert mine.shape == peer.shape
            assert_allclose(mine, peer, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_analytic(name):
    horizon = 12 if name in SQUARES else 1
    pair = results(name, Y[:150], first_obs=10, last_obs=60)
    for start in (None, 15):
        assert_same_forecasts(*(fit.forecast(horizon=horizon, start=start) for fit in pair))


@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
@pytest.mark.parametrize("name", MODELS)
def test_paths_are_the_same_from_the_same_seed(name, method):
    def forecast(fit):
        seeded = {"random_state": np.random.RandomState(1)} if method == "bootstrap" else {}
        return fit.forecast(horizon=5, start=-3, method=method, simulations=300, **seeded)

    assert_same_forecasts(*map(forecast, results(name, Y[:150], first_obs=10)))


@pytest.mark.parametrize(("simulations", "horizon"), [(1, 300), (256, 2), (2, 1)])
def test_a_callers_own_shocks(simulations, horizon):
    options = {"horizon": horizon, "method": "simulation", "simulations": simulations, "start": -2}
    assert_same_forecasts(
        *(
            fit.forecast(**options, rng=np.random.default_rng(3).standard_normal)
            for fit in results("ar")
        )
    )


@pytest.mark.parametrize("reindex", [False, True])
@pytest.mark.parametrize("align", ["origin", "target"])
@pytest.mark.parametrize("start", [None, 2, 3, 58, "2010-02-06"])
@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_start_align_and_reindex(method, start, align, reindex):
    options = {"start": start, "align": align, "reindex": reindex, "method": method}
    options |= {"simulations": 3} if method == "simulation" else {}
    pair = results("ar", Y[:60], last_obs=50)
    assert_same_forecasts(*(fit.forecast(horizon=4, **options) for fit in pair))


@pytest.mark.parametrize("name", ["gjr", "constant", "figarch"])
def test_the_origin_before_the_sample(name):
    pair = results(name, Y[:60], first_obs=10)
    start = 10 if name == "constant" else 9
    assert_same_forecasts(*(fit.forecast(horizon=2, start=start) for fit in pair))


@pytest.mark.parametrize(
    ("x", "start", "form"),
    [
        (X["a"], None, lambda stack: stack[0, -1]),
        (X["a"], -5, lambda stack: stack[0, -5:]),
        (X["a"], -5, lambda stack: pd.DataFrame(stack[0])),
        (X, -5, lambda stack: stack),
        (X, -5, lambda stack: {"b": stack[1, -5:], "a": stack[0, -5:]}),
        (X.to_numpy(), None, lambda stack: {"x0": stack[0, -1], "x1": stack[1, -1]}),
    ],
)
@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_expected_regressors(x, start, form, method):
    future = form(np.random.default_rng(2).normal(size=(2, len(Y), 3)))
    params = [0.05, 0.4, *[0.7, -0.2][: np.ndim(x)], *GJR]
    models = both(Y, x=x, mean="arx", lags=1, o=1)
    for model in models:
        model.distribution = type(model.distribution)(seed=7)
    options = {"horizon": 3, "start": start, "x": future, "method": method}
    assert_same_forecasts(*(model.fix(params).forecast(**options) for model in models))


def test_other_parameters_and_the_models_own_forecast():
    options, params = MODELS["gjr"]
    other = np.array(params) * 0.9
    assert_same_forecasts(*(fit.forecast(other, 3) for fit in results("gjr", last_obs=790)))
    assert_same_forecasts(*(model.forecast(other, horizon=3) for model in both(Y, **options)))


@pytest.mark.parametrize("expanding", [False, True])
def test_a_rolling_loop(expanding):
    def loop(model):
        rows = {}
        for i in range(4):
            fit = model.fit(first_obs=0 if expanding else i, last_obs=i + 780, disp="off")
            row = fit.forecast(horizon=3).variance.iloc[0]
            rows[row.name] = row
        return pd.DataFrame(rows).T

    assert_frame_equal(*map(loop, both(Y, o=1)), rtol=2e-3)


def test_value_at_risk_as_scripts_compute_it():
    def value_at_risk(model):
        fit = model.fit(disp="off", last_obs="2012-10-01")
        forecasts = fit.forecast(start="2012-10-01")
        quantiles = model.distribution.ppf([0.01, 0.05], fit.params[-2:])
        return -forecasts.mean.values - np.sqrt(forecasts.variance).values * quantiles

    assert_allclose(*map(value_at_risk, both(Y, dist="skewt")), rtol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_simulate_gives_the_same_path_once_the_start_is_forgotten(name):
    options, params = MODELS[name]
    paths = []
    for model in both(None, **options):
        model.distribution = type(model.distribution)(seed=7)
        paths.append(model.simulate(params, 50, burn=3000 if "fi" in name else 500))
    assert_frame_equal(*paths, rtol=0.02 if "fi" in name else 1e-8, atol=1e-8)


def test_simulate_with_regressors():
    ours, theirs = (
        library.ARX(lags=1, distribution=library.Normal(seed=1)).simulate(
            [0.1, 0.5, 1, -1, 2], 300, x=X.to_numpy()
        )
        for library in (compat, arch.univariate)
    )
    assert_frame_equal(ours, theirs)
