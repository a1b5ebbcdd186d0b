"""DCC with GARCH margins, on one core: the fit against its peers, ten-day VaR, and 500 assets.

Every fit is normal and has no standard errors. The target is against the faster peer that maximises
the same, full likelihood. multigarch's default above 25 assets takes only the pairs of neighbouring
columns, which is another estimator, and is shown beside cvol's of all pairs. No peer gives the VaR
of a sum of days, so that is set against plain paths: cvol's own, and NumPy's. The large book runs
in a process of its own, whose peak resident size includes Python, its libraries and the input.
"""

import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import data_file, header, median_times, row, verdict
from benchmarks.scale import peak_bytes
from cvol.multivariate import DCC, MultivariateFit
from cvol.multivariate._paths import Simulator

FIT_TARGET, RISK_TARGET = 10, 4
OTHER_SIZES = ((30, 1000), (20, 2500), (10, 5521), (5, 2500), (2, 2500))  # assets and days
HORIZON, PATHS, NUMPY_PATHS = 10, 100_000, 5000
ASSETS, DAYS, MOST_BYTES = 500, 2500, 1e9
TRUTH = {"alpha": 0.02, "beta": 0.96, "mu": 0.03, "omega": 0.04, "alpha1": 0.07, "beta1": 0.91}
SCIVOL_START = (0.01, 0.97)  # from its own start it takes over twice as long


def own_fit(returns: pd.DataFrame, composite: bool = False) -> tuple[float, float]:
    fit = DCC(composite=composite).fit(returns, workers=1)
    assert fit.converged
    return fit._joint["alpha"], fit._joint["beta"]


def multiarch_fit(returns: pd.DataFrame) -> tuple[float, float]:
    import multiarch

    return tuple(multiarch.DCC(returns).fit(se=None).corr_params)


def multigarch_fit(returns: pd.DataFrame, method: str = "full") -> tuple[float, float]:
    """Its first call, which compiles it, is not timed. Like cvol, it keeps no past matrices."""
    import multigarch

    model = multigarch.DCC(n_jobs=1, low_memory=True, mean="constant", method=method)
    fit = model.fit(np.ascontiguousarray(returns.to_numpy()))
    return fit.a, fit.b


def scivol_fit(returns: pd.DataFrame) -> tuple[float, float]:
    """Its margins have no mean, so it is given the returns without theirs."""
    import scivol

    options = {"n_jobs": 1, "compute_se": False, "theta0": np.array(SCIVOL_START)}
    return tuple(scivol.DCC(1, 1).fit(returns - returns.mean(), **options).theta)


FULL = {"cvol": own_fit, "multiarch": multiarch_fit, "multigarch": multigarch_fit}
OTHERS = {
    "scivol": scivol_fit,
    "cvol, all pairs": partial(own_fit, composite=True),
    "multigarch, neighbouring pairs": partial(multigarch_fit, method="cl"),
}


def timed_fits(returns: pd.DataFrame, fitters: dict, rounds: int) -> tuple[dict, dict, dict]:
    """Return each one's seconds and weights, and what those lose in cvol's full likelihood."""
    weights = {}

    def call(name: str) -> None:
        weights[name] = fitters[name](returns)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds = median_times([partial(call, name) for name in fitters], rounds=rounds)
        best = DCC().fit(returns, workers=1)
        losses = {
            name: best.loglik
            - DCC().filter(returns, best.params.to_dict() | {"alpha": a, "beta": b}).loglik
            for name, (a, b) in weights.items()
        }
    return dict(zip(fitters, seconds, strict=True)), weights, losses


def against_fastest(seconds: dict) -> float:
    return min(seconds[name] for name in FULL if name != "cvol") / seconds["cvol"]


def fits(returns: pd.DataFrame) -> bool:
    seconds, weights, losses = timed_fits(returns, FULL | OTHERS, rounds=2)
    header("30 assets by 5,521 days", "seconds", "times cvol", "alpha", "beta", "likelihood lost")
    for name, taken in seconds.items():
        figures = (f"{x:.5f}" for x in weights[name])
        row(name, f"{taken:.3f}", f"{taken / seconds['cvol']:.1f}", *figures, f"{losses[name]:.2f}")
    met, lost = against_fastest(seconds) >= FIT_TARGET, [*losses.values()]
    print(f"\n{FIT_TARGET} times the faster peer: {verdict(met)}\n")
    header("assets by days", *(f"{name}, ms" for name in FULL), "times the faster peer")
    for assets, days in OTHER_SIZES:
        seconds, _, losses = timed_fits(returns.iloc[-days:, :assets], FULL, rounds=3)
        times = (f"{1e3 * x:.1f}" for x in seconds.values())
        row(f"{assets} by {days:,}", *times, f"{against_fastest(seconds):.1f}")
        lost += losses.values()
    is_highest = min(lost) > -1e-6
    print(f"\nNo peer's weights have a higher likelihood: {verdict(is_highest)}\n")
    return met and is_highest


