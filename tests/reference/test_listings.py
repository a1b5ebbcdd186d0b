"""Estimates against those that other programs and authors have published."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support import shared
from tests.support.cases import yen
from tests.support.shared import renamed

PRINT_ROUNDING = 5e-7  # rugarch prints six decimals


def fitted(file, name, *parts, **options):
    listing = shared.case(file, name)
    model = cvol.Model(*parts[:3], in_mean=parts[3] if len(parts) > 3 else None)
    fit = model.fit(shared.returns_of(listing), **options)
    assert fit.converged
    return fit, listing


def assert_within(found, expected, allowed):
    gap = (found[expected.index] - expected).abs()
    assert (gap <= allowed).all(), f"gaps of\n{gap}\nwhere\n{allowed}\nis allowed"


def assert_relative(found, expected, rtol):
    assert_allclose(found[expected.index], expected, rtol=rtol)


def test_fcp_benchmark():
    fit, listing = fitted("published", "fcp_garch11", init="presample")
    values = listing["values"]
    assert_relative(fit.params, renamed(values["params"]), 2e-5)
    for kind, key in (("hessian", "se_hessian"), ("opg", "se_opg"), ("robust", "se_qml")):
        assert_relative(fit.std_errors(kind), renamed(values[key]), 2e-5)


PUBLISHED_RUGARCH = {
    "sp500_ar3_garch11": ("arma(3,0)", "garch", "normal"),
    "sp500_garch11": ("constant", "garch", "normal"),
    "sp500_garch11_t": ("constant", "garch", "t"),
    "ibm_ar1_egarch11": ("arma(1,0)", "egarch", "normal"),
    "sp500_igarch11": ("constant", "igarch", "normal"),
    "sp500_garch11_in_mean": ("constant", "garch", "normal", "variance"),
    "ibm_gjr11_ged": ("constant", "gjr", "ged"),
}


@pytest.mark.parametrize(("name", "parts"), PUBLISHED_RUGARCH.items())
def test_published_rugarch_listing(name, parts):
    fit, listing = fitted("published", name, *parts)
    values, exact = listing["values"], listing["recomputed"]
    errors = renamed(values["se"], parts[1]).fillna(values["se"]["alpha1"])  # for IGARCH's beta
    assert fit.loglik == pytest.approx(values["loglik"], abs=0.002)
    assert_within(fit.params, renamed(values["params"], parts[1]), 0.01 * errors + PRINT_ROUNDING)
    for kind, key in (
        ("hessian", "se_accurate_hessian"),
        ("hac", "robust_se_accurate_hessian"),
        ("robust", "plain_sandwich_se"),
    ):
        # rugarch drops the Newey-West lags when a parameter is held, as IGARCH's beta is.
        found = fit.std_errors(kind, lags=0 if (kind, parts[1]) == ("hac", "igarch") else None)
        # Under the GED, the curvature in mu depends on the step by which it was measured.
        assert_relative(found, renamed(exact[key], parts[1]), 1e-2 if "ged" in parts else 2e-3)
    criteria = fit.information_criteria(True).rename({"aic": "akaike", "bic": "bayes"})
    assert_within(criteria, renamed(values["info_criteria"]), 6e-5)
    if "forecast" in values:
        forecast = fit.forecast(12)
        assert_allclose(forecast.mean, values["forecast"]["mean"], atol=1e-5)
        if "expected_variance" in exact:  # rugarch's own EGARCH forecast is exp(E ln h)
            assert_allclose(forecast.variance, exact["expected_variance"], rtol=1e-4)
        else:
            assert_allclose(forecast.volatility, values["forecast"]["sigma"], atol=1e-5)
    if "long_run_sigma" in values:
        assert fit.long_run_variance**0.5 == pytest.approx(values["long_run_sigma"], abs=5e-5)


RUGARCH_RUNS = {
    "sGARCH_norm": ("constant", "garch", "normal"),
    "gjrGARCH_norm": ("constant", "gjr", "normal"),
    "eGARCH_norm": ("constant", "egarch", "normal"),
    "sGARCH_std_unconstrained": ("constant", "garch", "t"),
    "gjrGARCH_std": ("constant", "gjr", "t"),
    "eGARCH_std": ("constant", "egarch", "t"),
    "sGARCH_norm_arma11": ("arma(1,1)", "garch", "normal"),
    "nikkei_gjrGARCH_std": ("constant", "gjr", "t"),
}


@pytest.mark.parametrize(("name", "parts"), RUGARCH_RUNS.items())
def test_rugarch_run(name, parts):
    fit, run = fitted("rugarch", name, *parts)
    params = renamed(run["params"], parts[1])
    errors = renamed(run["numpy_check"].get("se_accurate_hessian", run["se"]), parts[1])
    assert fit.loglik == pytest.approx(run["loglik"], abs=0.002)
    assert_within(fit.params, params, 0.01 * errors[params.index])
    assert fit.persistence == pytest.approx(run["persistence"], abs=1e-4)
    if not fit.at_bounds:
        assert_relative(fit.std_errors("hessian"), errors, 3e-3)
    same = fit.model.filter(shared.returns_of(run), params)
    assert same.loglik == pytest.approx(run["loglik"], abs=1e-6)
    assert_allclose(same.volatility.iloc[:3], run["sigma_first3"], rtol=1e-8)
    forecast = same.forecast(10)
    steps = 1 if parts[1] == "egarch" else 10  # after that rugarch gives exp(E ln h)
    assert_allclose(forecast.volatility.iloc[:steps], run["forecast"]["sigma"][:steps], rtol=1e-8)
    assert_allclose(forecast.mean, run["forecast"]["mean"], atol=1e-9)


# The parts, and how far cvol's likelihood at rugarch's parameters may be from rugarch's own
FAMILY_RUNS = {
    "iGARCH_norm": (("constant", "igarch", "normal"), 1e-6),
    "iGARCH_std": (("constant", "igarch", "t"), 1e-6),
    "apARCH_norm": (("constant", "aparch", "normal"), 1e-6),
    "apARCH_std": (("constant", "aparch", "t"), 1e-6),
    "nikkei_apARCH_std": (("constant", "aparch", "t"), 1e-6),
    "sGARCH_sstd": (("constant", "garch", "skewt"), 1e-6),
    "sGARCH_ged": (("constant", "garch", "ged"), 1e-6),
    "sGARCH_sged": (("constant", "garch", "sged"), 1e-6),
    "sGARCH_jsu": (("constant", "garch", "jsu"), 1e-6),
    "sGARCH_norm_in_mean_sigma": (("constant", "garch", "normal", "volatility"), 1e-6),
    "sGARCH_norm_in_mean_variance": (("constant", "garch", "normal", "variance"), 1e-6),
    # rugarch smooths TGARCH's |z|, and keeps one more lag in FIGARCH.
    "TGARCH_norm": (("constant", "tgarch", "normal"), 0.01),
    "TGARCH_std": (("constant", "tgarch", "t"), 0.01),
    "nikkei_TGARCH_norm": (("constant", "tgarch", "normal"), 0.01),
    "fiGARCH_norm": (("constant", "figarch", "normal"), 0.001),
    "fiGARCH_std": (("constant", "figarch", "t"), 0.001),
}


@pytest.mark.parametrize("name", FAMILY_RUNS)
def test_rugarch_run_of_the_wider_family(name):
    parts, slack = FAMILY_RUNS[name]
    fit, run = fitted("rugarch", name, *parts)
    params = renamed(run["params"], parts[1])
    same = fit.model.filter(shared.returns_of(run), params)
    assert same.loglik == pytest.approx(run["loglik"], abs=slack)
    assert fit.loglik == pytest.approx(run["loglik"], abs=0.01)
    assert_allclose(fit.params[params.index], params, rtol=5e-3, atol=2e-4)
    assert same.volatility.iloc[-1] == pytest.approx(run["sigma_last"], rel=slack)
    if "persistence" in run:
        assert same.persistence == pytest.approx(run["persistence"], abs=2e-6)
    # Beyond one step rugarch gives (E s^delta)^(1/delta), and the in-mean term at sqrt(E h).
    forecast, steps = same.forecast(10), 1 if parts[1] in ("aparch", "tgarch") else 10
    assert_allclose(forecast.volatility.iloc[:steps], run["forecast"]["sigma"][:steps], rtol=slack)
    steps = 1 if "volatility" in parts else 10
    assert_allclose(forecast.mean.iloc[:steps], run["forecast"]["mean"][:steps], atol=1e-8)


@pytest.mark.parametrize(
    ("name", "distribution"), [("csGARCH_norm", "normal"), ("csGARCH_std", "t")]
)
def test_rugarch_component_model_but_for_its_doubled_start(name, distribution):
    fit, run = fitted("rugarch", name, "constant", "cgarch", distribution)
    params = renamed(run["params"], "cgarch")
    same = fit.model.filter(shared.returns_of(run), params)
    assert 0 < fit.loglik - same.loglik < 1
    forecast = same.forecast(10)  # by the end the start is forgotten, and only the equations count
    assert forecast.volatility[1] == pytest.approx(run["forecast"]["sigma"][0], rel=1e-7)
    # rugarch's second step jumps up, though both components are falling to their means.
    assert forecast.volatility[2] < forecast.volatility[1] < run["forecast"]["sigma"][1]


def test_rugarch_variance_targeting():
    fit, run = fitted("rugarch", "sGARCH_norm_variance_targeting", variance_targeting=True)
    assert fit.loglik == pytest.approx(run["loglik"], abs=1e-4)
    assert_relative(fit.params, renamed(run["params"]), 1e-3)
    errors = renamed(run["numpy_check"]["se_accurate_hessian"])
    assert_relative(fit.std_errors("hessian"), errors, 1e-3)


def test_rugarch_variance_regressor():
    prices = shared.table("sp500_daily_ohlc.csv")
    x = ((100 * np.log(prices["high"] / prices["low"])) ** 2 / np.log(16)).rename("range")
    fit, run = fitted("rugarch", "sGARCH_norm_variance_regressor", x_variance=x.shift())
    assert fit.loglik == pytest.approx(run["loglik"], abs=1e-4)
    assert_allclose(fit.params, renamed(run["params"])[fit.params.index], atol=1e-4)
    forecast = fit.forecast(10, x_variance=x.iloc[-1])
    assert_allclose(forecast.volatility, run["forecast"]["sigma"], rtol=1e-4)


def test_laurent_benchmark():
    fit, listing = fitted("published", "laurent_aparch11", "constant", "aparch", init="presample")
    assert_relative(fit.params, renamed(listing["values"]["params"]), 2e-4)
    errors = renamed(listing["values"]["se_hessian"])
    assert_relative(fit.std_errors("hessian"), errors.drop("mu"), 1e-3)
    assert_relative(fit.std_errors("hessian"), errors, 3e-2)  # mu's depends on the step
    assert_relative(fit.std_errors("opg"), renamed(listing["recomputed"]["se_opg"]), 1e-4)


def test_rats_listings_with_a_summer_dummy():
    summer, rats = shared.table("ibm_sp500_monthly.csv")["summer"], {"init": 0, "hold_back": 3}
    fit, listing = fitted("published", "ibm_summer", "ar(1)", x_variance=summer, **rats)
    names = {"x_variance[summer]": "summer"}
    assert_relative(fit.params.rename(names), renamed(listing["values"]["params"]), 5e-3)
    assert_relative(fit.std_errors("opg").rename(names), renamed(listing["values"]["se_opg"]), 5e-4)
    assert fit.loglik == pytest.approx(listing["recomputed"]["loglik"], abs=1e-6)

    rats |= {"x_variance": (1 - summer).rename("gamma"), "fixed": {"omega": 0}}
    fit, listing = fitted("published", "ibm_summer_restricted", "ar(1)", **rats)
    found = fit.params.rename({"x_variance[gamma]": "gamma"})
    assert_within(found, renamed(listing["values"]["params"]), 6e-4)
    medians = [(x.iloc[-12:] ** 2).median() for x in (fit.residuals, fit.volatility)]
    assert_allclose(medians, list(listing["values"]["median_1999"].values()), atol=0.05)


def test_rats_listing_with_another_stock_in_the_variance():
    ibm = (shared.table("ibm_sp500_monthly.csv")["ibm"].shift(2, fill_value=0) - 1.24) ** 2
    options = {"x_variance": ibm, "init": 0, "hold_back": 3}
    name = "sp500_garch21_ibm_regressor"
    fit, listing = fitted("published", name, "constant", "garch([2],1)", **options)
    found = fit.params.rename({"x_variance[ibm]": "gamma"})
    assert_within(found, renamed(listing["values"]["params"]), 6e-4)
    assert_allclose(fit.volatility.iloc[-6:] ** 2, listing["values"]["variance_last6"], atol=0.005)


def test_moving_averages_with_a_constant_variance():
    fit, listing = fitted("published", "nyse_ma1", "ma(1)", "constant")
    errors = renamed(listing["values"]["se"])
    assert_within(fit.params, renamed(listing["values"]["params"]), 0.01 * errors)
    assert fit.loglik == pytest.approx(listing["values"]["loglik"], abs=0.01)
    fit, listing = fitted("published", "sp500_ma3", "ma([1,3])", "constant")
    found = fit.params.rename({"mu": "intercept"})
    assert_within(found, renamed(listing["values"]["params"]), 5e-4)
    assert found["omega"] ** 0.5 == pytest.approx(listing["values"]["sigma"], abs=5e-5)


def test_rugarch_stops_short_at_its_cap_on_persistence():
    fit, run = fitted("rugarch", "sGARCH_std", "constant", "garch", "t")
    capped = fit.model.filter(shared.returns_of(run), renamed(run["params"]))
    assert capped.loglik == pytest.approx(run["loglik"], abs=1e-6)
    assert capped.persistence == pytest.approx(0.999)
    assert fit.persistence > 0.999
    assert fit.loglik > run["loglik"]


@pytest.mark.parametrize(
    ("name", "variance", "distribution"),
    [
        ("intel_arch3", "arch(3)", "normal"),
        ("intel_arch1", "arch(1)", "normal"),
        ("intel_arch1_t", "arch(1)", "t"),
        ("intel_garch11", "garch", "normal"),
    ],
)
def test_fgarch_listing(name, variance, distribution):
    fit, listing = fitted("published", name, "constant", variance, distribution, init="presample")
    values = listing["values"]
    share = 0.25 if variance == "arch(3)" else 0.001  # with one lag the start-up rules coincide
    assert_within(fit.params, renamed(values["params"]), share * renamed(values["se"]))


@pytest.mark.parametrize(
    ("name", "variance"), [("nyse_ma1_arch5", "arch(5)"), ("nyse_ma1_garch11", "garch")]
)
def test_eviews_listing(name, variance):
    fit, listing = fitted("published", name, "arma(0,1)", variance, init="smoothed")
    errors = renamed(listing["values"]["se_opg"])
    assert_within(fit.params, renamed(listing["values"]["params"]), 0.25 * errors)
    # EViews also backcasts the residual before the sample, which cvol takes as 0.
    assert fit.loglik == pytest.approx(listing["values"]["loglik"], abs=0.02)
    assert_relative(fit.std_errors("opg"), errors, 2e-3)
    expected = renamed(listing["recomputed"]["se_bollerslev_wooldridge"])
    assert_relative(fit.std_errors("bw"), expected, 2e-3)


@pytest.mark.parametrize(
    ("name", "variance", "options"),
    [
        ("sp500_garch21", "garch(2,1)", {"hold_back": 3, "fixed": {"alpha1": 0}}),
        ("sp500_1962_1999_garch11", "garch", {"hold_back": 1}),
    ],
)
def test_rats_listing(name, variance, options):
    fit, listing = fitted("published", name, "constant", variance, init=0, **options)
    assert_within(fit.params, renamed(listing["values"]["params"]), 6e-4)
    if printed := listing["values"].get("variance_last6"):
        assert_allclose(fit.volatility.iloc[-6:] ** 2, printed, atol=0.005)
    assert fit.loglik == pytest.approx(listing["recomputed"]["loglik"], abs=1e-6)
    assert_relative(fit.std_errors("opg"), renamed(listing["recomputed"]["se_opg"]), 1e-4)


def test_published_egarch_benchmark():
    fit, listing = fitted("published", "dem_gbp_egarch11", "constant", "egarch", init="presample")
    values = listing["values"]
    errors = renamed(values["se"], "egarch")
    assert_within(fit.params, renamed(values["params"], "egarch"), 0.25 * errors)


def test_student_quantiles():
    listing = shared.case("published", "student_t_5pct_quantiles")["recomputed"]
    model = cvol.Model("zero", "arch(1)", "t")
    found = [-model.filter(yen(), [1.0, 0.0, nu]).value_at_risk(0.95) for nu in listing["df"]]
    assert_allclose(np.array(found), listing["scaled"], rtol=1e-9)
