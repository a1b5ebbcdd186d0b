"""Whether Markov chains have mixed: Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).

Draws are chains by sweeps. Both figures split each chain in two and use the ranks' normal scores,
so that they hold for skewed and heavy-tailed distributions.
"""

import math

import numpy as np

from cvol._util.arguments import Floats


def r_hat(draws: Floats) -> float:
    """Return the root of the pooled over the within-chain variance, of location or of spread."""
    folded = np.abs(draws - np.median(draws))
    pairs = (_variances(_normal_scores(x)) for x in (draws, folded))
    return max(math.sqrt(pooled / within) if within > 0 else math.inf for within, pooled in pairs)


def effective_size(draws: Floats) -> float:
    """Return how many independent draws these are worth, by Geyer's initial monotone sequence."""
    scores = _normal_scores(draws)
    (within, pooled), length = _variances(scores), scores.shape[1]
    if not pooled > 0:
        return 1.0
    transform = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(transform) ** 2)[:, :length].mean(axis=0) / (length - 1)
    correlations = 1 - (within - covariances) / pooled
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    delay = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(scores.size / max(delay, 1 / math.log10(scores.size)))


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    ordered = np.sort(halves, axis=None)
    # A refused move repeats a value; equal values share their mean rank.
    ranks = (ordered.searchsorted(halves) + ordered.searchsorted(halves, "right") + 1) / 2
    return np.asarray(ndtri((ranks - 0.375) / (halves.size + 0.25)))


def _variances(chains: Floats) -> tuple[float, float]:
    within, length = float(chains.var(axis=1, ddof=1).mean()), chains.shape[1]
    return within, within * (length - 1) / length + float(chains.mean(axis=1).var(ddof=1))
