"""The cases of the battery: at least one for each family, with any exception and its reason.

A new family adds a row to `CASES`. What its model declares in `_capabilities` decides the rest.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
import pytest

import cvol
from cvol import multivariate as mv
from cvol._families import family_of
from tests.common import formulas
from tests.support import regime_cases, series_cases
from tests.support.cases import euro_returns
from tests.support.toy import Coin

FITTED, LENGTH = 400, 410  # the periods in a case's fit, and in its data
DATES = pd.bdate_range("2020-01-01", periods=LENGTH, name="date")
SEEDED = {"paths": 300, "seed": 3}
WEIGHTS = [0.7, -0.3]


@dataclass(frozen=True, eq=False)
class Case:
    model: object
    data: object
    terms: Callable | None = None  # of a fit's log-likelihood, by period; see `formulas`
    covariance: Callable = formulas.sandwich
    inputs: dict = field(default_factory=dict)  # what comes with each period's data
    options: dict = field(default_factory=dict)  # of the fit
    in_logs: tuple = ()  # the parameters that other units shift, and do not just scale
    exceptions: dict = field(default_factory=dict)  # by the name that a test asks for: the reason
    study: bool = False  # a further variant, which `make test` leaves out

    @property
    def can(self):
        return self.model._capabilities

    @property
    def holdings(self):
        """The first arguments of a risk figure."""
        return [WEIGHTS] if self.can.data == "portfolio" else []

    @property
    def fit(self):
        return self.fit_on(0, FITTED)

    @cached_property
    def extended(self):
        return self.extend(self.fit, FITTED, LENGTH)

    @cached_property
    def held(self):
        """The same case with nothing left to search for, where `fixed` allows: quick to refit."""
        if self.can.data != "returns" or "fixed" not in self.can.options:
            return self
        fixed = self.fit.params.drop(list(self.fit._implied)).to_dict()
        return replace(self, options=self.options | {"fixed": fixed})

    @cached_property
    def book(self):
        """Of two assets that can be fitted, and two that cannot."""
        own = self.data.iloc[:FITTED]
        assets = {"whole": own, "gap": own.mask(own.index == DATES[10]), "late": own[5:]}
        with pytest.warns(cvol.ModelWarning, match="Not fitted: gap, short"):
            return self.fit_many(pd.DataFrame(assets | {"short": own[:3]}))

    def fit_many(self, table, **settings):
        inputs = self.inputs_of(0, FITTED)
        if "realized" in inputs:
            inputs["realized"] = dict.fromkeys(table, inputs["realized"])
        return cvol.fit_many(self.model, table, **inputs, **self.options, **settings)

    def inputs_of(self, first, stop):
        return {name: x.iloc[first:stop] for name, x in self.inputs.items()}

    @cache  # noqa: B019 (the cases last as long as the run)
    def fit_on(self, first, stop):
        inputs = self.inputs_of(first, stop)
        return self.model.fit(self.data.iloc[first:stop], **inputs, **self.options)

    def filter(self, params, first=0, stop=FITTED):
        """The model at other parameters, through public calls alone."""
        data, given = self.data.iloc[first:stop], self.inputs_of(first, stop) | self.options
        given.pop("fixed", None)
        if given.get("variance_targeting"):
            return self.model.fit(data, fixed=params.drop("omega"), **given)
        return self.model.filter(data, params, **given)

    def extend(self, fit, first, stop):
        return fit.extend(self.data.iloc[first:stop], **self.inputs_of(first, stop))

    def updated(self, state, first, stop):
        for period in range(first, stop):
            inputs = {name: x.iloc[period] for name, x in self.inputs.items()}
            state.update(self.data.iloc[period], DATES[period], **inputs)
        return state

    def coming(self, period=LENGTH - 1):
        """The regressors, held at this period's values."""
        regressors = {name: x for name, x in self.inputs.items() if name.startswith("x_")}
        return {name: {x.name: x.iloc[period]} for name, x in regressors.items()}

    def backtest(self, window=FITTED, refit_every=5, **settings):
        run = mv.backtest if self.can.data == "portfolio" else cvol.backtest
        settings = self.inputs | self.options | SEEDED | {"levels": 0.95} | settings
        return run(self.model, self.data, *self.holdings, window, refit_every, **settings)

    def compare(self, refit_every=5, **settings):
        """The model's forecasts in a comparison."""
        returns, measure = self.data, self.inputs.get("realized")
        if self.can.data == "series":
            returns, measure = DAILY_RETURNS, pd.DataFrame({"rv": self.data, **self.inputs})
        models = {"own": self.model, "other": "ewma"}
        settings = {"refit_every": refit_every, **SEEDED, **settings}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "These tests are left out")  # for so few periods
            return cvol.compare(models, returns, measure, FITTED, **settings).forecasts["own"]

    def history(self, fit):
        """What a fit says of each period from the earlier ones, in the units of the data."""
        return pd.DataFrame(fit.fitted if self.can.data == "series" else fit.volatility)

    def outlook(self, item):
        """What a fit or a state says of the next periods, in the units of the data."""
        if self.can.data == "series":
            forecast = item.forecast(3, **self.coming())
            return np.append(forecast.mean, forecast.interval(0.9))
        forecast = item.forecast(3, **SEEDED, **self.coming())
        risk = [
            measure(*self.holdings, 0.95, horizon, **SEEDED, **self.coming())
            for measure in (item.value_at_risk, item.expected_shortfall)
            for horizon in (1, 3)
        ]
        return np.concatenate([np.ravel(x) for x in (forecast.mean, forecast.volatility, risk)])

    def in_units(self, factor):
        powers = {"realized": 2, "bipower": 1}
        inputs = {name: x * factor ** powers.get(name, 0) for name, x in self.inputs.items()}
        return replace(self, data=self.data * factor, inputs=inputs)


