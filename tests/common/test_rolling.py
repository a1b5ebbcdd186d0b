"""A row of a rolling run is what a fit on its window gives, in every family."""

import numpy as np

from tests.common.cases import DATES, FITTED, LENGTH, SEEDED, assert_close, every, is_comparable

REFIT = FITTED + 5  # the period that the second refit first serves
WARM = 2e-5  # a refit may start from the last one, and so stop elsewhere within the tolerance


def methods(case):
    yield from ((method, 1) for method in case.can.risk_methods)
    yield from ((method, 3) for method in case.can.multi_period_methods)


def window_fit(case, first, stop):
    fit = case.fit_on(first, stop)
    return case.filter(fit.params, first, stop) if "rows are fits" in case.exceptions else fit


def assert_row(case, table, period, item, tolerance, horizon=1, method="parametric", **side):
    settings = {"method": method, **side, **SEEDED}
    settings |= {} if method == "historical" else case.coming(period)
    row = table.loc[DATES[period]]
    expected = [
        measure(*case.holdings, 0.95, horizon, **settings)
        for measure in (item.value_at_risk, item.expected_shortfall)
    ]
    assert_close(row[["var_0.95", "es_0.95"]], expected, tolerance)
    came = case.data.iloc[period : period + horizon].sum()
    assert_close(row["return"], came @ case.holdings[0] if case.holdings else came)
    loss = row["return"] if side.get("side") == "short" else -row["return"]
    assert row["hit_0.95"] == (loss > expected[0])


@every("returns", "portfolio", each=lambda case: ["rolling", "expanding"])
def test_rows_are_fits_and_between_refits_extended_fits(case, windows):
    test = case.backtest(expanding=windows == "expanding")
    assert test.table.index.equals(DATES[FITTED:])
    assert list(test.fits.index) == [DATES[FITTED], DATES[REFIT]]
    for stop, tolerance in ((FITTED, 1e-9), (REFIT, WARM)):
        first = 0 if windows == "expanding" else stop - FITTED
        fit, refit = window_fit(case, first, stop), test.fits.loc[DATES[stop]]
        assert_close(
            refit["loglik"], fit.loglik, tolerance if "no maximum" in case.exceptions else 1e-9
        )
        assert_close(refit[list(fit._names)], fit.params[list(fit._names)], 50 * tolerance)
        assert_row(case, test.table, stop, fit, tolerance)
        assert_row(case, test.table, stop + 3, case.extend(fit, stop, stop + 3), tolerance)


@every("returns", "portfolio", each=methods, costly=True)
def test_every_method_on_either_side(case, how):
    """Between refits the past that a method draws on keeps its length, as a state's does."""
    case, (method, horizon) = case.held, how
    tolerance = 1e-7 if method == "gpd" else 1e-9  # the Pareto tail is found by a search
    for side in [{}] if case.holdings else [{"side": "long"}, {"side": "short"}]:
        settings = {"method": method, "horizon": horizon, **side}
        table = case.backtest(**settings).table
        assert table.index.equals(DATES[FITTED : LENGTH - horizon + 1])
        fit = window_fit(case, REFIT - FITTED, REFIT)
        assert_row(case, table, REFIT, fit, tolerance, **settings)
        if case.can.online:
            state = case.updated(fit.state(), REFIT, REFIT + 2)
            assert_row(case, table, REFIT + 2, state, tolerance, **settings)


@every(where=is_comparable, each=lambda case: [(1, False), (3, True)])
def test_rows_of_a_comparison(case, how):
    horizon, expanding = how
    found = case.compare(horizon=horizon, expanding=expanding)
    assert found.index.equals(DATES[FITTED : LENGTH - horizon + 1])
    for stop, tolerance in ((FITTED, 1e-9), (REFIT, WARM)):
        fit = window_fit(case, 0 if expanding else stop - FITTED, stop)
        for period, item in ((stop, fit), (stop + 2, case.extend(fit, stop, stop + 2))):
            forecast = item.forecast(horizon, **({} if case.can.data == "series" else SEEDED))
            assert_close(found[DATES[period]], np.sum(forecast.variance), tolerance)