def screened_risk(
    fit: MultivariateFit, weights: np.ndarray, method: str, seeds: Iterator[int]
) -> float:
    """Each call has a new seed, so that it shares nothing with the last."""
    return fit.value_at_risk(weights, 0.99, HORIZON, method=method, seed=next(seeds))


def plain_risk(fit: MultivariateFit, weights: np.ndarray, method: str) -> float:
    batches = Simulator(fit._origin, HORIZON, method == "fhs", PATHS).batches(PATHS, 0)
    return np.quantile(np.concatenate([-batch @ weights for batch in batches]), 0.99)


def numpy_risk(fit: MultivariateFit, weights: np.ndarray, method: str) -> float:
    rng, params, z = np.random.default_rng(0), fit._joint, fit.std_residuals.to_numpy()
    mu, omega, a, b = np.array([margin.params for margin in fit.margins.values()]).T
    alpha, beta, nu, target = params["alpha"], params["beta"], params.get("nu"), z.T @ z / len(z)
    pool = np.linalg.solve(np.linalg.cholesky(target), z.T).T
    q, h, total = fit._origin.matrix, fit.next_volatility.to_numpy() ** 2, 0.0
    for _ in range(HORIZON):
        if method == "fhs":
            draws = pool[rng.integers(len(pool), size=NUMPY_PATHS)]
        else:
            draws = rng.standard_normal((NUMPY_PATHS, len(weights)))
            draws *= np.sqrt((nu - 2) / rng.chisquare(nu, (NUMPY_PATHS, 1))) if nu else 1.0
        u = (np.linalg.cholesky(q) @ draws[..., None])[..., 0] / np.sqrt(
            np.einsum("...ii->...i", q)
        )
        total, h = total + mu + np.sqrt(h) * u, omega + (a * u**2 + b) * h
        q = (1 - alpha - beta) * target + alpha * u[:, None] * u[..., None] + beta * q
    return np.quantile(-total @ weights, 0.99)


def ten_day_risk(returns: pd.DataFrame) -> bool:
    weights, met = np.full(returns.shape[1], 1 / returns.shape[1]), []
    columns = "ms", "VaR", "its error", "plain VaR", "times plain paths", "times NumPy"
    header(f"99% VaR of ten days, {PATHS:,} paths", *columns, f"target {RISK_TARGET}")
    for dist, method in (("normal", "parametric"), ("t", "parametric"), ("normal", "fhs")):
        fit = DCC(dist=dist).fit(returns, workers=1)
        ways = partial(screened_risk, seeds=itertools.count()), plain_risk, numpy_risk
        own, plain, numpy = median_times([partial(x, fit, weights, method) for x in ways], rounds=3)
        met.append(plain / own >= RISK_TARGET)
        risk = fit.risk(weights, 0.99, HORIZON, method=method)
        figures = risk.value_at_risk, risk.value_at_risk_error, plain_risk(fit, weights, method)
        ratios = f"{plain / own:.1f}", f"{numpy * PATHS / NUMPY_PATHS / own:.0f}"
        name = dist if method == "parametric" else method
        row(name, f"{1e3 * own:.0f}", *(f"{x:.2f}" for x in figures), *ratios, verdict(met[-1]))
    print(f"\nNumPy's time is for {NUMPY_PATHS:,} paths, scaled up.\n")
    return all(met)


def measure(file: str) -> None:
    returns = np.load(file)
    start = time.perf_counter()
    fit = DCC(composite=True).fit(returns, workers=1)
    fit.value_at_risk(np.full(ASSETS, 1 / ASSETS))
    seconds = time.perf_counter() - start
    print(seconds, fit.params["alpha"], fit.params["beta"], int(fit.converged), peak_bytes())


def large_book() -> bool:
    loadings = np.random.default_rng(0).uniform(0.4, 0.8, ASSETS)
    target = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    returns = DCC().simulate(TRUTH | {"target": target}, DAYS, seed=0, burn=100)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/returns.npy", returns.to_numpy())
        output = subprocess.check_output([sys.executable, "-m", __name__, f"{folder}/returns.npy"])
    seconds, alpha, beta, converged, memory = map(float, output.split())
    met = memory < MOST_BYTES and converged == 1
    truths = (f"{name} (true {TRUTH[name]})" for name in ("alpha", "beta"))
    header("composite fit and VaR", "seconds", "peak MB", *truths, "under 1 GB")
    figures = f"{seconds:.1f}", f"{memory / 1e6:.0f}", f"{alpha:.4f}", f"{beta:.4f}"
    row(f"{ASSETS} assets by {DAYS:,} days", *figures, verdict(met))
    return met


def run() -> bool:
    returns = 100 * cvol.read_table(data_file("dow30_daily.csv"))
    return all([fits(returns), ten_day_risk(returns), large_book()])


if __name__ == "__main__":
    measure(sys.argv[1])
