"""The tests of VaR and ES against published figures, SciPy and plain calculations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from cvol import risk
from tests.support import fresh, shared

LEVEL = 0.95


def record(nobs=1000, level=LEVEL, seed=1):
    """Normal returns with their true forecasts, as the arguments of `evaluate`."""
    rng = np.random.default_rng(seed)
    sigma = pd.Series(rng.lognormal(0, 0.3, nobs), index=pd.bdate_range("2001-01-01", periods=nobs))
    z, quantile = rng.standard_normal(nobs), stats.norm.ppf(level)
    return {
        "returns": sigma * z,
        "value_at_risk": sigma * quantile,
        "level": level,
        "expected_shortfall": sigma * stats.norm.pdf(quantile) / (1 - level),
        "volatility": sigma,
        "pit": pd.Series(stats.norm.cdf(z), index=sigma.index),
    }


GOOD = record()
RETURNS, VAR, _, ES, SIGMA, PIT = GOOD.values()
HITS = -RETURNS > VAR


def first(count, nobs):
    return np.arange(nobs) < count


def maximum(loglik, start):
    options = {"xatol": 1e-8, "fatol": 1e-10}
    return -optimize.minimize(
        lambda x: -loglik(*x), start, method="Nelder-Mead", options=options
    ).fun


@pytest.mark.parametrize(("tail", "level"), [("01", 0.99), ("05", 0.95)])
def test_rugarch_figures(tail, level):
    data = shared.table("sp500_var_backtest.csv")
    figures = shared.reference("rugarch")["backtest"][f"alpha_0.{tail}"]
    returns, var, es = data["return"], -data[f"var_{tail}"], -data[f"es_{tail}"]
    hits, coverage, spells = risk.hits(returns, var), figures["VaRTest"], figures["VaRDurTest"]
    table = risk.evaluate(returns, var, level)
    assert table.loc["violations", "statistic"] == coverage["actual.exceed"]
    assert f"{coverage['expected.exceed']}.0 expected" in table.loc["violations", "note"]
    for name, key in [("kupiec", "uc"), ("conditional_coverage", "cc")]:
        expected = coverage[f"{key}.LRstat"], coverage[f"{key}.LRp"]
        assert tuple(table.loc[name].iloc[:2]) == pytest.approx(expected, rel=1e-9)
    shortfall = risk.mcneil_frey(returns, var, es, method="asymptotic")
    assert shortfall.pvalue == pytest.approx(figures["ESTest"]["p.value"], rel=1e-9)
    test = risk.weibull_duration(hits, method="asymptotic")
    assert test.shape == pytest.approx(spells["b"], abs=1e-6)
    found = test.loglik, test.loglik - test.statistic / 2, test.pvalue
    assert found == pytest.approx((spells["uLL"], spells["rLL"], spells["LRp"]), rel=1e-9)


def test_kims_binomial_tests():
    values = shared.case("published", "var_binomial_tests")["values"]
    counts = zip(values["violations"], values["trials"], strict=True)
    found = [float(f"{risk.binomial(first(*pair), 0.95).pvalue:.4g}") for pair in counts]
    assert found == values["pvalue"]


@given(st.integers(1, 5000), st.floats(0, 1), st.sampled_from([0.5, 0.95, 0.99, 0.999]))
def test_counts_agree_with_scipy(nobs, share, level):
    count, rate = round(nobs * share**4), 1 - level
    hits, cells = first(count, nobs), ([count, nobs - count], [nobs * rate, nobs * level])
    exact = stats.binomtest(count, nobs, rate).pvalue
    assert risk.binomial(hits, level).pvalue == pytest.approx(exact, rel=1e-7, abs=1e-250)
    score = risk.binomial_score(hits, level)
    assert (score.statistic**2, score.pvalue) == pytest.approx(stats.chisquare(*cells), abs=1e-9)
    assert score.statistic * (count - nobs * rate) >= 0
    ratio = stats.binom.logpmf(count, nobs, count / nobs) - stats.binom.logpmf(count, nobs, rate)
    assert risk.kupiec(hits, level).statistic == pytest.approx(2 * ratio, abs=1e-7)
    upper = stats.binom.sf(count - 1, nobs, rate)
    assert risk.traffic_light(hits, level).pvalue == pytest.approx(upper)


@pytest.mark.parametrize(
    ("count", "expected"), [(0, -8000 * np.log(0.95)), (200, 0), (4000, -8000 * np.log(0.05))]
)
def test_kupiec_is_finite_on_a_long_record(count, expected):
    hits = first(count, 4000)
    assert risk.kupiec(hits, 0.95).statistic == pytest.approx(expected, abs=1e-9)
    assert np.isfinite(risk.conditional_coverage(hits, 0.95).statistic)


def test_basel_table():
    lights = [risk.traffic_light(first(count, 250), 0.99) for count in range(12)]
    assert [light.zone for light in lights] == 5 * ["green"] + 5 * ["yellow"] + 2 * ["red"]
    assert [light.plus_factor for light in lights] == 5 * [0] + [0.4, 0.5, 0.65, 0.75, 0.85, 1, 1]
    percent = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99]
    assert [round(100 * light.cumulative_probability, 2) for light in lights[:11]] == percent
    assert "yellow, plus factor 0.40" in repr(lights[5])
    assert risk.traffic_light(first(5, 251), 0.99).plus_factor is None
    assert risk.traffic_light(first(5, 250), 0.975).plus_factor is None
    assert risk.traffic_light(first(0, 3), 0.99).zone == "green"


def test_christoffersen_is_a_g_test_of_transitions():
    counts = pd.crosstab(HITS.to_numpy()[:-1], HITS.to_numpy()[1:])
    expected = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    test, joint = risk.independence(HITS), risk.conditional_coverage(HITS, LEVEL)
    assert (test.statistic, test.pvalue) == pytest.approx(expected[:2])
    assert joint.part("Independence") == test
    total = test.statistic + risk.kupiec(HITS, LEVEL).statistic
    assert joint.pvalue == pytest.approx(stats.chi2.sf(total, 2))


@given(st.lists(st.booleans(), min_size=14, max_size=80), st.integers(0, 5), st.booleans())
def test_dynamic_quantile_is_a_regression(hits, lags, varies):
    nobs, centred = len(hits), np.array(hits) - 0.05
    var = VAR.to_numpy()[:nobs] if varies else np.full(nobs, 0.1)
    past = [centred[lags - lag : nobs - lag] for lag in range(1, lags + 1)]
    design = np.column_stack([np.ones(nobs - lags), var[lags:], *past])
    slopes, _, rank, _ = np.linalg.lstsq(design, centred[lags:], rcond=1e-10)
    test = risk.dynamic_quantile(hits, 0.95, value_at_risk=var, lags=lags, method="asymptotic")
    assert test.statistic == pytest.approx(np.sum((design @ slopes) ** 2) / 0.0475, abs=1e-8)
    assert test.df == rank


@pytest.mark.parametrize("ends", [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_duration_is_a_censored_weibull_fit(ends):
    hits = HITS.to_numpy().copy()
    hits[[0, -1]] = ends
    places = np.flatnonzero(hits)
    censored = [] if ends[0] else [places[0] + 1]
    censored += [] if ends[1] else [len(hits) - 1 - places[-1]]

    def loglik(scale, shape=1.0):
        complete = stats.weibull_min.logpdf(np.diff(places), shape, scale=scale)
        return complete.sum() + stats.weibull_min.logsf(censored, shape, scale=scale).sum()

    test, best = risk.weibull_duration(hits, method="asymptotic"), maximum(loglik, [20, 1])
    assert test.loglik == pytest.approx(best)
    assert test.statistic == pytest.approx(2 * (best - maximum(loglik, [20])), abs=1e-7)


def test_duration_rejects_even_spacing_and_a_single_burst():
    even = risk.weibull_duration(np.arange(1000) % 20 == 7)
    burst = risk.weibull_duration(first(20, 1000))
    assert (even.shape, even.pvalue, burst.pvalue) == (10, 0.001, 0.001)
    assert burst.shape < 0.5
    assert "Shape: 10" in repr(even)


def test_shortfall_statistics():
    expected = stats.ttest_1samp(((-RETURNS - ES) / SIGMA)[HITS], 0).statistic
    test = risk.mcneil_frey(RETURNS, VAR, ES, volatility=SIGMA, method="asymptotic")
    assert (test.statistic, test.pvalue) == pytest.approx((expected, stats.norm.sf(expected)))
    ratios = (RETURNS / ES)[HITS]
    z1, z2 = (risk.acerbi_szekely(RETURNS, VAR, ES, LEVEL, form=form) for form in ("z1", "z2"))
    assert (z1.statistic, z2.statistic) == pytest.approx((ratios.mean() + 1, ratios.sum() / 50 + 1))


def test_z2_is_binomial_when_every_violation_equals_the_shortfall():
    ones = np.ones(500)
    test = risk.acerbi_szekely(-2.0 * first(30, 500), ones, 2 * ones, 0.95, draws=20_000)
    assert test.pvalue == pytest.approx(stats.binom.sf(29, 500, 0.05), abs=0.01)
    calm = risk.acerbi_szekely(0 * ones, ones, 2 * ones, 0.95)
    assert (calm.statistic, calm.pvalue) == (1, 1)


def test_berkowitz_is_an_exact_autoregression():
    z = stats.norm.ppf(PIT)

    def loglik(mean, sd, rho):
        rest = stats.norm.logpdf(z[1:], mean + rho * (z[:-1] - mean), sd).sum()
        return rest + stats.norm.logpdf(z[0], mean, sd / np.sqrt(1 - rho**2))

    test, ratio = risk.berkowitz(PIT), 2 * (maximum(loglik, [0.1, 1, 0.1]) - loglik(0, 1, 0))
    assert (test.statistic, test.pvalue) == pytest.approx((ratio, stats.chi2.sf(ratio, 3)))


@pytest.mark.parametrize("power", [0.5, 1, 3])
def test_berkowitz_tail_is_a_censored_normal_fit(power):
    z, cutoff = stats.norm.ppf(PIT**power), stats.norm.ppf(0.05)

    def loglik(mean, sd):
        above = np.sum(z >= cutoff) * stats.norm.logsf(cutoff, mean, sd)
        return above + stats.norm.logpdf(z[z < cutoff], mean, sd).sum()

    test = risk.berkowitz(PIT**power, tail_level=0.95)
    ratio = 2 * (maximum(loglik, [0.1, 1]) - loglik(0, 1))
    assert (test.statistic, test.df) == pytest.approx((ratio, 2))


def test_an_empty_tail_has_its_own_probability():
    assert risk.berkowitz(np.ones(100), tail_level=0.99).pvalue == pytest.approx(0.99**100)


def test_sizes_and_losses_on_three_periods():
    returns, var, es = pd.Series([1.0, -2, -5], index=[7, 8, 9]), [2, 2, 2], [4, 4, 4]
    assert risk.hits(returns, var).to_dict() == {7: False, 8: False, 9: True}
    sizes = {"loss": 5, "value_at_risk": 2, "excess": 3, "ratio": 2.5}
    assert risk.violation_sizes(returns, var).to_dict("index") == {9: sizes}
    assert risk.quantile_loss(returns, var, 0.9).to_dict() == pytest.approx({7: 0.3, 8: 0, 9: 2.7})
    assert risk.lopez_loss(returns, var).to_dict() == {7: 0, 8: 0, 9: 10}
    joint = risk.fissler_ziegel_loss(returns, var, es, 0.9) - np.log(4)
    assert joint.to_dict() == pytest.approx({7: -0.5, 8: -0.5, 9: 7})


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_truth_has_the_lowest_loss(factor):
    returns = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    var, es = (np.full(20_000, (values / SIGMA).iloc[0]) for values in (VAR, ES))
    quantile = [risk.quantile_loss(returns, v, LEVEL).mean() for v in (var, factor * var)]
    pairs = (var, es), (factor * var, es), (var, factor * es)
    joint = [risk.fissler_ziegel_loss(returns, *pair, LEVEL).mean() for pair in pairs]
    assert quantile[0] < quantile[1]
    assert joint[0] < min(joint[1:])


def test_the_table_gathers_the_functions():
    table = risk.evaluate(**GOOD)
    names = "binomial", "binomial_score", "kupiec", "traffic_light", "conditional_coverage"
    tests = {name: getattr(risk, name)(HITS, LEVEL) for name in names} | {
        "independence": risk.independence(HITS),
        "dynamic_quantile": risk.dynamic_quantile(HITS, LEVEL, value_at_risk=VAR),
        "weibull_duration": risk.weibull_duration(HITS),
        "mcneil_frey": risk.mcneil_frey(RETURNS, VAR, ES, volatility=SIGMA),
        "acerbi_szekely_z1": risk.acerbi_szekely(RETURNS, VAR, ES, LEVEL, form="z1"),
        "acerbi_szekely_z2": risk.acerbi_szekely(RETURNS, VAR, ES, LEVEL),
        "berkowitz": risk.berkowitz(PIT),
        "berkowitz_tail": risk.berkowitz(PIT, tail_level=LEVEL),
    }
    assert table["pvalue"].dropna().to_dict() == {name: t.pvalue for name, t in tests.items()}
    figures = {name: test.statistic for name, test in tests.items()} | {
        "violations": HITS.sum(),
        "violation_size": (-RETURNS / VAR)[HITS].mean(),
        "quantile_loss": risk.quantile_loss(RETURNS, VAR, LEVEL).mean(),
        "lopez_loss": risk.lopez_loss(RETURNS, VAR).mean(),
        "fissler_ziegel_loss": risk.fissler_ziegel_loss(RETURNS, VAR, ES, LEVEL).mean(),
    }
    assert table["statistic"].to_dict() == figures
    assert (table.index.name, table.index[0]) == ("test", "violations")
    assert max(map(len, table.to_string().splitlines())) <= 100


def test_the_seed_moves_only_simulated_pvalues():
    moved = risk.evaluate(**GOOD, seed=1).compare(risk.evaluate(**GOOD))
    assert set(moved.columns.get_level_values(0)) == {"pvalue"}
    assert len(moved) <= 5


@pytest.mark.parametrize("unit", [1e-100, 0.01, 1e9])
def test_units_do_not_matter(unit):
    scaled = {name: x if name in ("level", "pit") else unit * x for name, x in GOOD.items()}
    table, expected = risk.evaluate(**scaled), risk.evaluate(**GOOD)
    table.loc["quantile_loss", "statistic"] /= unit
    table.loc["fissler_ziegel_loss", "statistic"] -= np.log(unit)
    pd.testing.assert_frame_equal(table.drop("lopez_loss"), expected.drop("lopez_loss"))


@given(st.lists(st.sampled_from([-3.0, -1.5, -1.0, 0.0, 2.0]), min_size=1, max_size=40))
def test_any_record_gives_a_table(values):
    ones = np.ones(len(values))
    table = risk.evaluate(
        values, ones, 0.9, expected_shortfall=2 * ones, pit=stats.norm.cdf(values)
    )
    assert table["pvalue"].dropna().between(0, 1).all()
    assert np.isfinite(table["statistic"].dropna()).all()
    assert table.loc[["binomial", "kupiec", "acerbi_szekely_z2"], "pvalue"].notna().all()


def test_names_load_on_first_use():
    code = (
        "import sys, cvol.risk as risk; assert set(risk.__all__) <= set(dir(risk));"
        "print([name for name in ('scipy', 'cvol.diagnostics') if name in sys.modules])"
    )
    assert fresh.output_of(code) == "[]\n"
    assert [getattr(risk, name).__name__ for name in risk.__all__] == risk.__all__
    assert not hasattr(risk, "kupiek")
