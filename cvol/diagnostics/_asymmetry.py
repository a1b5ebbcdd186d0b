"""Engle and Ng's tests of how the variance answers the sign and the size of a shock."""

from dataclasses import replace

import numpy as np

from cvol._base.hypothesis import HypothesisTest, chi_square, student
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, Returns
from cvol._util.inputs import place
from cvol._util.regression import centered, unit_columns
from cvol._util.sample import Sample
from cvol.diagnostics._inputs import check_varies, read_series, scaled, span, with_regressors
from cvol.diagnostics._regression import orthonormal
from cvol.diagnostics._shocks import is_mixture, shocks
from cvol.garch._setup import ON_KINK

_PARTS = {
    "sign": "the sign of a shock does not predict the next squared one",
    "negative size": "the size of a negative shock does not predict the next squared one",
    "positive size": "the size of a positive shock does not predict the next squared one",
}
_FEWEST_OBSERVATIONS = 10


def sign_bias(x: "ReturnsFit | Returns", *, volatility: "Returns | None" = None) -> HypothesisTest:
    """Test whether the last shock's sign and size predict what the variance model misses.

    One regression of ``z[t]^2`` on 1, N, ``N e[t-1]`` and ``(1 - N) e[t-1]``, where N is 1 if
    ``e[t-1] < 0``. The joint Wald statistic of the slopes is chi-square with 3 degrees of freedom.

    Parameters
    ----------
    x : fit of one series of returns, Series or array
        A fit, or residuals e in any units. Where a fit's volatility is hidden, z is the normal
        score, as in its `diagnostics`.
    volatility : Series or array, optional
        With residuals, their conditional standard deviation, so that ``z = e / volatility``.
        By default it is constant.

    Returns
    -------
    HypothesisTest
        The joint test. Its parts, ``"sign"``, ``"negative size"`` and ``"positive size"``, hold
        the absolute t ratios of the slopes, with ``T - 5`` degrees of freedom.
    """
    sample, z = _shocks(x, volatility)
    on_kink = np.abs(z) < ON_KINK * np.median(np.abs(z))  # rounding must not give these a sign
    last = np.where(on_kink, 0.0, scaled(sample))[:-1]
    terms = unit_columns(centered(np.c_[last < 0, np.minimum(last, 0), np.maximum(last, 0)]))
    basis, redundant = orthonormal(terms)
    if redundant is not None or len(z) < _FEWEST_OBSERVATIONS:
        raise DataError(
            f"The sign bias test needs {_FEWEST_OBSERVATIONS} residuals, with several sizes of "
            f"each sign, and those from {span(sample)} fall short. Take the mean off, or supply "
            "a longer series."
        )
    squares = (z[1:] / np.abs(z).max()) ** 2
    check_varies(squares, f"The squared shocks from {span(sample)}")
    squares = centered(squares)
    loadings, df = squares @ basis, len(squares) - 4
    noise = np.sum((squares - basis @ loadings) ** 2) / df
    to_slopes = np.linalg.inv(basis.T @ terms)
    ratios = np.abs(to_slopes @ loadings) / np.sqrt(noise * np.sum(to_slopes**2, axis=1))
    parts = (student(name, t, df, _PARTS[name]) for name, t in zip(_PARTS, ratios, strict=True))
    null = "neither the sign nor the size of a shock predicts the next squared one"
    joint = chi_square("Sign and size bias", np.sum(loadings**2) / noise, 3, null)
    return replace(joint, parts=tuple(parts))


def _shocks(x: object, volatility: object) -> tuple[Sample, Floats]:
    """Return the residuals, and the same standardized."""
    if isinstance(x, ReturnsFit):
        if volatility is not None:
            raise ModelError("A fit has its own volatility, so volatility= is unused. Drop it.")
        if is_mixture(x):
            return read_series(x.residuals.iloc[-x.nobs :]), np.asarray(shocks(x))
        x, volatility = x.residuals, x.volatility
    sample, columns, _ = with_regressors(x, volatility, "volatilities")
    if volatility is None:
        return sample, sample.values
    if columns.shape[1] > 1:
        raise DataError(f"volatility must be one series, not {columns.shape[1]}. Choose a column.")
    if columns.min() <= 0:
        raise DataError(
            f"The volatility is {columns.min():g} at {place(sample.index, int(columns.argmin()))}. "
            "Pass conditional standard deviations, which are positive."
        )
    return sample, sample.values / columns[:, 0]
