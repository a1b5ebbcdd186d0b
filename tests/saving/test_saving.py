"""Saved files come back whole, and a file that cannot be trusted is refused."""

import datetime
import json
import os
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.cases import COMBINATIONS, build, euro_returns, yen
from tests.support.series_cases import daily, realized_path

FIXTURES = Path(__file__).parents[1] / "saved"
FRAME = euro_returns()[["USD", "JPY"]].iloc[:300].assign(flat=0.0)
MONDAY = cvol.regressors.calendar_dummies(FRAME, "monday")


@cache
def examples():
    """One of each kind. Those under saved/ were written from these."""
    model = cvol.Model("arma([2],1)", "gjr", "skewt", in_mean="volatility")
    fit = model.fit(FRAME["JPY"], x_mean=MONDAY, fixed={"nu": 6}, init="backcast", hold_back=2)
    state = fit.state(window=200)
    state.update(-1.5, "2000-03-01", x_mean=0)
    with pytest.warns(cvol.ModelWarning):
        book = cvol.fit_many(cvol.Model(variance="egarch", dist="t"), FRAME)
    book_state = book.state(window=200)
    book_state.update([0.4, -0.7], "2000-03-01")
    return {"model": model, "fit": fit, "state": state, "book": book, "book_state": book_state}


def realized_examples():
    """The same for the models of realized measures."""
    (y, x), table = realized_path(200), daily(200)
    trend = {"trend": np.arange(200.0)}
    models = {
        "arima": cvol.ARIMA([1, 5], 1, 1, transform="log"),
        "arfimax": cvol.ARFIMAX(1, 0, variance="igarch", transform="log", stationary=False),
        "har": cvol.HAR(jumps=True, leverage=[1], horizon=2, transform="sqrt"),
    }
    fit = cvol.Model("arfima(0,0,20)", "realgarch").fit(y, realized=x)
    state = fit.state()
    state.update(-1.5, realized=2.0)
    return models | {
        "arima_fit": models["arima"].fit(table["rv"], x_mean=trend),
        "arfimax_fit": models["arfimax"].fit(table["rv"], fixed={"mu": -10}),
        "har_fit": models["har"].fit(table),
        "realized_fit": fit,
        "realized_state": state,
    }


def stochastic_examples():
    """The same for stochastic volatility."""
    models = {
        "sv": cvol.StochasticVolatility(2, zeros="missing", update="moments"),
        "long_memory_sv": cvol.LongMemorySV(mean="zero"),
        "bayesian_sv": cvol.BayesianSV(draws=400, chains=1, prior={"sigma": 0.5}, seed=3),
    }
    fixed = {"sv": None, "long_memory_sv": None, "bayesian_sv": {"phi1": 0.9, "sigma": 0.3}}
    fits = {f"{name}_fit": x.fit(FRAME["JPY"], fixed=fixed[name]) for name, x in models.items()}
    return models | fits


def multivariate_examples():
    """The same for many series."""
    returns, mv = euro_returns()[["USD", "JPY"]].iloc[3200:3400], cvol.multivariate
    margins = {"USD": cvol.Model(), "JPY": cvol.Model("ar(1)", "gjr", "t")}
    model = mv.DCC(margins, asymmetric=True)
    state = model.fit(returns).state(window=100)
    state.update([0.4, -0.7])
    return {
        "multivariate_model": model,
        "multivariate_fit": model.fit(returns, fixed={"gamma": 0.01}),
        "multivariate_state": state,
        "vech_fit": mv.DiagonalVECH("t").fit(returns),
        "factor_state": mv.FactorGARCH(1).fit(returns).state(window=100),
    }


def multivariate_figures(item):
    if isinstance(item, cvol.multivariate.MultivariateModel):
        return [repr(item)]
    weights = np.linspace(1, -0.5, len(item.assets))
    shared = [repr(item.model), item.nobs, *item.assets, item.value_at_risk(weights)]
    shared += [item.expected_shortfall(weights, 0.9, method="fhs")]
    shared += item.forecast(3).covariance().to_numpy().ravel().tolist()
    if isinstance(item, cvol.multivariate.MultivariateState):
        return [*shared, str(item.last_date)]
    return [*shared, *item.params, item.aic, item.converged, *item.at_bounds]


def figures(item):
    """What a user could ask of an object, as plain values."""
    if type(item).__module__.startswith("cvol.multivariate"):
        return multivariate_figures(item)
    if isinstance(item, cvol.Model | cvol.ARIMA | cvol.ARFIMAX | cvol.HAR):
        return [repr(item)]
    if isinstance(item, cvol.StochasticVolatility | cvol.LongMemorySV | cvol.BayesianSV):
        return [repr(item)]
    if isinstance(item, cvol.SeriesFit):
        forecast = item.forecast(3, **({"x_mean": 200.0} if "x_mean[trend]" in item.params else {}))
        facts = [repr(item.model), item.nobs, item.converged, str(item.residuals.index[-1])]
        return [*facts, *item.params, item.aic, *(1e5 * forecast.mean)]
    if isinstance(item, cvol.Book):
        return [*item.table["error"], *(x for fit in item.values() for x in figures(fit))]
    if isinstance(item, cvol.BookState):
        return [str(item.last_date), *(x for state in item.values() for x in figures(state))]
    if isinstance(item, cvol.MSGARCH | cvol.SWARCH):
        return [repr(item)]
    x = {"x_mean": 1.0} if "x_mean[monday]" in item.params else {}
    shared = [repr(item.model), item.nobs, *item.params, item.value_at_risk(**x)]
    shared += [
        item.expected_shortfall(0.9, method="fhs", **x),
        *item.forecast(3, paths=500, **x).variance,
    ]
    if isinstance(item, cvol.State):
        return [*shared, str(item.last_date)]
    return [*shared, item.aic, item.converged, str(item.volatility.index[-1]), *item.at_bounds]


