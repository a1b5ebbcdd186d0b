"""``--model`` in each command, against the library."""

import json
from pathlib import Path

import pytest

import cvol
from cvol import _families
from cvol.cli._report import _page
from tests.cli.test_cli import run
from tests.cli.test_report import Page
from tests.support import toy

pytestmark = pytest.mark.filterwarnings("ignore::cvol.ModelWarning")

PRICES = cvol.datasets.euro_rates()[["USD", "SEK"]].iloc[-500:]
RETURNS = cvol.log_returns(PRICES)
MODELS = {
    "sv": cvol.StochasticVolatility(),
    "swarch": cvol.SWARCH(),
    "msgarch": cvol.MSGARCH(),
    "coin": toy.Coin(),
}
each_family = pytest.mark.parametrize("name", MODELS)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES["USD"].to_csv("usd.csv")
    _families.FAMILIES.append(toy.ROW)
    yield
    _families.FAMILIES.remove(toy.ROW)


@pytest.fixture
def fields(capsys):
    def of(*arguments):
        status, out, err = run(capsys, *arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    return of


@each_family
def test_fit_and_var(fields, name):
    fit = MODELS[name].fit(RETURNS["USD"])
    found = fields("fit", "usd.csv", "--model", name)
    assert found["model"]["family"] == name
    assert found["params"] == pytest.approx(fit.params.to_dict())
    found = fields("var", "usd.csv", "--model", name, "--side=short", "--horizon=2")
    assert found["value_at_risk"] == pytest.approx(fit.value_at_risk(0.99, 2, side="short"))


@each_family
def test_backtest(fields, name):
    found = fields("backtest", "usd.csv", "--model", name, "--window=400", "--refit-every=100")
    tests = cvol.backtest(MODELS[name], RETURNS["USD"], 400, 100).tests()
    losses = [x["statistic"] for x in found["tests"] if x["test"] == "quantile_loss"]
    assert losses == pytest.approx(list(tests["statistic"].xs("quantile_loss", level="test")))


@each_family
@pytest.mark.parametrize("choice", ["--column=USD", "--all-columns"])
def test_a_saved_state_is_updated(fields, name, choice):
    PRICES[:-5].to_csv("old.csv")
    PRICES.to_csv("new.csv")
    fields("fit", "old.csv", choice, "--model", name, "--save=state.json")
    found = fields("update", "state.json", "new.csv", "--model", name)
    fit = MODELS[name].fit(RETURNS["USD"][:-5]).extend(RETURNS["USD"][-5:])
    assert (found["new_rows"], found["model"]["family"]) == (5, name)
    assert found.get("assets", [found])[0]["value_at_risk"] == pytest.approx(fit.value_at_risk())
    assert fields("update", "state.json", "new.csv")["new_rows"] == 0


@pytest.mark.parametrize(
    ("text", "is_same"),
    [("swarch", True), ("swarch+t", True), ("swarch+normal", False), ("swarch(3)", False)]
    + [(text, False) for text in ("swarch+leverage", "sv", "garch")],
)
def test_update_checks_what_the_model_names(capsys, fields, text, is_same):
    PRICES["USD"][:-5].to_csv("old.csv")
    fields("fit", "old.csv", "--model=swarch", "--dist=t", "--save=state.json")
    before = Path("state.json").read_bytes()
    status, _, err = run(capsys, "update", "state.json", "usd.csv", "--model", text)
    assert (status == 0) == is_same == (Path("state.json").read_bytes() != before)
    assert is_same or "is a state of SWARCH(2, p=1, dist='t')" in err


def test_flags_apply_where_the_family_takes_them(fields):
    flags = ["--dist=t", "--variance=gjr", "--mean=zero"]
    found = fields("var", "usd.csv", "--model=msgarch", *flags)
    assert found == fields("var", "usd.csv", "--model=msgarch(2)+gjr+t+zero")
    assert [found["model"][x] for x in ("variance", "dist", "mean")] == ["gjr(1,1)", "t", "zero"]


def test_the_arch_family_has_one_output_in_either_form(fields):
    found = fields("var", "usd.csv", "--model=gjr+t", "--dist=t", "--in-mean=variance")
    assert found == fields("var", "usd.csv", "--variance=gjr", "--dist=t", "--in-mean=variance")
    assert list(found["model"]) == ["mean", "variance", "dist", "in_mean"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("var --model sv --dist normal", "no choice of distribution, so --dist"),
        ("var --model swarch --variance garch(1,1)", "no choice of variance equation"),
        ("backtest --model msgarch --in-mean variance", "no in-mean term, so --in-mean"),
        ("fit --model sv --mean ar(1)", "cannot take --mean ar(1)"),
        ("fit --model msgarch+t --dist normal", "already names t"),
        ("fit --model gjr --variance garch", "already names gjr"),
        ("fit --model coin+t", "takes no options"),
        ("var --model har", "level of a series"),
        ("fit --model bayesiansv --save state.json", "average over draws"),
        ("report -o page.html --model sv --dist t", "no choice of distribution"),
        ("report -o page.html --model msgarch --dist t normal", "--dist has 2 values"),
    ],
)
def test_no_flag_is_ignored(capsys, line, cause):
    status, out, err = run(capsys, *line.split(), "--column=USD", "usd.csv")
    assert (status, out) == (1, "")
    assert cause in err


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            ["sv"],
            ["ln h[t] = mu + phi1 (ln h[t-1] - mu)", "mean of the log variance", "+moments"],
            ["mean return", "maximum of the likelihood", "start-up rule", "Ranked by"],
        ),
        (["lmsv+moments"], ["(1 - L)^d", "Whittle's likelihood"], ["Persistence", "Kalman"]),
        (
            ["swarch+leverage"],
            ["gamma1 1[u[t-1] < 0]", "Regime 2: expected duration"],
            ["EGARCH's"],
        ),
        (
            ["msgarch", "--dist=t", "--method=fhs"],
            ["past volatility, in regime 2", "no --method fhs beyond one period", "1 period 99%"],
            ["10 periods 99%", "simulated paths"],
        ),
        (["coin"], ["Coin()", "normal score"], ["e = z", "Hamilton"]),
        (["gjr+t"], ["gamma1 1[e < 0]", "named one model"], ["normal score"]),
    ],
    ids=lambda words: words[0][:16],
)
def test_the_report_speaks_of_its_own_family(fields, monkeypatch, options, said, unsaid):
    monkeypatch.setattr(_page, "draw", lambda study: {})
    fields("report", "usd.csv", "-o", "page.html", "--refit-every=250", "--model", *options)
    text = Page("page.html").text
    assert [part for part in said if part not in text] == []
    assert [part for part in unsaid if part in text] == []


def test_the_report_of_a_switching_model_has_every_picture(fields):
    options = ["--model=swarch", "--refit-every=250", "--level=0.99"]
    found = fields("report", "usd.csv", "-o", "page.html", *options)
    subjects = {x["alt"] for tag, x in Page("page.html").tags if tag == "img"}
    assert found["params"] == pytest.approx(cvol.SWARCH().fit(RETURNS["USD"]).params.to_dict())
    assert len(subjects) == 8
    assert {"Probability of each regime", "Quantiles of the normal scores"} <= subjects
