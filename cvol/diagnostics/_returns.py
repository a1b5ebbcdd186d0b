"""The usual tests of the fit of one series of returns, whatever its family."""

from functools import partial
from itertools import count, takewhile

import pandas as pd

from cvol._base.hypothesis import HypothesisTest
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import ModelError
from cvol.diagnostics import _advice as advice
from cvol.diagnostics._asymmetry import sign_bias
from cvol.diagnostics._heteroskedasticity import arch_lm, tse
from cvol.diagnostics._nesting import family
from cvol.diagnostics._parameters import nyblom
from cvol.diagnostics._portmanteau import weighted_arch_lm, weighted_ljung_box
from cvol.diagnostics._shape import adjusted_pearson, jarque_bera, zero_mean
from cvol.diagnostics._shocks import definition, is_mixture, is_quasi, shocks
from cvol.diagnostics._table import Plan, tabulate

_REGRESSION_LAGS = 12


def diagnose(fit: ReturnsFit, significance: object) -> pd.DataFrame:
    """Do the work of `ReturnsFit.diagnostics`."""
    return tabulate(_plan(fit), significance, definition(fit))


def _plan(fit: ReturnsFit) -> Plan:
    z = shocks(fit)
    mean_lags, variance_lags = fit.model._lag_counts()
    yield "Zero mean of z", partial(zero_mean, z), advice.mean_left(fit)
    for lags in portmanteau_lags(mean_lags):
        test = partial(weighted_ljung_box, z, lags, fitted_df=arma_df(fit) if lags > 1 else 0)
        yield f"Weighted Ljung-Box of z, lag {lags}", test, advice.autocorrelation_left(fit)
    yield from _clustering_plan(fit, z, variance_lags)
    yield "Sign and size bias", partial(sign_bias, fit), advice.asymmetry_left(fit)
    if fit._estimated:
        yield "Nyblom", partial(nyblom, fit), advice.INSTABILITY
    meaning = advice.wrong_distribution(fit)
    for bins in (20, 30, 40, 50):
        yield f"Adjusted Pearson, {bins} bins", partial(adjusted_pearson, fit, bins), meaning
    if is_mixture(fit) or family(fit.model._shock_distribution) == "normal":
        yield "Jarque-Bera of z", partial(_normality, fit, z), meaning


def _clustering_plan(fit: ReturnsFit, z: "pd.Series[float]", order: int) -> Plan:
    meaning = advice.clustering_left(fit)
    for lags in portmanteau_lags(order):
        test = partial(weighted_ljung_box, z**2, lags)
        yield f"Weighted Ljung-Box of z^2, lag {lags}", test, meaning
    for lags in (order + 1, order + 3, order + 5):
        test = partial(weighted_arch_lm, z, lags, fitted_df=order)
        yield f"Weighted ARCH-LM, lag {lags}", test, meaning
    lags = _REGRESSION_LAGS
    yield f"Engle's ARCH-LM, lag {lags}", partial(arch_lm, z, lags), meaning
    yield f"Tse, lag {lags}", partial(tse, fit, lags), meaning


def _normality(fit: ReturnsFit, z: "pd.Series[float]") -> HypothesisTest:
    if is_quasi(fit) and fit._estimated and fit._estimate.status != "given":
        raise ModelError(
            "The error in estimates from a quasi-likelihood moves the kurtosis of z, so this test "
            "would reject a true model too often. Look at the QQ plot."
        )
    return jarque_bera(z)


def portmanteau_lags(order: int) -> tuple[int, int, int]:
    """Return rugarch's lags for a model with so many lag terms."""
    return 1, max(2, 3 * order - 1), max(5, 5 * order - 1)


def arma_df(fit: ReturnsFit) -> int:
    """Count the estimated ARMA terms that run unbroken from lag 1.

    The weighted test's correction assumes that the first, heaviest lags were fitted. Applied to a
    chosen lag such as 8, or to a fixed one, it would reject true models too often.
    """
    return sum(
        len(list(takewhile(fit._estimated.__contains__, (f"{stem}{lag}" for lag in count(1)))))
        for stem in ("ar", "ma")
    )
