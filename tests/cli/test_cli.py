"""The ``cvol`` command, against the library that it wraps."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import cvol
from cvol.cli import main
from tests.support import shared
from tests.support.cases import euro_returns

RATES = str(Path(cvol.datasets.__file__).with_name("euro_rates.csv"))


def run(capsys, *arguments):
    try:
        status = main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def test_var_as_json_is_in_fractions(capsys):
    options = ["--column", "gbp", "--mean", "ar(1)", "--variance", "gjr", "--dist", "t"]
    status, out, _ = run(capsys, "var", RATES, *options, "--level=0.95", "--horizon=10", "--json")
    fields = json.loads(out)
    fit = cvol.Model("ar(1)", "gjr", "t").fit(euro_returns()["GBP"] / 100)
    assert status == 0
    assert (fields["last_date"], fields["units"]) == ("2024-12-31", "log returns as fractions")
    assert fields["volatility"] == pytest.approx(fit.forecast().volatility[1])
    assert fields["value_at_risk"] == pytest.approx(fit.value_at_risk(0.95, 10))
    assert fields["expected_shortfall"] == pytest.approx(fit.expected_shortfall(0.95, 10))


def test_fit_of_a_file_of_returns_keeps_their_units(capsys, tmp_path):
    euro_returns()["USD"].to_csv(tmp_path / "usd.csv")
    _, out, _ = run(capsys, "fit", tmp_path / "usd.csv", "--returns", "--horizon=3", "--json")
    fields, fit = json.loads(out), cvol.Model().fit(euro_returns()["USD"])
    assert fields["params"] == pytest.approx(fit.params.to_dict())
    assert fields["forecast"]["volatility"] == pytest.approx(list(fit.forecast(3).volatility))


@pytest.mark.parametrize("command", ["fit", "var"])
def test_text_states_the_units_and_the_last_date(capsys, command):
    status, out, err = run(capsys, command, RATES, "--column=USD", "--level=0.975")
    assert (status, err) == (0, "")
    for part in ("2024-12-31", "log returns as fractions", "Value at Risk 97.5%"):
        assert part in out


def test_warnings_reach_both_the_terminal_and_the_json(capsys):
    _, out, err = run(capsys, "var", RATES, "--column=USD", "--returns", "--json")
    assert err.startswith("cvol: warning: These returns look like prices")
    assert "look like prices" in json.loads(out)["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "cannot use missing.csv"),
        (["."], "cannot use ."),
        ([RATES], "--column"),
        ([RATES, "--column=XYZ"], "USD, JPY"),
        ([RATES, "--column=USD", "--level=0.05"], "level=0.95"),
        ([RATES, "--column=USD", "--horizon=0"], "horizon"),
        ([RATES, "--column=USD", "--horizon=ten"], "--horizon"),
        ([RATES, "--column=USD", "--variance=best"], "not known"),
        ([], "FILE"),
    ],
)
@pytest.mark.parametrize("command", ["fit", "var"])
def test_bad_input_gives_one_line(capsys, command, arguments, message):
    status, out, err = run(capsys, command, *arguments)
    assert status != 0
    assert out == ""
    assert err.count("\n") == 1
    assert message in err


def test_returns_taken_for_prices_point_to_the_flag(capsys, tmp_path):
    euro_returns()["USD"].to_csv(tmp_path / "usd.csv")
    status, _, err = run(capsys, "var", tmp_path / "usd.csv")
    assert status == 1
    assert "--returns" in err


def test_the_main_job_in_its_own_process():
    file = shared.path("data/returns/sp500_daily_ohlc.csv")
    command = [sys.executable, "-m", "cvol", "var", file, "--variance=gjr", "--dist=t", "--json"]
    fields = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expected = shared.case("rugarch", "gjrGARCH_std")["forecast"]["sigma"][0] / 100
    assert fields["volatility"] == pytest.approx(expected, rel=1e-4)
