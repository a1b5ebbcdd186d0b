"""The compiled rows of a backtest against each window's own filter, and NumPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from tests.support.cases import COMBINATIONS, PITFALL_MODEL, PITFALL_PARAMS, STARTUPS, build, yen
from tests.support.wild import WILD

LEVELS = (0.99, 0.9)
MEASURES = [f"{name}_{level}" for level in LEVELS for name in ("var", "es")]


def expected_rows(test, y, window, every, side, method, expanding=False, **options):
    """By NumPy, from a state that each refit's parameters give."""
    sign, rows = 1 if side == "short" else -1, []
    for number, (_, params) in enumerate(test.fits.iterrows()):
        stop = window + number * every
        past = y[0 if expanding else stop - window : stop]
        fit = test.model.filter(past, params[list(test.model.param_names)], **options)
        state, z = fit.state(), fit.std_residuals.dropna().to_numpy()
        past = past[-len(z) :]
        for value in y[stop : stop + every]:
            mean, volatility = state.forecast().mean[1], state.next_volatility
            scenarios = past if method == "historical" else mean + volatility * z
            row = [past.mean(), past.std()] if method == "historical" else [mean, volatility]
            for edge in np.quantile(losses := sign * scenarios, LEVELS):
                row += [edge, losses[losses >= edge - 1e-12].mean()]
            rows.append([*row, (np.sum(scenarios <= value) + 0.5) / (len(z) + 1)])
            past, z = np.append(past[1:], value), np.append(z[1:], (value - mean) / volatility)
            state.update(value)
    return np.array(rows)


@pytest.mark.parametrize("method", ["fhs", "historical"])
@pytest.mark.parametrize(
    ("side", "every", "options"),
    [
        ("long", 1, {}),
        ("short", 7, {"hold_back": 3, "init": "backcast"}),
        ("long", 25, {"expanding": True}),
    ],
)
def test_historical_rows(method, side, every, options):
    y = yen(380).to_numpy().round(1) + 0.05  # with many ties
    test = cvol.backtest(PITFALL_MODEL, y, 301, every, LEVELS, side=side, method=method, **options)
    expected = expected_rows(test, y, 301, every, side, method, **options)
    assert_allclose(test.table[["mean", "volatility", *MEASURES, "pit"]], expected, 1e-9, 1e-12)


def test_a_tail_of_many_values_that_shrinks_and_grows():
    y = yen(4600).to_numpy().copy()
    y[:200] *= 8
    y[4500:] *= 8
    test = cvol.backtest(cvol.Model("zero", "ewma"), y, 4200, 200, LEVELS, method="historical")
    expected = expected_rows(test, y, 4200, 200, "long", "historical")
    assert_allclose(test.table[MEASURES], expected[:, 2:-1], 1e-9)


@pytest.mark.parametrize("side", ["long", "short"])
def test_pareto_rows(side):
    y = yen(560).to_numpy()
    table = cvol.backtest(
        PITFALL_MODEL, y, 500, 1, LEVELS, side=side, method="gpd", fixed=PITFALL_PARAMS
    ).table
    assert table["pit"].min() < 0.1 < 0.9 < table["pit"].max()
    for period, row in table.iterrows():
        fit = PITFALL_MODEL.filter(y[period - 500 : period], PITFALL_PARAMS)
        for level in LEVELS:
            risk = fit.risk(level, side=side, method="gpd")
            assert row[f"var_{level}"] == pytest.approx(risk.value_at_risk, rel=1e-9)
            assert row[f"es_{level}"] == pytest.approx(risk.expected_shortfall, rel=1e-9)
        z, outcome = fit.std_residuals.to_numpy(), (y[period] - row["mean"]) / row["volatility"]
        expected = np.mean(z <= outcome)
        for sign in (1, -1):
            threshold, *worst = np.sort(sign * z)[-51:]
            if sign * outcome > threshold:
                shape = stats.genpareto.fit(np.array(worst) - threshold, floc=0)
                beyond = 0.1 * stats.genpareto.sf(sign * outcome - threshold, *shape)
                expected = beyond if sign < 0 else 1 - beyond
        assert row["pit"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("number", "parts"), list(enumerate(COMBINATIONS[1::2])), ids=str)
