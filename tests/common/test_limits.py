"""Each limit in the manual is the one in force, and absurd sizes are refused cleanly."""

import itertools
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvol
from cvol import DataError, ModelError
from cvol._util import limits as _limits
from cvol.saving import _documents
from tests.support.public_calls import (
    GARCH,
    HITS,
    LOSSES,
    MEASURE,
    PANEL,
    RETURNS,
    THREE,
    calls,
    fitted,
)

pytestmark = pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")

ROOT = Path(__file__).parents[2]
STATED = dict(re.findall(r"^\| (.+) \| ([\d,]+) \|$", (ROOT / "docs/limits.md").read_text(), re.M))
MODEL = cvol.Model()


def nested(depth):
    return (nested(depth - 1),) if depth else "name"


def named(name):
    return MODEL.filter(RETURNS.rename(name), GARCH)


def load_empty_file_of(size):
    with open("large.json", "wb") as stream:
        stream.truncate(size)
    cvol.load("large.json")


def wide_panel(assets):
    return pd.DataFrame(np.random.default_rng(0).standard_normal((400, assets)))


def arch_result(repeats=1):
    return cvol.compat.arch_model(np.tile(RETURNS, repeats)).fix(list(GARCH.values()))


def long_memory_fit():
    model = cvol.Model(variance=cvol.FIGARCH(truncation=2000))
    return model.filter(RETURNS, fitted("figarch").params)


