"""The data and reference figures beside the checkout. A test that needs them skips without them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDER = Path(__file__).resolve().parents[3] / "shared"


def path(name):
    if not (FOLDER / name).exists():
        pytest.skip(f"needs ../shared/{name}, which may not be redistributed")
    return FOLDER / name


@cache
def table(name):
    return pd.read_csv(path(f"data/returns/{name}"), index_col=0)


@cache
def reference(file):
    return json.loads(path(f"reference/{file}.json").read_text())


def case(file, name):
    return next(item for item in reference(file)["cases"] if item["id"] == name)


def returns_of(listing):
    data, series = table(listing["data"]), listing["series"]
    if series.startswith("100 * diff(log("):
        return 100 * np.log(data[series.split("(")[2].split(")")[0]]).diff().dropna()
    if "last 456 rows" in series:
        return data["sp500"].iloc[-456:]
    return data[series]


def renamed(values, variance=""):
    """Another program's parameters under cvol's names."""
    names = {"shape": "nu", "archm": "in_mean", "vxreg1": "x_variance[range]"}
    names |= {
        "tgarch": {"eta11": "gamma1"},
        "cgarch": {"eta11": "rho", "eta21": "phi"},
        "figarch": {"alpha1": "phi1", "delta": "d"},
    }.get(variance.partition("(")[0], {})
    if variance.startswith("egarch"):
        names |= {"alpha1": "gamma1", "gamma1": "alpha1"}
    return pd.Series({names.get(name, name): x for name, x in values.items()}, dtype=float)
