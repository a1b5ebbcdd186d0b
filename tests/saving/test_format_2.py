"""What format 2 adds: the states and books of every family, and extended fits.

The files in `saved/v2` are never written again. Each must give the figures recorded with it.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol

SAVED = Path(__file__).parents[1] / "saved"
RECORDED = json.loads((SAVED / "figures-v2.json").read_text(encoding="utf-8"))


def figures(item):
    if isinstance(item, cvol.BookState):
        return item.update([0.5, -2.0]).to_numpy(dtype=float).ravel().tolist()
    if isinstance(item, cvol.Book):
        return [figure for fit in item.values() for figure in figures(fit)]
    if isinstance(item, cvol.State):
        item.update(-1.5)
        return [item.value_at_risk(), item.value_at_risk(0.9, method="fhs"), item.nobs]
    return np.append(item.std_residuals.iloc[[30, -1]], item.std_errors().iloc[0]).tolist()


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning")  # about errors of parameters on a bound
@pytest.mark.parametrize("path", sorted(SAVED.glob("v2/*.json")), ids=lambda path: path.stem)
def test_a_file_gives_its_figures_and_can_be_saved_again(path, tmp_path):
    cvol.save(cvol.load(path), tmp_path / "again.json")
    for file in (path, tmp_path / "again.json"):
        assert_allclose(figures(cvol.load(file)), RECORDED[path.stem], rtol=1e-6)


def test_no_recorded_file_is_missing():
    assert {path.stem for path in SAVED.glob("v2/*.json")} == set(RECORDED)
