"""Long work refuses bad arguments before it begins, and ends when it is told to."""

import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

import cvol
from cvol import diagnostics, evaluation, options
from cvol import multivariate as mv
from cvol._core.numeric.interrupt import Cancelled, check_interrupt, run_watched
from cvol._util.workers import Workers
from cvol.cli._main import main
from cvol.diagnostics import _heteroskedasticity
from cvol.multivariate import _backtesting, _margins, _paths
from cvol.regimes._region import Region
from tests.support.cases import euro_returns
from tests.support.plain_multivariate import RETURNS, WEIGHTS, fitted, quietly

SERIES = euro_returns()["USD"].to_numpy()
SHORT = SERIES[-1000:]


def stopped(job):
    """Run it as a job whose result is already unwanted."""
    return run_watched(lambda *_: job(), None, np.ones(1, dtype=np.intc))


def lone_path(model):
    return partial(model.simulate, model.fit(SHORT).params, 10_000)


def long_filter(model):
    params = quietly(model.fit, SHORT).params
    return lambda: model.filter(SERIES, params).volatility


JOBS = {
    "fit": lambda: partial(cvol.Model().fit, SHORT),
    "fit of regimes": lambda: partial(cvol.SWARCH().fit, SHORT),
    "fit of stochastic volatility": lambda: partial(cvol.StochasticVolatility().fit, SHORT),
    "sampler": lambda: partial(cvol.BayesianSV().fit, SHORT),
    "long filter": lambda: long_filter(cvol.Model()),
    "errors": lambda: cvol.Model().fit(SERIES).std_errors,
    "long memory": lambda: long_filter(cvol.Model(variance="figarch")),
    "long feedback": lambda: long_filter(cvol.Model(variance="fiegarch")),
    "in the mean": lambda: long_filter(cvol.Model(in_mean="volatility")),
    "filter of regimes": lambda: long_filter(cvol.SWARCH()),
    "Kalman filter": lambda: long_filter(cvol.StochasticVolatility()),
    "path": lambda: lone_path(cvol.Model()),
    "path of regimes": lambda: lone_path(cvol.SWARCH()),
    "path of stochastic volatility": lambda: lone_path(cvol.StochasticVolatility()),
    "forecast": lambda: cvol.Model().fit(SHORT).forecast(5).simulate,
    "option": lambda: partial(
        options.duan_price, cvol.Model().fit(SHORT / 100), 100, 100, 5, periods_per_year=252
    ),
    "option prices": lambda: partial(options.black_scholes, 100, np.full(10_000, 90), 1, 0.2),
    "bootstrap": lambda: partial(evaluation.model_confidence_set, RETURNS**2),
    "bds": lambda: partial(diagnostics.bds, SHORT),
    "pacf": lambda: partial(diagnostics.pacf, SHORT, 300),
    "portfolio fit": lambda: partial(mv.BEKK().fit, RETURNS),
    "portfolio risk": lambda: partial(fitted("dcc").state().value_at_risk, WEIGHTS, horizon=5),
    "portfolio path": lambda: partial(mv.DCC().simulate, fitted("dcc").params, 10_000),
    "portfolio errors": lambda: mv.DCC().fit(RETURNS).std_errors,
}


@pytest.mark.parametrize("name", JOBS)
def test_a_stopped_job_gives_no_result(name):
    job = JOBS[name]()
    with pytest.raises(Cancelled):
        stopped(job)
    assert check_interrupt() == 0  # and nothing of it is left for the next


def many_climbs(count):
    model = cvol.MSGARCH()
    region = Region(model, {})
    start = region.variables([{"mu": 0.0, **model._starts[0]}])
    return region.climber(SHORT), np.repeat(start, count, axis=0)


def test_a_stopped_search_makes_no_pass():
    climber, starts = many_climbs(10)
    with pytest.raises(Cancelled):
        stopped(lambda: climber.climb(starts))
    assert climber.passes == 0


