"""Standard errors and what follows from them, in every family, against their formulas."""

import numpy as np
import pytest
from scipy import stats

import cvol
from cvol._families import FAMILIES
from tests.common.cases import CASES, FITTED, assert_close, every

TOLERANCE = 1e-3  # of the numerical derivatives, in products of standard errors
Z95 = stats.norm.ppf(0.95)


def kinds(case):
    if case is CASES["joint-ewma"]:  # it estimates nothing
        return []
    return [kind for kind in case.can.std_errors if f"kind={kind!r}" not in case.exceptions]


def assert_same_covariance(fit, found, expected):
    free, errors = list(fit._estimated), np.sqrt(np.diag(expected))
    gaps = (found.loc[free, free].to_numpy() - expected) / np.outer(errors, errors)
    assert np.abs(gaps).max() < TOLERANCE
    assert found.drop(index=free).isna().all(axis=None)


def test_every_family_has_a_case(toy_family):
    models = [case.model for case in CASES.values()]
    lacking = [x.saved_as for x in FAMILIES if not any(isinstance(m, x.model) for m in models)]
    assert not lacking


@every(where=lambda case: case.terms)
def test_the_terms_sum_to_the_log_likelihood(case):
    terms = case.terms(case, case.fit)
    assert len(terms) == case.fit.nobs
    assert terms.sum() == pytest.approx(case.fit.loglik, rel=1e-10)


@every(each=kinds)
def test_each_kind_equals_its_formula(case, kind):
    found = case.fit.param_covariance(kind)
    assert_same_covariance(case.fit, found, case.covariance(case, kind))
    assert_close(case.fit.std_errors(kind), np.sqrt(np.diag(found)))


@every(where=lambda case: "hac" in kinds(case))
def test_hac_takes_its_lags(case):
    found = {lags: case.fit.param_covariance("hac", lags=lags) for lags in (0, 1, 25)}
    for lags, matrix in found.items():
        assert_same_covariance(case.fit, matrix, case.covariance(case, "hac", lags))
    assert np.nanmax(np.abs(np.diag(found[25]) / np.diag(found[0]) - 1)) > 20 * TOLERANCE


@every(where=kinds)
def test_the_first_kind_is_the_default(case):
    fit, first = case.fit, case.can.std_errors[0]
    assert fit.param_covariance().equals(fit.param_covariance(first))
    assert fit.std_errors().equals(fit.std_errors(first))
    assert fit.summary() == fit.summary(first)


@every(each=kinds)
def test_pvalues_intervals_and_wald(case, kind):
    fit, options = case.fit, {"kind": kind, "lags": 3 if kind == "hac" else None}
    matrix = fit.param_covariance(**options)
    theta, errors = fit.params[matrix.index], np.sqrt(np.diag(matrix))
    assert_close(fit.pvalues(**options), 2 * stats.norm.sf(np.abs(theta / errors)))
    intervals = fit.conf_int(0.9, **options)
    assert intervals.index.equals(matrix.index)
    if kind == "posterior":
        edges = np.where(np.isnan(errors), np.nan, fit.draws.quantile([0.05, 0.95]))
    else:
        edges = theta.to_numpy() + np.outer([-1, 1], errors) * Z95
    assert_close(intervals[["lower", "upper"]].T, edges)

    names = [fit._estimated[0], fit._estimated[-1]]
    weights, targets = np.array([[1, 0], [2, -0.5]]), np.array([0.01, -0.3])
    test = fit.wald({names[0]: 0.01, f"2 * {names[0]} - 0.5*{names[1]}": -0.3}, **options)
    gaps = weights @ theta[names] - targets
    statistic = gaps @ np.linalg.solve(weights @ matrix.loc[names, names] @ weights.T, gaps)
    assert_close([test.statistic, test.pvalue], [statistic, stats.chi2.sf(statistic, 2)], 1e-8)
    assert fit.wald(names[0], **options).pvalue == pytest.approx(fit.pvalues(**options)[names[0]])


@every()
def test_r_squared(case):
    transform = {"log": np.log, "sqrt": np.sqrt}.get(getattr(case.model, "transform", None))
    values = case.data.iloc[FITTED - case.fit.nobs : FITTED]
    values = transform(values) if transform else values
    unexplained = (case.fit.residuals**2).mean() / values.var(ddof=0)
    assert_close(1 - case.fit.r_squared, unexplained)


@every("returns", "series")
def test_covariance_is_that_of_the_estimates_for_one_series(case):
    assert case.fit.covariance().equals(case.fit.param_covariance())


@every("portfolio")
def test_covariance_is_that_of_the_next_returns_for_a_portfolio(case):
    found = case.fit.covariance()
    assert list(found.index) == list(found.columns) == list(case.data)
    assert_close(found, case.extended.covariance_history().loc[case.data.index[FITTED]])


def test_the_cross_terms_of_a_portfolio_are_too_large_to_pass_as_zeros():
    fit = CASES["dcc"].fit
    errors = fit.std_errors()
    correlations = fit.param_covariance() / np.outer(errors, errors)
    assert correlations.loc["mu[USD]", "mu[JPY]"] > 0.2
    assert correlations.loc[["alpha", "beta"]].filter(like="[").abs().max(axis=None) > 0.05


@every(where=lambda case: not case.inputs and not case.options and case.fit._estimated)
def test_parameters_that_were_given_are_not_tested_in_silence(case):
    given = case.model.filter(case.data.iloc[:FITTED], case.fit.params)
    with pytest.raises(cvol.ModelError, match="comes from a model's filter"):
        given.wald(case.fit._estimated[0])
    for figures in (given.pvalues, given.conf_int):
        with pytest.warns(cvol.ModelWarning, match="comes from a model's filter"):
            figures()
