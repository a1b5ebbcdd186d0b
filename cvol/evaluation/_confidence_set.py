"""The forecasts that cannot be told from the best."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._core.statistics.bootstrap import StationaryBootstrap
from cvol._core.statistics.confidence_set import max_rounds, pair_errors, range_rounds
from cvol._errors import DataError
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed, confidence, one_of, stream_key
from cvol._util.pickling import pickled_in
from cvol.evaluation._inputs import ROUNDING, Columns, Panel, constant_gap, read_panel, unit_free
from cvol.evaluation._resampling import DEFAULT_DRAWS, checked_draws, chosen_block_length


@pickled_in("cvol.evaluation")
@dataclass(frozen=True, slots=True, repr=False, eq=False)
class ConfidenceSet:
    """The result of `model_confidence_set`.

    Attributes
    ----------
    table : DataFrame
        By model, from the last one left to the first eliminated: the mean ``loss``, the ``pvalue``
        and whether it is ``included``. A model is in the set at every level above 1 - pvalue.
    level : float
        The confidence that the set holds the best models.
    statistic : str
        "max" or "range".
    block_length : float
        The mean block length of the bootstrap.
    """

    table: pd.DataFrame
    level: float
    statistic: str
    block_length: float

    @property
    def pvalues(self) -> "pd.Series[float]":
        """Each model's p-value."""
        return self.table["pvalue"]

    @property
    def included(self) -> list[Hashable]:
        """The models in the set."""
        return list(self.table.index[self.table["included"].to_numpy()])

    def __repr__(self) -> str:
        return (
            f"Model confidence set at {100 * self.level:g}%, by the {self.statistic} statistic, "
            f"with mean block length {self.block_length:.3g}\n"
            f"{self.table.to_string(float_format='{:.4g}'.format)}"
        )


def model_confidence_set(
    losses: Columns,
    level: float = 0.9,
    *,
    horizon: int = 1,
    statistic: str = "max",
    block_length: float | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> ConfidenceSet:
    """Find the set of models that holds the best, after Hansen, Lunde and Nason.

    Each round tests that the remaining models are equally good, and eliminates the worst. A
    model's p-value is the largest of the rounds up to its own; the last one left has 1. The
    statistic is ``max mean(d) / se(mean(d))`` over the differences d of losses that it names.

    Parameters
    ----------
    losses : array_like, DataFrame or dict
        A row for each period and a column for each model, in any units. Models with identical
        losses count as one, and share its p-value.
    level : float, default 0.9
        The confidence.
    statistic : {"max", "range"}, default "max"
        The largest t ratio of the difference between a model and the average of all that remain,
        or between any two models. One erratic model in that average can keep all in the set.
        ``"range"`` suffers less from that, but eliminates too readily when differences persist.
    horizon, block_length, draws, seed
        As in `spa`. The block length is chosen on the differences from the lowest mean loss.

    Returns
    -------
    ConfidenceSet
    """
    level, statistic = confidence(level), one_of("statistic", statistic, ("max", "range"))
    count, key = checked_draws(draws), stream_key(seed)
    panel, _ = read_panel(losses, "losses")
    if len(panel.names) < 2:
        raise DataError("The losses have one column. Give a column for each of two or more models.")
    rows = unit_free(np.ascontiguousarray(panel.values.T))
    means, noise = rows.mean(axis=1), ROUNDING * np.abs(rows).mean(axis=1)
    gaps = rows - rows[means.argmin()]
    length = chosen_block_length(block_length, horizon, gaps[gaps.std(axis=1) > noise].T)
    deviations, _ = StationaryBootstrap(rows.T, length, key).draw(count)

    errors = pair_errors(deviations)
    originals = _originals(means, errors, noise, panel)
    distinct = np.unique(originals)
    if statistic == "range":
        errors = errors[np.ix_(distinct, distinct)]
        order, counts = range_rounds(means[distinct], deviations[distinct], errors)
    else:
        order, counts = max_rounds(means[distinct], deviations[distinct], noise[distinct])
    by_round = np.append(np.maximum.accumulate((counts + 1) / (count + 1)), 1.0)
    rounds = np.argsort(order)[np.searchsorted(distinct, originals)]
    ranking = np.argsort(-rounds, kind="stable")
    pvalues = by_round[rounds[ranking]]
    table = {
        "loss": panel.values.mean(axis=0)[ranking],
        "pvalue": pvalues,
        "included": pvalues > 1 - level + ROUNDING,
    }
    return ConfidenceSet(pd.DataFrame(table, panel.names[ranking]), level, statistic, length)


def _originals(means: Floats, errors: Floats, noise: Floats, panel: Panel) -> NDArray[np.intp]:
    """Return, for each model, the first that has the same losses."""
    tolerance = noise + noise[:, None]
    is_parallel = errors <= tolerance
    # A mean and a standard error near the tolerance are both rounding; a constant gap is far above.
    for i, j in np.argwhere(is_parallel & (np.abs(means - means[:, None]) > 1e3 * tolerance))[:1]:
        raise constant_gap(panel.title(i), panel.title(j))
    originals = np.asarray(is_parallel.argmax(axis=1))
    while (originals[originals] != originals).any():
        originals = originals[originals]
    return originals