def dated(values, name="asset"):
    return pd.Series(np.asarray(values)[:LENGTH], DATES, name=name)


def simulated(model, params, seed=1):
    return dated(model.simulate(params, LENGTH, seed=seed)["return"])


def switching(name, seed):
    model, params = regime_cases.CASES[name]
    return Case(model, simulated(model, params, seed), formulas.switching)


GARCH = simulated(cvol.Model(dist="t"), [0.05, 0.1, 0.15, 0.75, 6.0])
REGRESSOR = dated(np.random.default_rng(2).uniform(size=LENGTH), "x")
MEASURED, MEASURE = map(dated, series_cases.realized_path(LENGTH))
SV = simulated(cvol.StochasticVolatility(), [-0.5, 0.9, 0.5], seed=2)
_DAILY = series_cases.daily(LENGTH + 1)
DAILY_RETURNS = dated(100 * np.diff(np.log(_DAILY["close"])))
RV, BIPOWER = (dated(1e4 * _DAILY[name].iloc[1:], name) for name in ("rv", "bipower"))
PANEL = euro_returns()[["USD", "JPY"]].iloc[2200 : 2200 + LENGTH].set_axis(DATES)

_AT_MEANS = "a fit averages over its draws; a rolling run filters at their means, as extend does"
_NOT_MAXIMISED = "the members' likelihoods are flat at the estimates, but the ensemble's is not"

