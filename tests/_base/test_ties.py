"""A sharp peak on equal returns draws a warning, and wins no ranking."""

import json

import numpy as np
import pandas as pd
import pytest

import cvol
from cvol.cli import main
from tests.support.cases import pitfall_series
from tests.support.wild import WILD

CLEAN = pitfall_series(3, 1500)
WARNING = "of the returns are exactly .* sharp peak"


def idle(share):
    return CLEAN.mask(np.random.default_rng(0).random(len(CLEAN)) < share, 0.0)


@pytest.mark.parametrize(
    "model",
    [*(cvol.Model(dist=dist) for dist in ("ged", "sged", "gt")), cvol.SWARCH(dist="ged")],
    ids=repr,
)
@pytest.mark.parametrize("shift", [0.0, -0.02])
def test_a_tenth_of_equal_returns_draws_a_warning(model, shift):
    with pytest.warns(cvol.ModelWarning, match=WARNING):
        fit = model.fit(idle(0.1) + shift)
    assert any(f"exactly {shift:g}," in text for text in fit.warnings)


@WILD
def test_so_does_a_smooth_spike():
    with pytest.warns(cvol.DataWarning), pytest.warns(cvol.ModelWarning, match=WARNING):
        cvol.Model(dist="jsu").fit(idle(0.4))


def test_a_round_peak_or_a_few_zeros_or_a_tick_draws_none():
    on_grid = np.round(CLEAN / 0.18) * 0.18
    assert np.mean(on_grid == 0) > 0.08
    for dist, returns in (("t", idle(0.1)), ("ged", idle(0.01)), ("ged", on_grid)):
        assert not cvol.Model(dist=dist).fit(returns).warnings


def test_a_backtest_warns_too():
    with pytest.warns(cvol.ModelWarning, match=f"In the window before .*{WARNING}"):
        cvol.backtest(cvol.Model(dist="ged"), idle(0.1), refit_every=250)


def test_select_lists_it_after_the_others_despite_its_likelihood(tmp_path, capsys):
    with pytest.warns(cvol.ModelWarning, match="2 of 4 models put a sharp peak"):
        selection = cvol.select(idle(0.1), "constant", "gjr", ["ged", "sged", "t", "normal"])
    assert list(selection.table["dist"][:2]) == ["t", "normal"]
    assert selection.table["gap"].min() < 0
    assert repr(selection).count("peaks on equal returns") == 2

    idle(0.1).set_axis(pd.bdate_range("2010", periods=1500, name="date")).to_csv(tmp_path / "y.csv")
    grid = ["--mean=constant", "--variance=gjr", "--dist", "ged", "t"]
    assert main(["select", str(tmp_path / "y.csv"), "--returns", "--json", *grid]) == 0
    assert json.loads(capsys.readouterr().out)["model"]["dist"] == "t"
