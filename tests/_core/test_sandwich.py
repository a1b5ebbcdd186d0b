"""The compiled sandwich and Newey-West sum against their formulas in NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cvol._base.sandwich import newey_west
from cvol._core.statistics.sandwich import sandwich


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 4), st.integers(2, 40), st.integers(0, 45))
def test_the_newey_west_sum_has_bartletts_weights(rows, nobs, lags):
    scores = np.random.default_rng(nobs).normal(2.0, size=(rows, nobs))
    centred = scores - scores.mean(axis=1, keepdims=True)
    distances = np.abs(np.arange(nobs) - np.arange(nobs)[:, None])
    weights = np.maximum(1 - distances / (lags + 1), 0)
    assert_allclose(newey_west(scores, lags), centred @ weights @ centred.T, atol=1e-11)


@pytest.mark.parametrize("has_meat", [False, True])
def test_the_sandwich_of_the_kept_rows_stands_at_their_parameters(has_meat):
    draws = np.random.default_rng(0).normal(size=(2, 3, 9)) * [[1e-30], [1.0], [1e30]]
    bread, meat = draws @ draws.transpose(0, 2, 1)
    bread[1] = bread[:, 1] = np.nan
    kept, expected = np.ix_([0, 2], [0, 2]), np.full((5, 5), np.nan)
    inverse = np.linalg.inv(bread[kept])
    expected[np.ix_([1, 4], [1, 4])] = inverse @ meat[kept] @ inverse if has_meat else inverse
    assert_allclose(sandwich(bread, meat if has_meat else None, [0, 2], [1, 2, 4], 5), expected)


@pytest.mark.parametrize(
    ("diagonal", "beside", "is_definite"),
    [
        (1, 1 - 2e-11, True),
        (1, 1 - 5e-12, False),
        (1, np.nan, False),
        (0, 0, False),
        (-1, 0, False),
    ],
)
def test_a_bread_that_is_hardly_definite_has_no_sandwich(diagonal, beside, is_definite):
    bread = 7.0 * np.array([[1, beside], [beside, diagonal]])
    assert (sandwich(bread, None, [0, 1], [0, 1], 2) is not None) == is_definite
