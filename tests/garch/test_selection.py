"""Ranking a grid of models."""

import json

import pytest

import cvol
from tests.cli.test_cli import RATES, run
from tests.support.cases import build, yen


@pytest.mark.parametrize(
    "parts", [("constant", "gjr(1,1)", "t"), ("constant", "egarch(1,1)", "skewt")], ids=str
)
@pytest.mark.study
def test_the_true_model_wins_on_a_long_path(parts):
    model, params = build(*parts)
    assert cvol.select(model.simulate(params, 20_000, seed=0)["return"]).best.model == model


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_table_holds_each_fit_on_the_same_observations(criterion):
    grid = ["zero", "ar(5)"], ["arch(4)", "cgarch"], "t"
    options = {"criterion": criterion, "in_means": [None, "variance"]}
    selection = cvol.select(yen(), *grid, **options, workers=2)
    table = selection.table
    assert list(table.index) == list(range(1, 9))
    assert table[criterion].is_monotonic_increasing
    assert set(table["nobs"]) == {600}
    assert list(table[criterion]) == [
        getattr(f.model.fit(yen()), criterion) for f in selection.fits
    ]
    assert table["gap"].iloc[-1] == table[criterion].max() - table[criterion].min()
    assert table.equals(cvol.select(yen(), *grid, **options, workers=1).table)


def test_a_model_that_fails_is_listed_last_with_its_reason():
    with pytest.warns(cvol.ModelWarning, match="1 of 2 models failed"):
        selection = cvol.select(yen(200), "constant", ["arch(90)", "garch"], "normal")
    assert list(selection.table["variance"]) == ["garch(1,1)", "arch(90)"]
    assert "Too few returns" in selection.table["error"][2]
    assert "Too few returns" in repr(selection)
    with pytest.raises(cvol.DataError, match="Too few"):
        cvol.select(yen(10))
    with pytest.raises(cvol.ModelError, match="no model"):
        cvol.select(yen(), [])


def test_the_command(capsys):
    arguments = ["select", RATES, "--column=USD", "--variance", "garch", "ewma", "--dist", "t"]
    status, out, _ = run(capsys, *arguments, "--json")
    returns = cvol.log_returns(cvol.datasets.euro_rates()["USD"])
    expected = cvol.select(returns, variances=["garch", "ewma"], dists="t").table
    assert status == 0
    assert [row["bic"] for row in json.loads(out)["ranking"]] == list(expected["bic"])
    out = run(capsys, *arguments)[1]
    assert "2024-12-31" in out
    assert f"{expected['bic'][1]:.2f}" in out
