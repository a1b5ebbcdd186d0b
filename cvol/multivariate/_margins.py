"""The first step: a model of each series on its own."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop, Workers
from cvol.components._values import all_values
from cvol.garch._fit import Fit
from cvol.garch._fitting import Request, estimate, evaluate
from cvol.garch._model import Model
from cvol.garch._setup import set_up
from cvol.multivariate._panel import Panel
from cvol.multivariate._values import Values


@dataclass(frozen=True)
class Margin:
    """One series' task: to estimate all but the `held` parameters, or to filter at `given` ones."""

    label: Hashable
    column: int
    model: Model
    held: dict[str, float] | None = None
    given: Floats | None = None


def values_of(values: Values, models: Mapping[Hashable, Model]) -> dict[Hashable, dict[str, float]]:
    """Return whichever parameters of each margin are given."""
    labels = list(models)
    return {
        label: {
            name: value
            for name in model.param_names
            if (value := values.of_asset(name, label, labels)) is not None
        }
        for label, model in models.items()
    }


def read_margins(
    values: Values, models: Mapping[Hashable, Model]
) -> dict[Hashable, tuple[Model, Floats]]:
    """Return every parameter of each margin."""
    margins = {}
    for label, given in values_of(values, models).items():
        try:
            margins[label] = models[label], all_values(models[label]._layout, given)
        except ModelError as error:
            raise ModelError(f"{label}: {error}") from None
    return margins


def run_margins(
    margins: list[Margin], components: Floats, panel: Panel, init: str | float, workers: int
) -> dict[Hashable, Fit]:
    """Return each margin's fit. Doubts about the returns are left to the caller."""
    if panel.realized is not None and not any(x.model.variance._measured for x in margins):
        raise ModelError("realized is for realized GARCH margins, and there are none. Drop it.")

    def run(margin: Margin, stop: Stop | None = None) -> Fit:
        measure = None if panel.realized is None else panel.realized[:, margin.column]
        if measure is not None and np.isnan(measure).all():
            measure = None
        try:
            series = components[:, margin.column]
            setup = set_up(margin.model, series, None, None, init, 0, False, measure)
            sample = replace(setup.sample, labels=panel.index, name=margin.label)
            setup = replace(setup, sample=sample, cautions=[])
            if margin.given is not None:
                return evaluate(setup, margin.given)
            return estimate(setup, Request.read(setup, margin.held or None, None, True))
        except (DataError, ModelError) as error:
            raise type(error)(f"{margin.label}: {error}") from None

    pool = Workers(workers, progress=False)
    fits = list(map(run, margins)) if workers == 1 else pool.run(run, margins, "asset")
    return {margin.label: fit for margin, fit in zip(margins, fits, strict=True)}


def standardized(components: Floats, fits: Mapping[Hashable, Fit]) -> tuple[Floats, Floats]:
    """Return the shocks u, and each component's volatility."""
    shocks, volatility = components.copy(), np.ones(components.shape)
    for column, fit in enumerate(fits.values()):
        trace = fit._setup.trace(fit._theta)  # not left on the fit, which would double the memory
        shocks[:, column], volatility[:, column] = (
            trace.residuals / trace.volatility,
            trace.volatility,
        )
    return shocks, volatility
