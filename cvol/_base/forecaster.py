"""What can be asked about the periods after the last observation."""

from abc import ABC, abstractmethod
from datetime import datetime
from typing import TYPE_CHECKING

from cvol._base.forecast import Forecast
from cvol._errors import ModelError
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED, Seed, one_of, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol.garch._model import Regressors
from cvol.garch._origin import Origin

if TYPE_CHECKING:
    from cvol._base.loss import Losses

_ONE = 1  # compared by identity, which True and 1.0 fail, so that they get their error
_MOST_MULTIPLES = 100


class Outlook(ABC):
    """Forecasts and risk figures, for anything that knows where a filtered sample ends."""

    _multiples: dict[tuple[float, str], tuple[float, ...]]  # see loss_multiples

    @property
    @abstractmethod
    def _origin(self) -> Origin: ...

    @property
    @abstractmethod
    def _return_deviation(self) -> float:
        """The standard deviation of the returns, which tells percent from fractions."""

    @property
    @abstractmethod
    def _last_date(self) -> datetime | None: ...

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
            over paths.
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
        return Forecast(
            self._origin.ahead(horizon, x_mean, x_variance, self._last_date),
            horizon,
            method,
            paths,
            seed,
        )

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
        more, the quantile of the summed return over simulated paths.

        Parameters
        ----------
        level : float, default 0.99
            The confidence, from 0.5 to below 1.
        horizon : int, default 1
            The number of periods that the position is held.
        side : {"long", "short"}, default "long"
            A short position loses when the price rises.
        method : {"parametric", "fhs", "gpd", "historical"}, default "parametric"
            Shocks from the model's law; from the standardized residuals (filtered historical
            simulation); from those with a generalized Pareto law in each tail's worst tenth; or
            past returns as they were, with no model. EGARCH and realized GARCH with fat tails take
            the residuals in place of their law beyond one period.
        value : float, optional
            The size of the position. The result is then money: a log loss `x` costs a long
            position ``value * (1 - exp(-x))``.
        units : {"log", "log-percent", "simple", "simple-percent"}, optional
            What the returns are; only with `value`. By default log returns in fractions, and
            returns that look like percent are refused.
        paths : int, default 100,000
            Simulated paths, for a horizon above 1.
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
            and method == "parametric"
            and (value is None and units is None and x_mean is None and x_variance is None)
            and paths is DEFAULT_PATHS
            and seed is DEFAULT_SEED
        ):
            return self._one_period(level, side, False)
        options = (side, method, value, units, paths, seed, x_mean, x_variance)
        return self._losses(horizon, *options).value_at_risk(level)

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
            For a short position in money under a fat-tailed law, whose exact figure is infinite.
        """
        if (
            horizon is _ONE
            and method == "parametric"
            and (value is None and units is None and x_mean is None and x_variance is None)
            and paths is DEFAULT_PATHS
            and seed is DEFAULT_SEED
        ):
            return self._one_period(level, side, True)
        options = (side, method, value, units, paths, seed, x_mean, x_variance)
        return self._losses(horizon, *options).shortfall(level)

    def _next_period(self) -> tuple[float, float]:
        """Return the next return's mean and volatility, where no regressor is needed."""
        return self._origin.ahead(1, None, None, None).next_period()

    def _one_period(self, level: float, side: str, shortfall: bool) -> float:
        """Return the usual figure by a short way: a risk system asks for it on every tick."""
        try:
            multiples = self._multiples[level, side]
        except (KeyError, TypeError):
            from cvol._base.loss import loss_multiples

            origin = self._origin
            sign, at_edge, beyond = loss_multiples(origin.model.dist, origin.params, level, side)
            if len(self._multiples) > _MOST_MULTIPLES:
                self._multiples.clear()
            multiples = self._multiples[level, side] = (sign, float(at_edge), float(beyond))
        mean, volatility = self._next_period()
        return multiples[0] * mean + multiples[1 + shortfall] * volatility

    def _losses(
        self,
        horizon: int,
        side: str,
        method: str,
        value: float | None,
        units: str | None,
        paths: int,
        seed: object,
        x_mean: object,
        x_variance: object,
    ) -> "Losses":
        from cvol._base.loss import METHODS, Losses
        from cvol._base.position import read_position

        method, origin = one_of("method", method, METHODS), self._origin
        if method == "historical":
            if not (x_mean is x_variance is None):
                raise ModelError("method='historical' uses no model, so no regressors. Drop them.")
            origin = origin.without_model()
        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        if horizon > 1 and (method != "parametric" or origin.needs_residuals):
            origin.warn_about_shocks()
        position = read_position(side, value, units, horizon, self._return_deviation)
        return Losses(
            origin.ahead(horizon, x_mean, x_variance, self._last_date),
            horizon,
            position,
            method,
            paths,
            seed,
        )
