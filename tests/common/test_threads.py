"""Eight threads that share a model, a fit or the package get what one thread gets."""

import copy
import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import attrgetter, methodcaller

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support import fresh
from tests.support.public_calls import FAMILIES, PANEL, RETURNS, THREE, X, numbers

pytestmark = pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")

THREADS = 8


@pytest.fixture(autouse=True)
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def together(job):
    barrier = threading.Barrier(THREADS)

    def run(number):
        barrier.wait()
        return job(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


@pytest.mark.parametrize("family", FAMILIES)
def test_one_model(family):
    model, data = FAMILIES[family]

    def fit(own, number):
        return numbers(own.fit(data.iloc[100 + 20 * (number % 2) :]))

    serial = [fit(copy.deepcopy(model), number) for number in range(2)]
    for number, found in enumerate(together(partial(fit, model))):
        np.testing.assert_array_equal(found, serial[number % 2])


def questions(item, number):
    """Return what a thread asks, in an order and with options of its own."""
    weights = [THREE[item.assets]] if hasattr(item, "assets") else []
    level, paths = 0.9 + number / 100, {"paths": 300, "seed": number}
    lazy = ("volatility", "next_volatility", "std_residuals", "smoothed_volatility", "loglik")
    asked = [attrgetter(name) for name in lazy if hasattr(item, name)]
    if hasattr(item, "std_errors") and not isinstance(item.model, cvol.multivariate.EWMA):
        asked.append(methodcaller("std_errors"))
    if hasattr(item, "value_at_risk"):
        asked += [
            methodcaller("value_at_risk", *weights, level),
            methodcaller("expected_shortfall", *weights, level, method="fhs"),
            methodcaller("value_at_risk", *weights, level, horizon=3, **paths),
            methodcaller("forecast", 2 + number, **paths),
        ]
    else:
        asked.append(methodcaller("forecast", 2 + number))
    first = number % len(asked)
    return asked[first:] + asked[:first]


def check_shared(item):
    def answers(own, number):
        return numbers([ask(own) for ask in questions(item, number)])

    shared = pickle.loads(pickle.dumps(item))  # taken before anything is cached
    for number, found in enumerate(together(partial(answers, shared))):
        np.testing.assert_array_equal(found, answers(item, number))


@pytest.mark.parametrize("family", FAMILIES)
def test_one_fit_with_nothing_cached(family):
    model, data = FAMILIES[family]
    check_shared(model.fit(data))


@pytest.mark.parametrize("family", ["garch", "figarch", "dcc"])
def test_reading_one_state(family):
    model, data = FAMILIES[family]
    check_shared(model.fit(data).state())


def test_more_levels_than_a_book_remembers():
    state = cvol.fit_many(cvol.Model(), PANEL).state()

    def figures(number):
        return numbers([state.value_at_risk(0.9 + (number + k) / 1000) for k in range(40)])

    np.testing.assert_array_equal(together(figures), [figures(x) for x in range(THREADS)])


def test_one_book_under_eight_scenarios():
    one = cvol.Model().fit(RETURNS, x_mean=X.u, x_variance=X.v).state()
    state = cvol.BookState({number: one.copy() for number in range(1000)}, {})

    def figures(number, repeats):
        return [state.value_at_risk(x_mean=number, x_variance=number) for _ in range(repeats)]

    sys.setswitchinterval(1e-3)
    for number, found in enumerate(together(partial(figures, repeats=60))):
        assert (np.array(found) == np.array(figures(number, 1))).all()


def test_dates_as_text_leave_warnings_switched_on():
    returns = pd.Series(RETURNS.to_numpy(), RETURNS.index.strftime("%d/%m/%Y"))
    cvol.Model().fit(returns)
    before = list(warnings.filters)
    together(lambda _: [cvol.Model().fit(returns) for _ in range(3)])
    assert warnings.filters == before


FIRST_USE = """
import random, sys, threading
from concurrent.futures import ThreadPoolExecutor
import cvol

sys.setswitchinterval(1e-5)
barrier = threading.Barrier(8)

def use(seed):
    names = [name for name in cvol.__all__ if name != "plots"]
    random.Random(seed + int(sys.argv[1])).shuffle(names)
    barrier.wait()
    found = {name: getattr(cvol, name) for name in names}
    for name in names:
        for inner in getattr(found[name], "__all__", ()):
            found[name, inner] = getattr(found[name], inner)
    return found

first, *others = ThreadPoolExecutor(8).map(use, range(8))
print(all(other == first for other in others))
"""


def test_first_use_of_lazy_names():
    assert fresh.output_of(FIRST_USE, 0) == "True\n"
