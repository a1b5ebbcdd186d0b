"""Long work on a series checks its arguments first, and ends when it is stopped."""

import numpy as np
import pytest

import cvol
from cvol._core.numeric.interrupt import Cancelled, run_watched
from cvol.series import _simulation
from tests.support.series_cases import arma

SERIES = np.exp(arma([0.9], [-0.4], 10_000) / 3)
HAR_PARAMS = [0.1, 0.3, 0.3, 0.3]
WINDOWS = np.array([[0, 500], [1, 501]])


def rolling_forecasts(model, rule):
    data = model._observe(SERIES)
    return lambda: model._predict_from(data, WINDOWS, np.array([rule, rule]), 5)


JOBS = {
    "a fit": lambda: cvol.ARIMA(2, 0, 2).fit(SERIES),
    "a selection": lambda: cvol.ARIMA(2, 0, 2).select(SERIES),
    "a HAR": lambda: cvol.HAR().fit(SERIES),
    "errors at a unit root": lambda: cvol.ARIMA(0, 1, 1).filter(SERIES, [-1.0, 1.0]).residuals,
    "a path of an ARIMA": lambda: cvol.ARIMA(1).simulate([0.0, 0.5, 1.0], 10_000),
    "a path of a HAR": lambda: cvol.HAR().simulate(HAR_PARAMS, 10_000),
    "an ARIMA's origins": rolling_forecasts(cvol.ARIMA(1), [1.0, 0.5, 1.0]),
    "an ARFIMAX's origins": rolling_forecasts(cvol.ARFIMAX(), [1.0, 0.3, 1.0]),
    "a HAR's origins": rolling_forecasts(cvol.HAR(), [[*HAR_PARAMS, 1.0]]),
}


@pytest.mark.parametrize("job", JOBS)
def test_work_that_is_stopped_gives_no_result(job):
    def run(is_stopped):
        return run_watched(lambda *_: JOBS[job](), None, np.array([is_stopped], dtype=np.intc))

    with pytest.raises(Cancelled):
        run(True)
    assert run(False) is not None


@pytest.mark.parametrize(
    ("model", "params"),
    [(cvol.ARIMA(0, 1, 1, transform="log"), [0.5, 1.0]), (cvol.HAR(transform="log"), HAR_PARAMS)],
    ids=["ARIMA", "HAR"],
)
def test_a_path_is_refused_before_any_draw(model, params, monkeypatch):
    monkeypatch.setattr(_simulation, "_normal_draws", lambda *_: pytest.fail("it drew"))
    with pytest.raises(cvol.ModelError, match="initial_value is -1"):
        model.simulate(params, 100_000_000, initial_value=-1.0)


@pytest.mark.parametrize("ar", [0, 2])
def test_a_path_does_not_depend_on_its_stretches(ar, monkeypatch):
    model, params = cvol.ARIMA(ar, 0, 1), [0.1, *[0.3] * ar, 0.5, 1.0]
    whole = model.simulate(params, 100, seed=1)
    monkeypatch.setattr(_simulation, "_STRETCH", 7)
    np.testing.assert_allclose(model.simulate(params, 100, seed=1), whole, atol=1e-14)
