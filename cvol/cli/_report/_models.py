"""What the page says of each family's model, parameters and estimation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cvol._base.model import BaseModel
from cvol.garch._model import Model
from cvol.regimes._msgarch import MSGARCH
from cvol.regimes._swarch import SWARCH
from cvol.stochastic._bayesian import BayesianSV
from cvol.stochastic._kalman import StochasticVolatility
from cvol.stochastic._long_memory import LongMemorySV
from cvol.stochastic._model import SVModel

_ARCH_ROLES = {
    "mu": "mean return",
    "ar": "weight of a past return",
    "ma": "weight of a past residual",
    "in_mean": "effect of risk on the mean",
    "omega": "constant of the variance equation",
    "alpha": "effect of a shock's size",
    "gamma": "effect of a shock's sign",
    "beta": "weight of past volatility",
    "delta": "power of the volatility",
    "d": "long memory",
    "nu": "tails: lower is fatter",
    "skew": "asymmetry of the distribution",
}
_SV_ROLES = {
    "mu": "mean of the log variance",
    "d": "long memory of the log variance",
    "phi": "weight of a past log variance",
    "sigma": "standard deviation of a shock to the log variance",
}
_EQUATIONS = {
    "constant": "h = omega",
    "garch(1,1)": "h = omega + alpha1 e² + beta1 h",
    "gjr(1,1)": "h = omega + (alpha1 + gamma1 1[e < 0]) e² + beta1 h",
    "egarch(1,1)": "ln h = omega + alpha1 (|z| - E|z|) + gamma1 z + beta1 ln h",
    "tgarch(1,1)": "√h = omega + alpha1 (|e| - gamma1 e) + beta1 √h",
    "aparch(1,1)": "(√h)^delta = omega + alpha1 (|e| - gamma1 e)^delta + beta1 (√h)^delta",
}
_FROM_BEFORE = "With the right-hand side from the period before:"
_CHECKED = "The search converged: the conditions for a maximum of {} were checked, and hold."
_HIDDEN_CHAIN = "The regime is hidden, and follows a Markov chain."


@dataclass(frozen=True, kw_only=True)
class Account:
    """The sentences that depend on the family. The defaults are true of any."""

    structure: str = "A return is its mean plus a residual, whose variance changes over time."
    equation: str = ""
    lead: str = _FROM_BEFORE  # into the equation
    roles: Mapping[str, str] = field(default_factory=dict)  # by name, or by name without its lag
    estimation: str = "the model's own method"
    converged: str = "The estimation converged."
    not_converged: str = "The search did not converge, so nothing below is reliable."
    reading: str = "Each p-value tests a value of zero, which is not always the neutral one."
    persistence: str = ""
    is_posterior: bool = False  # whether forecasts average over draws of the parameters

    def role(self, name: str) -> str:
        """Return what a parameter does, or nothing if that is not known."""
        stem, regime = re.sub(r"\d*(\[\d+\])?$", "", name), re.search(r"\[(\d+)\]$", name)
        role = self.roles.get(name) or self.roles.get(stem, "")
        return f"{role}, in regime {regime[1]}" if role and regime else role


_ARCH = Account(
    structure="A return is its mean plus a residual e = z √h, where h is the conditional variance "
    "and the shock z has variance 1.",
    roles=_ARCH_ROLES,
    estimation="maximum likelihood, stationary; start-up rule 'sample'",
    converged=_CHECKED.format("the likelihood"),
    reading="Each p-value tests a value of zero, which is not the neutral value of every "
    "parameter: not of nu, delta or most distributions' skew.",
    persistence="Persistence is the share of a shock to volatility that is left a period later.",
)


def account_of(model: BaseModel[Any]) -> Account:
    """Return what to say of a model."""
    if isinstance(model, Model):
        return replace(_ARCH, equation=_EQUATIONS.get(str(model.variance), ""))
    if isinstance(model, MSGARCH | SWARCH):
        return _switching(model)
    if isinstance(model, StochasticVolatility | LongMemorySV | BayesianSV):
        return _stochastic(model)
    return Account()


def _switching(model: MSGARCH | SWARCH) -> Account:
    regimes = range(1, model.regimes + 1)
    moves = {
        f"p{i}{j}": f"probability of a move from regime {i} to {j}"
        for i in regimes
        for j in regimes
    }
    scales = {f"g{k}": f"variance in regime {k} over that in regime 1" for k in regimes}
    shared = replace(
        _ARCH,
        roles=_ARCH_ROLES | moves | scales,
        estimation="maximum likelihood by Hamilton's filter, stationary",
        reading="Each p-value tests a value of zero, which is not the neutral value of every "
        "parameter. None of them tests the number of regimes.",
        persistence="Persistence is the factor by which a shock's effect on the variance forecast "
        "shrinks each period, far ahead. It leaves out how long regimes last.",
    )
    if isinstance(model, MSGARCH):
        return replace(
            shared,
            structure="A return is its mean plus a residual e = z √h, where h is the variance of "
            f"the present regime and the shock z has variance 1. {_HIDDEN_CHAIN}",
            lead="Each regime has its own h and its own parameters, and all feed on the same "
            f"residuals. {_FROM_BEFORE}",
            equation=_EQUATIONS.get(str(model.variance), ""),
        )
    terms = [f"alpha{lag} u[t-{lag}]²" for lag in range(1, model.p + 1)]
    if model.leverage:
        terms.append("gamma1 1[u[t-1] < 0] u[t-1]²")
    return replace(
        shared,
        structure="A return is its mean plus a residual u √g, where g is the scale of the present "
        f"regime, and 1 in the first. {_HIDDEN_CHAIN}",
        lead="u = z √h is an ARCH process, whose shock z has variance 1:",
        equation=f"h[t] = omega + {' + '.join(terms)}",
    )


def _stochastic(model: SVModel[Any]) -> Account:
    lags = range(1, model.order + 1)
    past = "".join(f"phi{lag} (ln h[t-{lag}] - mu) + " for lag in lags)
    shared = Account(
        structure=f"A return is {'the sample mean plus ' if model.mean == 'constant' else ''}z √h, "
        "where the shock z is standard normal and the variance h is hidden.",
        lead="The log of h has a standard normal shock of its own, eta, which is independent of z:",
        equation=f"ln h[t] = mu + {past}sigma eta[t]",
        roles=_SV_ROLES,
        reading="Each p-value tests a value of zero, which for mu only reflects the units.",
        persistence="Persistence is the factor by which a shock's effect on the log variance "
        "shrinks each period, far ahead.",
    )
    if isinstance(model, BayesianSV):
        return replace(
            shared,
            estimation=f"MCMC, {model.chains} chains with seed {model.seed} and the default "
            "priors; the estimates are posterior means",
            converged="The chains converged: every R-hat and effective sample size is within its "
            "limit.",
            not_converged="The chains did not converge, so nothing below is reliable.",
            reading="The table describes each parameter's posterior distribution. ESS is the "
            "effective sample size, and R-hat is near 1 if the chains agree.",
            is_posterior=True,
        )
    update = model._arguments()["update"]
    filtered = "Kalman's filter" if update == "kalman" else "a filter on the returns' own density"
    if isinstance(model, LongMemorySV):
        weights = "".join(f" - phi{lag} L{f'^{lag}' if lag > 1 else ''}" for lag in lags)
        factor = f"(1{weights}) " if weights else ""
        return replace(
            shared,
            lead=f"L is the lag operator. {shared.lead}",
            equation=f"{factor}(1 - L)^d (ln h[t] - mu) = sigma eta[t]",
            estimation="Whittle's likelihood of the log squared returns, with mu from their mean; "
            f"volatility by {filtered}",
            converged=_CHECKED.format("Whittle's likelihood"),
            persistence="",
        )
    return replace(
        shared,
        estimation=f"quasi-maximum likelihood of the log squared returns; volatility by {filtered}",
        converged=_CHECKED.format("the quasi-likelihood"),
    )
