"""A model: a mean, a variance and a distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from cvol._base.model import PLOTS_OF_RETURNS, RISK_METHODS, STD_ERRORS, BaseModel, Capabilities
from cvol._errors import ModelError
from cvol._util.arguments import (
    Floats,
    NamedValues,
    ParamValues,
    Regressors,
    Returns,
    Seed,
    flag,
    one_of,
)
from cvol._util.pickling import pickled_in
from cvol.components._components import Mean, Params, Variance
from cvol.components._distribution import Distribution
from cvol.components._layout import PREMIUMS, Layout
from cvol.components._measures import check_presence
from cvol.components._text import DISTRIBUTIONS, MEANS, VARIANCES, parse

if TYPE_CHECKING:
    from cvol.garch._fit import Fit
    from cvol.garch._problem import GarchProblem


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class Model(BaseModel["Fit"]):
    """An immutable volatility model, ``y[t] = m[t] + sqrt(h[t]) z[t]``.

    Parameters
    ----------
    mean : str or mean object, default "constant"
        The conditional mean `m`: ``"zero"``, ``"constant"``, ``"arma(p,q)"`` or
        ``"arfima(p,q)"``.
    variance : str or variance object, default "garch(1,1)"
        The conditional variance `h`: ``"constant"``, ``"arch(p)"``, ``"garch(p,q)"``,
        ``"igarch(p,q)"``, ``"ewma(0.94)"``, ``"gjr(p,q)"``, ``"tgarch(p,q)"``, ``"egarch(p,q)"``,
        ``"beta-t-egarch(p,q)"``, ``"aparch(p,q)"``, ``"cgarch"``, ``"figarch(p,q)"``,
        ``"fiegarch(p,q)"``, ``"fiaparch(p,q)"``, ``"hygarch(p,q)"``, ``"charma(p)"``, ``"rca(p)"``
        or ``"realgarch(p,q)"``. p counts shock lags and q variance lags; orders left out are 1, and
        a list such as ``[2]`` chooses lags.
    dist : str or distribution object, default "normal"
        The distribution of `z`, with mean 0 and variance 1: ``"normal"``, ``"t"``, ``"ged"``,
        ``"skewt"``, ``"sged"``, ``"jsu"``, ``"gt"`` or ``"gram-charlier"``.
    in_mean : {"variance", "volatility", "log-variance"}, optional
        Add ``in_mean`` times ``h[t]``, ``sqrt(h[t])`` or ``ln h[t]`` to the level of the mean.
    """

    mean: Mean
    variance: Variance
    dist: Distribution
    in_mean: str | None

    _capabilities = Capabilities(
        data="returns",
        options=(
            *("x_mean", "x_variance", "realized", "fixed", "start", "init", "hold_back"),
            *("stationary", "variance_targeting", "x_known"),
        ),
        std_errors=(*STD_ERRORS, "bw"),
        risk_methods=RISK_METHODS,
        multi_period_methods=RISK_METHODS,
        forecast_methods=("exact", "simulation"),
        online=True,
        plots=(*PLOTS_OF_RETURNS, "news_impact"),
    )

    def __init__(
        self,
        mean: str | Mean = "constant",
        variance: str | Variance = "garch(1,1)",
        dist: str | Distribution = "normal",
        *,
        in_mean: str | None = None,
    ) -> None:
        parts = {
            "mean": mean if isinstance(mean, Mean) else parse("mean", mean, MEANS),
            "variance": (
                variance
                if isinstance(variance, Variance)
                else parse("variance", variance, VARIANCES)
            ),
            "dist": dist if isinstance(dist, Distribution) else parse("dist", dist, DISTRIBUTIONS),
            "in_mean": None if in_mean is None else one_of("in_mean", in_mean, PREMIUMS),
        }
        self.__dict__.update(parts)

    def __repr__(self) -> str:
        in_mean = f", in_mean='{self.in_mean}'" if self.in_mean else ""
        return f"Model(mean='{self.mean}', variance='{self.variance}', dist='{self.dist}'{in_mean})"

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "_layout"}

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``, without any regressors."""
        return self._layout.names

    def fit(
        self,
        returns: Returns,
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        realized: "Returns | None" = None,
        fixed: "NamedValues | None" = None,
        start: "ParamValues | None" = None,
        init: str | float = "sample",
        hold_back: int = 0,
        stationary: bool = True,
        variance_targeting: bool = False,
    ) -> "Fit":
        """Maximise the log-likelihood, ``sum_t ln f(z[t]) - ln(h[t]) / 2``.

        Parameters
        ----------
        returns : Series or array
            Returns, oldest first, in any units; every result is in the same units. Leading and
            trailing NaN are dropped.
        x_mean, x_variance : Series, DataFrame, mapping or array, optional
            Regressors for the level of the mean, and for the variance recursion. Row t enters
            period t as it is, so lag whatever is not known beforehand. They are matched to the
            returns by index if both have one. Coefficients are named like ``x_variance[vix]``;
            in `CHARMA` and `RCA` those of the variance are random instead.
        realized : Series or array, optional
            For `RealizedGARCH`, which needs it: a positive measure of each period's variance, in
            any units, matched like a regressor. Of a table, the column ``rv`` is taken. The log
            density of ``ln realized`` then joins the likelihood.
        fixed : mapping, optional
            Parameters to hold at given values, such as ``{"nu": 5}``.
        start : mapping or sequence, optional
            Starting values for some or all parameters, tried before the model's own.
        init : {"sample", "presample", "backcast", "smoothed"} or float, default "sample"
            How the variance recursion starts. A number is the pre-sample variance.
        hold_back : int, default 0
            How many of the first observations serve as lags only.
        stationary : bool, default True
            Keep the persistence at or below 1, and ARFIMA's ``d_mean`` at or below 0.5.
        variance_targeting : bool, default False
            Set `omega` so that the recursion rests at the mean squared residual.

        Returns
        -------
        Fit

        Raises
        ------
        DataError
            If the returns are too few, constant, not finite, or out of date order.
        ModelError
            If an option or a fixed value cannot be used.

        Warns
        -----
        DataWarning
            If the returns look like prices, are often zero, or have a stale run, a split or a bad
            print.
        ModelWarning
            If the next VaR, or the volatility in some period, is implausible beside the returns.
        ConvergenceWarning
            If the first-order conditions do not hold at the estimate.
        """
        from cvol.garch._fitting import FitOptions, estimate
        from cvol.garch._setup import set_up

        setup = set_up(
            self,
            returns,
            x_mean=x_mean,
            x_variance=x_variance,
            realized=realized,
            init=init,
            hold_back=hold_back,
            targeted=variance_targeting,
        )
        return estimate(setup, FitOptions.read(setup, fixed, start, stationary))._issue_warnings()

    def filter(
        self,
        returns: Returns,
        params: ParamValues,
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        realized: "Returns | None" = None,
        init: str | float = "sample",
        hold_back: int = 0,
    ) -> "Fit":
        """Run the model over the returns at given parameters, estimating nothing.

        The start-up value rests on all these returns. To carry a fit on through later ones with no
        look-ahead, use `Fit.extend`.

        Parameters
        ----------
        returns, x_mean, x_variance, realized, init, hold_back
            As in `fit`.
        params : mapping or sequence
            Every parameter, by name or in the order of `param_names`, in the returns' units.

        Returns
        -------
        Fit
            Its `converged` is False, as no optimum was sought.
        """
        from cvol.garch._fitting import evaluate
        from cvol.garch._setup import set_up

        setup = set_up(
            self,
            returns,
            x_mean=x_mean,
            x_variance=x_variance,
            realized=realized,
            init=init,
            hold_back=hold_back,
        )
        return evaluate(setup, params)._issue_warnings()

    def simulate(
        self,
        params: ParamValues,
        nobs: int,
        *,
        seed: "Seed | None" = None,
        burn: int = 500,
        init: float | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> pd.DataFrame:
        """Draw one path of the model.

        Parameters
        ----------
        params : mapping or sequence
            Every parameter, by name or in the order of `param_names`.
        nobs : int
            The length of the path.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same path. Without one, each call differs.
        burn : int, default 500
            Periods drawn first and thrown away.
        init : float, optional
            The variance before the first of them; by default the model's long-run level. A model
            with no such level needs it.
        x_mean, x_variance : Series, DataFrame, mapping or array, optional
            Regressors with `nobs` rows. They stay at their means during the burn.

        Returns
        -------
        DataFrame
            Columns ``return`` and ``volatility``, ``sqrt(h[t])``, in the units of `params`.
            `RealizedGARCH` adds its measure, as ``realized``.
        """
        from cvol.garch._simulation import simulate

        return simulate(self, params, nobs, seed, burn, init, x_mean, x_variance)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self)

    def _problem(
        self,
        data: object,
        *,
        x_mean: object = None,
        x_variance: object = None,
        realized: object = None,
        fixed: object = None,
        start: object = None,
        init: str | float = "sample",
        hold_back: int = 0,
        stationary: bool = True,
        variance_targeting: bool = False,
        x_known: bool = False,
    ) -> "GarchProblem":
        from cvol.garch._fitting import FitOptions
        from cvol.garch._problem import GarchProblem
        from cvol.garch._setup import set_up

        setup = set_up(
            self,
            data,
            x_mean=x_mean,
            x_variance=x_variance,
            realized=realized,
            init=init,
            hold_back=hold_back,
            targeted=variance_targeting,
        )
        if flag("x_known", x_known) and setup.regressors is None:
            raise ModelError("x_known describes regressors, and there are none. Drop it.")
        return GarchProblem(setup, FitOptions.read(setup, fixed, start, stationary), x_known)

    @property
    def _shock_distribution(self) -> Distribution:
        return self.dist

    @property
    def _takes_measure(self) -> bool:
        return self.variance._measured

    def _check_measure(self, realized: object) -> None:
        check_presence(self.variance, realized)

    def _expected_measure(self, params: Params, variance: Floats) -> Floats:
        return self.variance._expected_measure(params, variance)

    def _lag_counts(self) -> tuple[int, int]:
        return self.mean._lag_count(), self.variance._lag_count()

    def _labels(self) -> dict[str, object]:
        parts = {name: str(getattr(self, name)) for name in ("mean", "variance", "dist")}
        return {**parts, "in_mean": self.in_mean or ""}

    def _description(self) -> str:
        in_mean = f" with {self.in_mean}" if self.in_mean else ""
        return f"{self.mean} mean{in_mean}, {self.variance} variance, {self.dist} distribution"
