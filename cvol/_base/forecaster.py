"""Forecasts, VaR and ES of one series of returns: the methods that fits and states share."""

import threading
from abc import ABC, abstractmethod
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from cvol._base.forecast import Forecast
from cvol._base.implausible_risk import highest_loss, lowest_loss, too_high, too_low
from cvol._base.model import RISK_METHODS
from cvol._base.origin import Origin, Simulation
from cvol._base.position import read_position
from cvol._base.risk_estimate import RiskEstimate
from cvol._core.statistics.watch import Watch
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    Regressors,
    Seed,
    confidence,
    one_of,
    whole_number,
)
from cvol._util.inputs import label_text
from cvol._util.limits import LONGEST_HORIZON
from cvol.components._components import Params
from cvol.components._distribution import Distribution

if TYPE_CHECKING:
    from cvol._base.loss import PositionLoss, Ranker

_ONE = 1  # compared by identity, which True and 1.0 fail, so that they get their error
_MOST_MULTIPLES = 100
_MOST_KEPT_PATHS = 1_000_000

# `LossMultiples` by level and side, as plain numbers
StoredMultiples: TypeAlias = dict[tuple[float, str], tuple[float, float, float]]


class LossMultiples(NamedTuple):
    """One period's VaR is ``sign * mean + at_edge * volatility``. Its ES has `beyond` instead."""

    sign: float
    at_edge: Floats
    beyond: Floats


def loss_multiples(dist: Distribution, params: Params, level: float, side: str) -> LossMultiples:
    """Return them for shocks of this distribution, at one set of parameters or at many."""
    tail = 1 - confidence(level)
    short = one_of("side", side, ("long", "short")) == "short"
    return LossMultiples(1.0 if short else -1.0, *dist._tail(tail, params, short))


class _LastLoss(threading.local):
    """Each thread keeps its last paths, since an ES mostly follows a VaR of the same position."""

    owner: object = None
    arguments: tuple[object, ...] = ()
    loss: "PositionLoss"
    warning: str


_last = _LastLoss()


