"""What cvol.compat does not support is refused, with the way to do it."""

import numpy as np
import pytest

import cvol
from cvol import compat
from cvol.compat import arch_model
from tests.support import fresh
from tests.support.compat_cases import X, Y, arch, both

PARAMS = [0.0, 0.05, 0.1, 0.85]


def fixed():
    return arch_model(Y).fix(PARAMS)


def regression():
    return arch_model(Y, X, "ls").fix([0, 1, 1, *PARAMS[1:]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arch_model(Y, x=X), "does not use x.*mean='arx'"),
        (lambda: arch_model(Y, x=X, mean="AR", lags=1), "does not use x"),
        (lambda: arch_model(Y, lags=[1, 2]), "does not use lags"),
        (lambda: arch_model(Y, vol="arch", o=1), "does not use o"),
        (lambda: arch_model(Y, vol="harch", q=2), "does not use q"),
        (lambda: arch_model(Y, vol="egarch", power=1.0), "does not use power"),
        (lambda: arch_model(Y, vol="aparch", power=1.0), "delta="),
        (lambda: arch_model(Y, vol="aparch", o=2), "needs p=2"),
        (lambda: arch_model(Y, vol="ngarch", o=1), "cvol.Model"),
        (lambda: arch_model(Y, vol="fiaparch"), "cvol.Model"),
        (lambda: arch_model(Y, p=0), "vol='constant'"),
        (lambda: arch_model(Y, p=[1, 2]), "whole number"),
        (lambda: arch_model(Y, dist="cauchy"), "dist must be one of"),
        (lambda: arch_model(Y.shift()), "NaN at 2010-01-04.*dropna"),
        (lambda: arch_model(Y[::-1]), "newest first"),
        (lambda: arch_model(Y, X.shift(), "ls"), "x is not finite at 2010-01-04"),
        (lambda: arch_model(Y[1:], X[:-1], "ls"), "different dates"),
        (lambda: arch_model(Y, X[1:], "ls"), "800 rows"),
        (lambda: arch_model(Y, X[["a", "a"]], "ls"), "repeat a name"),
        (lambda: arch_model(Y, X * 0, "ls").fit(), "zero throughout"),
        (lambda: arch_model(Y * 0 + 1, vol="egarch").fit(), "constant stretch"),
        (lambda: arch_model(Y * 0 + 1).fit(), "returns are constant"),
        (lambda: arch_model(None).fit(), "without data"),
        (lambda: compat.ZeroMean(Y, volatility=arch.univariate.GARCH()), "from cvol.compat"),
        (lambda: arch_model(Y).fit(tol=1e-3), "does not use tol.*cvol.Model.fit"),
        (lambda: arch_model(Y).fit(options={"maxiter": 5}), "does not use options"),
        (lambda: arch_model(Y).fit(cov_type="hac"), "cov_type must be"),
        (lambda: arch_model(Y).fit(disp="loud"), "disp must be"),
        (lambda: arch_model(Y).fit(backcast=0), "must be positive"),
        (lambda: arch_model(Y).fit(starting_values=[1, 2]), "4 finite numbers"),
        (lambda: arch_model(Y).fit(first_obs=500, last_obs=400), "No observation is left"),
        (lambda: arch_model(Y).fit(last_obs=801), "whole number"),
        (lambda: arch_model(Y).fit(last_obs="2030"), "outside y's dates"),
        (lambda: arch_model(Y).fit(last_obs="soon"), "not a date"),
        (lambda: arch_model(Y.to_numpy()).fit(last_obs="2011"), "row number"),
        (lambda: arch_model(Y).fix(fixed().params[::-1]), "by position"),
        (lambda: arch_model(Y).fix([0, -1, 0.1, 0.1]), "not finite"),
        (lambda: arch_model(Y, dist="skewt").fix([*PARAMS, 5, 1]), "lambda"),
        (lambda: arch_model(Y, vol="aparch", o=1).fix([0, 1, 0.1, 2, 0.8, 1]), "gamma"),
        (lambda: arch_model(Y, vol="egarch").fix(PARAMS).forecast(horizon=2), "'simulation'"),
        (lambda: arch_model(None).simulate(PARAMS, 9, initial_value=1), "cvol.Model"),
        (lambda: arch_model(None).simulate(PARAMS, 300, x=X), "does not use x"),
        (lambda: fixed().forecast([0, -1, 0.1, 0.1]), "not a positive"),
        (lambda: fixed().forecast(x=[1.0]), "does not use x"),
        (lambda: fixed().forecast(simulations=5), "does not use simulations"),
        (lambda: fixed().forecast(rng=np.ones), "does not use rng"),
        (lambda: fixed().forecast(method="simulation", rng=lambda size: 1.0), "that shape"),
        (lambda: fixed().forecast(method="bootstrap", random_state=1), "RandomState"),
        (lambda: fixed().forecast(method="bootstrap", start=99), "from row 100"),
        (lambda: fixed().forecast(start=800), "to the last, 799"),
        (lambda: fixed().forecast(None, 999, 0, method="simulation"), "cvol.backtest"),
        (lambda: fixed().plot("D", 360), "does not use scale"),
        (lambda: regression().forecast(), "needs x"),
        (lambda: regression().forecast(x={"a": [1.0]}), "just a, b"),
        (lambda: regression().forecast(x=[[1.0]]), "a table for each"),
        (lambda: compat.StudentsT().ppf(0.01), "takes nu"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((cvol.ModelError, cvol.DataError), match=message):
        call()


def test_each_public_attribute_of_archs_exists_or_names_another_way():
    def objects(model):
        fit = model.fit(disp="off")
        forecasts = fit.forecast()
        parts = model, model.volatility, model.distribution, model.fix(PARAMS)
        return *parts, fit, fit.summary(), forecasts, forecasts.simulations

    refusals = []
    for ours, theirs in zip(*map(objects, both(Y)), strict=True):
        for name in (name for name in dir(theirs) if name[0] != "_"):
            try:
                getattr(ours, name)
            except AttributeError as error:
                refusals.append(str(error))
    assert refusals
    assert all(". Use " in text for text in refusals)


def test_setting_an_attribute_is_not_passed_over():
    model = arch_model(Y)
    for owner, name in ((model, "hold_back"), (model, "rescale"), (model.volatility, "p")):
        with pytest.raises(AttributeError, match="cannot be set"):
            setattr(owner, name, 2)


def test_a_missing_class_names_the_equivalent():
    with pytest.raises(ImportError, match="in_mean"):
        from cvol.compat import ARCHInMean  # noqa: F401


def test_a_fit_and_a_forecast_import_neither_arch_nor_scipy():
    code = (
        "import sys, cvol; y = cvol.log_returns(cvol.datasets.euro_rates()['USD']);"
        "cvol.compat.arch_model(y).fit(disp='off').forecast(horizon=5).variance;"
        "print({'arch', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert fresh.output_of(code) == "set()\n"
