"""`cvol compare` gives what `cvol.compare` gives, from the files that people have."""

import json

import numpy as np
import pandas as pd
import pytest

import cvol
from cvol.cli import main
from tests.evaluation.test_compare import RETURNS, RV

CLOSES = 100 * np.exp(RETURNS.cumsum()).rename("close").rename_axis("date")
QUICK = ["--window", "500", "--refit-every", "200"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")
    RV.rename_axis("date").to_csv("rv.csv")


def ranking(capsys, *arguments):
    assert main(["compare", *arguments, "--json"]) == 0
    return pd.DataFrame(json.loads(capsys.readouterr().out)["ranking"]).set_index("model")


def test_two_files_in_any_spelling(capsys):
    models = ["gjr+t", "har+log"]
    expected = cvol.compare(models, RETURNS[1:], RV, 500, 5, refit_every=200).table
    options = ["--models", *models, "--horizon", "5", *QUICK]
    CLOSES.to_csv("german.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    both = pd.concat([RV.to_frame().assign(symbol="A"), (2 * RV).to_frame().assign(symbol="B")])
    both.rename_axis("date").rename(columns={"rv": "RK"}).sort_index().to_csv("both.csv")
    for arguments in (
        ["prices.csv", "--realized", "rv.csv"],
        ["german.csv", "--sep", ";", "--decimal", ",", "--realized", "rv.csv"],
        ["prices.csv", "--realized", "both.csv", "--symbol", "A", "--measure", "rk"],
    ):
        found = ranking(capsys, *arguments, *options)
        np.testing.assert_allclose(found["qlike"], expected["qlike"], rtol=1e-5)


def test_the_output_of_the_realized_command(capsys):
    days = pd.bdate_range("2024-01-01", periods=130)
    times = days.repeat(79) + pd.to_timedelta(np.tile(570 + 5 * np.arange(79), 130), "min")
    sizes = np.repeat(RV.to_numpy()[:130] / 79, 79) ** 0.5
    prices = 50 * np.exp(np.random.default_rng(0).normal(0, sizes).cumsum())
    pd.DataFrame({"time": times, "price": prices}).to_csv("ticks.csv", index=False)
    assert main(["realized", "ticks.csv", "-o", "daily.csv", "--measures", "rv", "bipower"]) == 0
    capsys.readouterr()
    models = ["ewma", "har+log+jumps"]
    found = ranking(capsys, "daily.csv", "--window", "100", "--models", *models)
    table = cvol.realized.daily("ticks.csv", measures=("rv", "bipower"))
    expected = cvol.compare(models, cvol.log_returns(table["close"]), table, 100).table
    np.testing.assert_allclose(found["qlike"], expected["qlike"], rtol=1e-9)


def test_text_forecasts_and_picture(capsys, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert main(["compare", "prices.csv", *QUICK, "-o", "out.csv", "--plot", "out.png"]) == 0
    pyplot.close("all")
    assert "ranked by qlike_raw against the squared return" in capsys.readouterr().out
    assert list(cvol.read_table("out.csv")) == ["squared return", "garch", "gjr", "egarch"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--models", "garch", "har"], "Pass it as --realized."),
        (["--realized", "gap.csv"], "pass --common-days to"),
        (["--realized", "rv.csv", "--measure", "rk"], "rv.csv needs one column 'rk'"),
        (["--realized", "prices.csv"], "not on one scale"),
        (["--realized", "rv.csv", "-o", "rv.csv"], "also an input"),
        (["--plot", "prices.csv"], "cvol draws .png"),
        (["--symbol", "A"], "--keep"),
    ],
)
def test_refusals(capsys, arguments, message):
    RV.drop(RV.index[50]).rename_axis("date").to_csv("gap.csv")
    assert main(["compare", "prices.csv", *QUICK, *arguments]) == 1
    assert message in capsys.readouterr().err
