"""Realized measures in plain NumPy, straight from their definitions, and ticks to try them on."""

import math

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

NEW_YORK = "America/New_York"
HOURS = ("09:30", "16:00")


def ticks(days=3, count=500, seed=0, start="2024-03-07", span=("09:30:00", "16:00:00"), unit="ms"):
    """A random walk with a daily variance of 1e-4, at random times."""
    rng = np.random.default_rng(seed)
    first, last = (pd.Timedelta(end) // pd.Timedelta(1, unit) for end in span)
    offsets = np.sort(rng.integers(first, last, (days, count)), axis=1).astype(f"m8[{unit}]")
    times = (np.datetime64(start) + np.arange(days))[:, None] + offsets
    prices = 100 * np.exp(rng.normal(0, 0.01 / count**0.5, days * count).cumsum())
    return pd.DataFrame({"time": times.ravel().astype("M8[ns]"), "price": prices})


def frame(*rows):
    times, prices = zip(*rows, strict=True)
    return pd.DataFrame({"time": pd.to_datetime(times, format="ISO8601"), "price": prices})


def grid_returns(day, every):
    times, prices = pd.DatetimeIndex(day["time"]), day["price"].to_numpy()
    points = pd.date_range(times[0].floor(every), times[-1].ceil(every), freq=every)
    sampled = [prices[0], *(prices[times <= point][-1] for point in points[1:])]
    return np.diff(np.log(sampled))


def daily_rv(table, every="5min"):
    ordered = table.sort_values("time", kind="stable")
    days = ordered.groupby(ordered["time"].dt.normalize())
    return np.array([np.sum(grid_returns(day, every) ** 2) for _, day in days])


def measures(r):
    n, size, pi = len(r), np.abs(r), math.pi
    twos, threes = sliding_window_view(size, 2), sliding_window_view(size, 3)
    mu = 2 ** (2 / 3) * math.gamma(7 / 6) / math.gamma(1 / 2)
    rv, bv, c = np.sum(r**2), pi / 2 * twos.prod(axis=1).sum(), pi**2 / 4 + pi - 5
    tq = n * n / (n - 2) / mu**3 * np.sum(threes.prod(axis=1) ** (4 / 3))
    medians = np.median(threes, axis=1)
    return {
        "rv": rv,
        "bipower": bv,
        "medrv": pi / (6 - 4 * 3**0.5 + pi) * n / (n - 2) * np.sum(medians**2),
        "minrv": pi / (pi - 2) * n / (n - 1) * np.sum(twos.min(axis=1) ** 2),
        "quarticity": n / 3 * np.sum(r**4),
        "tripower_quarticity": tq,
        "med_quarticity": 3 * pi * n * n / (9 * pi + 72 - 52 * 3**0.5) / (n - 2) * sum(medians**4),
        "semivariance_down": np.sum(r[r < 0] ** 2),
        "semivariance_up": np.sum(r[r > 0] ** 2),
        "bns_linear_z": n**0.5 * (rv - bv) / (c * tq) ** 0.5,
        "bns_ratio_max_z": n**0.5 * (1 - bv / rv) / (c * max(1, tq / bv**2)) ** 0.5,
        "jump_level0.5": max(rv - bv, 0),
        "continuous_level0.5": min(rv, bv),
        "noise_variance": rv / (2 * n),
        "subsampled_5ticks": slow_squares(r, 5) * n / (n - 4),
        "two_scale_K7": (slow_squares(r, 7) - (n - 6) / (7 * n) * rv) / (1 - (n - 6) / (7 * n)),
        "kernel_H9": parzen(r, np.arange(1, 10) / 10),
        "kernel_flat_top_H9": parzen(r, np.arange(9) / 9),
        "preaveraged_theta1.1": preaveraged(r, 1.1),
    }


def slow_squares(r, lag):
    return np.sum(sliding_window_view(r, lag).sum(axis=1) ** 2) / lag


def parzen(r, points):
    weights = [1 - 6 * u**2 + 6 * u**3 if u <= 0.5 else 2 * (1 - u) ** 3 for u in points]
    return r @ r + 2 * sum(weight * (r[h:] @ r[:-h]) for h, weight in enumerate(weights, 1))


def preaveraged(r, theta):
    n, k = len(r), math.floor(theta * len(r) ** 0.5)
    g = np.minimum(np.arange(k + 1) / k, 1 - np.arange(k + 1) / k)
    psi1, psi2 = k * np.sum(np.diff(g) ** 2), np.sum(g**2) / k
    y = sliding_window_view(r, k - 1) @ g[1:-1]
    return n / (n - k + 2) * np.sum(y**2) / (k * psi2) - psi1 * (r @ r) / (2 * k**2 * psi2)


def outliers(prices, window, limit):
    changes, half = np.abs(np.diff(prices)), min(window, len(prices) - 1) // 2
    least = min(np.median(changes[changes > 0]), 0.005 * np.median(prices))
    marks = []
    for i, price in enumerate(prices):
        start = min(max(i - half, 0), len(prices) - 2 * half - 1)
        others = np.delete(prices[start : start + 2 * half + 1], i - start)
        deviation = max(np.mean(np.abs(others - np.median(others))), least)
        marks.append(abs(price - np.median(others)) > limit * deviation)
    return np.array(marks)
