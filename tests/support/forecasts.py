"""Simulated variances, proxies and forecasts whose ranking is known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cvol import evaluation

NU = 6


def persistent(rng, shape, persistence, deviation):
    """Stationary Gaussian AR(1) series down the first axis."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([deviation], [1, -persistence], shocks, axis=0)


def shocks(rng, nobs):
    return rng.standard_t(NU, nobs) * np.sqrt((NU - 2) / NU)


def market(rng, nobs, proxy="realized", horizon=1):
    """The variance, near 1e-5, and an unbiased proxy whose noise overlaps for `horizon` periods."""
    variance, count = 1e-5 * np.exp(persistent(rng, nobs, 0.98, 0.8)), nobs + horizon - 1
    noise = rng.lognormal(-0.125, 0.5, count) if proxy == "realized" else shocks(rng, count) ** 2
    return variance, variance * np.convolve(noise, np.ones(horizon) / horizon, "valid")


def rivals(rng, variance, deviations):
    """Forecasts whose log errors are persistent, and of these sizes."""
    errors = persistent(rng, (len(variance), len(deviations)), 0.9, 1.0) * deviations
    return variance[:, None] * np.exp(errors)


def contest(seed=0, nobs=500, deviations=(0.25, 0.28, 0.3, 0.35, 0.6)):
    """A dated proxy, and forecasts named a, b, c and so on."""
    rng, dates = np.random.default_rng(seed), pd.bdate_range("2020-01-01", periods=nobs)
    variance, proxy = market(rng, nobs)
    names = list("abcdefghijklmnopqrstuvwxyz"[: len(deviations)])
    return pd.Series(proxy, dates), pd.DataFrame(rivals(rng, variance, deviations), dates, names)


def contest_losses(seed=0, kind="qlike", **design):
    return evaluation.loss(*contest(seed, **design), kind)