CASES = {
    "garch": Case(cvol.Model(), GARCH, formulas.scaled),
    "ar-gjr-t": Case(
        cvol.Model("arma(1,0)", "gjr", "t"),
        GARCH,
        formulas.scaled,
        options={"hold_back": 2, "init": "backcast"},
    ),
    "targeted": Case(cvol.Model(), GARCH, formulas.scaled, options={"variance_targeting": True}),
    "regressors": Case(
        cvol.Model(in_mean="volatility"),
        GARCH * np.sqrt(0.5 + REGRESSOR) + 0.3 * REGRESSOR,
        formulas.scaled,
        inputs={"x_mean": REGRESSOR, "x_variance": REGRESSOR},
    ),
    "realgarch": Case(
        cvol.Model("zero", "realgarch"),
        MEASURED,
        formulas.with_measure,
        inputs={"realized": MEASURE},
        in_logs=("omega", "xi"),
        exceptions={"kind='bw'": "has a realized measure"},
    ),
    "ensemble": Case(
        cvol.Ensemble(),
        simulated(cvol.Model(dist="t"), [0.05, 0.1, 0.15, 0.75, 6.0], seed=4),
        formulas.scaled,
        in_logs=("omega[beta-t-egarch]",),
        exceptions={"no maximum": _NOT_MAXIMISED},
    ),
    "own-ensemble": Case(
        cvol.Ensemble(["realgarch+zero", "garch+ar(1)"]),
        MEASURED,
        formulas.scaled,
        inputs={"realized": MEASURE},
        in_logs=("omega[realgarch]", "xi[realgarch]"),
        exceptions={"no maximum": _NOT_MAXIMISED},
    ),
    "sv": Case(cvol.StochasticVolatility(), SV, formulas.log_squares, in_logs=("mu",)),
    "lmsv": Case(
        cvol.LongMemorySV(update="moments"),
        simulated(cvol.LongMemorySV(), [-0.5, 0.3, 1.0]),
        covariance=formulas.whittle,
        in_logs=("mu",),
    ),
    "bayesian-sv": Case(
        cvol.BayesianSV(draws=800, burn=40, chains=1),
        SV,
        covariance=formulas.posterior,
        options={"fixed": {"phi1": 0.9}},
        in_logs=("mu",),
        exceptions={"rows are fits": _AT_MEANS},
    ),
    "msgarch": switching("garch", 11),
    "swarch": switching("swarch", 1),
    "toy": Case(Coin(), simulated(Coin(), [0.08, 0.12]), formulas.coin),
    "har": Case(cvol.HAR(), RV, formulas.normal_errors),
    "har-jumps": Case(
        cvol.HAR(jumps=[1], transform="sqrt"),
        RV,
        formulas.normal_errors,
        inputs={"bipower": BIPOWER},
        exceptions={"fit_many": "an asset's column cannot bring its bipower variation"},
    ),
    "arima": Case(
        cvol.ARIMA(1, 0, 1, transform="log"), RV, formulas.normal_errors, in_logs=("mu",)
    ),
    "arfimax": Case(
        cvol.ARFIMAX(1, transform="log", stationary=False),
        RV,
        formulas.normal_errors,
        in_logs=("mu",),
    ),
    "arima-x": Case(
        cvol.ARIMA(1, 0, 0),
        RV + REGRESSOR,
        formulas.normal_errors,
        inputs={"x_mean": REGRESSOR},
        study=True,
    ),
    "dcc": Case(mv.DCC(), PANEL, formulas.joint),
    "ccc-t": Case(mv.CCC(dist="t"), PANEL, formulas.joint),
    "copula": Case(mv.CopulaGARCH(), PANEL, formulas.copula),
    "joint-ensemble": Case(mv.Ensemble(["garch+zero+t", "garch"]), PANEL, formulas.joint_ensemble),
    "bekk": Case(mv.BEKK(), PANEL, formulas.joint),
    "factor": Case(mv.FactorGARCH(), PANEL, formulas.joint),
    "adcc-t": Case(mv.DCC(dist="t", asymmetric=True), PANEL, formulas.joint, study=True),
    "diagonal-bekk": Case(mv.BEKK("diagonal"), PANEL, formulas.joint, study=True),
    "joint-ewma": Case(mv.EWMA(), PANEL, formulas.joint),
}


def every(*data, where=lambda case: True, each=None, costly=False):
    """Run a test on the cases that take these kinds of data, by default all.

    With `each`, it runs once for every item in ``each(case)``, which is its second argument.
    Of a `costly` one, only each family's first case is left outside the studies.
    """
    chosen = {
        name: case
        for name, case in CASES.items()
        if (not data or case.can.data in data) and where(case)
    }

    firsts = {
        getattr(family_of(case.model), "saved_as", "toy"): name
        for name, case in reversed(chosen.items())
    }.values()

    def marks(name):
        is_study = chosen[name].study or (costly and name not in firsts)
        return [pytest.mark.study] if is_study else []

    def decorate(test):
        rows = [pytest.param(case, id=name, marks=marks(name)) for name, case in chosen.items()]
        if each:
            rows = [
                pytest.param(case, item, id=f"{name}-{item}", marks=marks(name))
                for name, case in chosen.items()
                for item in each(case)
            ]
        names = test.__code__.co_varnames[: 2 if each else 1]
        return pytest.mark.usefixtures("toy_family")(pytest.mark.parametrize(names, rows)(test))

    return decorate


def is_online(case):
    return case.can.online


def has_book(case):
    return case.can.data != "portfolio" and "fit_many" not in case.exceptions


def is_comparable(case):
    """`compare` takes models of one series, and passes on no options and no regressors."""
    return case.can.data != "portfolio" and not case.options and not case.coming()


def assert_close(found, expected, tolerance=1e-10):
    """Equal in shape and in NaN, and otherwise within this share of each value."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    floor = 1e-3 * tolerance * np.max(np.abs(expected), initial=0, where=np.isfinite(expected))
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=floor)
