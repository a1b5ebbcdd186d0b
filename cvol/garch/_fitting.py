"""The work of `Model.fit` and `Model.filter`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cvol._base.ties import spike_warning
from cvol._core.garch.online import outline
from cvol._core.garch.search import Search
from cvol._core.garch.stability import Stability
from cvol._core.garch.system import System
from cvol._core.garch.units import Units
from cvol._errors import ConvergenceWarning, DataWarning, ModelError, ModelWarning
from cvol._util.arguments import Floats, flag
from cvol._util.inputs import place
from cvol._util.parameters import check_start
from cvol.components._constraints import Purpose
from cvol.components._layout import Layout
from cvol.components._recursion import Recursion
from cvol.components._values import all_values, check_limits, check_matrix, named_values
from cvol.garch._fit import Fit
from cvol.garch._region import SearchPlan, search_plan, usual_plan, usual_start
from cvol.garch._scaling import find_units
from cvol.garch._setup import Setup

_FEWEST_OBSERVATIONS = 20
_SHORT_SAMPLE = 100
_DOMINANT_SHARE = 1 / 3
_NEARLY_BINDING = 1e-4  # of two limits that a kernel joins in a smooth maximum

_UNSTABLE = (
    "The filter is unstable at these parameters: it never forgets its start, so the volatility and "
    "forecasts are unreliable. Use a longer sample, a GJR variance, or no in-mean term."
)
_LEVEL_TWICE = (
    "With a constant variance the in-mean term is a second constant, so only its sum with mu is "
    "determined. Drop in_mean."
)


@dataclass(frozen=True)
class FitOptions:
    """The options of a search, checked against a model."""

    held: dict[str, float]
    start: dict[str, float] | None
    stationary: bool

    @classmethod
    def read(cls, setup: Setup, fixed: object, start: object, stationary: bool) -> "FitOptions":
        """Return them for a caller's arguments, or raise."""
        stationary = flag("stationary", stationary)
        first = None if start is None else named_values(setup.layout, "start", start)
        held = _held_values(setup, fixed, stationary)
        if first:
            check_start(first, (*held, *setup.unsearched), len(setup.layout.names))
        return cls(held, first, stationary)

    def free_count(self, setup: Setup) -> int:
        """Return how many parameters are left to search for."""
        return len(setup.layout.names) - len(self.held) - len(setup.unsearched)

    def require_length(self, setup: Setup, system: System) -> None:
        """Refuse a sample that is too short to search."""
        setup.require(max(_FEWEST_OBSERVATIONS, 3 * self.free_count(setup) + system.warm_up))

    def prepare(self, setup: Setup) -> tuple[System, Units, SearchPlan]:
        """Return what a compiled search is made of."""
        layout, system = setup.layout, setup.layout.system(self.stationary)
        self.require_length(setup, system)
        units = find_units(setup, system, self.held)
        if not (self.held or self.start):
            return system, units, usual_plan(layout, self.stationary, setup.targeted)
        own_start = _standardized(layout, units, self.held | self.start) if self.start else None
        held = self.held | setup.unsearched
        return system, units, search_plan(layout, self.stationary, held, own_start)

    def search(self, setup: Setup) -> tuple[Search, SearchPlan]:
        """Return a search that is ready to run."""
        system, units, plan = self.prepare(setup)
        return Search(setup.filter(system), plan.region, units), plan


def estimate(setup: Setup, options: FitOptions) -> Fit:
    """Return the maximum-likelihood fit. Its warnings are recorded, and not yet issued."""
    if not options.free_count(setup):
        return _without_search(setup, options)
    search, plan = options.search(setup)
    search.run()
    return conclude(setup, options, search, plan)


def conclude(setup: Setup, options: FitOptions, search: Search, plan: SearchPlan) -> Fit:
    """Return the fit that a finished search found."""
    layout, model, held = setup.layout, setup.model, options.held
    values, loglik, status, active, _ = search.result()
    if status == "infeasible":
        raise ModelError(
            f"fixed={held} leaves no values that keep the variance positive and the persistence at "
            "most 1. Change it, or pass stationary=False."
        )
    if status == "undefined":
        raise ModelError(
            f"The likelihood of {model!r} is not finite at any starting value. Check fixed=, "
            "start= and init=: the variance must stay positive and any ARMA roots stable."
        )
    theta = completed(setup, np.array(values))
    warnings = [
        *setup.warnings,
        *_sample_warnings(setup, theta, search.was_hard),
        *_search_warnings(plan, status, active),
    ]
    if model.in_mean and layout.has_level_twice(held):
        warnings.append(ModelWarning(_LEVEL_TWICE))
    if text := layout.variance._estimate_warning(layout, theta, options.stationary):
        warnings.append(ModelWarning(text))
    labels = [plan.rows[row][0] for row in active]
    if -1 in active and options.stationary and layout.curve and layout.curve.joins_persistence:
        labels[-1:] = _binding_parts(layout, theta, labels[-1])
    at_bounds = tuple(dict.fromkeys(labels))
    fit = Fit(setup, theta, loglik, status, at_bounds, fixed=tuple(held), cautions=warnings)
    fit._outline = outline(search.settled_filter(), theta, True)
    return fit