# Calls that go past each limit, given the first number that is above it
BEYOND = {
    "An order, or the number of listed lags": [
        cvol.GARCH,
        cvol.ARIMA,
        lambda n: cvol.ARMA(range(1, n + 1)),
        lambda n: cvol.ARMA(itertools.repeat(1)),
        lambda n: cvol.Model(variance=f"egarch(1,{n})"),
    ],
    "A lag of ARMA or ARFIMA, or the days in a HAR or HARCH term": [
        lambda n: cvol.compat.HARCH([1, n]),
        lambda n: cvol.ARMA([n]),
        lambda n: cvol.HAR([1, n]),
    ],
    "A lag of a variance, or of ARIMA": [lambda n: cvol.GJR([n]), lambda n: cvol.ARIMA([n])],
    "Each order of FIGARCH, FIEGARCH, FIAPARCH and HYGARCH": [
        cvol.FIGARCH,
        cvol.FIEGARCH,
        cvol.FIAPARCH,
        cvol.HYGARCH,
    ],
    "`truncation`, which is at least 10": [
        lambda n: cvol.FIGARCH(truncation=n),
        lambda n: cvol.ARFIMA(truncation=n),
    ],
    "The number of lags of CHARMA and RCA": [cvol.CHARMA, cvol.RCA],
    "Differences in ARIMA": [lambda n: cvol.ARIMA(0, n)],
    "Candidates of `ARIMA.select`": [lambda n: cvol.ARIMA(40, 0, 40).select(MEASURE)],
    "Order of stochastic volatility": [cvol.StochasticVolatility, cvol.BayesianSV],
    "Regimes": [cvol.MSGARCH, cvol.SWARCH],
    "Members of an ensemble": [
        lambda n: cvol.Ensemble([f"ewma({0.5 + x / 1000})" for x in range(n)])
    ],
    "A lag in a switching model": [lambda n: cvol.MSGARCH(variance=cvol.ARCH(n))],
    "States of SWARCH, `regimes^(p+1)`": [lambda n: cvol.SWARCH(2, 8)],
    "Parameters of `DiagonalVECH`": [
        lambda n: cvol.multivariate.DiagonalVECH().fit(wide_panel(30))
    ],
    "Harmonics": [lambda n: cvol.regressors.harmonics(10, 1e18, n)],
    "The degree of a trend": [lambda n: cvol.regressors.trend(10, n)],
    "Lags of `dynamic_quantile`": [lambda n: cvol.risk.dynamic_quantile(HITS, 0.95, lags=n)],
    "The dimension of `bds`": [lambda n: cvol.diagnostics.bds(RETURNS, n)],
    "`horizon`, or an option's `periods`": [
        lambda n: fitted("garch").forecast(n),
        lambda n: calls()["duan_price"](periods=n),
    ],
    "`horizon` of ARIMA, ARFIMAX and HAR": [lambda n: fitted("har").forecast(n)],
    "`horizon` in `cvol.compat`": [lambda n: arch_result().forecast(horizon=n)],
    "`paths`": [lambda n: fitted("garch").value_at_risk(horizon=2, paths=n)],
    "`nobs`, `burn`, a distribution's sample, or rows of a regressor": [
        lambda n: MODEL.simulate(GARCH, n, seed=1),
        lambda n: MODEL.simulate(GARCH, 1, seed=1, burn=n),
        lambda n: cvol.Normal().sample(n, seed=1),
        cvol.regressors.trend,
        lambda n: arch_result().model.simulate([0, 1, 0.1, 0.8], n),
    ],
    "Values in one table, such as paths x steps x assets": [
        lambda n: fitted("garch").forecast(10_000).simulate(),
        lambda n: fitted("dcc").forecast(1000).simulate(),
        lambda n: cvol.multivariate.EWMA().fit(wide_panel(300)).forecast(10**6),
        lambda n: fitted("ccc").model.simulate(fitted("ccc").params, 10**8, seed=1),
        lambda n: arch_result(10).forecast(horizon=10**5, start=0),
        lambda n: (
            arch_result().forecast(horizon=1000, method="simulation", reindex=True).simulations
        ),
        lambda n: cvol.regressors.harmonics(10**6, 5000, 1000),
    ],
    "Steps of one simulation: paths x steps x assets": [
        lambda n: fitted("garch").value_at_risk(horizon=10**6),
        lambda n: fitted("garch").forecast(10**6, method="simulation"),
        lambda n: fitted("garch").forecast(10**4).interval(),
        lambda n: fitted("sv").forecast(10**4).interval(),
        lambda n: fitted("sv").value_at_risk(horizon=10**6),
        lambda n: fitted("ccc").value_at_risk(THREE, horizon=100, paths=10**8),
        lambda n: calls()["duan_price"](periods=10**6, paths=10**5),
        lambda n: cvol.backtest(MODEL, RETURNS, window=100, horizon=300, paths=10**8),
    ],
    "Multiply-adds of one simulation, such as paths x steps x lags": [
        lambda n: long_memory_fit().value_at_risk(horizon=10**5),
    ],
    "Steps of a backtest or comparison: periods x paths x steps x assets": [
        lambda n: cvol.backtest(MODEL, RETURNS, window=100, horizon=100, paths=10**8),
        lambda n: cvol.compare([MODEL, "gjr"], RETURNS, window=100, horizon=100, paths=10**8),
        lambda n: cvol.multivariate.backtest(
            fitted("ccc").model, PANEL, THREE, window=100, horizon=50, paths=10**8
        ),
    ],
    "`draws` of a test of VaR or ES": [lambda n: cvol.risk.weibull_duration(HITS, draws=n)],
    "`draws` of a bootstrap of losses": [
        lambda n: cvol.evaluation.model_confidence_set(LOSSES, draws=n)
    ],
    "MCMC `chains`": [lambda n: cvol.BayesianSV(chains=n)],
    "MCMC sweeps: chains x (draws + burn)": [lambda n: cvol.BayesianSV(draws=n // 4)],
    "MCMC sweeps x returns": [
        lambda n: cvol.BayesianSV(draws=2 * 10**6).fit(np.tile(RETURNS + 0.5, 40))
    ],
    "`workers`": [lambda n: cvol.fit_many(MODEL, PANEL, workers=n)],
    "`window` of a state": [
        lambda n: MODEL.fit(PANEL.iloc[:, 0]).state(window=n),
        lambda n: cvol.fit_many(MODEL, PANEL).state(window=n),
    ],
    "Bytes in a file": [load_empty_file_of],
    "Tuples within tuples in a label": [lambda n: cvol.save(named(nested(n)), "fit.json")],
}


def test_every_stated_limit_is_tried():
    assert list(STATED) == list(BEYOND)
    shared = {f"{x:,}" for x in vars(_limits).values() if isinstance(x, int)}
    assert shared <= set(STATED.values())


@pytest.mark.parametrize("row", BEYOND)
def test_the_refusal_names_the_stated_limit(row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limit = STATED[row]
    for call in BEYOND[row]:
        with pytest.raises((DataError, ModelError), match=rf"(to|of|is|most) {limit}(?!,?\d)"):
            call(int(limit.replace(",", "")) + 1)


def test_products_do_not_wrap_round():
    with pytest.raises(ModelError, match="4,294,967,296 rows x 4,294,967,296 columns are above"):
        _limits.require_within(10, "", rows=np.int64(2**32), columns=np.int64(2**32))
    _limits.require_within(10, "", rows=2, columns=5)


def test_what_is_saved_at_the_limits_opens(tmp_path, monkeypatch):
    file = tmp_path / "saved.json"
    for model in (
        cvol.Model(cvol.ARMA([1000], 100), cvol.GJR(100, 100)),
        cvol.Model(cvol.ARFIMA(truncation=10_000), cvol.FIGARCH(5, 5, truncation=10_000)),
        cvol.BayesianSV(10, chains=1000, draws=9700),
        cvol.SWARCH(2, 7),
        cvol.HAR([1, 1000], horizon=1000),
    ):
        cvol.save(model, file)
        assert cvol.load(file) == model
    fit = named(nested(32))
    cvol.save(fit, file)
    monkeypatch.setattr(_documents, "LARGEST_FILE", size := file.stat().st_size)
    cvol.save(fit, file)
    assert cvol.load(file)._setup.sample.name == nested(32)
    monkeypatch.setattr(_documents, "LARGEST_FILE", size - 1)
    for refused in (lambda: cvol.save(fit, file), lambda: cvol.load(file)):
        with pytest.raises(DataError, match=f"limit of .*{size - 1:,}"):
            refused()
    assert file.stat().st_size == size


@pytest.mark.parametrize("depth", [33, 500, 100_000])
def test_deep_nesting_in_a_file(depth, tmp_path, monkeypatch):
    document = json.loads((ROOT / "tests/saved/v1/fit.json").read_text())
    document["content"]["name"] = "DEEP"
    text = json.dumps(document).replace('"DEEP"', "[" * depth + "0" + "]" * depth)
    (tmp_path / "deep.json").write_text(text)
    monkeypatch.setattr(_documents, "_digest", lambda _: document["sha256"])
    with pytest.raises(DataError, match="limit of 32 levels"):
        cvol.load(tmp_path / "deep.json")


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.parametrize("where", ["arguments", "files"])
@pytest.mark.slow
def test_absurd_numbers(where):
    command = [sys.executable, "-m", "tests.support.absurd", where]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    *faults, count = done.stdout.splitlines()
    assert not faults
    assert int(count.split()[0]) > 500
