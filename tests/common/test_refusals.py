"""Whatever a family lacks is refused by name, with its cause."""

import inspect
import re
from functools import partial

import pandas as pd
import pytest

import cvol
from cvol import multivariate as mv
from tests.common.cases import CASES, FITTED, GARCH, PANEL, REGRESSOR, every

OPTIONS = {
    "x_mean": REGRESSOR,
    "x_variance": REGRESSOR,
    "realized": REGRESSOR,
    "x_known": True,
    "init": "backcast",
    "hold_back": 2,
    "stationary": False,
    "variance_targeting": True,
}
KINDS = ("robust", "hessian", "opg", "hac", "bw", "posterior")
METHODS = ("parametric", "fhs", "gpd", "historical")
PLOTS = ("volatility", "qq", "histogram", "news_impact", "probabilities", "correlations")
PLOTS += ("fitted", "residuals")


def assert_refused(case, feature, call):
    """The form is: the model has no such feature, a colon, and a cause of several words."""
    pattern = re.escape(f"{case.model!r} has no {feature}") + r": \S+ \S+ \S+"
    with pytest.raises(cvol.ModelError, match=pattern):
        call()


def takes(function, name):
    return name in inspect.signature(function).parameters


@every("returns", "series", where=lambda case: OPTIONS.keys() - set(case.can.options))
def test_options(case):
    table, new = pd.DataFrame({"a": case.data}), case.data[FITTED:]
    for name in OPTIONS.keys() - set(case.can.options):
        option = {name: OPTIONS[name]}
        if takes(cvol.fit_many, name):
            assert_refused(case, name, partial(cvol.fit_many, case.model, table, **option))
        if case.can.risk_methods:
            assert_refused(case, name, partial(case.backtest, **option))
        if takes(case.fit.extend, name):
            assert_refused(case, name, partial(case.fit.extend, new, **option))
        if case.can.online and takes(cvol.State.update, name):
            assert_refused(case, name, partial(case.fit.state().update, 0.1, **{name: 1.0}))


@every()
def test_every_declared_option_is_one_of_fit(case):
    declared = set(case.can.options) - {"x_known"}  # which only a backtest has
    assert set(list(inspect.signature(case.model.fit).parameters)[1:]) - {"workers"} == declared


@every()
def test_kinds_of_error(case):
    fit = case.fit
    for kind in KINDS:
        calls = [fit.std_errors, fit.param_covariance, fit.pvalues, fit.conf_int, fit.summary]
        if kind not in case.can.std_errors:
            for call in calls:
                assert_refused(case, f"kind={kind!r}", partial(call, kind=kind))
        elif cause := case.exceptions.get(f"kind={kind!r}"):
            with pytest.raises(cvol.ModelError, match=cause):
                fit.std_errors(kind)
        elif kind != "hac":
            with pytest.raises(cvol.ModelError, match="lags applies to kind='hac' only"):
                fit.std_errors(kind, lags=2)


def lacking_methods(case):
    for method in METHODS:
        if method not in case.can.risk_methods:
            yield method, 1, f"method={method!r}"
        elif method not in case.can.multi_period_methods:
            yield method, 3, f"method={method!r} beyond one period"


@every("returns", "portfolio", where=lambda case: list(lacking_methods(case)))
def test_risk_methods(case):
    items = [case.fit, case.fit.state()] if case.can.online else [case.fit]
    for method, horizon, feature in lacking_methods(case):
        settings = {"method": method, "horizon": horizon}
        assert_refused(case, feature, partial(case.backtest, **settings))
        for item in items:
            for measure in (item.value_at_risk, item.expected_shortfall):
                assert_refused(case, feature, partial(measure, *case.holdings, **settings))


@every("returns", where=lambda case: "simulation" not in case.can.forecast_methods)
def test_forecast_methods(case):
    assert_refused(case, "method='simulation'", partial(case.fit.forecast, 2, method="simulation"))


@every(where=lambda case: not case.can.risk_methods)
def test_value_at_risk(case):
    assert_refused(case, "VaR", lambda: case.fit.value_at_risk())
    assert_refused(case, "VaR", lambda: case.fit.expected_shortfall())
    assert_refused(case, "VaR", partial(cvol.backtest, case.model, case.data, FITTED))


@every("series")
def test_what_only_a_fit_of_returns_has(case):
    assert_refused(case, "diagnostics", lambda: case.fit.diagnostics())
    assert_refused(case, "half_life", lambda: case.fit.half_life)


@every(where=lambda case: not case.can.online)
def test_state(case):
    assert_refused(case, "state", lambda: case.fit.state())
    if "fit_many" not in case.exceptions:
        assert_refused(case, "state", case.book.state)


@every()
def test_plots(case):
    pytest.importorskip("matplotlib")
    for kind in set(PLOTS) - set(case.can.plots):
        assert_refused(case, f"plot {kind!r}", partial(case.fit.plot, kind))


def test_a_model_of_the_other_kind_is_sent_to_its_own_job():
    single, joint = CASES["sv"].model, CASES["dcc"].model
    for call, remedy in [
        (partial(cvol.backtest, joint, PANEL), "cvol.multivariate.backtest"),
        (partial(cvol.compare, [joint, "garch"], GARCH), "cvol.multivariate.backtest"),
        (partial(cvol.fit_many, joint, PANEL), "its own fit"),
        (partial(mv.backtest, single, PANEL, [1, 1]), "cvol.backtest"),
    ]:
        with pytest.raises(cvol.ModelError, match=remedy):
            call()


@pytest.mark.parametrize(
    ("name", "feature", "untruth"),
    [
        ("msgarch", "variance_targeting", "no intercept"),
        ("swarch", "variance_targeting", "no intercept"),
        ("arfimax", "variance_targeting", "no intercept"),
        ("msgarch", "stationary", "always stationary"),
        ("arfimax", "stationary", "always stationary"),
        ("har", "stationary", "always stationary"),
        ("har", "realized", "takes no realized measure."),
        ("har", "kind='bw'", "known a period ahead"),
        ("arima", "kind='bw'", "known a period ahead"),
    ],
)
def test_no_family_is_given_a_cause_that_is_true_only_of_others(name, feature, untruth):
    assert untruth not in str(CASES[name].model._refusal(feature))
