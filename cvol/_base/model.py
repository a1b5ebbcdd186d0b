"""The first contract of a family: what a model declares, and how it takes data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.components._components import Component, Params
from cvol.components._distribution import Distribution

if TYPE_CHECKING:
    from cvol._base.fit import BaseFit
    from cvol._base.problem import Problem

FitT = TypeVar("FitT", bound="BaseFit")

RISK_METHODS = ("parametric", "fhs", "gpd", "historical")
STD_ERRORS = ("robust", "hessian", "opg", "hac")
PLOTS_OF_RETURNS = ("volatility", "qq", "histogram")

# The options that do not default to None. At these values they ask nothing of a family.
_DEFAULTS = {
    "init": "sample",
    "hold_back": 0,
    "stationary": True,
    "variance_targeting": False,
    "x_known": False,
}
_USUAL_REASONS = {
    "x_mean": "it has no regressors in its mean",
    "x_variance": "it has no regressors in its variance",
    "x_known": "it has no regressors",
    "realized": "it takes no realized measure beside its own data",
    "init": "it has only one start-up rule",
    "hold_back": "it sets aside the lags that it needs by itself",
    "stationary": "it has no limit on persistence that a fit could lift",
    "variance_targeting": "only the ARCH family's Model sets omega from the sample variance",
    "kind='bw'": "those errors are offered for the ARCH family's Model only",
    "plot 'news_impact'": "a shock alone does not decide its next variance",
    "plot 'probabilities'": "it has no regimes",
    "plot 'fitted'": "a return's fitted value is only its mean",
    "plot 'residuals'": "its plot of the volatility shows them",
    "plot 'correlations'": "it models one series",
    "kind='posterior'": "it is not fitted by MCMC",
    "method='simulation'": "its variance forecast has a closed form",
}


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a family takes and gives. Generic code and the manual's table read this.

    `reasons` says why it lacks something, as the end of the sentence in `BaseModel._refusal`.
    """

    data: Literal["returns", "series", "portfolio"]
    options: tuple[str, ...]  # of a fit, beside the data
    std_errors: tuple[str, ...] = STD_ERRORS  # the first is the default
    risk_methods: tuple[str, ...] = ()  # for one period
    multi_period_methods: tuple[str, ...] = ()
    forecast_methods: tuple[str, ...] = ("exact",)
    online: bool = False  # whether a fit has a state
    plots: tuple[str, ...] = ()  # the first is the default
    reasons: Mapping[str, str] = field(default_factory=dict)


class BaseModel(ABC, Generic[FitT]):
    """An immutable model, which is a frozen dataclass of its constructor's arguments."""

    _capabilities: ClassVar[Capabilities]
    _is_recommended: ClassVar[bool] = False  # so that no advice points from a model to itself

    @abstractmethod
    def _description(self) -> str:
        """Return the title of a summary or a plot."""

    @abstractmethod
    def _problem(self, data: object) -> "Problem[FitT]":
        """Return the model with checked data. A family adds the options that it declares."""

    def _prepare(self, data: object, **options: object) -> "Problem[FitT]":
        """Return `_problem`, or refuse an option that the family lacks."""
        return self._problem(data, **self._own_options(**options))

    def _own_options(self, **options: object) -> dict[str, Any]:
        """Return those that the family takes. Any other must be at its default."""
        own = self._capabilities.options
        for name, value in options.items():
            if name not in own and not _is_default(name, value):
                raise self._refusal(name, "Drop it.")
        return {name: value for name, value in options.items() if name in own}

    def _check_risk_method(self, method: str, horizon: int) -> None:
        """Refuse a way to the VaR that the family lacks over this many periods."""
        capabilities = self._capabilities
        if not capabilities.risk_methods:
            raise self._refusal("VaR")
        offered = capabilities.multi_period_methods if horizon > 1 else capabilities.risk_methods
        if method not in offered:
            feature = f"method={method!r}"
            if method in capabilities.risk_methods:
                feature += " beyond one period"
            raise self._refusal(feature, f"Use method={offered[0]!r}.")

    def _refusal(self, feature: str, remedy: str = "") -> ModelError:
        """Return the error for something that the family lacks, with its reason."""
        reason = self._capabilities.reasons.get(feature) or _USUAL_REASONS.get(feature)
        because = f": {reason}" if reason else ""
        return ModelError(f"{self!r} has no {feature}{because}. {remedy}".rstrip())

    def _arguments(self) -> dict[str, Any]:
        """Return the keywords that make this model again. Saved files hold them."""
        values = {x.name: getattr(self, x.name) for x in fields(self)}  # type: ignore[arg-type]
        return {name: str(x) if isinstance(x, Component) else x for name, x in values.items()}

    def _labels(self) -> dict[str, object]:
        """Return the columns that name it in a ranking."""
        return {"model": repr(self)}

    def _lag_counts(self) -> tuple[int, int]:
        """Return how many lag terms the mean and the variance have, which tests allow for."""
        return 0, 0

    @property
    def _shock_distribution(self) -> Distribution | None:
        """That of z, if the next return is exactly ``mean + volatility * z`` and no mixture."""
        return None

    @property
    def _takes_measure(self) -> bool:
        """Whether each return comes with a realized measure."""
        return False

    def _check_measure(self, realized: object) -> None:
        """Refuse a realized measure that would be ignored, or the lack of one that is needed."""
        self._own_options(realized=realized)

    def _expected_measure(self, params: Params, variance: Floats) -> Floats:
        """Return the expected log of the realized measure, in a model that takes one."""
        raise NotImplementedError


def _is_default(name: str, value: object) -> bool:
    if name not in _DEFAULTS:
        return value is None
    return isinstance(value, str | int | np.integer | np.bool_) and value == _DEFAULTS[name]
