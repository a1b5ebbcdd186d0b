"""Exact ARIMA fits. Targets: 10 times rustima, 30 times statsmodels, and never slower than it."""

import statistics
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import rustima
from scipy.signal import lfilter
from statsmodels.datasets import co2, macrodata, sunspots
from statsmodels.tsa.arima.model import ARIMA

import cvol
from benchmarks.harness import data_file, header, median_times, row, verdict

Order = tuple[int, int, int]

POINTS = 1000
ORDER = (2, 0, 2)
RUSTIMA_TARGET, STATSMODELS_TARGET = 10, 30
ROUNDING = 1e-6  # of a log-likelihood
SMALL_ORDERS = ((1, 0, 0), (3, 0, 0), (0, 0, 2), (1, 0, 1), (0, 1, 1), (1, 1, 1), (2, 1, 2))
HIGH_ORDERS = ((8, 1, 8), (5, 0, 5), (4, 2, 4), (12, 1, 12), (10, 0, 3), (20, 1, 0), (0, 1, 12))


def samples() -> dict[str, np.ndarray]:
    """Return series of about size 1, at which the peers work best."""
    kernel = 100 * pd.read_csv(data_file("spy_realized_kernel.csv"))["realized_kernel"].to_numpy()
    vix = pd.read_csv(data_file("vix_daily.csv"))["vix"].to_numpy()
    noise = np.random.default_rng(0).normal(size=POINTS)
    return {
        "SPY realized kernel": kernel[-POINTS:],
        "its log": np.log(kernel[-POINTS:]),
        "log VIX": np.log(vix[-POINTS:]),
        "simulated ARMA(2,2)": lfilter([1, 0.4, 0.2], [1, -0.5, 0.3], noise),
    }


def hard_samples() -> dict[str, np.ndarray]:
    """Return series with cycles, or too short for a high order: both leave many optima."""
    return {
        "CO2, 400 weeks": co2.load_pandas().data["co2"].interpolate().to_numpy()[-400:],
        "sunspots, 309 years": sunspots.load_pandas().data["SUNACTIVITY"].to_numpy() / 40,
        "inflation, 203 quarters": macrodata.load_pandas().data["infl"].to_numpy(),
        "log realized kernel, 100 days": samples()["its log"][:100],
    }


def statsmodels_fit(values: np.ndarray, order: Order) -> float:
    """Fit the differences without standard errors or smoothing, as cvol does."""
    p, d, q = order
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ARIMA(np.diff(values, d), order=(p, 0, q), trend="n" if d else "c")
        return model.fit(cov_type="none", low_memory=True).llf


def rustima_fit(values: np.ndarray, order: Order, concentrated: bool) -> dict:
    """Fit by its compiled function, which leaves out the standard errors and its Python classes."""
    options = {"concentrate_scale": concentrated, "simple_differencing": True}
    return rustima.sarimax_fit(
        values, order, (0, 0, 0, 0), trend="n" if order[1] else "c", **options
    )


def rustima_loglik(values: np.ndarray, order: Order) -> float:
    """Return the exact likelihood at its estimates, since its own figure starts up otherwise."""
    found = []
    for concentrated in (False, True):
        result = rustima_fit(values, order, concentrated)
        params = [*result["params"], *[result["scale"]] * concentrated]
        if not order[1]:  # its constant is an intercept
            params[0] /= 1 - sum(params[1 : 1 + order[0]])
        found.append(cvol.ARIMA(*order).filter(values, params).loglik)
    return max(found)


def against_rustima(values: np.ndarray, order: Order, seconds: float) -> tuple[float, float]:
    """Return cvol's time, and that of the faster of rustima's two ways to find the variance."""
    peers = [partial(rustima_fit, values, order, concentrated) for concentrated in (False, True)]
    own, *times = median_times([partial(cvol.ARIMA(*order).fit, values), *peers], 5, seconds)
    return own, min(times)


def main_order() -> bool:
    print(f"ARIMA{ORDER} on {POINTS:,} points. A gain is in log-likelihood.\n")
    header("series", "cvol, ms", "times rustima", "gain", "times statsmodels", "gain", "target")
    model, met = cvol.ARIMA(*ORDER), []
    for name, values in samples().items():
        own, fastest = against_rustima(values, ORDER, 0.1)
        calls = [partial(model.fit, values), partial(statsmodels_fit, values, ORDER)]
        again, slower = median_times(calls, rounds=3)
        fit = model.fit(values)
        gains = [fit.loglik - peer(values, ORDER) for peer in (rustima_loglik, statsmodels_fit)]
        is_fast = fastest / own >= RUSTIMA_TARGET and slower / again >= STATSMODELS_TARGET
        met.append(is_fast and min(gains) > -ROUNDING and fit.converged)
        cells = (
            f"{fastest / own:.1f}",
            f"{gains[0]:.2g}",
            f"{slower / again:.0f}",
            f"{gains[1]:.2g}",
        )
        row(name, f"{1e3 * own:.2f}", *cells, verdict(met[-1]))
    return all(met)


def small_orders() -> None:
    print("\nOther small orders on the same series, with no target.\n")
    header("order", "cvol, ms", "times rustima, geometric mean", "worst")
    for order in SMALL_ORDERS:
        times = [against_rustima(values, order, 0.02) for values in samples().values()]
        ratios = [peer / own for own, peer in times]
        own = statistics.geometric_mean(own for own, _ in times)
        mean = statistics.geometric_mean(ratios)
        row(order, f"{1e3 * own:.2f}", f"{mean:.1f}", f"{min(ratios):.1f}")


def high_orders() -> bool:
    print(f"\nThe worst of {len(HIGH_ORDERS)} high orders, against statsmodels.\n")
    header("series", "order", "cvol, ms", "ratio", "least gain of any order", "target")
    met = []
    for name, values in hard_samples().items():
        cases = [(*timed_once(values, order), order) for order in HIGH_ORDERS]
        ratio, own, _, order = min(cases)
        gain = min(gain for _, _, gain, _ in cases)
        met.append(ratio >= 1 and gain > -ROUNDING)
        row(name, order, f"{1e3 * own:.0f}", f"{ratio:.1f}", f"{gain:.2g}", verdict(met[-1]))
    return all(met)


def timed_once(values: np.ndarray, order: Order) -> tuple[float, float, float]:
    """Return the ratio of statsmodels' time to cvol's, cvol's time, and its gain."""
    start = time.process_time()
    peer = statsmodels_fit(values, order)
    middle = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cvol.ConvergenceWarning)  # some have no maximum
        loglik = cvol.ARIMA(*order).fit(values).loglik
    own = time.process_time() - middle
    return (middle - start) / own, own, loglik - peer


def run() -> bool:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "near-cancellation")  # rustima's
        met = main_order()
        small_orders()
    return high_orders() and met
