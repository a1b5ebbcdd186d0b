"""Each distribution's functions against SciPy's densities and adaptive quadrature."""

import math

import numpy as np
import pytest
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from tests.support import plain
from tests.support.cases import DISTRIBUTIONS

SHAPES = [
    *DISTRIBUTIONS.items(),
    ("t", {"nu": 3.0}),
    ("ged", {"nu": 0.7}),
    ("ged", {"nu": 2.0}),
    ("ged", {"nu": 5.0}),
    ("skewt", {"nu": 3.5, "skew": 2.5}),
    ("sged", {"nu": 0.9, "skew": 0.6}),
    ("jsu", {"nu": 1.0, "skew": 1.5}),
    ("gt", {"nu": 3.0, "shape": 6.0}),
    ("gt", {"nu": 60.0, "shape": 0.8}),
    ("gram-charlier", {"skew": 1.0, "kurt": 2.5}),
    ("gram-charlier", {"skew": 0.0, "kurt": 3.9}),
]
each_shape = pytest.mark.parametrize(("name", "params"), SHAPES, ids=str)


def both(name, params):
    return cvol.Model(dist=name).dist, plain.distribution(name, params)


@each_shape
def test_density_and_cdf(name, params):
    distribution, expected = both(name, params)
    z = np.linspace(-6, 6, 601)
    assert_allclose(distribution.logpdf(z, **params), expected.logpdf(z), rtol=1e-10)
    assert_allclose([expected.expect(lambda z, k=k: z**k) for k in range(3)], [1, 0, 1], atol=1e-9)
    for edge in (-3.0, -0.1, 0.4, 2.0):
        assert distribution.cdf(edge, **params) == pytest.approx(
            expected.expect(np.ones_like, high=edge)
        )
        assert distribution.pdf(edge, **params) == pytest.approx(math.exp(expected.logpdf(edge)))


@given(st.sampled_from(SHAPES), st.floats(1e-9, 1 - 1e-9))
def test_quantile_inverts_the_cdf(shape, probability):
    distribution, params = cvol.Model(dist=shape[0]).dist, shape[1]
    z = distribution.quantile(probability, **params)
    assert distribution.cdf(z, **params) == pytest.approx(probability, rel=1e-6)


@each_shape
@pytest.mark.parametrize("level", [0.5, 0.99])
def test_expected_shortfall(name, params, level):
    distribution, expected = both(name, params)
    low, high = distribution.quantile([1 - level, level], **params)
    long, short = (
        distribution.expected_shortfall(level, side=side, **params) for side in ("long", "short")
    )
    assert long == pytest.approx(expected.expect(np.negative, high=low) / (1 - level))
    assert short == pytest.approx(expected.expect(np.positive, low=high) / (1 - level))


@each_shape
@pytest.mark.parametrize("power", [0, 0.6, 1, 2, 2.4])
def test_partial_moments(name, params, power):
    distribution, expected = both(name, params)
    for side, limits in (("lower", {"high": 0}), ("upper", {"low": 0})):
        moment = expected.expect(lambda z: np.abs(z) ** power, **limits)
        assert distribution.partial_moment(power, side=side, **params) == pytest.approx(
            moment, rel=1e-7
        )


@each_shape
def test_exponential_moments(name, params):
    distribution, expected = both(name, params)
    found = distribution.exponential_moment(0.3, -0.1, **params)
    if name in ("normal", "gram-charlier") or ("ged" in name and params["nu"] > 1):
        assert found == pytest.approx(expected.expect(lambda z: np.exp(0.3 * abs(z) - 0.1 * z)))
    else:
        assert found == math.inf
    damped = expected.expect(lambda z: np.exp(-0.3 * abs(z) + 0.1 * z))
    assert distribution.exponential_moment(-0.3, 0.1, **params) == pytest.approx(damped)


def test_moments_at_the_edge_of_existence():
    assert cvol.GED().exponential_moment(1, nu=1) == pytest.approx(2**0.5 / (2**0.5 - 1))
    assert cvol.GED().exponential_moment(1.5, nu=1) == math.inf
    assert cvol.StudentT().partial_moment(4, nu=4) == math.inf
    assert cvol.SkewT().partial_moment(4, nu=3.9, skew=0.9) == math.inf


@each_shape
@pytest.mark.study
def test_draws_follow_the_distribution_and_are_independent(name, params):
    distribution, _ = both(name, params)
    z = distribution.sample(300_000, seed=0, **params)
    uniform = distribution.cdf(z, **params)
    assert stats.kstest(uniform, "uniform").pvalue > 0.001
    for x in (uniform, np.abs(uniform - 0.5)):
        assert max(abs(np.corrcoef(x[lag:], x[:-lag])[0, 1]) for lag in (1, 2, 256)) < 0.008
    assert (distribution.sample(10, seed=0, **params) == z[:10]).all()


def test_skewed_t_is_hansens_in_other_terms():
    probabilities = np.array([0.01, 0.3, 0.9])
    expected = SkewStudent().ppf(probabilities, [6, (0.8**2 - 1) / (0.8**2 + 1)])
    assert_allclose(cvol.SkewT().quantile(probabilities, nu=6, skew=0.8), expected)


@each_shape
def test_ends_of_the_line(name, params):
    distribution, _ = both(name, params)
    assert list(distribution.quantile([0, 1], **params)) == [-math.inf, math.inf]
    assert list(distribution.cdf([-math.inf, math.inf], **params)) == [0, 1]
    assert_allclose(distribution.pdf([[-math.inf, math.nan]], **params), [[0, math.nan]])


def test_bad_requests_are_refused():
    with pytest.raises(cvol.ModelError, match="takes nu and skew by name, but was given nu"):
        cvol.SkewT().pdf(0, nu=5)
    with pytest.raises(cvol.ModelError, match="nu > 2"):
        cvol.StudentT().cdf(0, nu=2)
    with pytest.raises(cvol.DataError, match="between 0 and 1"):
        cvol.Normal().quantile(5)
