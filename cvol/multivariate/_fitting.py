"""The work of a multivariate model's `fit` and `filter`."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError
from cvol._util.inputs import place
from cvol._util.text import listed
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._margins import Margin, prepare_margins, run_margins, standardized, values_of
from cvol.multivariate._model import MultivariateModel, checked_weights, held_nu, second_step_inputs
from cvol.multivariate._panel import Panel, check_distinct, gathered
from cvol.multivariate._parts import Dynamics, Mixing, Parameters, mean_products

_FEWEST_PERIODS = 20
_SHORT_SAMPLE = 100


def estimate(
    model: MultivariateModel, panel: Panel, fixed: object, init: str | float, workers: int
) -> MultivariateFit:
    """Return the fit. Its warnings are recorded, and not yet issued."""
    periods, assets = len(panel.values), list(panel.assets)
    if periods < _FEWEST_PERIODS:
        raise DataError(
            f"Too few returns: {listed(assets)} have {periods} periods in common, and a fit needs "
            f"at least {_FEWEST_PERIODS}. Supply a longer sample, or drop the assets listed last."
        )
    mixing = model._first_mixing(panel)
    held, margins = _read_options(model, assets, mixing, fixed, init)
    components = mixing.components(panel.values)
    fits = run_margins(margins, components, panel, init, workers)
    inputs = second_step_inputs(model, standardized(components, fits)[0], fits)
    dynamics, converged, at_bounds = model._second_step(inputs, panel, held)
    warnings = gathered({label: fit._judged()._warnings for label, fit in fits.items()})
    if periods < _SHORT_SAMPLE and not fits:
        warnings.append(
            DataWarning(f"Only {periods} observations: the estimates are very uncertain.")
        )
    if not converged:
        warnings.append(
            ConvergenceWarning(
                "The joint search ended where the first-order conditions do not hold, so the "
                "estimates may not be the optimum. Try a simpler model or a longer sample."
            )
        )
    warnings += _rank_warnings(panel, mixing)
    is_optimum = converged and all(fit.converged for fit in fits.values())
    status = "converged" if is_optimum else "stalled"
    return MultivariateFit(
        model, panel, mixing, fits, dynamics, status, at_bounds, tuple(held), warnings
    )


def evaluate(
    model: MultivariateModel, panel: Panel, at: Parameters, init: str | float
) -> MultivariateFit:
    """Return the result at given parameters."""
    model._check_init(init, bool(at.margins))
    components, dynamics = at.mixing.components(panel.values), at.dynamics
    margins = [
        Margin(label, column, own, given=theta)
        for column, (label, (own, theta)) in enumerate(at.margins.items())
    ]
    fits = run_margins(margins, components, panel, init, 1)
    if not dynamics.is_scalar:
        check_distinct(panel, True)
        dynamics = replace(dynamics, start=mean_products(components))
    warnings = gathered({label: fit._judged()._warnings for label, fit in fits.items()})
    fit = MultivariateFit(model, panel, at.mixing, fits, dynamics, "given", (), (), warnings)
    variances = fit._filtered.variances
    if not (usable := np.isfinite(variances) & (variances > 0)).all():
        row = int(np.argmin(usable.all(axis=1)))
        raise ModelError(
            f"At these parameters the variance of {listed(panel.assets[~usable[row]])} is not "
            f"finite and positive at {place(panel.index, row)}. Check their size and their units."
        )
    return fit


def check_options(model: MultivariateModel, panel: Panel, fixed: object, init: str | float) -> None:
    """Refuse options that every fit would refuse, whatever its periods."""
    with suppress(DataError):  # which may not hold for a window
        mixing = model._first_mixing(panel)
        margins = _read_options(model, list(panel.assets), mixing, fixed, init)[1]
        prepare_margins(margins, mixing.components(panel.values), panel, init)


def _read_options(
    model: MultivariateModel,
    assets: list[Hashable],
    mixing: Mixing,
    fixed: object,
    init: str | float,
) -> tuple[dict[str, float], list[Margin]]:
    """Return the joint parameters that are held, and each margin's task."""
    models = model._margin_models(assets, mixing)
    model._check_init(init, bool(models))
    values = model._values("fixed", {} if fixed is None else fixed)
    held = {name: x for name in model._scalar_names if (x := values.get(name)) is not None}
    margins = [
        Margin(label, column, models[label], held=own)
        for column, (label, own) in enumerate(values_of(values, models).items())
    ]
    values.finish(model)
    held_nu(model, held)
    # gamma counts here for the least that it can, and for its true share in the second step.
    checked_weights(replace(Dynamics(np.eye(1)), **cast(dict[str, Any], held)), "fixed")
    return held, margins


def _rank_warnings(panel: Panel, mixing: Mixing) -> list[Warning]:
    periods, count = panel.values.shape
    if mixing.width == count < periods:
        return []
    return [
        DataWarning(
            f"The {periods:,} periods of the {count:,} assets ({listed(panel.assets)}) span only "
            f"{min(mixing.width, periods):,} directions, so the covariance matrix is singular. It "
            "gives the risk of weights chosen without it, and cannot be used to choose any."
        )
    ]