def _binding_parts(layout: Layout, theta: Floats, label: str) -> list[str]:
    """Return which of a curved limit and the persistence's, which it joins, hold an estimate."""
    recursion = Recursion(layout, theta, stationary=False)
    excesses = {label: recursion.excess, "persistence": recursion.persistence - 1}
    return [name for name, excess in excesses.items() if excess > -_NEARLY_BINDING]


def evaluate(setup: Setup, params: object) -> Fit:
    """Return the result at given parameters."""
    return _at_parameters(setup, all_values(setup.layout, params), "given", ())


def _held_values(setup: Setup, fixed: object, stationary: bool) -> dict[str, float]:
    if setup.targeted and not stationary:
        raise ModelError("variance_targeting needs a stationary model. Drop stationary=False.")
    if fixed is None:
        return {}
    held = named_values(setup.layout, "fixed", fixed)
    check_matrix(setup.layout, "fixed", held)
    if stationary:
        check_limits(setup.layout, "fixed", held, Purpose.STATIONARITY)
    for name in setup.unsearched:
        if name in held:
            source = "variance_targeting" if name == "omega" else setup.model.variance
            raise ModelError(f"fixed names {name}, which {source} already sets. Leave it out.")
    return held


def _without_search(setup: Setup, options: FitOptions) -> Fit:
    held = options.held
    theta = all_values(setup.layout, held | ({"omega": 1.0} if setup.targeted else {}))
    if options.stationary and setup.layout.curve and Recursion(setup.layout, theta).excess > 1e-6:
        raise ModelError(
            f"fixed={held} has a persistence above 1. Change it, or pass stationary=False."
        )
    if setup.targeted:
        setup.require(setup.layout.system().warm_up + 1)
        theta[setup.layout.names.index("omega")] = setup.filter().targeted_omega(theta)
    return _at_parameters(setup, theta, "converged", tuple(held))


def completed(setup: Setup, theta: Floats) -> Floats:
    """Fill in the parameters that the search passed over."""
    if not setup.unsearched:
        return theta
    layout, variance = setup.layout, setup.model.variance
    params = layout.by_name(theta)
    params |= variance._derive(params)
    if setup.targeted and not (variance._exponential or layout.x_variance):
        params["omega"] = max(params["omega"], 0.0)  # rounding, at a persistence of 1
    return np.array(list(params.values()))


def _standardized(layout: Layout, units: Units, given: dict[str, float]) -> dict[str, float]:
    """Return a caller's starting values for standardized returns, completed by the model's."""
    usual = usual_start(layout)
    theta = units.standardized(np.array([given.get(name, usual[name]) for name in layout.names]))
    return usual | {name: x for name, x in layout.by_name(theta).items() if name in given}


def _sample_warnings(setup: Setup, theta: Floats, was_hard: bool) -> Iterator[Warning]:
    sample, params = setup.sample, setup.layout.by_name(theta)
    if text := spike_warning(setup.model, params, sample.values):
        yield ModelWarning(text)
    if setup.nobs < _SHORT_SAMPLE:
        yield DataWarning(
            f"Only {setup.nobs} observations: the estimates are very uncertain. "
            "A volatility model needs some hundreds."
        )
    elif was_hard and setup.model.dist._thin_tailed(params):
        row = int(np.argmax(np.abs(sample.values - sample.mean)))
        share = ((sample.values[row] - sample.mean) / sample.deviation) ** 2 / len(sample.values)
        if share > _DOMINANT_SHARE:
            yield DataWarning(
                f"One return, {sample.values[row]:g} at {place(sample.index, row)}, is {share:.0%} "
                f"of the sample's variance. Under the {setup.model.dist} distribution it decides "
                "the estimates, and the likelihood has many optima. Check it, or use dist='t'."
            )


def _search_warnings(plan: SearchPlan, status: str, active: list[int]) -> Iterator[Warning]:
    if status == "unstable":
        yield ConvergenceWarning(_UNSTABLE)
    elif status != "converged":
        yield ConvergenceWarning(
            "The search ended where the first-order conditions do not hold, so the estimates may "
            "not be the optimum. Try a simpler model, a longer sample, or other start= values."
        )
    for row in active:
        label, purpose = plan.rows[row]
        if purpose is Purpose.GUARD:
            yield ModelWarning(
                f"The likelihood rises towards an unstable filter, so {label} was held at a limit. "
                "The sample may be too short for this model."
            )


def _at_parameters(setup: Setup, theta: Floats, status: str, fixed: tuple[str, ...]) -> Fit:
    system = setup.layout.system()
    setup.require(system.warm_up + 1)
    kernel = setup.filter(system)
    loglik = setup.loglik(theta, kernel)
    warnings = setup.warnings
    if not Stability(kernel).is_stable():
        status, warnings = "given", [*warnings, ConvergenceWarning(_UNSTABLE)]
    fit = Fit(setup, theta, loglik, status, at_bounds=(), fixed=fixed, cautions=warnings)
    fit._outline = outline(kernel, theta, True)
    return fit
