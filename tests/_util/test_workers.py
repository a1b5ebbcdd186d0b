"""Threads, executors, the progress bar and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import pytest

import cvol
from cvol._base import book as _book
from tests.support import fresh
from tests.support.cases import euro_returns

MODEL = cvol.Model(variance="gjr", dist="t")
FRAME = euro_returns().iloc[:800]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


def results(**options):
    daily = cvol.backtest(MODEL, FRAME["USD"], 400, **options)
    simulated = cvol.backtest(MODEL, FRAME["USD"], 700, horizon=3, paths=600, **options)
    return daily.table, daily.fits, simulated.table, cvol.fit_many(MODEL, FRAME, **options).table


@cache
def results_of_one_thread():
    return results(workers=1)


@contextmanager
def dask_client():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from distributed import Client, LocalCluster

        options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(1, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
            yield client


@pytest.mark.parametrize(
    "start",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, fresh.CONTEXT),
        dask_client,
    ],
    ids=["threads", "processes", "dask"],
)
def test_every_executor_gives_the_results_of_one_thread(start):
    with start() as executor:
        found = results(executor=executor)
    for table, expected in zip(found, results_of_one_thread(), strict=True):
        assert table.equals(expected)


LONG_JOBS = {
    "backtest": "cvol.backtest(model, frame['USD'], 1000)",
    "book": "cvol.fit_many(model, dict.fromkeys(range(2000), frame['USD']))",
}


@posix
@pytest.mark.parametrize("job", LONG_JOBS.values(), ids=LONG_JOBS)
def test_long_work_shows_a_bar_on_a_terminal_and_stops_on_ctrl_c(job):
    import pty
    import termios

    code = (
        "import cvol, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "frame = cvol.log_returns(cvol.datasets.euro_rates());"
        f"model = cvol.Model('ar(1)', 'figarch'); {job}; print('finished')"
    )
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        os.close(terminal)
        assert b"%|" in os.read(reader, 1000)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == b""
    os.close(reader)
    assert process.returncode == -signal.SIGINT


def test_no_bar_is_drawn_into_a_log(capsys, monkeypatch):
    slow = _book._fit_batch
    monkeypatch.setattr(_book, "_fit_batch", lambda *job: time.sleep(0.06) or slow(*job))
    cvol.fit_many(MODEL, FRAME, workers=1)
    assert capsys.readouterr().err == ""
    cvol.fit_many(MODEL, FRAME, workers=1, progress=True)
    assert "asset" in capsys.readouterr().err