class Forecaster(ABC):
    """Anything that knows the origin after its last return."""

    _multiples: StoredMultiples
    _watch: Watch

    @property
    @abstractmethod
    def model(self) -> Any:
        """The model."""

    @property
    @abstractmethod
    def _origin(self) -> Origin:
        """What is known after the last return."""

    @property
    @abstractmethod
    def _return_deviation(self) -> float:
        """The standard deviation of the returns, which tells percent from fractions."""

    @property
    @abstractmethod
    def _last_date(self) -> datetime | None:
        """The date of the last return, if it has one."""

    def forecast(
        self,
        horizon: int = 1,
        *,
        method: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> Forecast:
        """Forecast the mean and ``E h[T+k]`` for k = 1 to `horizon`, from the last observation.

        Parameters
        ----------
        horizon : int, default 1
            The number of periods.
        method : {"exact", "simulation"}, optional
            By default the closed form, where there is one. ``"simulation"`` averages the variance
            of a `Model` or an `Ensemble` over paths.
        paths : int, default 100,000
            Paths for whatever is simulated, such as prediction intervals.
        seed : int or numpy.random.Generator, default 0
            Fixed by default, so that a job run twice reports the same numbers.
        x_mean, x_variance : DataFrame, mapping, array or float, optional
            The coming values of the fit's regressors, which it then needs: a row for each step. A
            lone number, as in ``{"vix": 20}``, holds for every step.

        Returns
        -------
        Forecast
        """
        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        origin = self._origin.ahead(horizon, x_mean, x_variance, self._last_date)
        return Forecast(origin, horizon, method, paths, seed)

    def value_at_risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> float:
        """Give the loss that is exceeded with probability ``1 - level``, as a positive number.

        For one period and a long position, ``-(mean + volatility * quantile(1 - level))``. For
        more, the quantile of the summed return over simulated paths. Where the volatility is
        hidden, one period's return is a mixture over it, and each path draws its own.

        Parameters
        ----------
        level : float, default 0.99
            The confidence, from 0.5 to below 1.
        horizon : int, default 1
            The number of periods that the position is held.
        side : {"long", "short"}, default "long"
            A short position loses when the price rises.
        method : {"parametric", "fhs", "gpd", "historical"}, default "parametric"
            Shocks from the model's distribution; from the standardized residuals (filtered
            historical simulation); from those with a generalized Pareto distribution in each tail's
            worst tenth; or past returns as they were, with no model. EGARCH and realized GARCH with
            fat tails take the residuals in place of their distribution beyond one period. With a
            hidden volatility, ``"fhs"`` and ``"gpd"`` serve one period only.
        value : float, optional
            The size of the position. The result is then money: a log loss `x` costs a long
            position ``value * (1 - exp(-x))``, and an absolute one ``value * x``.
        units : {"log", "log-percent", "simple", "simple-percent", "absolute"}, optional
            What the returns are; only with `value`. The last is for changes in a price or a yield.
            Those from `cvol.log_returns` are recognized. Others are by default log returns in
            fractions, and are refused if they look like percent.
        paths : int, default 100,000
            For a horizon above 1: the figure is at least as precise as so many independent paths
            would make it. `risk` gives its standard error.
        seed : int or numpy.random.Generator, default 0
            Fixed by default, so that a job run twice reports the same number.
        x_mean, x_variance : optional
            As in `forecast`.

        Returns
        -------
        float
            In the units of the returns, or of `value`.
        """
        if (
            horizon is _ONE
            and (value is None and units is None and x_mean is None and x_variance is None)
            and paths is DEFAULT_PATHS
            and seed is DEFAULT_SEED
        ):
            if method == "parametric":
                return self._one_period(level, side, False)
            return self._by_method(level, side, method, False)
        loss = self._loss(
            horizon,
            side,
            method,
            value=value,
            units=units,
            paths=paths,
            seed=seed,
            x_mean=x_mean,
            x_variance=x_variance,
        )
        return self._checked(loss.value_at_risk(level), loss, level, horizon, False)

    def expected_shortfall(
        self,
        level: float = 0.975,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> float:
        """Give the mean loss beyond the VaR, ``E[loss | loss >= VaR]``, as a positive number.

        Parameters
        ----------
        level : float, default 0.975
            The confidence, from 0.5 to below 1.
        horizon, side, method, value, units, paths, seed, x_mean, x_variance
            As in `value_at_risk`.

        Returns
        -------
        float
            In the units of the returns, or of `value`.

        Warns
        -----
        ModelWarning
            If the worst losses of a short position in money are capped: under a fat-tailed
            distribution, whose exact figure is infinite, or where a few paths would decide it.
        """
        if (
            horizon is _ONE
            and (value is None and units is None and x_mean is None and x_variance is None)
            and paths is DEFAULT_PATHS
            and seed is DEFAULT_SEED
        ):
            if method == "parametric":
                return self._one_period(level, side, True)
            return self._by_method(level, side, method, True)
        loss = self._loss(
            horizon,
            side,
            method,
            value=value,
            units=units,
            paths=paths,
            seed=seed,
            x_mean=x_mean,
            x_variance=x_variance,
        )
        return self._checked(loss.shortfall(level), loss, level, horizon, True)

    def risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> RiskEstimate:
        """Give the VaR and the ES at one level, each with its standard error of simulation.

        The figures are those of `value_at_risk` and `expected_shortfall`. An error is the standard
        deviation of its figure from one seed to another, as estimated from the paths themselves.

        Parameters
        ----------
        level, horizon, side, method, value, units, paths, seed, x_mean, x_variance
            As in `value_at_risk`.

        Returns
        -------
        RiskEstimate
            In the units of the returns, or of `value`. For one period the errors are 0.
        """
        loss = self._loss(
            horizon,
            side,
            method,
            value=value,
            units=units,
            paths=paths,
            seed=seed,
            x_mean=x_mean,
            x_variance=x_variance,
        )
        found = loss.estimate(level)
        self._checked(found.value_at_risk, loss, level, horizon, False)
        self._checked(found.expected_shortfall, loss, level, horizon, True)
        return found

    @property
    def _known_units(self) -> str | None:
        """Those of the returns, if cvol made them."""
        return None

    @property
    def _updates(self) -> int:
        """How often the origin has moved."""
        return 0

    @property
    def _ranker(self) -> "Ranker | None":
        """Gives the origin's past values in order, if they are kept so."""
        return None

    def _by_method(self, level: float, side: str, method: str, shortfall: bool) -> float:
        """Return one period's figure by any method."""
        loss = self._loss(1, side, method)
        figure = loss.shortfall(level) if shortfall else loss.value_at_risk(level)
        return self._checked(figure, loss, level, 1, shortfall)

    def _checked(
        self, figure: float, loss: "PositionLoss", level: float, horizon: int, shortfall: bool
    ) -> float:
        """Warn if paths or past shocks give far more or less than the returns suggest."""
        method = loss._method
        if method == "historical" or (horizon == 1 and method == "parametric"):
            return figure  # the one is the data, and the other was judged with the last return
        watch, position = self._watch, loss._position
        is_high = figure > highest_loss(watch.ceiling, level, horizon, position, shortfall)
        if is_high or figure < lowest_loss(watch.floor, level, horizon, position):
            after = label_text(self._last_date or "the last return")
            subject = f"The {'ES' if shortfall else 'VaR'} after {after}"
            warn((too_high if is_high else too_low)(subject, horizon, self.model))
        return figure

    def _next_period(self) -> tuple[float, float]:
        """Return the next return's mean and volatility, where no regressor is needed."""
        return self._origin.ahead(1, None, None, None).next_period()

    def _one_period(self, level: float, side: str, shortfall: bool) -> float:
        """Return the usual figure by a short way: a risk system asks for it on every tick."""
        try:
            sign, at_edge, beyond = self._multiples[level, side]
        except (KeyError, TypeError):
            origin = self._origin
            dist = origin.model._shock_distribution
            if dist is None:
                return self._by_method(level, side, "parametric", shortfall)
            found = loss_multiples(dist, origin.params, level, side)
            sign, at_edge, beyond = found.sign, float(found.at_edge), float(found.beyond)
            if len(self._multiples) > _MOST_MULTIPLES:
                self._multiples.clear()
            self._multiples[level, side] = sign, at_edge, beyond
        mean, volatility = self._next_period()
        return sign * mean + (beyond if shortfall else at_edge) * volatility

    def _loss(
        self,
        horizon: int,
        side: str,
        method: str,
        *,
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: object = DEFAULT_SEED,
        x_mean: object = None,
        x_variance: object = None,
    ) -> "PositionLoss":
        method = one_of("method", method, RISK_METHODS)
        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        self.model._check_risk_method(method, horizon)
        position = read_position(
            side, value, units, horizon, self._return_deviation, self._known_units
        )
        simulation = Simulation.read(paths, seed)
        has_regressors = x_mean is not None or x_variance is not None
        arguments = self._updates, horizon, method, position, simulation
        if _last.owner is self and _last.arguments == arguments and not has_regressors:
            loss, warning = _last.loss, _last.warning
        else:
            from cvol._base.path_loss import position_loss

            origin, warning = self._origin, ""
            if method != "historical":
                from_past = method != "parametric" or origin.needs_residuals
                warning = origin.warning(resampling=horizon > 1 and from_past)
                origin = origin.ahead(horizon, x_mean, x_variance, self._last_date)
            elif has_regressors:
                raise ModelError("method='historical' uses no model, so no regressors. Drop them.")
            loss = position_loss(origin, horizon, position, method, simulation, self._ranker)
            if simulation.paths <= _MOST_KEPT_PATHS and not has_regressors:
                _last.owner, _last.arguments = self, arguments
                _last.loss, _last.warning = loss, warning
        if warning:
            warn(ModelWarning(warning))
        return loss
