"""A GJR-t book of 5,000 simulated assets by 2,500 days, on one core, in its own process."""

import subprocess
import sys
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import header, median_times, row, verdict
from benchmarks.scale import MODEL, PARAMS, peak_bytes

ASSETS, DAYS = 5000, 2500
MOST_STATE_SHARE = 0.2  # of the time of the fit
MOST_BYTES = 10**9


def measure() -> bool:
    values = np.empty((ASSETS, DAYS))
    for asset in range(ASSETS):
        values[asset] = MODEL.simulate(PARAMS, DAYS, seed=asset)["return"]
    frame = pd.DataFrame(values.T, index=pd.bdate_range("2015-01-01", periods=DAYS), copy=False)
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    book = cvol.fit_many(MODEL, frame, workers=1)
    fitted = time.perf_counter()
    state = book.state()
    ready = time.perf_counter()
    today = frame.iloc[-1].rename(None)
    header("job", "ms", "")
    row("fit", f"{1e3 * (fitted - start):.0f}", f"{book.table['converged'].sum():,} converged")
    share = (ready - fitted) / (fitted - start)
    is_quick = share <= MOST_STATE_SHARE
    row("state", f"{1e3 * (ready - fitted):.0f}", f"{share:.2f} of the fit: {verdict(is_quick)}")
    for horizon, method in product((1, 10), ("parametric", "fhs")):
        update = partial(state.update, today, horizon=horizon, method=method)
        one, two = median_times([partial(update, workers=count) for count in (1, 2)], 3)
        gain = f"two threads gain {one / two:.2f}" if horizon > 1 else ""
        row(f"update with {horizon}-day VaR and ES, {method}", f"{1e3 * one:.3g}", gain)
    is_small = peak_bytes() < MOST_BYTES
    print(f"\nThe process peaks at {peak_bytes() / 1e6:.0f} MB: {verdict(is_small)}.")
    return is_quick and is_small


def run() -> bool:
    sys.stdout.flush()
    return subprocess.run([sys.executable, "-m", __name__]).returncode == 0


if __name__ == "__main__":
    sys.exit(0 if measure() else 1)
