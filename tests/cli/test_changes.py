"""``--changes``: every command that reads prices also serves values that cross zero."""

import json

import pandas as pd
import pytest

import cvol
from cvol import multivariate as mv
from tests.cli.test_cli import run
from tests.cli.test_production import job  # noqa: F401
from tests.support import shared

_RATES = cvol.datasets.euro_rates()[["USD", "GBP"]].iloc[-400:]
SPREADS = (100 * (_RATES - _RATES.iloc[-3])).round(3)
CHANGES = SPREADS.diff().iloc[1:]


def figures(capsys, *arguments):
    status, out, err = run(capsys, *arguments, "--changes", "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.fixture
def file(tmp_path):
    SPREADS.to_csv(tmp_path / "spreads.csv")
    return tmp_path / "spreads.csv"


@pytest.mark.parametrize(
    "command",
    [
        ["var", "--horizon=10"],
        ["fit", "--level=0.99"],
        ["fit", "--all-columns"],
        ["select", "--variance=garch", "--dist=t"],
        ["backtest", "--window=380"],
        ["compare", "--window=370", "--models", "garch", "ewma"],
    ],
    ids=" ".join,
)
def test_a_command_gives_what_it_does_for_the_differences(command, file, capsys):
    name, *options = command + ["--column=USD"] * ("--all-columns" not in command)
    status, _, err = run(capsys, name, file, *options)
    assert status == 1
    assert "--changes" in err
    found = figures(capsys, name, file, *options)
    CHANGES.to_csv(file)
    expected = json.loads(run(capsys, name, file, *options, "--returns", "--json")[1])
    assert found == expected | {"units": "changes in the file's values"}


def test_no_change_is_shown_as_a_percentage(file, capsys):
    assert "%)" not in run(capsys, "var", file, "--column=USD", "--changes")[1]
    assert run(capsys, "var", file, "--changes", "--returns")[0] == 2


def test_the_report_says_what_was_fitted(file, capsys):
    pytest.importorskip("jinja2")
    page = file.with_suffix(".html")
    figures(capsys, "report", file, "--column=USD", "--model=garch", "--window=390", "-o", page)
    assert "changes in the file" in page.read_text(encoding="utf-8")
    assert "log returns" not in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("choice", ["--column=USD", "--all-columns"])
def test_a_state_carries_on_with_differences(choice, job):  # noqa: F811
    job("fit", SPREADS.iloc[:-5], choice, "--changes")
    assert job("update", SPREADS.iloc[:-2])[1]["new_rows"] == 3
    assert job("update", SPREADS, "--changes")[1]["units"] == "changes in the file's values"
    assert "Drop --returns" in job("update", CHANGES, "--returns")[2]
    state = cvol.load(job.state)
    state = state if isinstance(state, cvol.State) else state["USD"]
    fit = cvol.Model().fit(CHANGES["USD"].iloc[:-5]).extend(CHANGES["USD"].iloc[-5:])
    assert state.value_at_risk(value=1000) == pytest.approx(1000 * fit.value_at_risk())


def test_a_state_of_log_returns_refuses_them(job):  # noqa: F811
    job("fit", _RATES.iloc[:-5], "--column=USD")
    assert "Drop --changes" in job("update", _RATES, "--changes")[2]


def test_a_portfolio_with_a_holiday(file, capsys):
    spreads, held = SPREADS.copy(), file.with_name("held.csv")
    spreads.iloc[50, 0] = None
    spreads.to_csv(file)
    held.write_text("asset,quantity\nUSD,-1000\nGBP,2000\n")
    found = figures(capsys, "portfolio", file, "--positions", held, "--model=ccc")
    fit = mv.CCC().fit(spreads.dropna().diff())
    expected = fit.value_at_risk(positions=[-1000, 2000], units="absolute")
    assert found["value_at_risk"] == pytest.approx(expected)


def test_real_days(tmp_path, capsys):
    oil, yields = (
        shared.path(f"data/events/{x}.csv") for x in ("wti_below_zero", "treasury_yields")
    )
    found = figures(capsys, "var", oil, "--dist=t", "--horizon=10")
    assert 1000 * found["value_at_risk"] == pytest.approx(9171, rel=0.025)
    pd.Series({"DGS2": -100_000, "DGS10": 100_000}).to_csv(tmp_path / "held.csv", header=False)
    found = figures(
        capsys, "portfolio", yields, "--positions", tmp_path / "held.csv", "--horizon=10"
    )
    assert found["value_at_risk"] == pytest.approx(26_496, rel=0.015)
