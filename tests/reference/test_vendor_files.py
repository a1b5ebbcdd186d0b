"""Real vendors' files give the readings worked out for them."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support import shared

LISTING = shared.FOLDER / "data/vendors/expected.json"
FILES = json.loads(LISTING.read_text())["files"] if LISTING.exists() else {"expected.json": {}}


def check(times, values, expected):
    assert len(values) == expected["n_valid"]
    assert times.duplicated().sum() == expected["n_repeated_stamps"]
    for row, end in ((0, expected["first"]), (-1, expected["last"])):
        stated = pd.Timestamp(end["time"])
        assert times[row] == (stated if times.tz else stated.tz_localize(None))
        assert values[row] == end.get("price", end.get("value"))
    returns = np.log1p(values / 100) if "unit" in expected else np.diff(np.log(values))
    assert returns @ returns == pytest.approx(expected["sum_sq_log_returns"], rel=1e-9, abs=0)


@pytest.mark.parametrize("name", FILES)
def test_with_no_options(name):
    path, expected = shared.path(f"data/vendors/{name}"), FILES[name]
    if not expected["kind"].startswith(("daily", "monthly")):
        ticks = cvol.read_ticks(path)
        check(pd.DatetimeIndex(ticks["time"]), ticks["price"].to_numpy(), expected)
    if expected["kind"].startswith(("daily", "monthly", "intraday")):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            series = cvol.read_series(path)
        assert len(caught) == bool(expected["n_missing_or_nonpositive"])
        check(series.index, series.to_numpy(), expected)
        assert cvol.read_table(path)[series.name].dropna().equals(series)
    assert "problem" not in cvol.describe_file(path)
