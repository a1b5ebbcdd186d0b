"""What the switching models share: a mean, a Markov chain of regimes, and a distribution."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from itertools import permutations
from typing import ClassVar

import numpy as np

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentModel
from cvol._base.model import PLOTS_OF_RETURNS
from cvol._base.origin import Origin
from cvol._core.regimes.hamilton import Hamilton
from cvol._core.regimes.periods import Periods
from cvol._core.regimes.variances import Variances
from cvol._errors import ModelError
from cvol._util.arguments import Floats, flag, whole_number
from cvol._util.sample import Sample
from cvol.components._components import Mean, Params
from cvol.components._constraints import Constraint, Purpose, at_least
from cvol.components._distribution import Distribution
from cvol.components._means import ConstantMean, ZeroMean
from cvol.components._orders import not_negative
from cvol.components._text import DISTRIBUTIONS, MEANS, parse
from cvol.regimes._filter import RegimeFilterResult
from cvol.regimes._fit import RegimeFit
from cvol.regimes._origin import RegimeOrigin
from cvol.regimes._process import Process, Recursions
from cvol.regimes._search import estimate
from cvol.regimes._starts import Start

MOST_REGIMES = 6
LONGEST_LAG = 24
_LEAST_MOVE = 1e-6  # an estimated chain can reach every regime, so it has one long-run distribution


class SwitchingModel(LatentModel[RegimeFit]):
    """The parameters are any mu, the variance's, the moves between regimes, then the shocks'."""

    regimes: int
    mean: Mean
    dist: Distribution
    stationary: bool

    _capabilities = replace(
        LatentModel._capabilities,
        plots=("probabilities", *PLOTS_OF_RETURNS),
        reasons={
            **LatentModel._capabilities.reasons,
            "stationary": "the model itself takes that argument, as in MSGARCH(stationary=False)",
        },
    )
    _origin_class = RegimeOrigin
    _failure_advice: ClassVar[str] = "Try fewer regimes, a longer sample, or start=."

    def __getstate__(self) -> dict[str, object]:
        return {x.name: getattr(self, x.name) for x in fields(self)}  # type: ignore[arg-type]

    def _take(
        self, regimes: int, mean: str | Mean, dist: str | Distribution, stationary: bool
    ) -> None:
        """Check and keep the arguments that every such model has."""
        mean = mean if isinstance(mean, Mean) else parse("mean", mean, MEANS)
        if not isinstance(mean, ConstantMean | ZeroMean):
            raise ModelError(
                f"A switching model takes mean='constant' or 'zero', not '{mean}'. Fit that mean "
                "first, and pass its residuals."
            )
        self.__dict__.update(
            regimes=whole_number("regimes", regimes, 1, MOST_REGIMES),
            mean=mean,
            dist=dist if isinstance(dist, Distribution) else parse("dist", dist, DISTRIBUTIONS),
            stationary=flag("stationary", stationary),
        )

    def _options_text(self) -> str:
        text = "" if isinstance(self.mean, ConstantMean) else f", mean='{self.mean}'"
        return f"dist='{self.dist}'{text}" + ("" if self.stationary else ", stationary=False")

    @cached_property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``."""
        return (*self.mean._names(), *self._variance_names(), *self._moves, *self.dist._names())

    @abstractmethod
    def _variance_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _variance_lag_count(self) -> int: ...

    @abstractmethod
    def _variance_kernel(self) -> Variances: ...

    @abstractmethod
    def _variance_constraints(self, floor: float) -> list[Constraint]:
        """Return the limits; those on estimates keep every variance at `floor` or above."""

    @abstractmethod
    def _variance_start(self, levels: Floats, responses: Floats, memories: Floats) -> Params:
        """Return the parameters that give the regimes about these variances and dynamics."""

    @abstractmethod
    def _start_table(self) -> Sequence[Start]: ...

    @abstractmethod
    def _recursions(self, params: Params) -> Recursions: ...

    @abstractmethod
    def _variances_reordered(self, params: Params, order: Sequence[int]) -> Params:
        """Return the variance's parameters after regime ``order[k]`` has become regime k."""

    def _searched_in_logs(self) -> tuple[str, ...]:
        """Return parameters that no limit ties to others, as it does the moves of 3 regimes."""
        return tuple(self._moves) if self.regimes == 2 else ()

    @cached_property
    def _moves(self) -> dict[str, tuple[int, int]]:
        """The name and place of each transition probability off the diagonal."""
        return {f"p{i + 1}{j + 1}": (i, j) for i, j in permutations(range(self.regimes), 2)}

    def _transitions(self, params: Params) -> Floats:
        matrix = np.zeros((self.regimes, self.regimes))
        for name, place in self._moves.items():
            matrix[place] = params[name]
        np.fill_diagonal(matrix, np.maximum(1 - matrix.sum(axis=1), 0.0))
        return matrix

    def _by_name(self, theta: Floats) -> dict[str, float]:
        return dict(zip(self.param_names, theta.tolist(), strict=True))

    def _reordered(self, theta: Floats, order: Sequence[int]) -> Floats:
        params = self._by_name(theta)
        moves = {
            new: params[f"p{order[i] + 1}{order[j] + 1}"] for new, (i, j) in self._moves.items()
        }
        return np.array([*(params | moves | {**self._variances_reordered(params, order)}).values()])

    def _constraints(self, floor: float = 0.0) -> list[Constraint]:
        limits = [*self._variance_constraints(floor), *self.dist._constraints()]
        limits += not_negative(*self._moves)
        limits += [at_least(name, _LEAST_MOVE, Purpose.RANGE) for name in self._moves]
        for regime in range(self.regimes if self._moves else 0):
            row = {name: 1.0 for name, (left, _) in self._moves.items() if left == regime}
            label = next(iter(row)) if len(row) == 1 else f"p{regime + 1}{regime + 1}"
            limits.append(Constraint(label, row, 1.0, Purpose.DEFINITION))
            limits.append(Constraint(label, row, 1.0 - _LEAST_MOVE, Purpose.RANGE))
        return [x for x in limits if self.stationary or x.purpose is not Purpose.STATIONARITY]

    @cached_property
    def _starts(self) -> list[Params]:
        """Starting values for standardized returns, without mu."""
        return [self._spread(row) for row in self._start_table()]

    def _spread(self, start: Start) -> Params:
        count, place = self.regimes, np.linspace(0, 1, self.regimes)
        leaving = np.geomspace(*start.leaving, count)
        levels = start.ratio ** (place * math.sqrt(count - 1))
        levels /= np.average(levels, weights=1 / leaving)
        dynamics = (np.linspace(*ends, count) for ends in (start.response, start.memory))
        rest = {**self._variance_start(levels, *dynamics), **self.dist._starts()[0]}
        return rest | {name: leaving[i] / (count - 1) for name, (i, _) in self._moves.items()}

    def _hamilton(self, values: Floats, fitted: int | None = None, cusp: float = 0.0) -> Hamilton:
        has_mean, fitted = "mu" in self.param_names, len(values) if fitted is None else fitted
        return Hamilton(
            self._variance_kernel(), self.dist._kernel(), has_mean, values, fitted, cusp
        )

    def _process(self, theta: Floats) -> Process:
        params = self._by_name(theta)
        shape = {name: params[name] for name in self.dist._names()}
        recursions, transitions = self._recursions(params), self._transitions(params)
        return Process(params.get("mu", 0.0), recursions, transitions, self.dist, shape)

    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        for limit in self._constraints():
            is_asked = limit.purpose is Purpose.STATIONARITY and argument == "fixed"
            applies = is_asked or limit.purpose is Purpose.DEFINITION
            if applies and limit.weights.keys() <= values.keys() and not limit.holds(values):
                found = ", ".join(f"{name} = {values[name]:g}" for name in limit.weights)
                remedy = ", or build the model with stationary=False" if is_asked else ""
                raise ModelError(
                    f"{argument} has {found}, but the model needs {limit}. Change it{remedy}."
                )
        if self._moves.keys() <= values.keys():
            spread = np.eye(self.regimes) - self._transitions(values) + 1
            if np.linalg.matrix_rank(spread, tol=1e-12) < self.regimes:
                raise ModelError(
                    f"In {argument}, some regimes can never be reached from others, so the chain "
                    "has no long-run distribution to start from. Raise one of "
                    f"{', '.join(self._moves)}."
                )

    def _maximize(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        return estimate(self, sample, held, start)

    def _filter(self, theta: Floats, values: Floats, fitted: int) -> RegimeFilterResult:
        return RegimeFilterResult(self, theta, values, fitted)

    def _resume(self, theta: Floats, **arrays: Floats) -> Origin:
        return RegimeOrigin(model=self, theta=theta, process=self._process(theta), **arrays)

    def _lag_counts(self) -> tuple[int, int]:
        return 0, self._variance_lag_count()

    def _scores(self, theta: Floats, sample: Sample) -> Floats:
        # As in a plain model, no residual that happens to lie near 0 may decide the Hessian.
        cusp = self.dist._sharpness(self._by_name(theta)) / math.sqrt(len(sample.values))
        return Periods(self._hamilton(sample.values, sample.fitted, cusp)).scores(theta)

    def _path(self, theta: Floats, nobs: int, burn: int, key: int) -> dict[str, Floats]:
        returns, variances, regimes = tables = np.empty((3, nobs, 1))
        process = self._process(theta)
        process.paths().simulate(*process.at_rest(), key, 1, burn + nobs, *tables)
        return {
            "return": returns[:, 0],
            "volatility": np.sqrt(variances[:, 0]),
            "regime": regimes[:, 0].astype(int) + 1,
        }

    def _new_fit(self, sample: Sample, found: Estimate) -> RegimeFit:
        return RegimeFit(self, sample, found)

    def _shortest(self) -> int:
        return super()._shortest() + self._variance_kernel().warm_up

    def _fewest_to_filter(self) -> int:
        return 2 + self._variance_kernel().warm_up
