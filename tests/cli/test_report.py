"""The page of ``cvol report``, read back and set against the library and plain arithmetic."""

import hashlib
import json
import os
import shlex
import sys
import tomllib
from fnmatch import fnmatch
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvol
from cvol.cli._report import _page
from tests.cli.test_cli import run
from tests.support.cases import PITFALL_MODEL, PITFALL_PARAMS, path, yen

ONE = ["--mean", "constant", "--variance", "garch", "--dist", "t"]
RED = ["--mean", "zero", "--variance", "constant", "--dist", "normal", "--returns", "--horizon=1"]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(Path(file).read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def report(capsys, monkeypatch):
    """Run the command on a series. Plots take most of the time, so few tests have them."""

    def write(series, *options, file="data.csv", plots=False, dated=True):
        if not plots:
            monkeypatch.setattr(_page, "draw", lambda study: {})
        series.to_csv(file, index=dated)
        status, out, err = run(capsys, "report", file, "-o", "page.html", "--json", *options)
        assert status == 0, err
        fields = json.loads(out)
        return fields, {x["topic"]: x for x in fields["findings"]}, Page("page.html")

    return write


def simulated(nobs, seed=1):
    returns = path(PITFALL_MODEL, PITFALL_PARAMS, nobs, seed)["return"].to_numpy()
    return pd.Series(returns, pd.bdate_range("2015-01-01", periods=nobs, name="date"), name="r")


def normal_scores(nobs):
    """Returns whose every stretch is as normal as can be."""
    return 0 * simulated(nobs) + stats.norm.ppf((np.arange(1, nobs + 1) * 0.6180339887) % 1)


@pytest.mark.filterwarnings("ignore:On a bound")
def test_the_page_is_whole_and_states_the_library_s_figures(report):
    name, file = "<script>$x^$ & 円</script>", "a&b '{{ 7 }}'.csv"
    prices = (100 * np.exp(simulated(701).cumsum() / 100)).rename(name)
    grid = ["--mean", "constant", "--variance", "garch", "gjr", "--dist", "normal", "t"]
    fields, _, page = report(prices, *grid, "--level=0.99", file=file, plots=True)
    returns = cvol.log_returns(prices)
    selection = cvol.select(returns, "constant", ["garch", "gjr"], ["normal", "t"])
    fit = selection.best
    table = cvol.backtest(fit.model, returns, 350).table
    hits = -table["return"] > table["var_0.99"]
    digest = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    assert fields["sha256"] == digest
    for part in (
        *(
            f"{row.gap:.1f} {row.bic:,.1f} {row.loglik:,.1f}"
            for row in selection.table.itertuples()
        ),
        f"beta1 {fit.params['beta1']:.6g} {fit.std_errors()['beta1']:.4g}",
        f"1 period 99% {fit.value_at_risk(0.99):.2%} {fit.expected_shortfall(0.99):.2%}",
        f"10 periods 99% {fit.value_at_risk(0.99, 10):.2%}",
        f"{hits.iloc[-250:].sum()} 2.5",
        f"{hits.sum()} in 350 periods, 3.5 expected",
        f"Nyblom {cvol.diagnostics.nyblom(fit).statistic:.4g}",
        "chosen on the whole sample",
        f"{name} in {file}",
        f"Returns of {name} and",
        digest,
        f"cvol {cvol.__version__}",
    ):
        assert part in page.text
    tags = [tag for tag, _ in page.tags]
    assert (tags.count("img"), tags.count("script")) == (9, 0)
    ids = {f"#{found.get('id')}" for _, found in page.tags}
    for _, found in page.tags:
        for target in filter(None, map(found.get, ("href", "src"))):
            assert target.startswith("data:") or target in ids
    assert not any(word in page.text for word in ("url(", "@import", "http"))


def test_the_command_on_the_page_writes_the_same_page(report, capsys):
    *_, page = report(yen(120), *ONE, "--returns", file="my data.csv")
    first = Path("page.html").read_bytes()
    os.remove("page.html")
    command = next(piece for piece in page.pieces if piece.startswith("cvol report"))
    assert run(capsys, *shlex.split(command)[1:])[0] == 0
    assert Path("page.html").read_bytes() == first


def test_percent_changes_the_figures_and_not_the_findings(report):
    y = simulated(600)
    _, in_percent, page = report(y, *ONE, "--returns")
    _, in_fractions, _ = report(y / 100, *ONE, "--returns")
    assert in_percent == in_fractions
    assert "by their size, percent" in page.text
    assert f"1 period 99% {cvol.Model(dist='t').fit(y).value_at_risk():.4g} " in page.text


@pytest.mark.parametrize(
    ("losses", "zone", "status", "plus", "side"),
    [
        (4, "Green", "pass", "0.00", "long"),
        (5, "Yellow", "query", "0.40", "short"),
        (10, "Red", "fail", "1.00", "long"),
    ],
)
def test_basel_s_zones_decide(report, losses, zone, status, plus, side):
    y = normal_scores(500).clip(-2, 2)
    y.iloc[260 : 260 + 20 * losses : 20] = -4 if side == "long" else 4
    fields, findings, page = report(y, *RED, "--level=0.99", "--side", side)
    assert f"99% all 250 {zone} {losses} 2.5 {plus}" in page.text
    assert findings["Number of violations"]["status"] == status
    assert (fields["verdict"] == "fail") == (zone == "Red")


def test_clustered_and_missing_violations_are_queried(report):
    y = normal_scores(1200).clip(-2, 2)
    _, findings, _ = report(y, *RED, "--level=0.99")
    assert "too few violations" in findings["Number of violations"]["text"]
    y.iloc[700:705] = -4
    _, findings, _ = report(y, *RED, "--level=0.99")
    assert findings["Number of violations"]["status"] == "pass"
    assert findings["Timing of violations"]["status"] == "query"


def test_a_true_model_can_pass_and_a_false_one_is_explained(report):
    y, options = simulated(1000, seed=0), ["--mean=constant", "--returns", "--refit-every=50"]
    fields, _, page = report(y, *options, "--variance=gjr", "--dist=t")
    assert fields["verdict"] == "pass"
    assert "find nothing against" in page.text
    _, findings, page = report(y, *options, "--variance=constant", "--dist=normal")
    assert "volatility clustering" in findings["Diagnostics"]["text"]
    assert "a GARCH variance may fit better" in page.text


def test_a_choice_that_needed_hindsight_is_set_beside_one_that_did_not(report):
    y = normal_scores(600)
    grid = ["--mean=zero", "--variance=constant", "--dist", "normal", "t", "--returns"]
    assert report(y, *grid)[1]["Hindsight"]["status"] == "pass"
    y.iloc[310::12] *= 6
    fields, findings, page = report(y, *grid)
    assert "nu" in fields["params"]
    assert findings["Hindsight"]["status"] == "query"
    hits = cvol.backtest(cvol.Model("zero", "constant"), y, 300).table["hit_0.99"].sum()
    record = page.text.partition("It chooses zero mean, constant variance, normal distribution")[2]
    assert f"99% all 300 Yellow {hits} 3.0" in record


@pytest.mark.parametrize(("nobs", "words"), [(22, "there is no backtest"), (300, "too short")])
def test_a_short_file_is_inconclusive(report, nobs, words):
    grid = ["--mean", "constant", "--variance", "constant", "aparch", "--dist", "skewt"]
    fields, _, page = report(yen(nobs), *grid, "--returns", "--refit-every=50")
    assert fields["verdict"] == "untested"
    assert words in page.text
    for part in ("Only 22 observations", "1 of 2 models failed", "Not computed"):
        assert (part in page.text) == (nobs == 22)
    assert " nan " not in page.text


def test_a_file_that_ends_in_a_halt_has_no_forecast(report):
    y = simulated(400)
    y.iloc[-30:] = 0
    fields, _, page = report(y, *ONE, "--returns")
    assert "as in a trading halt, so a forecast would show almost no risk" in page.text
    assert fields["verdict"] != "pass"


def test_doubts_about_the_data_reach_the_page_and_the_terminal(report):
    y = simulated(400)
    fields, findings, page = report(y, *ONE, "--returns", dated=False)
    assert "has no dates" in findings["Data"]["text"]
    assert "has no dates" in fields["warnings"][0]
    y.iloc[-6:], y.iloc[50] = 0, np.nan
    fields, findings, page = report(y.drop(y.index[100:140]), *ONE, "--returns")
    assert findings["Data"]["status"] == "query"
    for part in ("skipped 1 row", "1 long gap(s), the longest from 2015-05-20", "a stale run"):
        assert part in page.text
        assert any(part in warning for warning in fields["warnings"])


def test_a_fit_that_did_not_converge_fails(report, monkeypatch):
    monkeypatch.setattr(cvol.Fit, "converged", False)
    fields, _, page = report(simulated(150), *ONE, "--returns")
    assert fields["verdict"] == "fail"
    assert "did not converge, so nothing below is reliable" in page.text


def test_a_forecast_that_fails_is_a_finding(report, monkeypatch):
    def refuse(*_):
        raise cvol.ModelError("It overflows.")

    monkeypatch.setattr(cvol.Fit, "forecast", refuse)
    _, findings, page = report(simulated(150), *ONE, "--returns")
    assert "It overflows." in findings["Estimation"]["text"]
    assert "Not computed. It overflows." in page.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("data.html -o data.html", "also an input"),
        ("data.html -o link.html", "also an input"),
        ("data.html -o other.csv", "the ending .html"),
        ("data.html -o missing/page.html", "cannot use missing"),
        (". -o page.html", "not an ordinary file"),
        ("few.csv -o page.html", "at least 20"),
        ("flat.csv -o page.html", "constant"),
        ("data.html -o page.html --window 150", "Shorten the window"),
        ("data.html -o page.html --level 99", "0.99"),
        ("data.html -o page.html --horizon 0", "--horizon"),
        ("data.html -o page.html --refit-every 0", "--refit-every"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(capsys, arguments, message):
    for file, y in {"data.html": yen(150), "few.csv": yen(9), "flat.csv": 0 * yen(50)}.items():
        y.to_csv(file)
    os.link("data.html", "link.html")
    Path("page.html").write_text("the last report")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    status, out, err = run(capsys, "report", *arguments.split(), *ONE, "--returns")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_missing_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert "'plot' extra" in run(capsys, "report", "data.csv", "-o", "page.html")[2]


def test_the_templates_are_package_data():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    patterns = ["*.py", *project["tool"]["setuptools"]["package-data"]["*"]]
    for file in Path(_page.__file__).parent.glob("*.*"):
        assert any(fnmatch(file.name, pattern) for pattern in patterns)
