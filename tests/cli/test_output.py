"""No name in a CSV that a command writes can become a spreadsheet's formula."""

import csv
import io
import re

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cvol.cli._output import csv_text
from tests.cli.test_cli import run
from tests.support.cases import yen


def cells(text, separator=","):
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    return [cell for row in rows for cell in row]


@given(st.text("=+-@\t\r\n ;,\"'a1", min_size=1, max_size=6))
@example("\ta")
@example("\ra")
@example("a\r=1")
@example("a;=1")
@example(' "=1')
def test_no_cell_starts_a_formula_however_it_is_split(name):
    text = csv_text(pd.DataFrame({name: [name]}, index=pd.Index([name], name="symbol")))
    assert [cell.replace("'", "") for cell in cells(text)[1:]] == [name.replace("'", "")] * 3
    assert not any(cell.startswith(("\t", "\r")) for cell in cells(text))
    for separator in ",;\t":
        assert not any(re.match(r"\s*[-=+@]", cell) for cell in cells(text, separator))


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_text_of_any_type_is_guarded_and_numbers_are_not(kind):
    table = pd.DataFrame({"name": pd.Series(["=1", "BRK-B"], dtype=kind), "x": [-1.5, 2]})
    assert csv_text(table) == "index,name,x\n0,'=1,-1.5\n1,BRK-B,2.0\n"


def test_the_forecasts_of_compare_are_guarded(capsys, tmp_path):
    yen(300).rename("=1+1").to_csv(tmp_path / "yen.csv")
    options = [
        "--returns",
        "--window=250",
        "--models",
        "\tgarch",
        "gjr",
        "-o",
        tmp_path / "out.csv",
    ]
    assert run(capsys, "compare", tmp_path / "yen.csv", *options)[0] == 0
    written = cells((tmp_path / "out.csv").read_text())
    assert len(written) == 4 * 51
    assert not any(re.match(r"[-=+@\t\r]", cell) for cell in written)
