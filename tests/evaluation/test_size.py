"""How often the tests between forecasts reject, when they should not and when they should.

`python -m tests.evaluation.test_size` prints the table of the manual.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cvol import evaluation, risk
from tests.support.forecasts import NU, market, rivals, shocks

DRAWS, LEVEL = 199, 0.95
QUANTILE = stats.t.ppf(LEVEL, NU)
TAIL_MEAN = stats.t.pdf(QUANTILE, NU) * (NU + QUANTILE**2) / ((NU - 1) * (1 - LEVEL))


def default_pvalues(rng, variance, proxy, forecasts, horizon, is_null):
    """Under the null the five forecasts are equally good; otherwise the first is the worst."""
    steps, losses = {"horizon": horizon}, evaluation.loss(proxy, forecasts).to_numpy()
    drawn = {"draws": DRAWS, "seed": rng} | steps
    first, second = forecasts.T[:2]
    judged = variance if is_null else first
    tests = {
        "diebold_mariano": evaluation.diebold_mariano(*losses.T[:2], **steps),
        "morgan_granger_newbold": evaluation.morgan_granger_newbold(proxy, first, second, **steps),
        "encompassing": evaluation.encompassing(proxy, judged, second, **steps),
        "mincer_zarnowitz": evaluation.mincer_zarnowitz(proxy, judged, **steps),
        "mincer_zarnowitz, weighted": evaluation.mincer_zarnowitz(
            proxy, judged, weighted=True, **steps
        ),
        "reality_check": evaluation.reality_check(losses[:, 0], losses[:, 1:], **drawn),
        "spa": evaluation.spa(losses[:, 0], losses[:, 1:], **drawn),
    }
    found = evaluation.model_confidence_set(losses, **drawn).pvalues
    pvalues = {name: test.pvalue for name, test in tests.items()}
    return pvalues | {"model_confidence_set": found.min() if is_null else found[0]}


def return_pvalues(rng, variance, proxy, forecasts, horizon, is_null):
    """The tests that work on returns, which are one step ahead."""
    if horizon > 1:
        return {}
    returns, volatilities = np.sqrt(variance) * shocks(rng, len(variance)), np.sqrt(forecasts.T)
    scales = volatilities * np.sqrt((NU - 2) / NU)
    losses = {
        "spa, VaR": [risk.quantile_loss(returns, QUANTILE * s, LEVEL) for s in scales],
        "spa, ES": [
            risk.fissler_ziegel_loss(returns, QUANTILE * s, TAIL_MEAN * s, LEVEL) for s in scales
        ],
    }
    errors = returns / volatilities[:2]
    return {
        name: evaluation.spa(own, np.transpose(others), draws=DRAWS, seed=rng).pvalue
        for name, (own, *others) in losses.items()
    } | {
        "spec_test": evaluation.spec_test(*errors).pvalue,
        "spec_test, cgr": evaluation.spec_test(*errors, method="cgr").pvalue,
    }


def other_pvalues(rng, variance, proxy, forecasts, horizon, is_null):
    steps, losses = {"horizon": horizon}, evaluation.loss(proxy, forecasts).to_numpy()
    drawn = {"draws": DRAWS, "seed": rng} | steps
    judged = variance if is_null else forecasts[:, 0]
    tests = {
        f"diebold_mariano, {method}": evaluation.diebold_mariano(
            *losses.T[:2], method=method, **steps
        )
        for method in ("hln", "newey-west")
    }
    tests["mincer_zarnowitz, newey-west"] = evaluation.mincer_zarnowitz(
        proxy, judged, method="newey-west", **steps
    )
    tests["spa, resample"] = evaluation.spa(
        losses[:, 0], losses[:, 1:], studentize="resample", **drawn
    )
    if horizon == 1:
        tests["morgan_granger_newbold, original"] = evaluation.morgan_granger_newbold(
            proxy, *forecasts.T[:2], method="original"
        )
    found = evaluation.model_confidence_set(losses, statistic="range", **drawn).pvalues
    pvalues = {name: test.pvalue for name, test in tests.items()}
    return pvalues | {"model_confidence_set, range": found.min() if is_null else found[0]}


def rejections(groups, records, nobs, proxy="realized", horizon=1, first_error=0.3):
    """The share of rejections at 5%."""
    rng, rows = np.random.default_rng(11), []
    for _ in range(records):
        variance, realized = market(rng, nobs, proxy, horizon)
        forecasts = rivals(rng, variance, [first_error] + [0.3] * 4)
        case = rng, variance, realized, forecasts, horizon, first_error == 0.3
        rows.append({name: p for group in groups for name, p in group(*case).items()})
    return (pd.DataFrame(rows) <= 0.05).mean()


@pytest.mark.slow
def test_size_on_persistent_heavy_tailed_variances():
    rates = rejections([default_pvalues], 400, 600)
    assert 0.03 < rates.pop("spa") < 0.14  # about 10% when differences persist, as the manual says
    assert rates.between(0.005, 0.085).all(), rates


@pytest.mark.study
def test_size_of_the_tests_on_returns():
    rates = rejections([return_pvalues], 150, 1000)
    assert rates.pop("spec_test, cgr") > 0.2  # as the manual warns
    assert rates.between(0.01, 0.11).all(), rates


@pytest.mark.study
def test_size_with_overlapping_horizons():
    rates = rejections([default_pvalues], 150, 1000, horizon=5)
    assert 0.03 < rates.pop("spa") < 0.16
    assert rates.between(0.005, 0.10).all(), rates


@pytest.mark.study
def test_power():
    rates = rejections([default_pvalues, return_pvalues, other_pvalues], 20, 3000, first_error=0.7)
    assert (rates >= 0.7).all(), rates


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.study
def test_size_of_the_textbook_forms_under_their_own_assumptions(horizon):
    rng, nobs, rows = np.random.default_rng(5), 120, []
    for _ in range(600):
        common, *own = (
            np.convolve(rng.standard_normal(nobs + horizon - 1), np.ones(horizon), "valid")
            for _ in range(3)
        )
        first, second = (common + own) / np.sqrt(2 * horizon)
        outcome, options = 50 + rng.standard_normal(nobs), {"horizon": horizon, "method": "hln"}
        tests = {
            "hln": evaluation.diebold_mariano(first**2, second**2, **options),
            "encompassing": evaluation.encompassing(
                outcome, outcome - common, outcome - common - own[0], **options
            ),
        }
        if horizon == 1:
            tests["cgr"] = evaluation.spec_test(first, second, method="cgr")
            tests["mgn"] = evaluation.morgan_granger_newbold(
                outcome, outcome - first, outcome - second, method="original"
            )
        rows.append({name: test.pvalue for name, test in tests.items()})
    rates = (pd.DataFrame(rows) <= 0.05).mean()
    assert rates.between(0.025, 0.08).all(), rates


if __name__ == "__main__":
    designs = {
        "250": {"nobs": 250},
        "1000": {"nobs": 1000},
        "squared": {"nobs": 1000, "proxy": "squared"},
        "horizon 10": {"nobs": 1000, "horizon": 10},
        "power": {"nobs": 1000, "first_error": 0.45},
    }
    groups = default_pvalues, return_pvalues, other_pvalues
    table = {name: 100 * rejections(groups, 1000, **design) for name, design in designs.items()}
    print(pd.DataFrame(table).round(1).to_string())
