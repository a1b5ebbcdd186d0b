"""Bad input to the losses and to the tests between forecasts."""

import numpy as np
import pandas as pd
import pytest

from cvol import DataError, DataWarning, ModelError, evaluation
from tests.support.forecasts import contest, market, shocks

PROXY, FORECASTS = contest(nobs=200)
A, B = FORECASTS["a"], FORECASTS["b"]
LOSSES = evaluation.loss(PROXY, FORECASTS)
ERRORS = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 5)), A.index, FORECASTS.columns)
DAY = "2020-01-08"

ON_FORECASTS = {
    "loss": lambda x, h: evaluation.loss(x, h, "mse"),
    "frame": lambda x, h: evaluation.average_loss(x, h.to_frame("a"), "mae"),
    "dict": lambda x, h: evaluation.loss(x, {"a": h}, "mse"),
    "mincer_zarnowitz": evaluation.mincer_zarnowitz,
    "morgan_granger_newbold": lambda x, h: evaluation.morgan_granger_newbold(x, h, 1.1 * h),
    "encompassing": lambda x, h: evaluation.encompassing(x, h, 1.1 * h),
}
ON_TWO_SERIES = ON_FORECASTS | {
    "diebold_mariano": evaluation.diebold_mariano,
    "spa": evaluation.spa,
    "reality_check": evaluation.reality_check,
    "model_confidence_set": lambda x, h: evaluation.model_confidence_set({"x": x, "h": h}),
    "spec": lambda x, h: evaluation.spec({"x": x, "h": h}, 5),
    "spec_test": evaluation.spec_test,
}


def with_value(series, value):
    changed = series.copy()
    changed[DAY] = value
    return changed


@pytest.mark.parametrize("name", ON_TWO_SERIES)
def test_nothing_is_aligned_or_dropped(name):
    for first, second, words in [
        (PROXY, A.shift(freq="B"), "misaligned.*2020-01-02.*2020-01-01"),
        (PROXY, A.reset_index(drop=True), "misaligned"),
        (PROXY, A.iloc[1:], "199 rows"),
        (PROXY, A.shift(), "nan at 2020-01-01"),
        (with_value(PROXY, np.inf), A, f"inf at {DAY}"),
        (PROXY[::-1], A[::-1], "newest first"),
    ]:
        with pytest.raises(DataError, match=words):
            ON_TWO_SERIES[name](first, second)


@pytest.mark.parametrize("name", ON_FORECASTS)
def test_other_scales_are_noticed(name):
    for proxy, forecast in (PROXY, 1e4 * A), (PROXY, A**0.5), (252 * PROXY, A), (PROXY, 10 * A):
        with pytest.warns(DataWarning, match="scales seem to differ"):
            ON_FORECASTS[name](proxy, forecast)
    returns = PROXY**0.5 * ERRORS["a"]
    for proxy, forecast in (returns, A), (PROXY, np.log(A)):
        with pytest.warns(DataWarning, match="are negative"):
            ON_FORECASTS[name](proxy, forecast)


def test_noise_bias_logs_and_one_wild_forecast_are_no_other_scale():
    rng = np.random.default_rng(0)
    for nobs in [5, 30, 250] * 30:
        variance = market(rng, nobs)[0]
        assert len(evaluation.loss(variance * shocks(rng, nobs) ** 2, variance)) == nobs
    for proxy, forecast in (PROXY, 2 * A), (np.log(PROXY), np.log(A)), (PROXY, with_value(A, 1)):
        assert np.isfinite(evaluation.loss(proxy, forecast, "mse")).all()


def test_a_zero_proxy():
    proxy = with_value(PROXY, 0)
    for kind in "qlike", "log":
        with pytest.raises(DataError, match=f"hold 0 at {DAY}.*qlike_raw"):
            evaluation.loss(proxy, FORECASTS, kind)
    for kind, expected in {"hmae": 1, "hrmse": 1, "qlike_raw": np.log(A[DAY])}.items():
        assert evaluation.loss(proxy, A, kind)[DAY] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["hmae", "hrmse", "qlike", "log", "qlike_raw"])
