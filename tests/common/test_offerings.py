"""Whatever a family declares, or every family is said to have, works."""

import math

import numpy as np
import pytest

import cvol
from tests.common.cases import FITTED, assert_close, every
from tests.support.toy import __file__ as toy_file


@every(each=lambda case: case.can.plots, costly=True)
def test_each_declared_plot_draws_on_the_given_axes(case, kind):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = figure.subplots()
    assert case.fit.plot(kind=kind, ax=ax) is figure
    assert ax.has_data()


@every("returns", "portfolio", costly=True)
def test_diagnostics_give_a_pvalue_or_say_why_not(case):
    table = case.fit.diagnostics()
    has_run = table["pvalue"].between(0, 1)
    assert has_run.mean() > 0.8
    assert table["meaning"][~has_run].str.startswith("Not computed. ").all()


@every("returns", "portfolio")
def test_a_shock_halves_in_the_half_life(case):
    fit = case.fit
    persistence, half_life = fit.persistence, fit.half_life
    if case.can.data == "portfolio":
        persistence = max([persistence, *(margin.persistence for margin in fit.margins.values())])
    if persistence >= 1 - 1e-9:  # long memory has a half-life all the same
        assert half_life == math.inf or isinstance(case.model, cvol.LongMemorySV)
    elif isinstance(fit, cvol.RegimeFit):
        far = math.ceil(15 * half_life)
        gaps = fit.forecast(far + 1).variance - fit.long_run_variance
        assert (gaps[far + 1] / gaps[far]) ** half_life == pytest.approx(0.5, rel=0.02)
    elif persistence == 0:
        assert half_life == 0
    else:
        assert persistence**half_life == pytest.approx(0.5)


@every("returns", "series", where=lambda case: not case.options, costly=True)
def test_a_parameter_held_at_its_estimate_leaves_the_others_at_theirs(case):
    fit = case.fit
    name = fit._estimated[-1]
    data, inputs = case.data.iloc[:FITTED], case.inputs_of(0, FITTED)
    held = case.model.fit(data, fixed={name: fit.params[name]}, **inputs)
    assert held.loglik == pytest.approx(fit.loglik, abs=1e-4)
    assert held.aic == pytest.approx(fit.aic - 2, abs=1e-3)
    assert np.isnan(held.std_errors()[name])


@every("returns", "series", where=lambda case: not case.inputs)
def test_a_path_follows_from_the_seed_and_the_parameters_in_either_form(case):
    params = case.fit.params
    assert tuple(params.index) == case.model.param_names
    path = case.model.simulate(params, 50, seed=1)
    assert np.isfinite(path.to_numpy(dtype=float)).all()
    assert_close(case.model.simulate(params.tolist(), 50, seed=1), path, 0)
    assert not path.equals(case.model.simulate(params, 50, seed=2))


def test_the_toy_family_is_short():
    with open(toy_file, encoding="utf-8") as lines:
        assert len(lines.readlines()) < 150
