"""What the tests of VaR and ES refuse, and what they accept."""

import numpy as np
import pandas as pd
import pytest

from cvol import DataError, ModelError, risk
from tests.risk.test_risk_tests import ES, GOOD, HITS, LEVEL, PIT, RETURNS, SIGMA, VAR

DAY = "2001-01-08"


def spoiled(series, value):
    return series.mask(series.index == DAY, value)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("returns", spoiled(RETURNS, np.nan), f"returns hold nan at {DAY}"),
        ("returns", RETURNS.to_frame(), "single column"),
        ("returns", [], "one series"),
        ("value_at_risk", spoiled(VAR, np.inf).to_numpy(), f"hold inf at {DAY}"),
        ("value_at_risk", VAR.iloc[1:], "999 rows and the returns have 1000"),
        ("value_at_risk", VAR.shift(freq="B"), "misaligned: they have 2001-01-02"),
        ("value_at_risk", -VAR, "change their sign"),
        ("expected_shortfall", spoiled(ES, 0.01), f"{DAY}. That is below the VaR"),
        ("expected_shortfall", -ES, "positive loss"),
        ("expected_shortfall", ES.reset_index(drop=True), "misaligned"),
        ("volatility", spoiled(SIGMA, 0), f"hold 0 at {DAY}"),
        ("pit", spoiled(PIT, 1.2), f"hold 1.2 at {DAY}"),
        ("pit", 1 - PIT, "give 1 - pit"),
    ],
)
def test_bad_series(name, value, message):
    with pytest.raises(DataError, match=message):
        risk.evaluate(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("hits", "message"),
    [
        (spoiled(HITS.astype(int), 2), f"hold 2 at {DAY}"),
        (spoiled(HITS.astype("boolean"), pd.NA), f"hold nan at {DAY}"),
        (HITS.shift(), "hold nan at 2001-01-01"),
        (np.ma.masked_array([True, False], [False, True]), "hold nan at row 1"),
        (HITS.iloc[::-1], "newest first"),
        (HITS.to_frame(), "single column"),
        (12, "one series"),
        (["yes", "no"], "must be numbers"),
    ],
)
def test_bad_hits(hits, message):
    with pytest.raises(DataError, match=message):
        risk.kupiec(hits, LEVEL)


@pytest.mark.parametrize("dtype", [bool, int, float, object, "boolean", "Int64"])
def test_hits_of_any_type(dtype):
    hits = HITS.astype(dtype)
    for form in (hits, hits.to_numpy(), hits.tolist()):
        assert risk.kupiec(form, LEVEL) == risk.kupiec(HITS, LEVEL)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: risk.kupiec(HITS, 0.01), "level=0.99"),
        (lambda: risk.berkowitz(PIT, tail_level=0.05), "level=0.95"),
        (lambda: risk.evaluate(RETURNS, VAR, 99), "level=0.99"),
        (lambda: risk.evaluate(RETURNS, VAR, LEVEL, volatility=SIGMA), "expected_shortfall"),
        (lambda: risk.evaluate([0], [1], LEVEL, seed=-1), "seed"),
        (lambda: risk.dynamic_quantile(HITS, LEVEL, lags=-1), "lags"),
        (lambda: risk.weibull_duration(HITS, draws=5), "draws"),
        (lambda: risk.weibull_duration(HITS, method="asymptotic", seed=3), "draws nothing"),
        (lambda: risk.mcneil_frey(RETURNS, VAR, ES, method="exact"), "method"),
        (lambda: risk.acerbi_szekely(RETURNS, VAR, ES, LEVEL, form="z3"), "form"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(ModelError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: risk.weibull_duration([0, 1, 0, 1]), "needs 3 violations, has 2. Use a longer"),
        (lambda: risk.weibull_duration([1, 1, 1]), "every period"),
        (lambda: risk.dynamic_quantile([0, 1, 0], LEVEL), "needs 12 periods"),
        (lambda: risk.mcneil_frey([-3] * 4, [1] * 4, [2] * 4), "of one size"),
        (lambda: risk.fissler_ziegel_loss([1, 1], [1, -1], [2, 0], LEVEL), "not positive at row 1"),
        (lambda: risk.berkowitz(spoiled(PIT, 1)), f"exactly 1 at {DAY}"),
        (lambda: risk.berkowitz(np.full(20, 0.3)), "constant"),
    ],
)
def test_data_that_cannot_be_tested(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_a_test_that_cannot_run_spoils_no_other():
    wide = {"value_at_risk": 9 * VAR, "expected_shortfall": 9 * ES, "pit": spoiled(PIT, 0)}
    table = risk.evaluate(**GOOD | wide)
    assert table.loc[table["statistic"].isna(), "note"].to_dict() == {
        "weibull_duration": "needs 3 violations, has 0",
        "mcneil_frey": "needs 3 violations, has 0",
        "acerbi_szekely_z1": "needs 3 violations, has 0",
        "berkowitz": f"pit is exactly 0 at {DAY}",
        "berkowitz_tail": f"pit is exactly 0 at {DAY}",
        "violation_size": "no violation",
    }
    assert table.loc["kupiec", "pvalue"] < 1e-10


def test_the_sign_of_the_var_cannot_mislead_the_dynamic_quantile_test():
    plus, minus = (risk.dynamic_quantile(HITS, LEVEL, value_at_risk=x) for x in (VAR, -VAR))
    assert minus.statistic == pytest.approx(plus.statistic)
