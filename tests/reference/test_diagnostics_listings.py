"""Diagnostics against the figures that other programs and authors have published."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import cvol
from cvol import diagnostics
from cvol.diagnostics._null_distributions import bridge_tail
from tests.support import shared
from tests.support.shared import renamed

FGARCH, EVIEWS = {"init": "presample"}, {"init": "smoothed"}
# file, case, model, options of the fit, relative tolerance (wide where the start-up rules differ)
LISTINGS = [
    ("published", "sp500_ar3_garch11", cvol.Model("arma(3,0)"), {}, 1e-3),
    ("published", "sp500_garch11", cvol.Model(), {}, 1e-3),
    ("published", "sp500_garch11_t", cvol.Model(dist="t"), {}, 1e-3),
    ("published", "ibm_ar1_egarch11", cvol.Model("arma(1,0)", "egarch"), {}, 1e-3),
    ("published", "sp500_igarch11", cvol.Model(variance="igarch"), {}, 1e-3),
    ("published", "sp500_garch11_in_mean", cvol.Model(in_mean="variance"), {}, 1e-3),
    ("published", "ibm_gjr11_ged", cvol.Model(variance="gjr", dist="ged"), {}, 1e-3),
    ("published", "intel_arch1", cvol.Model(variance="arch(1)"), FGARCH, 1e-4),
    ("published", "intel_garch11", cvol.Model(), FGARCH, 1e-4),
    ("published", "intel_arch3", cvol.Model(variance="arch(3)"), FGARCH, 2e-2),
    ("published", "nyse_ma1_arch5", cvol.Model("arma(0,1)", "arch(5)"), EVIEWS, 1e-3),
    ("published", "nyse_ma1_garch11", cvol.Model("arma(0,1)"), EVIEWS, 1e-3),
    ("rugarch", "sGARCH_norm", cvol.Model(), {}, 1e-6),
    ("rugarch", "sGARCH_std", cvol.Model(dist="t"), {}, 1e-6),
    ("rugarch", "gjrGARCH_norm", cvol.Model(variance="gjr"), {}, 1e-6),
    ("rugarch", "gjrGARCH_std", cvol.Model(variance="gjr", dist="t"), {}, 1e-6),
    ("rugarch", "sGARCH_norm_arma11", cvol.Model("arma(1,1)"), {}, 1e-6),
]
ON_A_BOUND = {"sGARCH_std", "gjrGARCH_norm", "gjrGARCH_std"}
PRINT_ROUNDING = 6e-5


def assert_figures(found, printed, rtol):
    """`found` holds a (statistic, p-value) for each printed one."""
    statistics, pvalues = np.reshape(found, (-1, 2)).T
    if "stat" in printed:
        assert_allclose(statistics, printed["stat"], rtol=rtol, atol=min(rtol, PRINT_ROUNDING))
    if "pvalue" in printed:
        assert_allclose(pvalues, printed["pvalue"], rtol=20 * rtol, atol=min(rtol, PRINT_ROUNDING))


def figures(*tests):
    return [(test.statistic, test.pvalue) for test in tests]


def table_rows(table, block, printed):
    if block == "sign_bias":
        ends = (": sign", ": negative size", ": positive size", "")
        return table.loc[[f"Sign and size bias{end}" for end in ends]]
    if block == "pearson":
        return table.loc[[f"Adjusted Pearson, {bins} bins" for bins in printed["groups"]]]
    return table.loc[[f"{IN_THE_TABLE[block]}, lag {lag}" for lag in printed["lags"]]]


def ljung_boxes(x, printed):
    fitted = printed["fitdf"]
    return figures(*(diagnostics.ljung_box(x, lag, fitted_df=fitted) for lag in printed["lags"]))


IN_THE_TABLE = {
    "weighted_ljung_box": "Weighted Ljung-Box of z",
    "weighted_ljung_box_squared": "Weighted Ljung-Box of z^2",
    "weighted_arch_lm": "Weighted ARCH-LM",
    "sign_bias": None,
    "pearson": None,
}
ON_THE_SHOCKS = {
    "ljung_box": ljung_boxes,
    "ljung_box_squared": lambda z, printed: ljung_boxes(z**2, printed),
    "jarque_bera": lambda z, _: figures(diagnostics.jarque_bera(z)),
    "shapiro_wilk": lambda z, _: figures(diagnostics.shapiro_wilk(z)),
    "arch_lm_12": lambda z, _: figures(diagnostics.arch_lm(z, 12)),
}


def assert_arch_lm(x, printed, rtol):
    lags = printed["lags"]
    assert diagnostics.arch_lm(x, lags).statistic == pytest.approx(printed["lm"], rel=rtol)
    assert diagnostics.arch_lm(x, lags, form="f").statistic == pytest.approx(printed["f"], rel=rtol)


def assert_nyblom(fit, printed, rtol, on_a_bound):
    single = renamed(printed["individual"], str(fit.model.variance))
    test = diagnostics.nyblom(fit)
    found = [test.statistic, *(test.part(name).statistic for name in single.index)]
    if on_a_bound:  # rugarch leaves in the scores' mean, which is not zero there
        scores = np.column_stack([fit._scores()[name] for name in single.index])
        sums, outer = scores.cumsum(axis=0), scores.T @ scores
        joint = np.trace(np.linalg.solve(outer, sums.T @ sums)) / fit.nobs
        found = [joint, *(np.mean(sums**2, axis=0) / np.diag(outer))]
    assert_allclose(found, [printed["joint"], *single], rtol=max(rtol, 2e-3))


@pytest.mark.parametrize(
    ("file", "name", "model", "options", "rtol"), LISTINGS, ids=[case[1] for case in LISTINGS]
)
def test_listing(file, name, model, options, rtol):
    listing = shared.case(file, name)
    returns = shared.returns_of(listing)
    if file == "rugarch":  # counts in bins jump, so these run at rugarch's very parameters
        params = renamed(listing["params"], str(model.variance))
        fit, blocks = model.filter(returns, params, **options), listing["diagnostics"]
    else:
        fit, blocks = model.fit(returns, **options), listing["values"]
    table, compared = fit.diagnostics(), 0
    for block, printed in blocks.items():
        if block in IN_THE_TABLE:
            rows = table_rows(table, block, printed)
            assert_figures(rows[["statistic", "pvalue"]].to_numpy(), printed, rtol)
        elif block in ON_THE_SHOCKS:
            assert_figures(ON_THE_SHOCKS[block](fit.std_residuals, printed), printed, rtol)
        elif block == "nyblom":
            assert_nyblom(fit, printed, rtol, name in ON_A_BOUND)
        elif block == "arch_lm":
            assert_arch_lm(fit.std_residuals, printed, rtol)
        elif block == "durbin_watson":
            found = diagnostics.durbin_watson(fit.residuals).statistic
            assert found == pytest.approx(printed, rel=rtol)
        else:
            continue
        compared += 1
    assert compared


def test_arch_effects_in_intel():
    listing = shared.case("published", "intel_arch_effect_tests")
    y, values = shared.returns_of(listing), listing["values"]
    for x, block in ((y, "ljung_box"), ((y - y.mean()) ** 2, "ljung_box_squared")):
        assert_figures(ljung_boxes(x, values[block]), values[block], 3e-5)
    assert diagnostics.arch_lm(y, 12).statistic == pytest.approx(values["arch_lm"], abs=0.005)
    assert diagnostics.arch_lm(y, 12, form="f").statistic == pytest.approx(4.9637, abs=5e-5)
    assert diagnostics.arch_lm(y - y.mean(), 12).statistic == pytest.approx(52.2484, abs=5e-5)


def test_moments_of_ibm():
    listing = shared.case("published", "ibm_moments")
    found, values = diagnostics.describe(shared.returns_of(listing)), listing["values"]
    assert_allclose(found[["variance", "2.5%"]], [values["variance"], values["quantile_025"]], 1e-6)


def test_least_squares_residuals_of_the_nyse():
    listing = shared.case("published", "nyse_ma1")
    y, values = shared.returns_of(listing), listing["values"]
    mu, ma = values["params"]["mu"], values["params"]["ma1"]
    backcast = ma * lfilter([1], [1, ma], (y - mu).iloc[::-1])[-1]
    residuals = lfilter([1], [1, ma], np.r_[backcast, y - mu])[1:]
    assert_allclose(diagnostics.describe(y)[["mean", "std"]], [values["mean"], values["sd"]], 3e-6)
    found = diagnostics.durbin_watson(residuals).statistic
    assert found == pytest.approx(values["durbin_watson"], abs=1e-6)
    assert_arch_lm(residuals, values["arch_lm"], 2e-6)


def test_tabulated_critical_values_of_nyblom():
    # The printed table was simulated, so its levels are only near 10%, 5% and 1%.
    for listing in shared.reference("published")["cases"]:
        if printed := listing["values"].get("nyblom"):
            count = len(printed["individual"])
            found = [bridge_tail(x, count) for x in printed["joint_critical_10_5_1"]]
            assert_allclose(found, [0.1, 0.05, 0.01], rtol=0.3)
