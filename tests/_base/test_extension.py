"""How `extend` matches regressors to the new periods, and which warnings it keeps."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.cases import euro_returns
from tests.support.wild import WILD

PANEL = euro_returns().iloc[2200:2610]
Y, X = PANEL["USD"], PANEL[["JPY", "GBP"]]
FIT = cvol.Model().fit(Y[:400], x_mean=X[:400])
EXPECTED = FIT.extend(Y[400:], x_mean=X[400:]).residuals


@pytest.mark.parametrize(
    "given", [X, X[["GBP", "JPY"]], dict(X.items()), X[400:].to_numpy()], ids=range(4)
)
def test_regressors_are_matched_by_date_and_name_or_else_by_position(given):
    assert FIT.extend(Y[400:], x_mean=given).residuals.equals(EXPECTED)


def test_one_row_of_a_table_and_a_trailing_nan():
    for row in (X.iloc[400], X.iloc[400].to_numpy()):
        assert FIT.extend(Y[400:401], x_mean=row).residuals.iloc[-1] == EXPECTED.iloc[400]
    ragged = np.append(Y[400:409], np.nan)
    assert FIT.extend(ragged, x_mean=X[400:].to_numpy()).residuals.iloc[-1] == EXPECTED.iloc[408]


@pytest.mark.parametrize("given", [X[:10], dict(X[:10].items())], ids=["frame", "dict"])
def test_regressors_of_other_dates_are_refused(given):
    with pytest.raises(cvol.DataError, match="has no row for"):
        FIT.extend(Y[400:], x_mean=given)


@pytest.mark.parametrize(
    ("model", "data", "change", "message"),
    [
        (cvol.Model(), Y, lambda x: x / 100, "times smaller"),
        (cvol.Model(), Y, lambda x: x.shift(30, freq="D"), "is long after"),
        (cvol.HAR(), Y**2, lambda x: x[:2] * 1e6, "times the largest"),
        (cvol.HAR(), (Y / 100) ** 2, np.sqrt, "times larger"),
        (cvol.HAR(), Y**2, lambda x: x - x.mean(), "is negative"),
        (cvol.multivariate.CCC(), X, lambda x: x.assign(GBP=0.1), "GBP: .*stale run"),
    ],
)
def test_a_warning_about_the_new_data_stays_with_the_result(model, data, change, message):
    with pytest.warns(cvol.DataWarning, match=message):
        extended = model.fit(data[:400]).extend(change(data[400:]))
    assert pd.Series(extended.warnings).str.contains(message).sum() == 1


@WILD
@pytest.mark.parametrize(
    ("model", "data"), [(cvol.Model(), Y), (cvol.SWARCH(), Y), (cvol.multivariate.CCC(), X)]
)
def test_percent_for_fractions_is_flagged_though_the_filter_adapts_to_it(model, data):
    fit = model.fit(data[:400] / 100)
    new = np.multiply.outer([0.1, 0.3, 0.9, 2.0], data.to_numpy().std(axis=0))
    with pytest.warns(cvol.DataWarning, match="over 40 times the volatility"):
        fit.extend(new)
