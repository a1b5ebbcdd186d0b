"""Tests on the residuals of many series, and losses for forecasts of their covariance."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.hypothesis import HypothesisTest, chi_square, lag_span
from cvol._errors import DataError, warn
from cvol._util.arguments import Floats, one_of, whole_number
from cvol._util.frames import as_labelled
from cvol._util.inputs import as_floats, in_native_order, place
from cvol._util.text import listed
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._panel import Labels, Panel, Table, check_distinct, read_panel
from cvol.multivariate._parts import mean_products, scaled_to_unit, symmetric_power

_FEW_PAIRS = 0.02  # for each period; up to here a 5% test rejects under 6% of the time


def constant_correlation(residuals: "MultivariateFit | Table", lags: int = 5) -> HypothesisTest:
    """Test for constant correlations, against ones that move as in DCC (Engle and Sheppard).

    The residuals lose their sample correlation by its symmetric root. The product of each pair is
    then regressed on a constant and its own lags, all pairs in one regression. The explained sum
    of squares over the residual variance is chi-square with `lags` degrees of freedom. The
    constant adds none, since the products have mean 0 once the sample correlation is gone. With
    many assets for the length, from one pair in 50 periods, the p-value is that of a noncentral
    chi-square, with the noncentrality ``lags * pairs / periods``. It then errs on the high side.

    Parameters
    ----------
    residuals : MultivariateFit, DataFrame or array
        Residuals standardized asset by asset, or a fit that has them. Raw returns reject merely
        because their volatilities move.
    lags : int, default 5

    Returns
    -------
    HypothesisTest
    """
    z = _read(residuals).values
    periods, count = z.shape
    lags = whole_number("lags", lags, 1, max(periods // 4, 1))
    pairs = count * (count - 1) / 2
    products = mean_products(z)
    white = z / np.sqrt(np.diag(products)) @ symmetric_power(scaled_to_unit(products), -0.5)

    def over_pairs(x: Floats) -> float:
        return float(np.sum(x.sum(axis=1) ** 2) - np.sum(x * x)) / 2

    # Sums of products of the regression's columns: each lag from 0, then the constant
    columns = [white[lags - lag : periods - lag] for lag in range(lags + 1)]
    columns.append(np.ones_like(columns[0]))
    sums = np.array([[over_pairs(x * y) for y in columns] for x in columns])
    explained = sums[0, 1:] @ np.linalg.solve(sums[1:, 1:], sums[0, 1:])
    variance = (sums[0, 0] - explained) / ((periods - lags) * pairs - lags - 1)
    test = chi_square("Engle-Sheppard", explained / variance, lags, "constant correlations")
    if pairs < _FEW_PAIRS * periods:
        return test
    from scipy.stats import ncx2

    # A mean of 0 gives each pair an autocorrelation of -1 / periods, which many pairs add up.
    return replace(test, pvalue=float(ncx2.sf(test.statistic, lags, lags * pairs / periods)))


def portmanteau(
    residuals: "MultivariateFit | Table", lags: int = 10, *, of: str = "values"
) -> HypothesisTest:
    """Test for any correlation between the series and their lags (Hosking).

    ``T^2 sum_k tr(C_k' C_0^-1 C_k C_0^-1) / (T - k)``, for autocovariance matrices C, is chi-square
    with ``lags N^2`` degrees of freedom. None is taken off for estimated parameters.

    Parameters
    ----------
    residuals : MultivariateFit, DataFrame or array
        Any series, or a fit, whose standardized residuals are taken.
    lags : int, default 10
    of : {"values", "squares"}, default "values"
        Squares show volatility that a model has missed. With fat tails and many series they reject
        more often than the p-value says.

    Returns
    -------
    HypothesisTest
    """
    panel, of = _read(residuals), one_of("of", of, ("values", "squares"))
    x = panel.values / np.abs(panel.values).max(axis=0)
    if of == "squares":
        check_distinct(Panel(x := x * x, panel.index, panel.assets), True)
    periods, count = x.shape
    lags = whole_number("lags", lags, 1, periods - 1)
    white = np.linalg.qr(x - x.mean(axis=0))[0]
    terms = (np.sum((white[k:].T @ white[:-k]) ** 2) / (periods - k) for k in range(1, lags + 1))
    null = f"no correlation within or between the {of} at {lag_span(lags)}"
    return chi_square("Hosking", periods**2 * sum(terms), lags * count**2, null)


def covariance_loss(proxy: Table, forecasts: Table, kind: str = "qlike_raw") -> "pd.Series[float]":
    """Score forecasts H of a covariance matrix against a proxy X, period by period.

    Lower is better. Both losses rank models by a noisy, unbiased proxy as by the true covariance,
    and both suit `cvol.evaluation`'s tests.

    Parameters
    ----------
    proxy : DataFrame or array
        Returns r with a mean of 0, for ``X = r r'``; or matrices, such as realized covariances.
    forecasts : DataFrame or array
        The matrix for each of the same periods. Matrices are laid out as in
        `MultivariateFit.covariance_history`, or as an array of periods by assets by assets.
    kind : {"qlike_raw", "frobenius"}, default "qlike_raw"
        ``ln det H + tr(H^-1 X)``, whose level moves with the log of the units; or the sum of the
        squared entries of ``X - H``, in the returns' units to the fourth power.

    Returns
    -------
    Series
    """
    kind = one_of("kind", kind, ("qlike_raw", "frobenius"))
    matrices, index, assets = _read_matrices(forecasts, "forecasts", None)
    if matrices.ndim != 3:
        raise DataError(
            "The forecasts must be a matrix for each period, as covariance_history gives."
        )
    seen, dates, _ = _read_matrices(proxy, "proxy values", assets)
    if len(seen) != len(matrices) or seen.shape[1] != matrices.shape[1]:
        raise DataError(
            f"The proxy has {len(seen):,} periods of {seen.shape[1]} assets, and the forecasts "
            f"{len(matrices):,} of {matrices.shape[1]}. Give both for the same."
        )
    if index is not None and dates is not None and not index.equals(dates):
        row = int(np.argmax(index != dates))
        raise DataError(
            f"The forecast for {place(index, row)} stands beside the proxy of {place(dates, row)}. "
            "Give both for the same periods."
        )
    index = dates if index is None else index
    seen = seen if seen.ndim == 3 else seen[:, :, None] * seen[:, None, :]
    if kind == "frobenius":
        return pd.Series(np.sum((seen - matrices) ** 2, axis=(1, 2)), index, name=kind)
    with np.errstate(all="ignore"):
        lowest = np.linalg.eigvalsh(np.nan_to_num(scaled_to_unit(matrices), nan=2.0))[:, 0]
    usable = (lowest > 1e-13) & (np.diagonal(matrices, axis1=1, axis2=2) > 0).all(axis=1)
    if not usable.all():
        raise DataError(
            f"The forecast for {place(index, int(np.argmin(usable)))} is not positive definite, "
            "and 'qlike' inverts it. Correct it, or use 'frobenius'."
        )
    traces = np.trace(np.linalg.solve(matrices, seen), axis1=1, axis2=2)
    return pd.Series(np.linalg.slogdet(matrices)[1] + traces, index, name=kind)


def _read(residuals: object) -> Panel:
    panel, warnings = read_panel(
        residuals.std_residuals if isinstance(residuals, MultivariateFit) else residuals
    )
    check_distinct(panel, True)
    for warning in warnings:
        warn(warning)
    return panel


def _read_matrices(
    given: object, what: str, assets: "Labels | None"
) -> tuple[Floats, "Labels | None", "Labels | None"]:
    """Return rows or matrices by period, in the order of any `assets`, with their labels."""
    index: pd.Index[Any] | None = None
    given = as_labelled(given)
    if isinstance(given, pd.DataFrame):
        assets = given.columns if assets is None else assets
        if len(unmatched := assets.symmetric_difference(given.columns, sort=False)):
            raise DataError(
                f"Only one of the proxy and the forecasts has {listed(unmatched)}. Give both for "
                "the same assets."
            )
        given, index = in_native_order(given)[assets], given.index
        if index.nlevels == 2:
            index = index.get_level_values(0).unique()
            given = given.reindex(pd.MultiIndex.from_product([index, assets]))
            given = as_floats(given, what).reshape(len(index), len(assets), len(assets))
    values = as_floats(given, what)
    if values.ndim not in (2, 3) or values.shape[1] != values.shape[-1] or not values.size:
        raise DataError(
            f"The {what} have the shape {values.shape}. Give a square matrix per period."
        )
    if not (finite := np.isfinite(values).reshape(len(values), -1).all(axis=1)).all():
        raise DataError(
            f"The {what} are missing or infinite at {place(index, int(np.argmin(finite)))}. Drop "
            "that period from both."
        )
    return values, index, assets
