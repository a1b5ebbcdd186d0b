"""``cvol realized`` and ``cvol inspect``, and every command on files saved in other ways."""

import json

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.cli.test_cli import run
from tests.io.test_read_ticks import ISO, SPELLINGS
from tests.support.tick_text import PLAIN, TICKS, saved, written


def test_the_table_is_written_in_full_precision(capsys, tmp_path):
    path, out = saved(tmp_path, PLAIN + "2024-03-14 17:00:00,1,1\n"), tmp_path / "daily.csv"
    options = ["--every", "tick", "--measures", "rv,bipower", "kernel", "--hours", "09:30-16:00"]
    status, text, _ = run(capsys, "realized", path, "-o", out, *options)
    assert status == 0
    assert "401 read, 400 kept" in text
    table = cvol.read_table(out)
    assert list(table)[:3] == ["rv", "bipower", "kernel"]
    returns = np.diff(np.log(TICKS["price"]))
    assert table.loc["2024-03-14", "rv"] == pytest.approx(returns @ returns, rel=1e-11)
    assert run(capsys, "realized", path, *options)[1] == out.read_text()
    fields = json.loads(run(capsys, "realized", path, *options, "--json")[1])
    assert fields["days"][0]["rv"] == table["rv"].iloc[0]
    assert fields["removed"]["outside_hours"] == 1


def test_every_spelling_gives_one_table(capsys, tmp_path):
    tables = {
        run(capsys, "realized", saved(tmp_path, content), "--every=10s")[1]
        for content in SPELLINGS.values()
    }
    assert len(tables) == 1
    assert tables.pop().startswith("date,rv,open,high,low,close,ticks,n_returns\n2024-03-14,")


def test_var_is_the_same_for_a_file_saved_in_other_ways(capsys, tmp_path):
    prices = (1000 * cvol.datasets.euro_rates()["USD"][-300:]).round(1).rename("Close")
    contents = [
        prices.to_csv(),
        prices[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode("utf-16"),
        "Rates\r\r"
        + prices.map("${:,}".format).to_csv(date_format="%m/%d/%y", lineterminator="\r"),
        prices.to_csv(sep="\t", date_format="%d %b %Y", header=False),
    ]
    figures = {
        json.loads(run(capsys, "var", saved(tmp_path, x), "--json")[1])["value_at_risk"]
        for x in contents
    }
    assert len(figures) == 1
    book = pd.concat({"A": prices, "B": prices**2}, names=["ticker"]).to_csv()
    _, out, _ = run(capsys, "var", saved(tmp_path, book), "--keep", "ticker=A", "--json")
    assert json.loads(out)["value_at_risk"] in figures


def test_symbols_stay_text_in_a_spreadsheet(capsys, tmp_path):
    files = [saved(tmp_path, PLAIN, name) for name in ("=1+1.csv", "BRK.B.csv.gz")]
    assert "--symbol-per-file" in run(capsys, "realized", *files)[2]
    rows = run(capsys, "realized", *files, "--symbol-per-file")[1].splitlines()
    assert [row.split(",")[1] for row in rows] == ["symbol", "'=1+1", "BRK.B"]


def test_cleaning_and_early_closes(capsys, tmp_path):
    path = saved(tmp_path, written(f"{ISO},N,{{p}}\n{ISO},D,{{a}}", "time,ex,price"))
    options = ["--venue", "N", "--early-close", "2024-03-14=09:33", "--hours", "09:30", "16:00"]
    removed = json.loads(run(capsys, "realized", path, *options, "--json")[1])["removed"]
    early = int((TICKS["time"] <= "2024-03-14 09:33").sum())
    assert (removed["venue"], removed["outside_hours"]) == (early, 2 * (400 - early))


def test_nothing_is_overwritten_by_mistake(capsys, tmp_path):
    first, second = saved(tmp_path, PLAIN, "a.csv"), saved(tmp_path, PLAIN + "x,y,1\n", "b.csv")
    old = saved(tmp_path, "old", "old.csv")
    for arguments, message in (
        ((first, "-o", first), "also an input"),
        (("-o", first, second), "holds ticks"),
        ((second, "-o", old), "line 402"),
        ((first, "-o", tmp_path / "x.xlsx"), "CSV or Parquet"),
        ((first, "-o", tmp_path / "none" / "x.csv"), "No such file"),
    ):
        status, _, error = run(capsys, "realized", *arguments)
        assert (status, message in error) == (1, True)
    assert (first.read_text(), old.read_text()) == (PLAIN, "old")
    assert run(capsys, "realized", second, "-o", old, "--on-bad-rows", "skip")[0] == 0


def test_parquet_output(capsys, tmp_path):
    pytest.importorskip("pyarrow")
    run(capsys, "realized", saved(tmp_path, PLAIN), "-o", tmp_path / "d.parquet")
    assert pd.read_parquet(tmp_path / "d.parquet").equals(cvol.realized.daily(TICKS))


def test_inspect(capsys, tmp_path):
    facts = json.loads(
        run(capsys, "inspect", saved(tmp_path, SPELLINGS["decimal comma"]), "--json")[1]
    )
    assert (facts["separator"], facts["decimal mark"], facts["price"]) == (";", ",", "price")
    _, text, _ = run(capsys, "inspect", saved(tmp_path, "date,a,b\n13/01/2024,1,2\n"))
    assert "day first" in text
    assert "Choose one of a, b" in text
