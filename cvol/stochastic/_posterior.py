"""The fit of stochastic volatility by MCMC."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentModel
from cvol._base.origin import Origin
from cvol._base.sandwich import Covariance
from cvol._util.arguments import Floats, confidence
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.sample import Sample
from cvol.stochastic._chains import effective_size, r_hat
from cvol.stochastic._fit import SVFit
from cvol.stochastic._origin import DrawnOrigin, KalmanOrigin

if TYPE_CHECKING:
    from cvol._base.summary import SummaryParts


@pickled_as("Draws")
@dataclass(frozen=True)
class Draws:
    """What the chains leave."""

    table: Floats  # chains by sweeps by the columns of Chain.run
    smoothed: Floats  # the log variance's posterior mean and variance, by period


@pickled_in("cvol")
class BayesianSVFit(SVFit):
    """The fit of `BayesianSV`. `params` are posterior means, and `std_errors` their deviations.

    `converged` means that every R-hat is at most 1.05 and every effective size at least 100.
    `smoothed_volatility`, forecasts and risk figures average over the draws, parameters included.
    `volatility`, `filtered_volatility` and `loglik` come from a filter at the posterior means.
    So do the forecasts and risk figures after `extend`.
    """

    def __init__(self, model: LatentModel[Any], sample: Sample, found: Estimate) -> None:
        super().__init__(model, sample, found)
        self._kept: Draws | None = found.extra

    @property
    def draws(self) -> pd.DataFrame:
        """Every kept draw of the parameters, indexed by ``chain`` and ``draw``."""
        table, count = self._draws.table, len(self._names)
        index = pd.MultiIndex.from_product(list(map(range, table.shape[:2])))
        values = table[:, :, :count].reshape(-1, count)
        return pd.DataFrame(values, index.set_names(["chain", "draw"]), self._names, copy=True)

    def posterior(self, level: float = 0.95) -> pd.DataFrame:
        """Describe each parameter's posterior, and how well the chains have explored it.

        Parameters
        ----------
        level : float, default 0.95
            The probability of the central credible interval.

        Returns
        -------
        DataFrame
            By parameter: ``mean``, ``std``, the interval's ``lower`` and ``upper``, the effective
            sample size ``ess``, and the split, rank-normalized ``r_hat``. NaN where it is fixed.
        """
        tail, rows = (1 - confidence(level)) / 2, np.full((len(self._names), 6), np.nan)
        rows[:, 0] = self._theta
        for k in self._free:
            x = self._draws.table[:, :, k]
            edges = np.quantile(x, [tail, 1 - tail])
            rows[k, 1:] = x.std(ddof=1), *edges, effective_size(x), r_hat(x)
        columns = ["mean", "std", "lower", "upper", "ess", "r_hat"]
        return pd.DataFrame(rows, index=list(self._names), columns=columns)

    def conf_int(
        self, level: float = 0.95, kind: str | None = None, *, lags: int | None = None
    ) -> pd.DataFrame:
        """Give central credible intervals: the quantiles of the draws, as in `posterior`.

        Parameters
        ----------
        level : float, default 0.95
            The probability, from 0.5 to below 1.
        kind, lags
            As in `param_covariance`.

        Returns
        -------
        DataFrame
            By parameter, ``lower`` and ``upper`` in its units; NaN where it is fixed.
        """
        self._warn_unless_optimum()
        self._covariance(kind, lags)  # refuses any other kind
        return self.posterior(level)[["lower", "upper"]]

    def _summary_parts(self, kind: str) -> "SummaryParts":
        """Put the table of `posterior` in place of the usual one."""
        parts = super()._summary_parts(kind)
        if self._status == "given":
            return parts
        forms = (".6g", ".4g", ".4g", ".4g", ".0f", ".3f")
        rows: list[tuple[str, ...]] = [("", "mean", "s.d.", "2.5%", "97.5%", "ESS", "R-hat")]
        for name, row in zip(self._names, self.posterior().to_numpy(), strict=True):
            cells = list(map(format, row, forms))
            rows.append((name, *([cells[0], "fixed", *[""] * 4] if name in self._fixed else cells)))
        return replace(parts, estimates=rows)

    @property
    def _estimate(self) -> Estimate:
        return super()._estimate._replace(extra=self._kept)

    @property
    def _draws(self) -> Draws:
        return self._kept or self._path_draws

    @cached_property
    def _path_draws(self) -> Draws:
        """Those of the log variance's path alone, at these parameters."""
        held = dict(zip(self._names, self._theta.tolist(), strict=True))
        draws: Draws = self.model._sample(self._kalman.logs, held, {}, None)
        return draws

    @cached_property
    def _smoothed(self) -> Floats:
        return (self._draws if self._sample.fitted is None else self._path_draws).smoothed

    def _find_origin(self) -> Origin:
        """Take a case from each draw, unless the draws do not reach the last return."""
        filtered = cast(KalmanOrigin, super()._find_origin())
        if self._kept is None or self._sample.fitted is not None:
            return filtered
        order = self.model.order
        table = self._kept.table.reshape(-1, 2 * order + 2)
        mu, phi, sigma, last = np.hsplit(table, [1, order + 1, order + 2])
        ahead = (phi * last).sum(axis=1, keepdims=True)
        return DrawnOrigin(
            model=self.model,
            theta=self._theta,
            returns=filtered.returns,
            std_residuals=filtered.std_residuals,
            dynamics=filtered.dynamics,
            returns_mean=filtered.mean,
            draws=np.hstack([mu, sigma, phi, ahead, last[:, :-1]]),
            first_uncertainty=np.diag(filtered.dynamics.load),
        )

    @property
    def _free(self) -> list[int]:
        return [] if self._status == "given" else super()._free

    def _find_covariance(self, kind: str, lags: int | None) -> Covariance:
        matrix, free = np.full((len(self._names),) * 2, np.nan), self._free
        if free:
            matrix[np.ix_(free, free)] = np.cov(self.draws.to_numpy()[:, free], rowvar=False)
        return Covariance(matrix)

    def _notes(self) -> list[str]:
        if self._kept is None:
            return super()._notes()
        chains, draws, _ = self._kept.table.shape
        effort = f"{chains} chain(s) of {draws:,} draws, each after a burn of {self.model.burn:,}."
        return [*super()._notes(), effort]
