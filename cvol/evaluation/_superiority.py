"""Tests of a benchmark against the best of many forecasts, allowing for the search."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._core.statistics.bootstrap import StationaryBootstrap
from cvol._core.statistics.confidence_set import count_reaching
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed, one_of, stream_key
from cvol._util.pickling import pickled_in
from cvol.evaluation._inputs import ROUNDING, Columns, Panel, constant_gap, read_panel
from cvol.evaluation._resampling import DEFAULT_DRAWS, checked_draws, chosen_block_length

_NULL = "no competitor has a lower expected loss than the benchmark"
_BOUNDS = ("lower", "consistent", "upper")


@pickled_in("cvol.evaluation")
@dataclass(frozen=True, slots=True, repr=False, kw_only=True)
class SuperiorityTest(HypothesisTest):
    """The result of `spa` and `reality_check`.

    Attributes
    ----------
    best : hashable or None
        The competitor that gives the statistic; None if all are identical to the benchmark.
    block_length : float
        The mean block length of the bootstrap.
    """

    best: Hashable
    block_length: float

    def __repr__(self) -> str:
        return (
            f"{HypothesisTest.__repr__(self)}\n"
            f"Strongest competitor: {self.best}. Mean block length {self.block_length:.3g}."
        )


def spa(
    benchmark: ArrayLike,
    competitors: Columns,
    *,
    horizon: int = 1,
    studentize: str = "sample",
    block_length: float | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> SuperiorityTest:
    """Test that no competitor beats the benchmark: Hansen's superior predictive ability.

    The statistic is the largest ``mean(d) / se``, where ``d = benchmark - competitor`` and se is
    the exact standard error of its mean under the stationary bootstrap.

    Parameters
    ----------
    benchmark : array_like
        Its loss in each period, in any units: from `loss`, or of VaR and ES from `cvol.risk`.
    competitors : array_like, DataFrame or dict
        A column of losses for each. One that is identical to the benchmark has no effect.
    horizon : int, default 1
        The number of periods that a forecast looks ahead, when one is made every period. It
        serves to choose the block length.
    studentize : {"sample", "resample", "none"}, default "sample"
        ``"sample"`` divides every resample by the sample's se, as Hansen does. ``"resample"``
        estimates se anew in each, as arch 9 does. ``"none"`` takes ``sqrt(T) mean(d)``, in the
        units of the losses.
    block_length : float, optional
        The mean length of a block. By default the longest that Politis and White's rule gives
        for any d, and at least `horizon`.
    draws : int, default 9999
        The number of resamples. No p-value is below ``1 / (draws + 1)``.
    seed : int or Generator, default 0

    Returns
    -------
    SuperiorityTest
        `pvalue` is the consistent one, which takes a competitor to be truly worse if its ratio is
        below ``-sqrt(2 ln ln T)``. ``part("lower")`` does so if the ratio is negative, and
        ``part("upper")`` never.
    """
    form = one_of("studentize", studentize, ("sample", "resample", "none"))
    count, key = checked_draws(draws), stream_key(seed)
    panel, (own,) = read_panel(competitors, "competitors' losses", {"benchmark losses": benchmark})
    gaps, units, columns = _advantages(own, panel)
    length = chosen_block_length(block_length, horizon, gaps)
    best, statistic, pvalues = None, 0.0, [1.0] * len(_BOUNDS)
    if len(columns):
        bootstrap = StationaryBootstrap(gaps, length, key)
        ratios, pvalues = _resampled(bootstrap, gaps, units, form, count)
        best, statistic = panel.name(columns[ratios.argmax()]), float(ratios.max())
    parts = tuple(
        HypothesisTest(name, statistic, pvalue, _NULL)
        for name, pvalue in zip(_BOUNDS, pvalues, strict=True)
    )
    name = "Superior predictive ability"
    return SuperiorityTest(
        name, statistic, pvalues[1], _NULL, parts=parts, best=best, block_length=length
    )


def reality_check(
    benchmark: ArrayLike,
    competitors: Columns,
    *,
    horizon: int = 1,
    block_length: float | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> SuperiorityTest:
    """Test that no competitor beats the benchmark: White's reality check.

    It is the upper p-value of `spa` without studentizing, so one poor and erratic competitor can
    hide a good one.

    Parameters
    ----------
    benchmark, competitors, horizon, block_length, draws, seed
        As in `spa`.

    Returns
    -------
    SuperiorityTest
        The statistic is the largest ``sqrt(T) mean(benchmark - competitor)``, in the units of the
        losses.
    """
    test = spa(
        benchmark,
        competitors,
        horizon=horizon,
        studentize="none",
        block_length=block_length,
        draws=draws,
        seed=seed,
    )
    return replace(test, name="Reality check", pvalue=test.part("upper").pvalue, parts=())


def _advantages(benchmark: Floats, panel: Panel) -> tuple[Floats, Floats, list[int]]:
    """Return the differences that are not zero, each in a unit of its own, and their columns."""
    rows = benchmark - np.ascontiguousarray(panel.values.T)
    highest, lowest = rows.max(axis=1), rows.min(axis=1)
    units, noise = np.maximum(highest, -lowest), ROUNDING * np.abs(benchmark).max()
    differs = units > noise
    is_constant = highest - lowest <= np.minimum(noise + ROUNDING * units, 1e-3 * units)
    for column in np.flatnonzero(differs & is_constant)[:1]:
        raise constant_gap("benchmark losses", panel.title(column))
    units = units[differs]
    return (rows[differs] / units[:, None]).T, units, np.flatnonzero(differs).tolist()


def _resampled(
    bootstrap: StationaryBootstrap, gaps: Floats, units: Floats, form: str, draws: int
) -> tuple[Floats, list[float]]:
    """Return each competitor's statistic, and the lower, consistent and upper p-values."""
    nobs, means, variances = len(gaps), gaps.mean(axis=0), bootstrap.variances()
    errors = np.sqrt(variances)
    deviations, own_variances = bootstrap.draw(draws, form == "resample")
    # Without studentizing, the largest unit is taken out so that ties are judged free of units.
    weights = math.sqrt(nobs) * units / units.max() if form == "none" else 1 / errors
    ratios, drawn_weights = weights * means, weights[:, None]
    if form == "resample":
        # A resample can miss every period in which two forecasts differ.
        is_flat = own_variances <= ROUNDING * variances[:, None]
        drawn_weights = 1 / np.sqrt(np.where(is_flat, variances[:, None], own_variances))
    pvalues = []
    for threshold in (0.0, math.sqrt(2 * math.log(math.log(nobs))), math.inf):
        drawn = deviations + np.where(means < -threshold * errors, means, 0.0)[:, None]
        drawn *= drawn_weights
        pvalues.append((count_reaching(drawn.max(axis=0), ratios.max()) + 1) / (draws + 1))
    return ratios * units.max() if form == "none" else ratios, pvalues
