"""The count of violations in a summary and in ``cvol var``."""

import json

import numpy as np
import pytest
from scipy import stats

import cvol
from cvol._base.violations import in_sample
from cvol.cli import main
from tests.cli.test_cli import RATES
from tests.common.cases import every
from tests.support.cases import euro_returns
from tests.support.wild import WILD

DOLLAR = euro_returns()["USD"] / 100


def words(text):
    return " ".join(text.split())


def test_a_failing_model_points_to_the_ensemble(monkeypatch):
    fit = cvol.Model().fit(DOLLAR)
    long, short = (np.sum(sign * fit.std_residuals > stats.norm.ppf(0.99)) for sign in (-1, 1))
    text = words(fit.summary())
    assert f"against 66.6 expected: {long} long (too many" in text
    assert f"{short} short (too many" in text
    assert "cvol.Ensemble()" in text
    assert "cvol.Ensemble()" in fit.summary()._repr_html_()
    monkeypatch.setattr(type(fit.model), "_is_recommended", True)
    assert "Ensemble" not in fit.summary()


@WILD
def test_a_sound_model_does_not_and_one_that_is_too_wide_does():
    model = cvol.Model(dist="t")
    fit = model.fit(DOLLAR)
    assert "Violations" in fit.summary()
    assert "Ensemble" not in fit.summary()
    text = words(model.filter(DOLLAR, {**fit.params, "omega": 1e-5}).summary())
    assert "too few" in text
    assert "Ensemble" in text


@every(where=lambda case: case.can.data == "returns")
def test_every_family_counts_the_returns_beyond_its_quantiles(case):
    fit = case.fit
    values, predictives = fit._sample.values[-fit.nobs :], fit._predictives()
    low, high = (predictives.quantile(np.array(0.01), upper) for upper in (False, True))
    text = words(fit.summary())
    assert f": {np.sum(values < low)} long" in text
    assert f"and {np.sum(values > high)} short" in text


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd", "historical"])
def test_the_command_counts_at_its_own_level_side_and_method(capsys, side, method):
    flags = ["--column=USD", "--level=0.995", f"--side={side}", f"--method={method}", "--json"]
    assert main(["var", RATES, *flags]) == 0
    fields, fit = json.loads(capsys.readouterr().out), cvol.Model().fit(DOLLAR)
    sign = 1 if side == "short" else -1
    if method == "historical":
        hits = sign * DOLLAR > fields["value_at_risk"]
    else:  # the next period's VaR, in volatilities, serves every period
        multiple = (fields["value_at_risk"] - sign * fit.params["mu"]) / fields["volatility"]
        hits = sign * fit.std_residuals > multiple
    found, pvalue = fields["in_sample"], cvol.risk.kupiec(hits, 0.995).pvalue
    assert found["violations"] == hits.sum() == in_sample(fit, 0.995, side, method).number
    assert found["expected"] == pytest.approx(0.005 * len(DOLLAR))
    assert found["kupiec_pvalue"] == pytest.approx(pvalue)
    assert found["rejected"] == (method == "parametric") == bool(found["advice"])


def test_the_text_counts_for_one_period_at_any_horizon(capsys):
    assert main(["var", RATES, "--column=USD", "--horizon=5"]) == 0
    text = words(capsys.readouterr().out)
    assert "Violations in sample, one period 93 against 66.6 expected (too many" in text
    assert "--model ensemble" in text