@pytest.mark.skipif(os.name != "posix", reason="needs SIGUSR1")
def test_what_a_signals_handler_raises_ends_a_search_and_comes_before_its_result():
    (climber, starts), results = many_climbs(20_000), []
    before = cvol.Model().fit(SHORT).params

    def handler(*_):
        raise SystemExit(3)

    def send_once_begun():
        while not climber.passes:
            threading.Event().wait(0.001)
        os.kill(os.getpid(), signal.SIGUSR1)

    usual, sender = signal.signal(signal.SIGUSR1, handler), threading.Thread(target=send_once_begun)
    try:
        sender.start()
        with pytest.raises(SystemExit, match="3"):
            results.append(climber.climb(starts))
    finally:
        sender.join()
        signal.signal(signal.SIGUSR1, usual)
    assert not results
    assert climber.passes < len(starts)
    assert cvol.Model().fit(SHORT).params.equals(before)


def test_an_error_in_one_job_ends_another_and_the_jobs_within_it():
    (climber, starts), ended = many_climbs(20_000), threading.Event()

    def climb(*_):
        try:
            climber.climb(starts)
        finally:
            ended.set()

    def job(fails, _):
        if not fails:
            return Workers(1, progress=False).run(climb, [0], "climb")
        while not climber.passes:
            ended.wait(0.001)
        raise KeyError("the first job")

    with pytest.raises(KeyError, match="the first job"):
        Workers(2, progress=False).run(job, [True, False], "job")
    ended.wait()
    assert climber.passes < len(starts)


@pytest.fixture
def no_work(monkeypatch):
    """Make the dear steps fail."""
    fit = fitted("dcc")

    def refuse(*_, **__):
        pytest.fail("the work began")

    monkeypatch.setattr(_margins, "estimate", refuse)
    monkeypatch.setattr(_backtesting, "roll", refuse)
    monkeypatch.setattr(_paths.Simulator, "__init__", refuse)
    monkeypatch.setattr(_heteroskedasticity, "regressor_basis", refuse)
    return fit


BAD_OPTIONS = [
    ({"fixed": {"alpha": 0.5, "beta": 0.7}}, "alpha \\+ beta <= 1"),
    ({"fixed": {"nu": 2}}, "nu above 2"),
    ({"fixed": {"omega[GBP]": -1}}, "GBP: .*omega"),
    ({"fixed": {"rho": 0}}, "names rho"),
    ({"init": "first"}, "init"),
]


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(("bad", "message"), BAD_OPTIONS)
def test_a_portfolios_fit_and_backtest_refuse_options_first(bad, message):
    with pytest.raises(cvol.ModelError, match=message):
        mv.DCC(dist="t").fit(RETURNS, **bad)
    with pytest.raises(cvol.ModelError, match=message):
        mv.backtest(mv.DCC(dist="t"), RETURNS, WEIGHTS, 500, **bad)


@pytest.mark.parametrize("figure", ["value_at_risk", "expected_shortfall", "risk", "contributions"])
@pytest.mark.parametrize("method", ["parametric", "fhs"])
def test_too_few_paths_are_refused_before_any_is_drawn(no_work, figure, method):
    with pytest.raises(cvol.ModelError, match="paths=100 leaves fewer than 5"):
        getattr(no_work, figure)(WEIGHTS, horizon=10, method=method, paths=100)


@pytest.mark.usefixtures("no_work")
def test_a_backtest_refuses_a_level_that_no_row_could_give():
    with pytest.raises(cvol.ModelError, match="paths=100 leaves"):
        mv.backtest(mv.DCC(), RETURNS, WEIGHTS, 500, horizon=2, paths=100)
    with pytest.raises(cvol.DataError, match="500 past periods are too few"):
        mv.backtest(mv.DCC(), RETURNS, WEIGHTS, 500, levels=0.999, method="fhs")


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--horizon", "5", "--paths", "100"], "fewer than 5"), (["--value", "-1"], "positive")],
)
def test_the_portfolio_command_refuses_before_it_fits(flags, message, tmp_path, capsys):
    (RETURNS / 100).to_csv(tmp_path / "returns.csv")
    (tmp_path / "weights.csv").write_text("asset,weight\nUSD,0.5\nJPY,0.2\nGBP,0.3\n")
    files = [str(tmp_path / "returns.csv"), "--weights", str(tmp_path / "weights.csv")]
    assert main(["portfolio", *files, "--returns", *flags]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.usefixtures("no_work")
def test_a_regression_refuses_its_form_first():
    with pytest.raises(cvol.ModelError, match="form"):
        diagnostics.arch_lm(SHORT, 5, form="t")
