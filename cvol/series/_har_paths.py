"""A HAR's forecasts, from the sample's end or from every origin as it is refitted.

A rule has a row for each regression that a forecast needs: its coefficients, then its error
variance.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cvol._base.problem import Spans
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import DataError, ModelWarning, warn
from cvol._util.arguments import Floats
from cvol.series._data import Observations
from cvol.series._har_terms import design, error_variance, regress_holding
from cvol.series._model import attempt
from cvol.series._prediction import Prediction

if TYPE_CHECKING:
    from cvol.series._har import HAR

_WELL_POSED = 1e-5  # the least eigenvalue at which normal equations keep ten digits


def forecast_rule(
    model: "HAR", data: Observations, theta: Floats, horizon: int, fixed: Sequence[str] = ()
) -> Floats:
    """Return the rule whose first regression has these coefficients.

    A term that is `fixed` at 0 is out of every regression. Any other value is that of the first
    step, and says nothing of the term's effect on later ones.
    """
    rows, targets = model._regression(data)
    rule = np.append(theta, error_variance(theta, rows, targets))[None]
    if not (later := _shifts(model, horizon)[1:]):
        return rule
    if len(data) < model._shortest(data) + later[-1]:
        raise DataError(
            f"{len(data)} values are too few for a regression {horizon} steps ahead. "
            "Shorten the horizon, or supply a longer series."
        )
    names = model._names(data)
    dropped = {name: 0.0 for name in fixed if theta[names.index(name)] == 0}
    if freed := [name for name in fixed if name not in dropped]:
        warn(
            ModelWarning(
                f"The fixed value of {', '.join(freed)} holds up to step {model.horizon} only. "
                f"{model!r} has a regression of its own for later steps, in which only a value of "
                f"0 stays fixed. Use forecast({model.horizon}) if the value must hold."
            )
        )
    return np.vstack([rule, np.column_stack(regress_holding(rows, targets, names, later, dropped))])


def predict_from(
    model: "HAR", data: Observations, origins: NDArray[np.intp], rules: Floats, horizon: int
) -> Prediction:
    """Return a row of steps for each origin, the earliest first, by its own rule."""
    if model._iterates:
        return _iterate(model.lags, data.values, origins, rules[:, 0], horizon)
    latest = design(model, data, int(origins[0])).T[origins - origins[0]]
    means = np.sum(rules[:, :, :-1] * latest[:, None], axis=2)
    blocks = np.arange(horizon) // model.horizon
    return Prediction(means[:, blocks], rules[:, blocks, -1], "direct")


def refits(model: "HAR", data: Observations, spans: Spans, horizon: int) -> Iterator[Floats | str]:
    """Yield each window's rule. All are solved at once; a doubtful one is then fitted alone."""
    (rows, targets), shifts = model._regression(data), _shifts(model, horizon)
    rules = np.full((len(spans), len(shifts), len(rows) + 1), np.nan)
    is_long = spans[:, 1] - spans[:, 0] >= model._shortest(data) + shifts[-1]
    firsts, stops = spans[is_long, 0], spans[is_long, 1] - (len(data) - len(targets))
    for number, shift in enumerate(shifts if is_long.any() else ()):
        check_interrupt()
        terms = np.vstack([rows[:, : len(targets) - shift], targets[shift:]]).T
        rules[is_long, number] = _regress_windows(terms, firsts, stops - shift)
    is_solved = np.isfinite(rules).all(axis=(1, 2)).tolist()
    for (first, stop, _), rule, solved in zip(spans.tolist(), rules, is_solved, strict=True):
        yield rule if solved else _refit_alone(model, data.window(first, stop), horizon)


def _shifts(model: "HAR", horizon: int) -> range:
    return range(1) if model._iterates else range(0, horizon, model.horizon)


def _refit_alone(model: "HAR", data: Observations, horizon: int) -> Floats | str:
    theta = attempt(model._maximize, data)
    try:
        return theta if isinstance(theta, str) else forecast_rule(model, data, theta, horizon)
    except DataError as error:
        return str(error)


def _regress_windows(terms: Floats, firsts: NDArray[np.intp], stops: NDArray[np.intp]) -> Floats:
    """Regress the last column on the others, of which the first is 1, in each window of rows.

    Returns the coefficients and the mean squared residual, or NaN where digits would be lost.
    """
    centres = np.append(0.0, np.median(terms[firsts[0] : stops[0], 1:], axis=0))
    terms = terms - centres
    with np.errstate(all="ignore"):
        grams = _window_sums(terms[:, :, None] * terms[:, None, :], firsts, stops)
        sizes = np.sqrt(grams.diagonal(axis1=1, axis2=2))
        grams = np.nan_to_num(grams / sizes[:, :, None] / sizes[:, None, :], posinf=0, neginf=0)
    is_posed = np.linalg.eigvalsh(grams)[:, 0] > _WELL_POSED
    grams, sizes = grams[is_posed], sizes[is_posed]
    weights = np.linalg.solve(grams[:, :-1, :-1], grams[:, :-1, -1:])[:, :, 0]
    squares = (1 - np.sum(weights * grams[:, -1, :-1], axis=1)) * sizes[:, -1] ** 2
    weights *= sizes[:, -1:] / sizes[:, :-1]
    weights[:, 0] += centres[-1] - np.sum(weights * centres[:-1], axis=1)
    found = np.full((len(firsts), terms.shape[1]), np.nan)
    found[is_posed] = np.column_stack([weights, squares / (stops - firsts)[is_posed]])
    return found


def _window_sums(values: Floats, firsts: NDArray[np.intp], stops: NDArray[np.intp]) -> Floats:
    """Sum over windows that have one length, or all begin at 0.

    Each is the end of one block and the start of the next. A running sum would have to subtract,
    and one huge value would then spoil every window after it.
    """
    size, shape = int(np.max(stops - firsts)), values.shape[1:]
    blocks = np.concatenate([values, np.zeros((-len(values) % size, *shape))])
    blocks = blocks.reshape(-1, size, *shape)
    heads = blocks.cumsum(axis=1)[divmod(stops - 1, size)]
    tails = blocks[:, ::-1].cumsum(axis=1)[:, ::-1][divmod(firsts, size)]
    tails[firsts % size == 0] = 0.0
    return np.asarray(heads + tails)


def _iterate(
    lags: tuple[int, ...], values: Floats, origins: NDArray[np.intp], rules: Floats, horizon: int
) -> Prediction:
    longest = lags[-1]
    weights = np.zeros((longest, len(origins)))  # the oldest day's first
    for days, coefficient in zip(lags, rules.T[1:-1], strict=True):
        weights[-days:] += coefficient / days
    paths = np.zeros((2, longest + horizon, len(origins)))
    series, response = paths  # the latter to a shock
    series[:longest] = sliding_window_view(values, longest)[origins - longest].T
    series[longest:], response[longest] = rules[:, 0], 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(horizon):
            check_interrupt()
            paths[:, longest + step] += np.sum(weights * paths[:, step : longest + step], axis=1)
        variance = rules[:, -1] * np.cumsum(response[longest:] ** 2, axis=0)
    return Prediction(series[longest:].T, variance.T)
