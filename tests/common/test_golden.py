"""Every family still gives the figures of the golden set."""

import json

import pytest
from numpy.testing import assert_allclose

from tests.common import golden

RECORDED = json.loads(golden.FILE.read_text(encoding="utf-8"))
# On a machine that rounds otherwise, a search ends within its own tolerance of the recorded point.
ROUNDS_ALIKE = golden.rounding() == RECORDED["rounding"]
TOLERANCE = 1e-9 if ROUNDS_ALIKE else 1e-4
# These rest on kinks and cusps of the likelihood, where rounding picks among nearby optima.
DECIDED_BY_ROUNDING = ("egarch-t: diagnostics", "aparch-in-mean: backtest")


@pytest.mark.parametrize("case", golden.CASES)
def test_the_figures_are_unchanged(case):
    expected = {key: x for key, x in RECORDED.items() if key.startswith(f"{case}: ")}
    found = {f"{case}: {name}": x for name, x in golden.figures(case).items()}
    assert expected
    for key, values in expected.items():
        if ROUNDS_ALIKE or not key.startswith(DECIDED_BY_ROUNDING):
            assert_allclose(found[key], values, TOLERANCE, TOLERANCE / 1000, err_msg=key)
