"""Data and pairs of models for the tests of cvol.compat."""

import warnings

import numpy as np
import pandas as pd
import pytest

from cvol import compat
from tests.support.cases import pitfall_series

arch = pytest.importorskip("arch")

DATES = pd.bdate_range("2010-01-04", periods=800, name="Date")
Y = pd.Series(np.asarray(pitfall_series(3, len(DATES))), DATES, name="returns")
X = pd.DataFrame(np.random.default_rng(0).normal(size=(len(Y), 2)), DATES, ["a", "b"])


def both(y, **options):
    return compat.arch_model(y, **options), arch.arch_model(y, **options)


def quiet(function, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(**options)
