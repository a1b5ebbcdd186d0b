"""The first step: a model of each series on its own."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cvol._base.fit import Estimate
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.sample import Sample
from cvol._util.workers import Stop, Workers
from cvol.components._values import all_values
from cvol.ensemble._fit import EnsembleFit
from cvol.ensemble._model import Ensemble
from cvol.ensemble._problem import EnsembleProblem
from cvol.garch._fit import new_fit
from cvol.garch._fitting import FitOptions, estimate, evaluate
from cvol.garch._setup import set_up
from cvol.multivariate._panel import Panel
from cvol.multivariate._parts import MarginFit, MarginModel
from cvol.multivariate._values import Values


@dataclass(frozen=True)
class Margin:
    """One series' task: to estimate all but the `held` parameters, or to filter at `given` ones."""

    label: Hashable
    column: int
    model: MarginModel
    held: dict[str, float] | None = None
    given: Floats | None = None


def values_of(
    values: Values, models: Mapping[Hashable, MarginModel]
) -> dict[Hashable, dict[str, float]]:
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
    values: Values, models: Mapping[Hashable, MarginModel]
) -> dict[Hashable, tuple[MarginModel, Floats]]:
    """Return every parameter of each margin."""
    margins = {}
    for label, given in values_of(values, models).items():
        try:
            margins[label] = models[label], read_theta(models[label], given)
        except ModelError as error:
            raise ModelError(f"{label}: {error}") from None
    return margins


def read_theta(model: MarginModel, given: Mapping[str, float]) -> Floats:
    """Return every parameter of one margin."""
    if isinstance(model, Ensemble):
        return model._saved_theta(given)
    return all_values(model._layout, given)


def prepare_margins(
    margins: list[Margin], components: Floats, panel: Panel, init: str | float
) -> list[Callable[[], MarginFit]]:
    """Check every margin, and return what fits it. Warnings about the returns are left out."""
    if panel.realized is not None and not any(x.model._takes_measure for x in margins):
        raise ModelError("realized is for realized GARCH margins, and there are none. Drop it.")
    tasks: list[Callable[[], MarginFit]] = []
    for margin in margins:
        measure = None if panel.realized is None else panel.realized[:, margin.column]
        if measure is not None and np.isnan(measure).all():
            measure = None
        with _named_in_errors(margin):
            tasks.append(_task(margin, components[:, margin.column], measure, panel, init))
    return tasks


def _task(
    margin: Margin, returns: Floats, measure: Floats | None, panel: Panel, init: str | float
) -> Callable[[], MarginFit]:
    def labelled(sample: Sample) -> Sample:
        return replace(sample, labels=panel.index, name=margin.label, fitted=panel.fitted)

    if isinstance(margin.model, Ensemble):
        problem = EnsembleProblem.read(margin.model, returns, measure, margin.held or None)
        own = replace(problem.setup, sample=labelled(problem.setup.sample))
        if margin.given is None:
            return replace(problem, setup=own, warnings=[]).fit
        theta = margin.given
        return lambda: EnsembleFit(own, Estimate(theta, own.run_filter(theta).loglik, "given"))
    setup = set_up(margin.model, returns, realized=measure, init=init)
    setup = replace(setup, sample=labelled(setup.sample), warnings=[])
    if margin.given is not None:
        return partial(evaluate, setup, margin.given)
    return partial(estimate, setup, FitOptions.read(setup, margin.held or None, None, True))


def run_margins(
    margins: list[Margin], components: Floats, panel: Panel, init: str | float, workers: int
) -> dict[Hashable, MarginFit]:
    """Return each margin's fit. None is begun until all have been checked."""
    tasks = prepare_margins(margins, components, panel, init)

    def run(number: int, _: Stop | None = None) -> MarginFit:
        check_interrupt()
        with _named_in_errors(margins[number]):
            return tasks[number]()

    pool, numbers = Workers(workers, progress=False), range(len(margins))
    fits = list(map(run, numbers)) if workers == 1 else pool.run(run, numbers, "asset")
    return {margin.label: fit for margin, fit in zip(margins, fits, strict=True)}


def rerun_margins(
    found: Mapping[Hashable, tuple[MarginModel, Estimate]],
    components: Floats,
    panel: Panel,
    init: str | float,
) -> dict[Hashable, MarginFit]:
    """Return each margin's fit at estimates that it had. A log-likelihood of NaN is found anew."""
    margins = [
        Margin(label, column, model, given=own.theta)
        for column, (label, (model, own)) in enumerate(found.items())
    ]
    fits: dict[Hashable, MarginFit] = {}
    for label, filtered in run_margins(margins, components, panel, init, 1).items():
        _, own = found[label]
        own = own._replace(loglik=filtered.loglik) if math.isnan(own.loglik) else own
        if isinstance(filtered, EnsembleFit):
            fits[label] = EnsembleFit(filtered._setup, own)
        else:
            fits[label] = new_fit(filtered._setup, own)
    return fits


def standardized(components: Floats, fits: Mapping[Hashable, MarginFit]) -> tuple[Floats, Floats]:
    """Return the standardized residuals z, and each component's volatility."""
    shocks, volatility = components.copy(), np.ones(components.shape)
    for column, fit in enumerate(fits.values()):
        # Not left on the fit, which would double the memory
        filtered = fit._setup.run_filter(fit._estimate.theta)
        shocks[:, column] = filtered.residuals / filtered.volatility
        volatility[:, column] = filtered.volatility
    return shocks, volatility


@contextmanager
def _named_in_errors(margin: Margin) -> Iterator[None]:
    try:
        yield
    except (DataError, ModelError) as error:
        raise type(error)(f"{margin.label}: {error}") from None
