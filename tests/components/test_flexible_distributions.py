"""The generalized t and Gram-Charlier distributions: special cases, and their regions' edges."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import HermiteE
from numpy.testing import assert_allclose
from scipy import optimize, stats

import cvol
from cvol.diagnostics import likelihood_ratio
from tests.support import plain
from tests.support.cases import DISTRIBUTIONS, differences, quiet_fit, yen

GT, GRAM_CHARLIER = cvol.GeneralizedT(), cvol.GramCharlier()
Z = np.linspace(-5, 5, 101)
both_laws = pytest.mark.parametrize("distribution", ["gt", "gram-charlier"])


def lowest_factor(skew, kurt):
    """The least value of the density over the normal one, wherever that has any mass."""
    series = HermiteE([1, 0, 0, skew / 6, kurt / 24]).trim(1e-100)
    turns = np.clip(series.deriv().roots().real, -40, 40)
    return series(np.append(turns, [-40, 40])).min()


def is_accepted(skew, kurt):
    try:
        GRAM_CHARLIER.pdf(0, skew=skew, kurt=kurt)
    except cvol.ModelError:
        return False
    return True


def test_special_cases():
    assert_allclose(GT.pdf(Z, nu=5, shape=2), stats.t(5, scale=0.6**0.5).pdf(Z))
    assert_allclose(GT.pdf(Z, nu=1e9, shape=1), stats.laplace(scale=0.5**0.5).pdf(Z), rtol=1e-6)
    assert_allclose(GRAM_CHARLIER.cdf(Z, skew=0, kurt=0), stats.norm.cdf(Z))
    for distribution, held, simple in [
        ("gt", {"shape": 2}, "t"),
        ("gram-charlier", {"skew": 0, "kurt": 0}, "normal"),
    ]:
        fit = cvol.Model(dist=distribution).fit(yen(2000), fixed=held)
        expected = cvol.Model(dist=simple).fit(yen(2000))
        assert fit.loglik == pytest.approx(expected.loglik, abs=1e-6)
        assert fit.expected_shortfall() == pytest.approx(expected.expected_shortfall(), rel=1e-4)


@pytest.mark.parametrize("nu", [2.05, 500])
@pytest.mark.parametrize("shape", [0.5, 20])
def test_generalized_t_at_the_corners_of_its_range(nu, shape):
    params, expected = (
        {"nu": nu, "shape": shape},
        plain.distribution("gt", {"nu": nu, "shape": shape}),
    )
    assert_allclose(GT.logpdf(Z, **params), expected.logpdf(Z), rtol=1e-9)
    shares = np.array([1e-15, 1e-4, 0.049, 0.051, 0.3, 0.4999])
    edges = GT.quantile(shares, **params)
    assert_allclose(GT.cdf(edges, **params), shares, rtol=1e-11)
    assert_allclose([expected.expect(np.ones_like, high=x) for x in edges[1:4]], shares[1:4], 1e-6)
    assert stats.kstest(GT.cdf(GT.sample(20_000, seed=0, **params), **params), "uniform")[1] > 0.01


@both_laws
def test_scores_are_the_derivatives_of_the_plain_density(distribution):
    names, theta = (
        list(DISTRIBUTIONS[distribution]),
        np.array(list(DISTRIBUTIONS[distribution].values())),
    )
    z = Z + 0.01

    def logpdf(x):
        return plain.Law(distribution, **dict(zip(names, x[1:], strict=True))).logpdf(z + x[0])

    rows = cvol.Model(dist=distribution).dist._prepared(DISTRIBUTIONS[distribution]).slopes(z)
    assert_allclose(rows[[1, 3, 4]], differences(logpdf, np.append(0, theta)), atol=1e-7)


def test_gram_charliers_parameters_are_its_moments():
    moments = [
        sum(
            sign**power * GRAM_CHARLIER.partial_moment(power, side=side, skew=-0.7, kurt=2.0)
            for sign, side in ((-1, "lower"), (1, "upper"))
        )
        for power in range(5)
    ]
    assert_allclose(moments, [1, 0, 1, -0.7, 5], atol=1e-13)


def test_gram_charlier_takes_only_densities_and_nearly_all_of_them():
    points = np.random.default_rng(0).uniform([-1.1, -0.1], [1.1, 4.1], (1500, 2))
    lowest = np.array([lowest_factor(*point) for point in points])
    accepted = np.array([is_accepted(*point) for point in points])
    assert lowest[accepted].min() >= 0.001
    assert accepted.sum() > 0.98 * (lowest >= 0).sum()


@given(st.floats(0, np.pi))
def test_gram_charlier_is_a_density_on_the_edge_of_its_region(angle):
    def point(reach):
        return reach * np.sin(angle), 2 + reach * np.cos(angle)

    reach = optimize.bisect(lambda x: is_accepted(*point(x)) - 0.5, 0, 3, xtol=1e-9)
    assert lowest_factor(*point(reach - 2e-9)) > 0.00099


@pytest.mark.parametrize(
    "shocks",
    [stats.uniform(-1, 2), stats.expon(-1), stats.t(2.2), stats.cauchy(), stats.gumbel_l()],
    ids=lambda distribution: distribution.dist.name,
)
@pytest.mark.parametrize("fixed", [None, {"skew": -1.0}, {"kurt": 0.0}, {"kurt": 3.99}], ids=str)
def test_the_search_ends_at_a_density_whatever_the_data(shocks, fixed, tmp_path):
    model = cvol.Model(variance="gjr", dist="gram-charlier")
    fit = quiet_fit(model, shocks.rvs(600, random_state=0), fixed=fixed)
    assert lowest_factor(fit.params["skew"], fit.params["kurt"]) > 0.00099
    cvol.save(fit, tmp_path / "fit.json")
    again = cvol.load(tmp_path / "fit.json")
    assert again.expected_shortfall() == fit.expected_shortfall() > fit.value_at_risk(0.975)


def test_an_estimate_on_the_edge_says_so():
    fit = cvol.Model(variance="constant", dist="gram-charlier").fit(
        stats.expon.rvs(size=2000, random_state=0) - 1
    )
    assert fit.converged
    assert "skew and kurt" in fit.at_bounds


@both_laws
def test_with_realized_garch(distribution, tmp_path):
    params = {"omega": 0.05, "alpha1": 0.4, "beta1": 0.55, "xi": -0.15, "phi": 1.0}
    params |= {"tau1": -0.1, "tau2": 0.05, "sigma_u": 0.5} | DISTRIBUTIONS[distribution]
    model = cvol.Model("zero", "realgarch", distribution)
    y, x = model.simulate(params, 8000, seed=0)[["return", "realized"]].to_numpy().T
    fit = model.fit(y, realized=x)
    assert fit.converged
    assert (abs(fit.params - list(params.values())) < 4 * fit.std_errors()).all()
    assert fit.forecast(5).method == "standardized residuals"
    test = cvol.backtest(model, y[:1003], realized=x[:1003], window=1000, refit_every=3)
    cvol.save(model.fit(y[:1000], realized=x[:1000]).state(), tmp_path / "state.json")
    state = cvol.load(tmp_path / "state.json")
    state.update(y[1000], realized=x[1000])
    assert state.value_at_risk(0.99) == pytest.approx(test.table["var_0.99"].iloc[1], rel=1e-4)


def test_likelihood_ratios_know_which_distributions_are_nested():
    def fit(distribution, **fixed):
        return cvol.Model(dist=distribution).fit(yen(2000), fixed=fixed or None)

    for small, large, df in [
        (fit("t"), fit("gt"), 1),
        (fit("ged"), fit("gt"), 1),
        (fit("t", nu=5), fit("gt", shape=2), 1),
        (fit("ged", nu=1.8), fit("gt", shape=1.8), 1),
        (fit("normal"), fit("gram-charlier"), 2),
        (fit("normal"), fit("gram-charlier", skew=0), 1),
    ]:
        expected = stats.chi2.sf(2 * (large.loglik - small.loglik), df)
        assert likelihood_ratio(small, large).pvalue == pytest.approx(expected)
    with pytest.raises(cvol.ModelError, match="only the second holds shape at 2"):
        likelihood_ratio(fit("ged", nu=1), fit("gt", shape=2))
    with pytest.raises(cvol.ModelError, match="t is not a special case of gram-charlier"):
        likelihood_ratio(fit("t"), fit("gram-charlier"))
