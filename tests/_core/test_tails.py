"""The kernels of tails against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import cvol
from cvol._base.origin import Simulation
from cvol._base.sampling import WHOLE, aims_for, designs
from cvol._core.risk.shocks import WIDEST_SCORE, ShockTable, quantile_table
from cvol._core.risk.source import PathSource
from cvol._core.risk.tails import empirical_tail, pareto_tail
from cvol._core.risk.weighted import WeightedPaths
from tests.support.cases import DISTRIBUTIONS, yen

WITH_TIES = st.lists(st.integers(-8, 8).map(float), min_size=1, max_size=60)


@given(WITH_TIES, st.sampled_from([0.5, 0.75, 0.875, 0.96875]), st.booleans())
def test_a_quantile_and_the_mean_beyond_it_are_numpy_s(values, level, upper):
    sign = 1 if upper else -1
    losses = sign * np.array(values)
    edge = np.quantile(losses, level)
    found = sign * np.array(empirical_tail(np.sort(values), level, upper))
    assert_allclose(found, [edge, losses[losses >= edge].mean()], atol=1e-12)


@given(st.integers(1, 12), WITH_TIES, st.integers(0, 20))
def test_a_window_stays_in_order_from_whenever_that_is_first_asked(size, values, first_asked):
    kernel = cvol.Model("zero", "ewma").fit(yen()).state(window=size)._kernel
    for number, value in enumerate(values):
        assert kernel.update_plain(value)
        if number >= first_asked:
            returns, residuals = kernel.recent_values()
            assert_array_equal(kernel.ascending(True), np.sort(returns))
            assert_array_equal(kernel.ascending(False), np.sort(residuals))
    assert_array_equal(kernel.recent_values()[0], np.append(yen(), values)[-size:])


@pytest.mark.parametrize("shape", [-0.3, -0.05, 0.0, 0.2, 0.7, 1.5])
@pytest.mark.parametrize("upper", [False, True])
def test_a_pareto_tail_is_at_least_as_likely_as_scipy_s(shape, upper):
    losses = np.sort(stats.genpareto.rvs(shape, size=3000, random_state=5))
    threshold, share, *own = pareto_tail(losses if upper else -losses[::-1], upper)
    assert (threshold, share) == (losses[-301], 0.1)
    excesses = losses[-300:] - threshold
    peer = stats.genpareto.fit(excesses, floc=0)[::2]
    logliks = [stats.genpareto.logpdf(excesses, c, 0, scale).sum() for c, scale in (own, peer)]
    assert logliks[0] >= logliks[1] - 1e-9
    assert_allclose(own, peer, atol=1e-3, rtol=1e-3)


def test_a_pareto_tail_that_is_exactly_exponential_or_bounded():
    # The likelihood's derivative is 0 at a shape of 0 if the mean square is twice the squared mean.
    steps = -np.log((np.arange(100) + 0.5) / 100)
    power = optimize.brentq(lambda p: np.mean(steps ** (2 * p)) - 2 * np.mean(steps**p) ** 2, 1, 2)
    excesses = steps**power
    *_, shape, scale = pareto_tail(np.sort(np.append(np.zeros(900), excesses)), True)
    assert (shape, scale) == pytest.approx((0, excesses.mean()), abs=1e-5)
    assert pareto_tail(np.linspace(0, 1, 1000), True)[2] == -0.5
    assert np.isnan(pareto_tail(np.minimum(np.arange(1000.0), 800), True)).all()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        *DISTRIBUTIONS.items(),
        ("t", {"nu": 2.05}),
        ("t", {"nu": 500}),
        ("ged", {"nu": 0.5}),
        ("ged", {"nu": 20}),
        ("skewt", {"nu": 2.5, "skew": 0.4}),
        ("sged", {"nu": 0.7, "skew": 2.0}),
    ],
    ids=str,
)
def test_the_table_of_a_distribution_holds_its_quantiles(name, params):
    dist = cvol.Model(dist=name).dist
    table = quantile_table(dist._prepared(params))
    scores = WIDEST_SCORE * ((2 * np.arange(len(table)) + 1) / len(table) - 1)
    is_met = np.abs(scores) < 5  # a hundred million draws seldom go beyond
    expected = dist.quantile(stats.norm.cdf(scores[is_met]), **params)
    assert_allclose(table[is_met], expected, rtol=3e-4, atol=2e-4)
    assert (np.diff(table) >= 0).all()


@pytest.mark.parametrize("level", [0.6, 0.95, 0.999])
def test_weighted_figures_are_those_of_their_own_sample(level):
    past, aims = np.sort(yen(1000).to_numpy()), aims_for(level, short=False)
    points = designs(Simulation(100_000, 1), 4, aims, False)
    for is_shortfall in (False, True):
        paths = WeightedPaths(PathSource(4), ShockTable(past), points, 100_000, -1.0, 0.0)
        found, _ = paths.tail(level, is_shortfall, 0.0, False)
        losses, weights = paths.sample()
        weights /= weights.sum() if aims == WHOLE else len(weights)
        order = np.argsort(-losses)
        edge = losses[order][np.argmax(np.cumsum(weights[order]) > 1 - level)]
        beyond = edge + weights @ np.maximum(losses - edge, 0) / (1 - level)
        assert found == pytest.approx(beyond if is_shortfall else edge, rel=1e-12)
