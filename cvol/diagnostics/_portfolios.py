"""The usual tests of the fit of many series: each asset's, then those of all together."""

from dataclasses import replace
from functools import partial
from typing import cast

import pandas as pd

from cvol._base.hypothesis import HypothesisTest
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import ModelError
from cvol.components._distribution import Distribution
from cvol.diagnostics import _advice as advice
from cvol.diagnostics._asymmetry import sign_bias
from cvol.diagnostics._nesting import family
from cvol.diagnostics._portmanteau import weighted_arch_lm, weighted_ljung_box
from cvol.diagnostics._returns import arma_df, portmanteau_lags
from cvol.diagnostics._shape import adjusted_pearson, jarque_bera, zero_mean
from cvol.diagnostics._table import Plan, tabulate
from cvol.multivariate._checks import portmanteau
from cvol.multivariate._fit import MultivariateFit

_BINS = 20
_JOINT_LAGS = 10
_WITHOUT_MARGIN = 0, 2  # lag terms in the mean and the variance, as of a GARCH(1,1)
_OWN_MODELS = "DCC or CCC, in which each asset has a model of its own, may fit better."


def diagnose(fit: MultivariateFit, significance: object) -> pd.DataFrame:
    """Do the work of `MultivariateFit.diagnostics`."""
    return tabulate(_plan(fit), significance)


def _plan(fit: MultivariateFit) -> Plan:
    residuals, volatility = fit.residuals, fit.volatility
    margins = fit.margins if fit._contents.mixing.loadings is None else {}  # not those of factors
    for column, asset in enumerate(fit.assets):
        own, scale = residuals.iloc[:, column], volatility.iloc[:, column]
        for label, test, meaning in (
            *_dependence_plan(own, scale, margins.get(asset)),
            *_shape_plan(fit, own / scale, margins.get(asset)),
        ):
            yield f"{asset}: {label}", test, meaning
    yield (
        f"Hosking of z, lag {_JOINT_LAGS}",
        partial(_joint_test, fit, "values"),
        "Past returns predict those of the same or another asset. No model here lets one asset's "
        "mean follow another's: check whether their prices are taken at the same time of day.",
    )
    yield (
        f"Hosking of z^2, lag {_JOINT_LAGS}",
        partial(_joint_test, fit, "squares"),
        "Volatility clustering is left, or spills from one asset to another. With fat tails and "
        "many assets this test rejects too often, so look at each asset's own rows too.",
    )


def _dependence_plan(
    residuals: "pd.Series[float]", volatility: "pd.Series[float]", margin: ReturnsFit | None
) -> Plan:
    if margin is None:
        mean = "The residuals do not average zero: the mean may be wrong, or the shocks skewed."
        autocorrelation = f"Autocorrelation is left in the returns: {_OWN_MODELS}"
        clustering = f"Volatility clustering is left: {_OWN_MODELS}"
        asymmetry = f"Asymmetry is left, or large shocks are misjudged: {_OWN_MODELS}"
    else:
        mean, autocorrelation = advice.mean_left(margin), advice.autocorrelation_left(margin)
        clustering, asymmetry = advice.clustering_left(margin), advice.asymmetry_left(margin)
    mean_lags, order = _WITHOUT_MARGIN if margin is None else margin.model._lag_counts()
    z = residuals / volatility
    yield "Zero mean of z", partial(zero_mean, z), mean
    lags = portmanteau_lags(mean_lags)[-1]
    test = partial(weighted_ljung_box, z, lags, fitted_df=0 if margin is None else arma_df(margin))
    yield f"Weighted Ljung-Box of z, lag {lags}", test, autocorrelation
    lags = portmanteau_lags(order)[-1]
    test = partial(weighted_ljung_box, z**2, lags)
    yield f"Weighted Ljung-Box of z^2, lag {lags}", test, clustering
    test = partial(weighted_arch_lm, z, order + 5, fitted_df=order)
    yield f"Weighted ARCH-LM, lag {order + 5}", test, clustering
    yield (
        "Sign and size bias",
        lambda: replace(sign_bias(residuals, volatility=volatility), parts=()),
        asymmetry,
    )


def _shape_plan(fit: MultivariateFit, z: "pd.Series[float]", margin: ReturnsFit | None) -> Plan:
    if fit._marginal is None:
        yield from _own_shape_plan(z, cast(ReturnsFit, margin))
        return
    dist, params = fit._marginal
    is_normal = family(dist) == "normal"
    remedy = "method='fhs' assumes no distribution"
    if is_normal and "dist" in fit.model._arguments():
        remedy = f"dist='t' may fit better, and {remedy}"
    meaning = (
        f"The shocks do not follow the marginal of the joint {dist} distribution, so VaR and ES "
        f"may be off: {remedy}."
    )
    null = f"the standardized residuals follow the marginal of the joint {dist} distribution"
    cdf = partial(dist._cdf, params=params)
    yield (
        f"Adjusted Pearson, {_BINS} bins",
        lambda: replace(adjusted_pearson(z, _BINS, cdf=cdf), null=null),
        meaning,
    )
    if is_normal:
        yield "Jarque-Bera of z", partial(jarque_bera, z), meaning


def _own_shape_plan(z: "pd.Series[float]", margin: ReturnsFit) -> Plan:
    dist = cast(Distribution, margin.model._shock_distribution)
    cdf = partial(dist._cdf, params={name: margin.params[name] for name in dist._names()})
    null = f"the standardized residuals follow the margin's {dist} distribution"
    yield (
        f"Adjusted Pearson, {_BINS} bins",
        lambda: replace(adjusted_pearson(z, _BINS, cdf=cdf), null=null),
        advice.wrong_distribution(margin),
    )


def _joint_test(fit: MultivariateFit, of: str) -> HypothesisTest:
    rank, assets = fit._contents.mixing.width, len(fit.assets)
    if rank < assets:
        raise ModelError(
            f"The residuals of {assets:,} assets span only {rank:,} dimensions, and this test "
            "inverts their covariance matrix. Use fewer assets, or more periods."
        )
    return portmanteau(fit, _JOINT_LAGS, of=of)
