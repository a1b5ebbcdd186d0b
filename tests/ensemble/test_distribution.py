"""The distribution of an ensemble's shocks: its functions against each other and its kernel."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import cvol
from cvol._base.sampling import _quantiles
from cvol._core.risk.shocks import WIDEST_SCORE
from cvol.ensemble._members import DISTRIBUTION
from tests.support.cases import euro_returns, quiet_fit
from tests.support.plain_ensemble import average


def shape_of(returns):
    return quiet_fit(cvol.Ensemble(["ewma"]), returns).params[list(DISTRIBUTION._names())].to_dict()


@pytest.fixture(scope="module", params=["JPY", "CHF"])
def shape(request):
    return shape_of(euro_returns()[request.param].iloc[3500:4500])


def test_it_has_mean_0_and_variance_1(shape):
    assert average(lambda p: DISTRIBUTION.quantile(p, **shape)) == pytest.approx(0, abs=1e-8)
    assert average(lambda p: DISTRIBUTION.quantile(p, **shape) ** 2) == pytest.approx(1, rel=1e-5)


def test_the_density_integrates_to_the_distribution_function(shape):
    kinks = [shape[name] for name in ("lower_threshold", "median", "upper_threshold")]
    ends = sorted([-np.inf, -3, -0.5, 0.7, 4, *kinks])
    pieces = [
        integrate.quad(lambda z: DISTRIBUTION.pdf(z, **shape), a, b)[0]
        for a, b in itertools.pairwise(ends)
    ]
    np.testing.assert_allclose(np.cumsum(pieces), DISTRIBUTION.cdf(ends[1:], **shape), rtol=1e-7)


@pytest.mark.parametrize("level", [0.5, 0.7, 0.9, 0.975, 0.9999])
def test_the_shortfall_is_the_mean_of_the_quantiles_beyond(shape, level):
    for side, sign, ends in (("long", -1, (0, 1 - level)), ("short", 1, (level, 1))):
        expected = sign * average(lambda p: DISTRIBUTION.quantile(p, **shape), *ends) / (1 - level)
        found = DISTRIBUTION.expected_shortfall(level, side=side, **shape)
        assert found == pytest.approx(expected, rel=1e-5)


def test_a_partial_mean_above_the_median(shape):
    edge = np.array(DISTRIBUTION._lower_quantile(np.array(0.95), shape))
    expected = average(lambda p: DISTRIBUTION.quantile(p, **shape), 0, 0.95)
    assert DISTRIBUTION._lower_part(edge, shape) == pytest.approx(expected, rel=1e-6)


def test_draws_follow_it(shape):
    draws = DISTRIBUTION.sample(200_000, seed=1, **shape)
    assert stats.kstest(draws, lambda z: DISTRIBUTION.cdf(z, **shape)).pvalue > 0.01
    for probability in (0.001, 0.999):
        below = np.mean(draws < DISTRIBUTION.quantile(probability, **shape))
        assert below == pytest.approx(probability, abs=3e-4)


def test_weighted_paths_take_nearly_its_own_quantiles(shape):
    table = _quantiles(DISTRIBUTION, tuple(shape.values()))
    scores = WIDEST_SCORE * (2 * (np.arange(len(table)) + 0.5) / len(table) - 1)
    often = np.abs(scores) < 4.5
    exact = DISTRIBUTION.quantile(stats.norm.cdf(scores[often]), **shape)
    in_tail = np.abs(scores[often]) > 2  # away from the steps of the density
    np.testing.assert_allclose(table[often][in_tail], exact[in_tail], rtol=2e-3)
    np.testing.assert_allclose(table[often], exact, rtol=2e-3, atol=0.01)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(50, 600), st.floats(0, 0.95), st.floats(1, 30))
def test_any_residuals_give_a_distribution(seed, nobs, zeros, nu):
    random = np.random.default_rng(seed)
    returns = random.standard_t(nu, nobs) * (random.uniform(size=nobs) > zeros)
    returns[:2] = 1, -1
    shape, probabilities = shape_of(returns), np.linspace(0.001, 0.999, 41)
    z = DISTRIBUTION.quantile(probabilities, **shape)
    assert (np.diff(z) > 0).all()
    np.testing.assert_allclose(DISTRIBUTION.cdf(z, **shape), probabilities, rtol=1e-9)
