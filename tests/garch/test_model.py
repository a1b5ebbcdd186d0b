"""Naming a model, and describing a fit."""

import dataclasses
import pickle

import pytest

import cvol
from tests.support.cases import COMBINATIONS, build, yen


def test_text_and_objects_name_the_same_model():
    model = cvol.Model(cvol.ARMA(ar=[8, 4]), cvol.GJR(1, 1), cvol.StudentT())
    assert model == cvol.Model(" ARMA([4, 8], 0)", "Gjr", "T")
    assert model.param_names == ("mu", "ar4", "ar8", "omega", "alpha1", "gamma1", "beta1", "nu")
    assert cvol.Model() == cvol.Model(cvol.ConstantMean(), cvol.GARCH(), cvol.Normal())
    assert cvol.Model(variance="garch(2)").variance == cvol.GARCH(2, 1)
    assert cvol.Model(variance="gjr") != cvol.Model(variance="garch")


@pytest.mark.parametrize("parts", COMBINATIONS)
def test_a_model_comes_back_from_its_text_and_from_pickle(parts):
    model, _ = build(*parts)
    assert eval(repr(model), vars(cvol)) == model
    assert hash(pickle.loads(pickle.dumps(model))) == hash(model)


def test_a_model_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        cvol.Model().dist = "t"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variance": "garhc"}, "Choose one of .*garch"),
        ({"mean": "garch"}, "mean='garch' is not known"),
        ({"variance": "garch(0,1)"}, "shock lags"),
        ({"variance": "garch(1.5,1)"}, "whole number"),
        ({"variance": "garch(1,1,1,1,1)"}, r"like 'garch\(1,1\)'"),
        ({"mean": "arma(2)"}, "Give both"),
        ({"dist": "t(5)"}, "wrong arguments"),
        ({"mean": "arma([1,1],0)"}, "each once"),
        ({"variance": cvol.StudentT()}, "not known"),
    ],
)
def test_a_wrong_name_is_refused(options, message):
    with pytest.raises(cvol.ModelError, match=message):
        cvol.Model(**options)


def test_summary_holds_the_figures_and_fits_a_terminal():
    fit = cvol.Model("constant", "garch", "t").fit(yen(3000), fixed={"nu": 5})
    summary = fit.summary("hessian")
    rows = {line.split()[0]: line.split()[1:] for line in summary.splitlines() if line}
    assert float(rows["beta1"][0]) == pytest.approx(fit.params["beta1"], rel=1e-5)
    assert float(rows["beta1"][1]) == pytest.approx(fit.std_errors("hessian")["beta1"], rel=1e-3)
    assert float(rows["Log-likelihood"][0]) == pytest.approx(fit.loglik, abs=1e-3)
    assert rows["nu"] == ["5", "fixed"]
    assert f"to {yen(3000).index[-1]:%Y-%m-%d}" in summary
    assert max(map(len, summary.splitlines())) <= 80
    assert repr(summary) == summary


def test_a_name_stays_text_in_a_notebook():
    page = cvol.Model().fit(yen().rename("<script>alert(1)</script>")).summary()._repr_html_()
    assert "<table" in page
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


def test_every_public_name_can_be_reached():
    for package in (cvol, cvol.risk, cvol.diagnostics, cvol.plots, cvol.regressors):
        assert all(hasattr(package, name) and name in dir(package) for name in package.__all__)