def test_with_nothing_to_estimate_each_window_is_still_filtered_from_its_start(number, parts):
    model, params = build(*parts)
    y, options = yen(1106).to_numpy(), {"init": STARTUPS[number % len(STARTUPS)]}
    window = 1100 if "fi" in parts[0] + parts[1] or "hy" in parts[1] else 60
    y = y[: window + 6]
    fixed = {name: x for name, x in params.items() if name not in model._layout.derived}
    test = cvol.backtest(model, y, window, 2, fixed=fixed, stationary=False, **options)
    for period, row in test.fits.iterrows():
        fit = model.filter(y[period - window : period], params, **options)
        assert row["loglik"] == pytest.approx(fit.loglik, rel=1e-12)
        assert test.table.loc[period, "var_0.99"] == pytest.approx(fit.value_at_risk(), rel=1e-10)


def test_a_targeted_omega_follows_each_window():
    y, fixed = yen(320).to_numpy(), {"mu": 0.0, "alpha1": 0.1, "beta1": 0.85}
    options = {"fixed": fixed, "variance_targeting": True}
    test = cvol.backtest(cvol.Model(), y, 300, method="fhs", **options)
    for period, row in test.fits.iterrows():
        fit = cvol.Model().fit(y[period - 300 : period], **options)
        assert row["omega"] == pytest.approx(fit.params["omega"], rel=1e-12)
        expected = fit.value_at_risk(method="fhs")
        assert test.table.loc[period, "var_0.99"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")
def test_a_window_that_cannot_be_filtered_says_why():
    y = yen(200).to_numpy().copy()
    y[100:140] = 0
    with pytest.warns(cvol.ConvergenceWarning, match="11 of 170 refits.*likelihood is not finite"):
        fits = cvol.backtest(cvol.Model("zero", "ewma"), y, 30).fits
    assert fits.index[~fits["converged"]].tolist() == list(range(130, 141))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "fhs", "levels": 0.999}, "300 past values are too few"),
        ({"method": "gpd", "levels": 0.8}, "worst 10%"),
        ({"horizon": 10, "paths": 100}, "paths=100 leaves fewer than 5"),
    ],
)
def test_what_no_period_can_give_is_refused_before_any_refit(options, cause):
    class Unused:
        def submit(self, *call):
            raise AssertionError("a job was started")

    with pytest.raises(cvol.DataError, match=cause):
        cvol.backtest(PITFALL_MODEL, yen(), 300, executor=Unused(), **options)


def test_an_expanding_window_answers_once_it_is_long_enough():
    with pytest.warns(cvol.ModelWarning, match="20 periods have no forecast.*80 past values"):
        test = cvol.backtest(cvol.Model("zero", "ewma"), yen(150), 80, expanding=True, method="fhs")
    assert test.table["var_0.99"].isna().tolist() == [True] * 20 + [False] * 50


@WILD
@pytest.mark.parametrize(
    ("variance", "fixed"),
    [
        ("ewma", {}),
        ("ewma(0.8)", {}),
        ("ewma(0.995)", {}),
        ("garch", {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}),
        ("garch", {"omega": 0.001, "alpha1": 0.02, "beta1": 0.975}),
        ("egarch", {"omega": 0.0, "alpha1": 0.2, "gamma1": -0.05, "beta1": 0.9}),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::cvol.DataWarning")
def test_a_filter_carries_on_only_where_that_changes_nothing(variance, fixed):
    model, y = cvol.Model("zero", variance), yen(1100).to_numpy().copy()
    y[450], y[700:1000] = -60, 0.0  # a jump, and a halt in which the start-up would come back
    test = cvol.backtest(model, y, 400, fixed=fixed or None)
    fits = [model.filter(y[stop - 400 : stop], fixed) for stop in range(400, 1100, 3)]
    assert_allclose(test.table["var_0.99"][::3], [fit.value_at_risk() for fit in fits], 1e-10)
    for result in (pickle.loads(pickle.dumps(test)), test):
        assert_allclose(result.fits["loglik"][::3], [fit.loglik for fit in fits], 1e-12)


@pytest.mark.filterwarnings("ignore::cvol.DataWarning")
def test_a_window_of_zeros_fails_even_if_the_filter_could_carry_on():
    y, fixed = yen(900).to_numpy().copy(), {"omega": 0.1, "alpha1": 0.1, "beta1": 0.5}
    y[450:755] = 0
    with pytest.warns(cvol.ConvergenceWarning, match="5 of 599 refits"):
        fits = cvol.backtest(cvol.Model("zero"), y, 301, fixed=fixed).fits
    assert np.isfinite(fits["loglik"]).equals(fits["converged"])
