"""A large table's cells are packed, and read as a small one's are."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cvol
from cvol.io import _packed


@given(st.lists(st.lists(st.text("a,\0\n", max_size=3), min_size=11, max_size=11), min_size=1))
def test_every_column_comes_back(rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_packed, "_LOOSE_CELLS", 30)
        columns = _packed.PackedColumns()
        for row in rows:
            columns.append(row)
    for _ in range(2):
        assert dict(columns) == dict(enumerate(map(list, zip(*rows, strict=True))))


def test_a_packed_file_reads_alike_and_names_its_bad_line(tmp_path, monkeypatch):
    file = tmp_path / "rates.csv"
    cvol.datasets.euro_rates()[:100].to_csv(file)
    expected = cvol.read_table(file)
    monkeypatch.setattr(_packed, "_LOOSE_CELLS", 70)
    assert cvol.read_table(file).equals(expected)
    lines = file.read_text().splitlines()
    lines[50] += "x"
    file.write_text("\n".join(lines))
    with pytest.raises(cvol.DataError, match="line 51"):
        cvol.read_table(file)
