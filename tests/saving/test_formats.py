"""What each format after the first adds.

The files in `saved/v2` and `saved/v3` are never written again. Each must give the figures recorded
with it.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol

SAVED = Path(__file__).parents[1] / "saved"
RECORDED = {
    f"{version}/{name}": figures
    for version in ("v2", "v3")
    for name, figures in json.loads((SAVED / f"figures-{version}.json").read_bytes()).items()
}


def figures(item):
    if isinstance(item, cvol.BookState):
        return item.update([0.5, -2.0]).to_numpy(dtype=float).ravel().tolist()
    if isinstance(item, cvol.Book):
        return [figure for fit in item.values() for figure in figures(fit)]
    if isinstance(item, cvol.multivariate.MultivariateState):
        item.update([0.5, -1.5])
        return [item.value_at_risk([0.6, 0.4], paths=2000), item.nobs]
    if isinstance(item, cvol.State):
        item.update(-1.5)
        return [item.value_at_risk(), item.value_at_risk(0.9, method="fhs"), item.nobs]
    return np.append(item.std_residuals.iloc[[30, -1]], item.std_errors().iloc[0]).tolist()


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning")  # about errors of parameters on a bound
@pytest.mark.parametrize("name", RECORDED)
def test_a_file_gives_its_figures_and_can_be_saved_again(name, tmp_path):
    path = SAVED / f"{name}.json"
    cvol.save(cvol.load(path), tmp_path / "again.json")
    for file in (path, tmp_path / "again.json"):
        assert_allclose(figures(cvol.load(file)), RECORDED[name], rtol=1e-6)


def test_no_recorded_file_is_missing():
    assert {f"{x.parent.name}/{x.stem}" for x in SAVED.glob("v[23]/*.json")} == set(RECORDED)


def test_a_state_of_format_3_keeps_its_warnings_its_units_and_its_step():
    state = cvol.load(SAVED / "v3" / "hourly_state.json")
    assert ["2:1 split" in text for text in state.warnings] == [True]
    assert state.value_at_risk(value=1e6) == state.value_at_risk(value=1e6, units="log-percent")
    with pytest.warns(cvol.DataWarning, match="long after"):
        state.update(0.1, state.last_date + pd.Timedelta(hours=215))