def through_a_file(item, folder):
    cvol.save(item, folder / "item.json")
    return cvol.load(folder / "item.json")


@pytest.mark.parametrize("kind", ["model", "fit", "state", "book", "book_state"])
def test_each_kind_comes_back_exactly_from_json_and_from_pickle(kind, tmp_path):
    item = examples()[kind]
    assert figures(through_a_file(item, tmp_path)) == figures(item)
    assert figures(pickle.loads(pickle.dumps(item))) == figures(item)
    assert json.loads((tmp_path / "item.json").read_text())["format_version"] == 3
    assert os.listdir(tmp_path) == ["item.json"]


def test_so_do_the_models_of_realized_measures(tmp_path):
    for item in realized_examples().values():
        assert figures(through_a_file(item, tmp_path)) == figures(item)
        assert figures(pickle.loads(pickle.dumps(item))) == figures(item)


def test_so_do_those_of_stochastic_volatility(tmp_path):
    for item in stochastic_examples().values():
        assert figures(through_a_file(item, tmp_path)) == figures(item)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("v1/*.json")), ids=lambda path: path.stem)
def test_files_of_every_released_format_still_open(path):
    expected = json.loads((FIXTURES / "figures.json").read_text())[
        f"{path.parent.name}/{path.stem}"
    ]
    close = [pytest.approx(x, rel=1e-9) if isinstance(x, float) else x for x in expected]
    assert figures(cvol.load(path)) == close


@pytest.mark.parametrize("parts", COMBINATIONS[::3], ids=str)
def test_a_restart_changes_no_later_figure(parts, tmp_path):
    model, params = build(*parts)
    fit = model.filter(yen(), params)
    assert figures(through_a_file(fit, tmp_path)) == figures(fit)
    state, restarted = fit.state(), fit.state()
    for value in yen(20):
        restarted = through_a_file(restarted, tmp_path)
        for each in (state, restarted):
            each.update(value)
    assert figures(restarted) == figures(state)


DAYS = yen(120).index


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("America/New_York"),
        DAYS.tz_localize("dateutil/Europe/Paris"),
        DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-3.5))),
        DAYS.to_period("D"),
        DAYS.strftime("%Y-%m-%d"),
        pd.Index(DAYS.date),
        pd.RangeIndex(5, 245, 2),
        pd.Index(np.arange(120) / 7),
        pd.MultiIndex.from_product([["JPY"], DAYS], names=["asset", "date"]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_labels_survive(index, tmp_path):
    fit = cvol.Model().fit(yen(120).set_axis(index).rename(("=1+1", 2)))
    loaded = through_a_file(fit, tmp_path)
    pd.testing.assert_series_equal(loaded.volatility, fit.volatility, check_exact=True)
    assert loaded.summary() == fit.summary()
    assert through_a_file(fit.state(), tmp_path).last_date == fit.state().last_date


STATE = (FIXTURES / "v1" / "state.json").read_bytes() if FIXTURES.exists() else b""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "cut short"),
        (STATE[: len(STATE) // 2], "cut short"),
        (b"date,close\n2024-01-02,100.5\n", "not a file saved by cvol"),
        (b'{"format_version": 1}', "not a file saved by cvol"),
        (pickle.dumps(list(range(30))), "not a file saved by cvol"),
        (STATE.replace(b'"format_version": 1', b'"format_version": 4'), "newer cvol"),
        (STATE.replace(b'"history"', b'"story"'), "damaged"),
        (STATE.replace(b"arma([2],1)", b"arma([2],[1,9])"), "damaged"),
        (STATE.replace(b'"nu": 6.0', b'"nu": NaN'), "damaged"),
        (STATE.replace(b'"nu": 6.0', b'"nu": 6.5'), "does not match its checksum"),
    ],
    ids=range(10),
)
def test_files_that_cannot_be_used(content, message, tmp_path):
    (tmp_path / "state.json").write_bytes(content)
    with pytest.raises(cvol.DataError, match=message):
        cvol.load(tmp_path / "state.json")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_process_killed_while_writing_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "state.json"
    path.write_bytes(STATE)
    code = (
        "import cvol, resource, signal, sys; state = cvol.load(sys.argv[1]);"
        "state.update(1.0, x_mean=0); signal.signal(signal.SIGXFSZ, signal.SIG_DFL);"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); cvol.save(state, sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-B", "-c", code, path]).returncode < 0
    assert path.read_bytes() == STATE


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    (tmp_path / "real.json").touch(0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    cvol.save(cvol.Model(), tmp_path / "link.json")
    assert cvol.load(tmp_path / "real.json") == cvol.Model()
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model", [cvol.MSGARCH(3, "gjr", "t"), cvol.LongMemorySV(3), cvol.SWARCH()], ids=repr
)
def test_fits_that_end_on_their_limits_open_again(model, tmp_path):
    returns = cvol.log_returns(cvol.datasets.euro_rates())
    for number in (1, 2, 4, 17):
        fit = model.fit(returns.iloc[200 * number + 5 : 200 * number + 155, number % 8])
        cvol.save(fit, tmp_path / "fit.json")
        assert cvol.load(tmp_path / "fit.json").params.equals(fit.params)
