"""Simulated realized measures, and plain versions of the models that use them."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import cvol
from tests.support import shared

REALIZED_PARAMS = {
    "omega": 0.06, "alpha1": 0.42, "beta1": 0.54,
    "xi": -0.18, "phi": 1.02, "tau1": -0.07, "tau2": 0.07, "sigma_u": 0.38,
}  # fmt: skip


@cache
def daily(days=600, seed=0):
    """A table like that of cvol.realized.daily, from 78 returns a day with the odd jump."""
    rng = np.random.default_rng(seed)
    variance = np.exp(-10 + lfilter([1], [1, -0.95], 0.25 * rng.normal(size=days)))
    r = np.sqrt(variance / 78)[:, None] * rng.normal(size=(days, 78))
    r[:, 40] += np.sqrt(variance) * rng.normal(size=days) * (rng.random(days) < 0.1)
    columns = {
        "rv": (r**2).sum(axis=1),
        "bipower": np.pi / 2 * np.abs(r[:, 1:] * r[:, :-1]).sum(axis=1),
        "quarticity": 26 * (r**4).sum(axis=1),
        "semivariance_down": (r**2 * (r < 0)).sum(axis=1),
        "semivariance_up": (r**2 * (r > 0)).sum(axis=1),
        "close": 100 * np.exp(r.sum(axis=1).cumsum()),
    }
    return pd.DataFrame(columns, index=pd.bdate_range("2020-01-01", periods=days))


def arma(ar, ma, nobs, seed=0):
    noise = np.random.default_rng(seed).normal(size=nobs + 200)
    return lfilter([1, *ma], [1, *(-np.array(ar))], noise)[200:]


def realized_path(nobs=800, seed=0):
    path = cvol.Model("zero", "realgarch").simulate(REALIZED_PARAMS, nobs, seed=seed)
    path.index = pd.bdate_range("2020-01-01", periods=nobs)
    return path["return"], path["realized"]


def spy_measures():
    table = pd.read_csv(shared.path("data/realized/spy_realized_measures.csv"), index_col=0)
    return table.rename(
        columns={"RV5": "rv", "BPV5": "bipower", "RQ5": "quarticity", "CLOSE": "close"}
    )


def spy_kernel():
    table = 100 * shared.table("spy_realized_kernel.csv")
    return table["open_to_close"], table["realized_kernel"]