def test_ratios_need_variances(kind):
    for value in 0, -1e-6:
        with pytest.raises(DataError, match=f"column 'b' hold {value:g} at {DAY}"):
            evaluation.loss(PROXY, FORECASTS.assign(b=with_value(B, value)), kind)
    with pytest.raises(DataError, match=f"proxy values hold -1e-06 at {DAY}"):
        evaluation.loss(with_value(PROXY, -1e-6), A, kind)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: evaluation.loss(PROXY, {}), "empty dict"),
        (lambda: evaluation.loss(PROXY, 1e-5), "shape"),
        (lambda: evaluation.loss(FORECASTS, PROXY), "one series"),
        (lambda: evaluation.loss(PROXY, FORECASTS[["a", "a"]]), "two columns named 'a'"),
        (lambda: evaluation.loss(PROXY, FORECASTS.assign(a="x")), "must be numbers"),
        (lambda: evaluation.loss(PROXY, with_value(A, 1e200), "mse"), "overflows"),
        (lambda: evaluation.diebold_mariano(A[:11], B[:11]), "needs 12 periods"),
        (lambda: evaluation.diebold_mariano(A, B, horizon=50), "needs 300 periods"),
        (lambda: evaluation.diebold_mariano(A, B, method="newey-west", lags=150), "too many"),
        (lambda: evaluation.diebold_mariano(A, A + 1e-6), "same amount"),
        (lambda: evaluation.spa(A, {"b": B, "c": A + 1e-6}), "'c' differ by the same amount"),
        (lambda: evaluation.model_confidence_set({1: A, 2: B, 3: A + 1e-6}), "same amount"),
        (lambda: evaluation.model_confidence_set(A), "two or more"),
        (lambda: evaluation.model_confidence_set(LOSSES.to_numpy().T), "needs 12 periods"),
        (lambda: evaluation.mincer_zarnowitz(PROXY, FORECASTS), "one forecast"),
        (lambda: evaluation.mincer_zarnowitz(PROXY, 0 * A + 1e-5), "constant"),
        (lambda: evaluation.mincer_zarnowitz(PROXY, PROXY), "made before"),
        (lambda: evaluation.mincer_zarnowitz(PROXY, with_value(A, 0), weighted=True), DAY),
        (lambda: evaluation.spec(ERRORS, 201), "needs 201 periods"),
        (lambda: evaluation.spec(0 * ERRORS, 5), "largest"),
        (lambda: evaluation.spec_select(ERRORS, 200), "needs 201 periods"),
        (lambda: evaluation.spec_select(ERRORS, 5, forecasts=FORECASTS[["a"]]), "same models"),
        (lambda: evaluation.spec_select(ERRORS, 5, forecasts=A.shift(freq="B")), "misaligned"),
        (
            lambda: evaluation.spec_select(ERRORS.reset_index(drop=True), 5, forecasts=FORECASTS),
            "misaligned",
        ),
        (lambda: evaluation.spec_test(ERRORS["a"], 2 * ERRORS["a"], method="cgr"), "multiple"),
    ],
)
def test_unusable_data(call, words):
    with pytest.raises(DataError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: evaluation.loss(PROXY, A, "rmse"), "kind must be"),
        (lambda: evaluation.average_loss(PROXY, A, []), "empty"),
        (lambda: evaluation.average_loss(PROXY, A, average="mode"), "average must be"),
        (lambda: evaluation.diebold_mariano(A, B, lags=3), "newey-west"),
        (lambda: evaluation.diebold_mariano(A, B, horizon=0), "horizon"),
        (lambda: evaluation.diebold_mariano(A, A, alternative="both"), "alternative"),
        (
            lambda: evaluation.morgan_granger_newbold(PROXY, A, B, method="original", horizon=2),
            "horizon=1",
        ),
        (lambda: evaluation.spa(A, B, studentize=True), "studentize"),
        (lambda: evaluation.spa(A, B, block_length=101), "half"),
        (lambda: evaluation.spa(A, B, block_length=5, horizon=2), "one of the two"),
        (lambda: evaluation.spa(A, B, draws=10), "draws"),
        (lambda: evaluation.model_confidence_set(LOSSES, 0.1), "level=0.9"),
        (lambda: evaluation.spec(ERRORS, 0), "window"),
    ],
)
def test_unusable_options(call, words):
    with pytest.raises(ModelError, match=words):
        call()


def test_errors_that_are_not_standardized_are_noticed():
    with pytest.warns(DataWarning, match="column 'b'.*far from 1"):
        evaluation.spec(ERRORS.assign(b=0.01 * ERRORS["b"]), 10)
    with pytest.warns(DataWarning, match="second.*far from 1"):
        evaluation.spec_test(ERRORS["a"], 100 * ERRORS["b"])
