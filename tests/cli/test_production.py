"""The commands of a daily job: fit and save, update, backtest."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.cli.test_cli import RATES, run
from tests.support import fresh

PRICES = cvol.datasets.euro_rates()[["USD", "JPY"]].iloc[:1010]
RETURNS = cvol.log_returns(PRICES)


@pytest.fixture
def job(tmp_path, capsys):
    """Run a command on a frame, with one state file; give the status, JSON and error text."""
    data, state = tmp_path / "data.csv", tmp_path / "state.json"

    def go(command, frame, *options):
        frame.to_csv(data)
        paths = [state, data] if command == "update" else [data, "--save", state]
        status, out, err = run(capsys, command, *paths, *options, "--json")
        return status, json.loads(out or "null"), err

    go.state = state
    return go


def expected_state(name, returns=RETURNS, fitted=999):
    state = cvol.Model().fit(returns[name].iloc[:fitted]).state()
    for value in returns[name].iloc[fitted:]:
        state.update(value)
    return state


@pytest.mark.parametrize(("frame", "options"), [(PRICES, []), (RETURNS, ["--returns"])])
def test_only_newer_rows_are_applied_and_only_once(job, frame, options):
    job("fit", frame.iloc[:-10], "--column=JPY", *options)
    files = (frame.iloc[:-6], frame.iloc[-7:][::-1], frame)
    outputs = [job("update", rows)[1] for rows in files]
    assert [fields["new_rows"] for fields in outputs] == [4, 6, 0]
    assert outputs[-1]["value_at_risk"] == pytest.approx(expected_state("JPY").value_at_risk())
    assert cvol.load(job.state).last_date == PRICES.index[-1]


def revised(row):
    prices = PRICES.copy()
    prices.iloc[row] *= 1.0001
    return prices


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (revised(999), [], "price of 2002-11-28 has been revised"),
        (revised(998), [], "return of 2002-11-28 has been revised"),
        (PRICES.iloc[1001:], [], "no single value for 2002-11-28"),
        (PRICES.iloc[:900], [], "no single value"),
        (PRICES.mask(PRICES.iloc[1005] == PRICES, 0.0), [], "positive"),
        (PRICES, ["--returns"], "follows a file of prices"),
        (PRICES, ["--horizon=0"], "horizon"),
    ],
)
@pytest.mark.parametrize("choice", ["--column=USD", "--all-columns"])
def test_a_refused_update_leaves_the_file_as_it_was(job, choice, frame, options, message):
    job("fit", PRICES.iloc[:1000], choice)
    before = job.state.read_bytes()
    status, _, err = job("update", frame, *options)
    assert (status, err.count("\n")) == (1, 1)
    assert message.replace("2002-11-28", f"{PRICES.index[999]:%Y-%m-%d}") in err
    assert job.state.read_bytes() == before


def test_a_state_saved_from_python_is_checked_by_its_last_return(job):
    cvol.save(cvol.Model().fit(100 * RETURNS["USD"].iloc[:999]).state(), job.state)
    assert "in other units" in job("update", PRICES)[2]
    assert job("update", 100 * RETURNS, "--returns")[1]["new_rows"] == 10
    cvol.save(cvol.Model(), job.state)
    assert "holds a Model, not a state" in job("update", PRICES)[2]


def test_a_book_with_a_bad_column_and_a_price_that_comes_late(job):
    prices = PRICES.assign(bad=-1.0)
    status, fields, _ = job("fit", prices.iloc[:1000], "--all-columns")
    assert (status, list(fields["not_fitted"])) == (0, ["bad"])
    early = prices.iloc[:1005].copy()
    early.iloc[-1, 1] = np.nan
    assert "for JPY, whose figures are older" in job("update", early)[2]
    for row in job("update", prices)[1]["assets"]:
        assert row["value_at_risk"] == pytest.approx(expected_state(row["asset"]).value_at_risk())


def test_updates_at_once_neither_lose_nor_repeat_a_day(job, tmp_path):
    job("fit", PRICES.iloc[:1000], "--column=USD")
    # Each waits between reading and writing, so that with no lock all would read one state.
    code = (
        "import time, cvol.cli._update as update; from cvol.cli import main;"
        "save = update.save; update.save = lambda *given: time.sleep(0.5) or save(*given);"
        "assert main() == 0"
    )
    PRICES.to_csv(tmp_path / "all.csv")
    command = [code, "update", job.state, tmp_path / "all.csv", "--json"]
    with ThreadPoolExecutor(3) as threads:
        outputs = [threads.submit(fresh.output_of, *command) for _ in range(3)]
    assert sorted(json.loads(x.result())["new_rows"] for x in outputs) == [0, 0, 10]
    assert cvol.load(job.state).next_volatility == pytest.approx(
        expected_state("USD").next_volatility
    )


def test_saving_never_overwrites_the_data(capsys, tmp_path):
    PRICES.to_csv(tmp_path / "data.csv")
    _, _, err = run(
        capsys, "fit", tmp_path / "data.csv", "--all-columns", "--save", tmp_path / "data.csv"
    )
    assert "would overwrite it" in err


def test_backtest(capsys):
    arguments = ["backtest", RATES, "--column=USD", "--dist=t", "--refit-every=50", "--level=0.975"]
    fields = json.loads(run(capsys, *arguments, "--json")[1])
    returns = cvol.log_returns(cvol.datasets.euro_rates()["USD"])
    hits = cvol.backtest(cvol.Model(dist="t"), returns, 1000, 50, 0.975).table["hit_0.975"]
    kupiec = next(row for row in fields["tests"] if row["test"] == "kupiec")
    assert (fields["forecasts"], kupiec["pvalue"]) == (
        len(hits),
        cvol.risk.kupiec(hits, 0.975).pvalue,
    )
    assert f"{kupiec['statistic']:.4g}" in run(capsys, *arguments)[1]


def test_holes_halts_and_new_columns_in_a_book_are_reported(job):
    prices = PRICES.assign(new=1.0)
    prices.iloc[[500, 1002, 1003], 0] = np.nan
    prices.iloc[1001:, 1] = prices.iloc[1000, 1]
    assert "no value in USD (1," in job("fit", prices.iloc[:1000, :2], "--all-columns")[2]
    err = job("update", prices)[2]
    for part in ("no value in USD (2,", "JPY: The last 5 or more", "ignored: new"):
        assert part in err
    assert "JPY: The last 5 or more" in job("update", prices)[2]


def test_update_across_a_repeated_hour(capsys, tmp_path):
    prices = cvol.datasets.euro_rates()["USD"][:400]
    prices.index = pd.date_range(end="2024-11-03 09:00Z", periods=400, freq="h")
    prices = prices.tz_convert("America/New_York")
    path, state = tmp_path / "hourly.csv", tmp_path / "state.json"
    prices[:-10].to_csv(path)
    assert run(capsys, "fit", path, "--tz", "America/New_York", "--save", state)[0] == 0
    prices.to_csv(path)
    assert json.loads(run(capsys, "update", state, path, "--json")[1])["new_rows"] == 10
    assert cvol.load(state).last_date == prices.index[-1]


@pytest.mark.parametrize(("horizon", "method"), [(10, "parametric"), (10, "fhs"), (1, "gpd")])
@pytest.mark.parametrize("choice", ["--column=JPY", "--all-columns"])
def test_any_method_and_horizon_when_fitting_and_updating(job, choice, horizon, method):
    options = [f"--horizon={horizon}", f"--method={method}", "--side=short"]
    first = job("fit", PRICES.iloc[:1000], choice, "--level=0.99", *options)[1]
    for fields, count in ((first, 999), (job("update", PRICES, *options)[1], 1009)):
        state = expected_state("JPY", RETURNS[:count])
        expected = asdict(state.risk(0.99, horizon, side="short", method=method))
        found = fields["assets"][1] if "assets" in fields else fields
        assert {name: found.get(name, 0.0) for name in expected} == pytest.approx(expected)
        assert (fields["horizon"], fields["side"]) == (horizon, "short")


def test_a_method_without_a_level_is_refused(job):
    status, _, err = job("fit", PRICES, "--column=JPY", "--method=fhs")
    assert (status, "needs --level" in err) == (1, True)
