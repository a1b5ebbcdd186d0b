"""Estimate a switching model: choose among its optima, order its regimes, and give any warnings."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._core.regimes.search import Ending
from cvol._errors import ConvergenceWarning, ModelError, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.sample import Sample
from cvol.regimes._filter import RegimeFilterResult
from cvol.regimes._region import COLLAPSED, Region

if TYPE_CHECKING:
    from cvol.regimes._model import SwitchingModel

_STATUSES = {
    Ending.VERIFIED: "converged",
    Ending.UNVERIFIED: "stalled",
    Ending.COLLAPSED: "collapsed",
}
_TOLERABLE_GAP = 0.05  # of log-likelihood, that a verified optimum may lie below another point
_FEW_PERIODS = 5
_LONG_SAMPLE = 25_000
_EXCERPTS, _EXCERPT_LENGTH = 8, 1000
_FINALISTS = 4
_SAME_POINT = 0.05  # in each of the standardized parameters, or as a share of it


def estimate(
    model: "SwitchingModel", sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
) -> Estimate:
    """Return the highest optimum at which no regime has collapsed, if there is one."""
    names, values, scale = model.param_names, sample.values, sample.deviation
    units = {x: scale ** (2 if x.startswith("omega") else x == "mu") for x in names}
    region = Region(model, {name: value / units[name] for name, value in held.items()})
    starts = [{"mu": sample.mean / scale, **own} for own in model._starts]
    if start:
        starts.insert(0, starts[0] | {name: x / units[name] for name, x in start.items()})
    endings, logliks, points = _climb(region, names, values / scale, starts, bool(start))
    best = _choose(endings, logliks)
    if endings[best] not in _STATUSES:
        raise ModelError(
            f"fixed={dict(held)} leaves no values within the limits of {model!r}. Change it."
            if Ending.NO_ROOM in endings
            else f"The likelihood of {model!r} is not finite at any starting value. Check fixed=."
        )

    def completed(point: Floats) -> Floats:
        return np.array([held.get(x, y * units[x]) for x, y in zip(names, point, strict=True)])

    point, warnings = points[best], list[Warning]()
    run = model._filter(completed(point), values, len(values))
    order = np.argsort(run.levels(), kind="stable").tolist()
    if order != sorted(order):
        moved = model._reordered(point, order)
        if all(moved[k] == point[k] for k, name in enumerate(names) if name in held):
            point, run = moved, model._filter(completed(moved), values, len(values))
        else:
            text = "The regimes are not in order of variance, since fixed= names them by number."
            warnings.append(ModelWarning(text))
    status = _STATUSES[Ending(endings[best])]
    warnings += [_collapse(run, sample)] if status == "collapsed" else _rare_regimes(run)
    at_bounds = region.reached(point)
    return Estimate(completed(point), run.loglik, status, at_bounds, tuple(held), warnings)


def _climb(
    region: Region,
    names: tuple[str, ...],
    values: Floats,
    starts: list[dict[str, float]],
    first_is_callers: bool,
) -> tuple[NDArray[np.intc], Floats, Floats]:
    """Climb from every start. On a long sample, excerpts of it first pick the promising optima."""
    climber = region.climber(values)
    if len(values) >= _LONG_SAMPLE:
        firsts = np.linspace(0, len(values) - _EXCERPT_LENGTH, _EXCERPTS).astype(int)
        excerpts = values[firsts[:, None] + np.arange(_EXCERPT_LENGTH)].ravel()
        endings, logliks, points = region.climber(excerpts).climb(region.variables(starts))
        finalists: list[Floats] = []
        for k in np.argsort(-logliks):
            is_new = not any(np.allclose(points[k], x, _SAME_POINT, _SAME_POINT) for x in finalists)
            if is_new and endings[k] <= Ending.UNVERIFIED:
                finalists.append(points[k])
        chosen = [dict(zip(names, x.tolist(), strict=True)) for x in finalists[:_FINALISTS]]
        if chosen:
            found = climber.climb(region.variables(starts[:first_is_callers] + chosen))
            if found[0][_choose(*found[:2])] == Ending.VERIFIED:
                return found
        climber = region.climber(values)
    return climber.climb(region.variables(starts))


def _choose(endings: NDArray[np.intc], logliks: Floats) -> int:
    heights = np.nan_to_num(logliks) + _TOLERABLE_GAP * (endings == Ending.VERIFIED)
    return int(np.lexsort([-heights, np.maximum(endings, Ending.UNVERIFIED)])[0])


def _collapse(run: RegimeFilterResult, sample: Sample) -> Warning:
    is_tiny = run.variances[:-1] < COLLAPSED * sample.deviation**2
    weights = run.by_regime(run.filtered * is_tiny)
    regime = int(np.argmax(weights.sum(axis=0)))
    caught = weights[:, regime]
    first = place(sample.index, int(np.argmax(caught > caught.max() / 2)))
    return ConvergenceWarning(
        f"Regime {regime + 1} has collapsed: its variance shrinks to nothing on about "
        f"{max(caught.sum(), 1):,.0f} returns that are equal, the first at {first}. The likelihood "
        "grows without limit that way, and no proper optimum was found, so neither it nor the "
        "estimates mean much. Drop stale rows, use returns over longer periods, or fewer regimes."
    )


def _rare_regimes(run: RegimeFilterResult) -> Iterator[Warning]:
    for regime, count in enumerate(run.by_regime(run.filtered).sum(axis=0), 1):
        if count < _FEW_PERIODS:
            yield ModelWarning(
                f"Regime {regime} accounts for only about {count:.1f} returns, too few to estimate "
                "it. Check them for errors, or use fewer regimes or dist='t'."
            )
