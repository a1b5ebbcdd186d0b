"""The stationary bootstrap, SPA and the confidence set, against plain NumPy and arch."""

import tracemalloc
from itertools import count

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS, SPA, optimal_block_length
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cvol import evaluation
from cvol._core.statistics.bootstrap import StationaryBootstrap
from cvol._util.arguments import stream_key
from cvol.evaluation._resampling import politis_white
from tests.support import shared
from tests.support.forecasts import contest_losses, persistent

LOSSES = contest_losses(2)
PEER_DRAWS = 2000


def plain_resamples(nobs, block_length, key, draws):
    """The rows that the compiled generator picks. It makes blocks 32 at a time."""

    def blocks():
        for step in count(1):
            bits = (key + step * 0x9E3779B97F4A7C15) % 2**64
            bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
            bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
            high, low = divmod(bits ^ bits >> 31, 2**32)
            uniform = ((low ^ 2**31) + 0.5) / 2**32
            length = 1 if block_length == 1 else geometric(uniform, 1 / block_length)
            yield (high * nobs >> 32) + np.arange(length)

    source = blocks()
    for _ in range(draws):
        rows = []
        while len(rows) < nobs:
            rows += [row % nobs for _ in range(32) for row in next(source)]
        yield rows[:nobs]


def geometric(uniform, chance):
    return 1 + int(np.log(uniform) / np.log1p(-chance))


def plain_variances(values, block_length):
    """Politis and Romano's variance of a resampled mean."""
    nobs, stay, centered = len(values), 1 - 1 / block_length, values - values.mean(axis=0)
    total = (centered**2).sum(axis=0)
    for lag in range(1, nobs):
        weight = (1 - lag / nobs) * stay**lag + lag / nobs * stay ** (nobs - lag)
        total += 2 * weight * (centered[lag:] * centered[:-lag]).sum(axis=0)
    return total / nobs**2


@given(st.integers(12, 90), st.integers(1, 19), st.floats(0, 1), st.integers(0, 2**64 - 1))
def test_the_kernel_equals_a_plain_bootstrap(nobs, columns, share, key):
    values = 5 + persistent(np.random.default_rng(key), (nobs, columns), 0.5, 1)
    length = 1 + share * (nobs / 2 - 1)
    bootstrap = StationaryBootstrap(values, length, key)
    assert_allclose(bootstrap.variances(), plain_variances(values, length), rtol=1e-9)
    means, variances = bootstrap.draw(3, True)
    for draw, rows in enumerate(plain_resamples(nobs, length, key, 3)):
        assert_allclose(means[:, draw], values[rows].mean(axis=0) - values.mean(axis=0), atol=1e-12)
        assert_allclose(variances[:, draw], plain_variances(values[rows], length), rtol=1e-9)


@pytest.mark.parametrize("length", [1, 2.5, 30])
def test_the_draws_have_the_mean_and_variance_of_theory(length):
    values = persistent(np.random.default_rng(0), (200, 3), 0.7, 1)
    means, _ = StationaryBootstrap(values, length, 1).draw(40_000)
    expected = plain_variances(values, length)
    assert_allclose(means.mean(axis=1) / np.sqrt(expected), 0, atol=0.02)
    assert_allclose(means.var(axis=1), expected, rtol=0.03)


