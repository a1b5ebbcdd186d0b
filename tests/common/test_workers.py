"""`workers`, `executor` and `progress` are obeyed by every job, in every family."""

import concurrent.futures
import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import tqdm

import cvol
from tests.common.cases import FITTED, LENGTH, every, has_book, is_comparable


def backtest(case, **settings):
    """With just enough refits for two jobs."""
    refits = next(case.model._prepare(case.data, **case.inputs).block_sizes()) + 1
    quick = case if isinstance(case.model, cvol.Model) else case.held  # whose jobs are as long
    return quick.backtest(LENGTH - refits, 1, **settings).table


def fit_many(case, **settings):
    own = case.data.iloc[:FITTED]
    return case.held.fit_many(pd.DataFrame({"whole": own, "late": own[5:]}), **settings).table


def compare(case, **settings):
    return case.compare(refit_every=10, **settings)


JOBS = {"backtest": backtest, "fit_many": fit_many, "compare": compare}


def jobs(case):
    offered = [case.can.risk_methods, has_book(case), is_comparable(case)]
    return [name for name, is_offered in zip(JOBS, offered, strict=True) if is_offered]


class Pickling(ThreadPoolExecutor):
    """It sends jobs and results through pickles, as a pool of processes does."""

    submitted = 0

    def submit(self, *call):
        self.submitted += 1
        job, *arguments = pickle.loads(pickle.dumps(call))
        return super().submit(lambda: pickle.loads(pickle.dumps(job(*arguments))))


@pytest.fixture
def pools(monkeypatch):
    """The size of the pool that took each job. Progress bars show without their delay."""
    sizes, bar = [], tqdm.tqdm

    class Watched(ThreadPoolExecutor):
        def submit(self, *call):
            sizes.append(self._max_workers)
            return super().submit(*call)

    monkeypatch.setattr(concurrent.futures, "ThreadPoolExecutor", Watched)
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | {"delay": 0}))
    return sizes


@every(each=jobs, costly=True)
def test_the_result_is_the_same_wherever_it_runs(case, job, pools, capsys):
    run = JOBS[job]
    assert case.held.fit.converged  # cached, so that its own threads are not counted
    pools.clear()
    expected = run(case, workers=1, progress=False)
    assert set(pools) == {1}
    assert not capsys.readouterr().err

    pools.clear()
    assert run(case, workers=3, progress=True).equals(expected)
    assert pools.count(3) >= 2
    assert "%|" in capsys.readouterr().err

    if job != "compare":  # which takes no executor
        with Pickling(2) as executor:
            assert run(case, executor=executor).equals(expected)
        assert executor.submitted >= 2
        assert not capsys.readouterr().err  # since that is no terminal
