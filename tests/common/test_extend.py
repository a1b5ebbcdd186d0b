"""`extend` and `state` carry any family's fit on through new data, with no look-ahead."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from tests.common.cases import CASES, DATES, FITTED, LENGTH, assert_close, every, is_online
from tests.support.wild import WILD

MIDDLE = FITTED + 4


def assert_equals_refiltering(case, state):
    found, expected = case.outlook(state), case.outlook(case.extended)
    if isinstance(case.model, cvol.LongMemorySV):
        # Its paths take the root of a nearly singular covariance, which halves the exact digits.
        simulated = [-3, -1]
        assert_close(found[simulated], expected[simulated], 1e-7)
        found, expected = np.delete(found, simulated), np.delete(expected, simulated)
    assert_close(found, expected)


@every()
def test_the_estimates_and_the_old_periods_stay(case):
    fit, extended = case.fit, case.extended
    assert type(extended) is type(fit)
    assert extended.nobs == fit.nobs + LENGTH - FITTED
    assert extended.params.equals(fit.params)
    assert (extended.converged, extended.at_bounds) == (fit.converged, fit.at_bounds)
    for kind in case.can.std_errors:
        if f"kind={kind!r}" not in case.exceptions:
            assert_close(extended.param_covariance(kind), fit.param_covariance(kind), 1e-8)
    assert case.history(extended).index.equals(DATES)
    assert case.history(fit).index.equals(DATES[:FITTED])
    assert_close(case.history(extended)[:FITTED], case.history(fit))
    assert_close(extended.std_residuals[:FITTED], fit.std_residuals)
    assert f"{extended.nobs}" in extended.summary()


@every(where=lambda case: case.terms and not isinstance(case.model, cvol.HAR))
def test_the_log_likelihood_gains_the_new_terms(case):
    """Except in HAR, whose error variance is no parameter, and so is found anew."""
    gain = case.terms(case, case.extended)[case.fit.nobs :].sum()
    assert case.extended.loglik - case.fit.loglik == pytest.approx(gain, abs=1e-6)


@every()
def test_a_later_value_changes_nothing_earlier(case):
    data = case.data.iloc[FITTED:].copy()
    data.iloc[MIDDLE - FITTED :] *= 3
    inputs = {name: x.copy() for name, x in case.inputs_of(FITTED, LENGTH).items()}
    for name, values in inputs.items():  # a regressor is known a period ahead
        values.iloc[MIDDLE - FITTED + name.startswith("x_") :] *= 2
    changed, own = case.history(case.fit.extend(data, **inputs)), case.history(case.extended)
    assert_close(changed[: MIDDLE + 1], own[: MIDDLE + 1], 1e-12)
    assert (changed.iloc[MIDDLE + 1] != own.iloc[MIDDLE + 1]).all()


@every(where=lambda case: "rows are fits" not in case.exceptions)
def test_the_first_new_period_is_the_forecast(case):
    forecast = case.fit.forecast(1, **case.coming(FITTED))
    expected = forecast.mean if case.can.data == "series" else forecast.volatility
    assert_close(case.history(case.extended).iloc[FITTED], np.ravel(expected))


@every()
def test_twice_equals_once(case):
    twice = case.extend(case.extend(case.fit, FITTED, FITTED + 1), FITTED + 1, LENGTH)
    assert twice.loglik == case.extended.loglik
    assert case.history(twice).equals(case.history(case.extended))
    assert_close(case.outlook(twice), case.outlook(case.extended), 0)
    assert twice.std_errors().equals(case.extended.std_errors())


@every(where=is_online)
def test_a_state_after_the_same_updates_agrees(case):
    for start, first in ((case.fit, FITTED), (case.extend(case.fit, FITTED, MIDDLE), MIDDLE)):
        state = case.updated(start.state(), first, LENGTH)
        assert (state.nobs, state.last_date) == (case.extended.nobs, DATES[-1])
        assert_equals_refiltering(case, state)


@every(where=is_online)
def test_a_copy_is_independent_and_a_refused_update_changes_nothing(case):
    state = case.fit.state()
    before = case.outlook(state)
    assert not np.allclose(case.outlook(case.updated(state.copy(), FITTED, MIDDLE)), before)
    inputs = {name: x.iloc[FITTED] for name, x in case.inputs.items()}
    value = case.data.iloc[FITTED]
    for factor, period in ((np.nan, FITTED), (np.inf, FITTED), (1.0, FITTED - 1)):
        with pytest.raises(cvol.DataError):
            state.update(value * factor, DATES[period], **inputs)
    assert (state.nobs, state.last_date) == (case.fit.nobs, DATES[FITTED - 1])
    assert_close(case.outlook(state), before, 0)
    assert_equals_refiltering(case, case.updated(state, FITTED, LENGTH))


@WILD
@every("returns", "portfolio")
def test_a_return_in_other_units_is_flagged(case):
    new, inputs = case.data.iloc[FITTED : FITTED + 1], case.inputs_of(FITTED, FITTED + 1)
    with pytest.warns(cvol.DataWarning, match="units"):
        extended = case.fit.extend(100 + 0 * new, **inputs)
    assert "units" in extended.warnings[0]
    assert not case.fit.warnings


@every(where=lambda case: case.inputs)
def test_what_came_with_the_old_periods_must_come_with_the_new(case):
    for name in case.inputs:
        others = {key: x for key, x in case.inputs_of(FITTED, LENGTH).items() if key != name}
        with pytest.raises((cvol.ModelError, cvol.DataError), match=name):
            case.fit.extend(case.data.iloc[FITTED:], **others)


# Each of these has its own way to read and join data.
ONE_OF_EACH = pytest.mark.parametrize("name", ["garch", "sv", "har", "arima", "dcc"])


def joined(name, old_labels, new_labels):
    case = CASES[name]
    old, new = (
        part.to_numpy() if labels is None else part.set_axis(labels)
        for part, labels in ((case.data[:FITTED], old_labels), (case.data[FITTED:], new_labels))
    )
    if old_labels is None and isinstance(new, pd.DataFrame):
        new = new.set_axis([0, 1], axis=1)  # as the assets of an array are named
    history = case.history(case.model.fit(old).extend(new))
    assert_close(history, case.history(case.extended))
    return history.index


@ONE_OF_EACH
def test_labels_that_can_be_joined(name):
    zoned = (DATES + pd.Timedelta(hours=17)).tz_localize("Europe/Berlin")
    assert joined(name, zoned[:FITTED], zoned[FITTED:].tz_convert("Asia/Tokyo")).equals(zoned)
    months, numbers = pd.period_range("1980-01", periods=LENGTH, freq="M"), pd.RangeIndex(LENGTH)
    for labels in (months, DATES.strftime("%Y-%m-%d"), pd.Index(DATES.date), numbers + 7):
        assert joined(name, labels[:FITTED], labels[FITTED:]).equals(labels)
    for labels in (DATES.strftime("%d/%m/%Y"), pd.MultiIndex.from_product([["desk"], DATES])):
        assert joined(name, labels[:FITTED], labels[FITTED:]).equals(labels)
        with pytest.raises(cvol.DataError, match="is not after 2021-07-13"):
            joined(name, labels[:FITTED], labels[FITTED - 1 : -1])
    assert joined(name, DATES[:FITTED].as_unit("s"), DATES[FITTED:].as_unit("ns")).equals(DATES)
    for old, new in [
        (None, None),
        (DATES[:FITTED], None),
        (numbers[:FITTED], numbers[: LENGTH - FITTED]),
    ]:
        assert joined(name, old, new).equals(numbers)
    with pytest.warns(cvol.DataWarning, match="have dates and the fit has none"):
        assert joined(name, None, DATES[FITTED:]).equals(numbers)
    with pytest.raises(cvol.DataError, match="The label 1 is not after"):
        joined(name, numbers[:FITTED] + 1000, numbers[: LENGTH - FITTED] + 1)


@ONE_OF_EACH
def test_one_period_may_be_a_number_or_a_row(name):
    case = CASES[name]
    expected, one = case.fit.extend(case.data.iloc[FITTED : FITTED + 1]), case.data.iloc[FITTED]
    forms = [one, one[::-1], one.to_dict(), one.to_numpy()] if name == "dcc" else [one]
    for form in forms:
        assert_close(case.history(case.fit.extend(form)), case.history(expected), 0)
    if name == "dcc":
        assert case.history(case.fit.extend(one)).index.equals(DATES[: FITTED + 1])
    with pytest.raises(cvol.DataError, match="hold no"):
        case.fit.extend(case.data.iloc[:0])


@pytest.mark.parametrize("name", ["garch", "sv", "har", "arima"])
def test_a_value_that_would_overflow_is_named(name):
    with pytest.raises(cvol.DataError, match=r"1e\+200 at .* too large"):
        CASES[name].fit.extend([1.0, 1e200])


@ONE_OF_EACH
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (DATES[FITTED - 1 : -1], "is not after 2021-07-13"),
        (DATES[FITTED - 1 : -1] + pd.Timedelta(hours=18), "is not after 2021-07-13"),
        (DATES[FITTED:][::-1], "order|newest"),
        (DATES[FITTED:].tz_localize("UTC"), "time zone"),
        (DATES[FITTED:].to_period("D"), "Label both alike"),
    ],
    ids=["overlap", "same day", "reversed", "zone", "periods"],
)
def test_labels_that_cannot(name, labels, message):
    case = CASES[name]
    with pytest.raises(cvol.DataError, match=message):
        case.fit.extend(case.data[FITTED:].set_axis(labels))


@ONE_OF_EACH
def test_unlabelled_data_that_repeat_the_fit_s_are_refused(name):
    case = CASES[name]
    for first in (0, 100, FITTED - 5):
        with pytest.raises(cvol.DataError, match="Pass only those that follow"):
            case.fit.extend(case.data.to_numpy()[first:])


@ONE_OF_EACH
@pytest.mark.parametrize(("factor", "change"), [(0.01, "smaller"), (100, "larger")])
@pytest.mark.filterwarnings("ignore:.*(times the volatility|times the largest|The VaR after)")
def test_data_in_other_units_are_flagged(name, factor, change):
    case = CASES[name]
    with pytest.warns(cvol.DataWarning, match=f"times {change} than the fit's"):
        case.fit.extend(case.data[FITTED:] * factor)


def test_a_run_of_zeros_across_the_join_is_no_repeat():
    returns = np.concatenate([np.zeros(6), CASES["garch"].data[:FITTED], np.zeros(6)])
    with pytest.warns(cvol.DataWarning, match="stale"):
        fit = cvol.Model().filter(returns, CASES["garch"].fit.params)
    assert fit.extend([0, 0, 0, 0, 0, 0, 0.5, -1, 2, 0.3]).nobs == len(returns) + 10


@ONE_OF_EACH
@pytest.mark.parametrize("row", [0, 4])
def test_a_gap_is_flagged_and_a_missing_value_refused(name, row):
    case, late = CASES[name], pd.to_timedelta(60 * (np.arange(LENGTH - FITTED) >= row), "D")
    new = case.data[FITTED:].copy()
    with pytest.warns(cvol.DataWarning, match="is long after"):
        case.fit.extend(new.set_axis(new.index + late))
    new.iloc[row] = np.nan
    with pytest.raises(cvol.DataError, match=r"NaN|gaps"):
        case.fit.extend(new)


@WILD
@settings(max_examples=25)
@given(
    st.sampled_from(["garch", "ar-gjr-t", "targeted", "sv", "lmsv", "msgarch", "swarch", "toy"]),
    st.lists(st.floats(-12, 12), min_size=2, max_size=12, unique=True),
    st.integers(1, 11),
)
@pytest.mark.filterwarnings("ignore:The Kalman filter lags", "ignore:The new data are over")
def test_any_split_between_extend_and_updates_gives_the_same(name, returns, cut):
    fit = CASES[name].fit
    state = fit.extend(returns[:cut]).state()
    for value in returns[cut:]:
        state.update(value)
    whole = fit.extend(returns)
    assert_close(state.forecast(3).variance, whole.forecast(3).variance)
    assert_close(state.expected_shortfall(), whole.expected_shortfall())