def test_memory_does_not_grow_with_draws_times_periods():
    losses = np.random.default_rng(0).random((5000, 3))
    tracemalloc.start()
    evaluation.spa(losses[:, 0], losses, studentize="resample", block_length=50, draws=2000)
    evaluation.model_confidence_set(losses, block_length=50, draws=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 2000 / 4


def test_the_block_length_is_archs_and_near_the_theory():
    rng = np.random.default_rng(0)
    values = np.column_stack([persistent(rng, 20_000, phi, 1) for phi in (0.3, 0.6, 0.9, -0.5)])
    ours = politis_white(values)
    assert_allclose(ours, optimal_block_length(values)["stationary"], rtol=0.02)
    assert ours[1] == pytest.approx(np.cbrt(20_000 * (1.2 / 0.64) ** 2), rel=0.2)
    white = rng.random((400, 3))
    assert evaluation.model_confidence_set(white, draws=99).block_length < 5
    assert evaluation.spa(white[:, 0], white, horizon=10, draws=99).block_length == 10


def assert_within_bootstrap_error(ours, theirs):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    error = np.sqrt(ours * (1 - ours) * (1 / PEER_DRAWS + 1 / 9999))
    assert (np.abs(ours - theirs) <= 3.5 * error + 1e-3).all(), (ours, theirs)


def real_losses():
    """QLIKE of exponential smoothers of SPY's realized variance."""
    rv = pd.read_csv(shared.path("data/realized/spy_realized_measures.csv"), index_col=0)["RV5"]
    weights = dict(zip("abcde", (0.5, 0.65, 0.35, 0.9, 0.1), strict=True))
    smoothed = {name: rv.ewm(alpha=a).mean().shift().iloc[-700:] for name, a in weights.items()}
    return evaluation.loss(rv.iloc[-700:], smoothed)


@pytest.fixture(params=["simulated", "real"])
def losses(request):
    return LOSSES if request.param == "simulated" else real_losses()


@pytest.mark.parametrize("studentize", ["resample", "none"])
@pytest.mark.study
def test_spa_agrees_with_arch(losses, studentize):
    own, others = losses["c"], losses.drop(columns="c")
    theirs = SPA(own, others, 10, PEER_DRAWS, studentize=studentize != "none", seed=0)
    theirs.compute()
    ours = evaluation.spa(own, others, studentize=studentize, block_length=10)
    assert 0.01 < ours.pvalue < 0.99
    assert_within_bootstrap_error([part.pvalue for part in ours.parts], theirs.pvalues)
    if studentize == "none":
        check = evaluation.reality_check(own, others, block_length=10)
        assert check.pvalue == ours.part("upper").pvalue
        assert check.statistic == pytest.approx(
            len(own) ** 0.5 * (own.mean() - others.mean().min())
        )


@pytest.mark.parametrize(("statistic", "method"), [("range", "R"), ("max", "max")])
def test_the_confidence_set_agrees_with_arch(losses, statistic, method):
    theirs = MCS(losses, 0.1, PEER_DRAWS, 10, method, seed=0)
    theirs.compute()
    ours = evaluation.model_confidence_set(losses, statistic=statistic, block_length=10)
    assert ours.pvalues.between(0.01, 0.99).any()
    assert_within_bootstrap_error(ours.pvalues, theirs.pvalues["Pvalue"][ours.pvalues.index])
    assert ours.included == list(ours.pvalues.index[ours.pvalues > 0.1])
    assert_allclose(ours.table["loss"], losses.mean()[ours.table.index])


def test_hansens_spa_on_the_same_resamples():
    noise = np.random.default_rng(0).normal(size=(500, 5))
    gaps = noise - noise.mean(axis=0) + [0.02, 0.07, -0.01, -0.04, -0.2]
    means, errors = gaps.mean(axis=0), np.sqrt(plain_variances(gaps, 8))
    drawn = np.array([gaps[r].mean(axis=0) for r in plain_resamples(500, 8, stream_key(3), 199)])
    is_close = means / errors >= -np.sqrt(2 * np.log(np.log(500)))
    centers = {"lower": np.maximum(means, 0), "consistent": means * is_close, "upper": means}
    test = evaluation.spa(np.zeros(500), -gaps, block_length=8, draws=199, seed=3)
    assert test.statistic == pytest.approx((means / errors).max())
    for name, center in centers.items():
        reached = ((drawn - center) / errors).max(axis=1) >= test.statistic
        assert test.part(name).pvalue == (reached.sum() + 1) / 200
    assert test.part("lower").pvalue < test.pvalue < test.part("upper").pvalue
    assert test.best == 1


@pytest.mark.parametrize("statistic", ["range", "max"])
@pytest.mark.parametrize("rounding", [0, 3e-16])
def test_identical_forecasts_share_their_fate(statistic, rounding):
    options = {"statistic": statistic, "draws": 499}
    alone = evaluation.model_confidence_set(LOSSES, **options).pvalues
    twins = (LOSSES * (1 + rounding)).add_suffix("2")
    doubled = evaluation.model_confidence_set(LOSSES.join(twins[["a2", "e2"]]), **options).pvalues
    assert doubled.to_dict() == {name: alone[name[0]] for name in doubled.index}
    pair = evaluation.model_confidence_set({"a": LOSSES["a"], "b": twins["a2"]}, **options)
    assert pair.included == ["a", "b"]
    assert list(evaluation.model_confidence_set(np.zeros((50, 3)), **options).pvalues) == [1] * 3


def test_a_copy_of_the_benchmark_has_no_effect():
    own = LOSSES["c"]
    assert evaluation.spa(own, LOSSES) == evaluation.spa(own, LOSSES.drop(columns="c"))
    alone = evaluation.spa(own, own)
    assert (alone.pvalue, alone.best) == (1, None)


def test_a_model_that_is_the_average_of_the_others():
    losses = LOSSES[["a", "d"]].assign(mix=LOSSES[["a", "d"]].mean(axis=1))
    found = evaluation.model_confidence_set(losses, statistic="max", block_length=5).pvalues
    pair = evaluation.model_confidence_set(losses[["a", "d"]], block_length=5).pvalues
    assert_allclose(found.sort_values(), [pair.min(), pair.min(), 1])


def test_a_wild_model_leaves_the_others_comparisons_intact():
    options = {"block_length": 5, "statistic": "range"}
    alone = evaluation.model_confidence_set(LOSSES, **options).pvalues
    wild = LOSSES.assign(wild=1e30 * (1 + np.random.default_rng(0).random(500)))
    assert_allclose(evaluation.model_confidence_set(wild, **options).pvalues[alone.index], alone)


@pytest.mark.parametrize("studentize", ["sample", "resample", "none"])
def test_a_difference_in_one_period_is_not_significant(studentize):
    other = LOSSES["a"].copy()
    other.iloc[7] -= 1
    assert evaluation.spa(LOSSES["a"], other, studentize=studentize, draws=999).pvalue > 0.05


def test_seeds():
    def pvalue(seed):
        return evaluation.spa(LOSSES["c"], LOSSES, seed=seed).pvalue

    assert pvalue(1) == pvalue(1) == pvalue(np.random.default_rng(1)) != pvalue(2)
