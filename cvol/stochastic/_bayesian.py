"""Stochastic volatility by MCMC."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentModel
from cvol._base.model import STD_ERRORS
from cvol._core.stochastic.sampler import Chain
from cvol._errors import ModelError
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed, finite_number, stream_key, whole_number
from cvol._util.limits import require_within
from cvol._util.pickling import pickled_in
from cvol._util.sample import Sample
from cvol._util.workers import Stop, Workers, thread_count
from cvol.stochastic._chains import effective_size, r_hat
from cvol.stochastic._kalman import quasi_estimate
from cvol.stochastic._log_squares import NOISE_MEAN, LogSquares
from cvol.stochastic._log_variance import largest_root
from cvol.stochastic._model import SVModel
from cvol.stochastic._posterior import BayesianSVFit, Draws

_HIGHEST_R_HAT = 1.05
_LEAST_EFFECTIVE = 100
_USUAL_EFFORT = 2_000_000  # a chain's draws times the returns
_MOST_SWEEPS = 10_000_000  # of all the chains together
_MOST_USUAL_DRAWS = 5000
_MOST_CHAINS = 1000
_MOST_UPDATES = 100_000_000_000
_FEWER_SWEEPS = "Lower draws=, burn= or chains=."
_BY_DRAWS = "its estimates are the means of posterior draws, and maximise no likelihood"
_PRIOR_FORMS = {"mu": "(mean, standard deviation)", "phi1": "(a, b)", "sigma": "a scale"}


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class BayesianSV(SVModel[BayesianSVFit]):
    """The model of `StochasticVolatility`, fitted by MCMC with a normal mixture for ``ln z^2``.

    Parameters
    ----------
    order, mean, zeros
        As in `StochasticVolatility`.
    draws : int, optional
        The sweeps that each chain keeps. By default 1,000, and up to 5,000 in a sample below 2,000
        returns, whose posterior is slower to explore.
    burn : int, default 300
        The sweeps that each chain first spends on tuning.
    chains : int, default 4
        They start apart, around the quasi-likelihood's estimate or around `start`.
    prior : mapping, optional
        ``"mu"``: the mean and standard deviation of a normal distribution; by default the sample's
        level and 10, in any units. ``"phi1"``: the shapes of a beta distribution of
        ``(1 + r) / 2``, where r is the first autocorrelation of ``ln h``; by default ``(5, 1.5)``.
        Later partial autocorrelations are uniform. ``"sigma"``: the scale of a half-normal
        distribution; by default 1.
    seed : int or numpy.random.Generator, default 0
        Fixed by default, so that a job run twice reports the same numbers.
    workers : int, optional
        Threads for the chains; by default one for each core. The result does not depend on it.
    """

    draws: int | None
    burn: int
    chains: int
    seed: int
    _prior: tuple[tuple[str, tuple[float, ...]], ...]
    workers: int | None = field(compare=False)

    _capabilities = replace(
        LatentModel._capabilities,
        std_errors=("posterior",),
        online=False,
        reasons={
            **LatentModel._capabilities.reasons,
            **{f"kind={kind!r}": _BY_DRAWS for kind in (*STD_ERRORS, "bw")},
            "scores": _BY_DRAWS,
            "state": "its forecasts average over draws, which each new return would change",
        },
    )
    _failure_advice = "Raise draws= and burn=, or lower the order."
    _likelihood_note = (
        "The log-likelihood is that of the returns at these parameters, from a filter that keeps "
        "two moments of the log variance. It leaves out any return taken as missing."
    )

    def __init__(
        self,
        order: int = 1,
        *,
        mean: str = "constant",
        zeros: str = "auto",
        draws: int | None = None,
        burn: int = 300,
        chains: int = 4,
        prior: Mapping[str, float | Sequence[float]] | None = None,
        seed: Seed = DEFAULT_SEED,
        workers: int | None = None,
    ) -> None:
        self._set(order, 1, mean, zeros)
        is_fresh = isinstance(seed, np.random.Generator | None)
        self.__dict__.update(
            draws=None if draws is None else whole_number("draws", draws, 20, _MOST_SWEEPS),
            burn=whole_number("burn", burn, 20, _MOST_SWEEPS),
            chains=whole_number("chains", chains, 1, _MOST_CHAINS),
            seed=stream_key(seed) if is_fresh else whole_number("seed", seed, 0, 2**128),
            _prior=_read_prior({} if prior is None else prior),
            workers=None if workers is None else thread_count(workers),
        )
        sweeps = self.burn + (self.draws or _MOST_USUAL_DRAWS)
        require_within(_MOST_SWEEPS, _FEWER_SWEEPS, chains=self.chains, sweeps=sweeps)

    @property
    def prior(self) -> dict[str, float | tuple[float, ...]]:
        """The priors that were given."""
        return {name: x[0] if name == "sigma" else x for name, x in self._prior}

    @property
    def _matched(self) -> bool:
        return True

    def _arguments(self) -> dict[str, Any]:
        effort = {name: getattr(self, name) for name in ("draws", "burn", "chains", "seed")}
        return super()._arguments() | effort | {"prior": self.prior}

    def _description(self) -> str:
        return f"stochastic volatility, AR({self.order}), by MCMC"

    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        super()._check(argument, values)
        if 0 < sum(name.startswith("phi") for name in values) < self.order:
            raise ModelError(
                f"The chains move the autoregressive weights together, so {argument} must name all "
                "of them or none."
            )
        if values.get("sigma") == 0:
            raise ModelError(f"{argument} has sigma = 0, and the sampler needs it above 0.")

    def _maximize(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        if "mu" in start and len(start) < len(self.param_names):
            raise ModelError("start names mu, which the chains integrate out. Leave it out.")
        return self._summarized(sample, held, start, self.workers)

    def _refit(self, sample: Sample, held: Mapping[str, float]) -> Estimate:
        if len(held) == len(self.param_names):
            return self._search(sample, held, {})
        return self._summarized(sample, held, {}, 1)

    def _new_fit(self, sample: Sample, found: Estimate) -> BayesianSVFit:
        return BayesianSVFit(self, sample, found)

    def _summarized(
        self,
        sample: Sample,
        held: Mapping[str, float],
        start: Mapping[str, float],
        workers: int | None,
    ) -> Estimate:
        logs, names = self._logs(sample), self.param_names
        logs.require(self._shortest())
        draws = self._sample(logs, held, start, workers)
        by_name = {name: draws.table[:, :, k] for k, name in enumerate(names)}
        theta = np.array([held.get(name, x.mean()) for name, x in by_name.items()])
        free = [x for name, x in by_name.items() if name not in held]
        worst, least = max(map(r_hat, free)), min(map(effective_size, free))
        status = "converged"
        if not (worst <= _HIGHEST_R_HAT and least >= _LEAST_EFFECTIVE):
            status = f"R-hat up to {worst:.3f}, effective sample size down to {least:.0f}"
        if largest_root(theta[self._phi]) >= 1:  # beyond two lags, stationarity is not convex
            raise ModelError("The weights' posterior mean is not stationary. Lower the order.")
        loglik = self._finite_loglik(theta, sample)
        return Estimate(theta, loglik, status, fixed=tuple(held), extra=draws)

    def _sample(
        self,
        logs: LogSquares,
        held: Mapping[str, float],
        start: Mapping[str, float],
        workers: int | None,
    ) -> Draws:
        """Run the chains."""
        given, level = dict(self._prior), float(logs.seen.mean()) - NOISE_MEAN
        mu = (held["mu"], 0.0) if "mu" in held else given.get("mu", (level, 10.0))
        prior = np.array([*mu, *given.get("phi1", (5.0, 1.5)), *given.get("sigma", (1.0,))])
        centre = self._centre(logs, {**start, **held})
        steps = np.full(len(centre), min(0.5, 5 / math.sqrt(len(logs.seen))))
        steps *= [name not in held for name in self.param_names[1:]]
        draws = self.draws or min(max(_USUAL_EFFORT // len(logs.values), 1000), _MOST_USUAL_DRAWS)
        sizes = {"chains": self.chains, "sweeps": self.burn + draws, "returns": len(logs.values)}
        require_within(_MOST_UPDATES, _FEWER_SWEEPS, **sizes)

        def run(number: int, _: Stop) -> tuple[Floats, Floats]:
            random = np.random.default_rng([self.seed, number])
            first = centre + 2 * steps * random.standard_normal(len(centre))
            chain = Chain(logs.values, prior, first, steps, stream_key(random))
            return chain.run(self.burn, draws)

        parts = Workers(workers, progress=False).run(run, range(self.chains), "chain")
        mean, square = np.sum([sums for _, sums in parts], axis=0) / (self.chains * draws)
        return Draws(np.array([x for x, _ in parts]), np.array([mu[0] + mean, square - mean**2]))

    def _centre(self, logs: LogSquares, known: Mapping[str, float]) -> Floats:
        """Return where the chains start, in their own variables."""
        names, values = self.param_names[1:], dict(known)
        if not values.keys() >= set(names):
            _, root, sigma = quasi_estimate(logs, ("mu", "phi1", "sigma"), {}, {}).theta
            rough = {"phi1": min(max(root, 0.5), 0.995), "sigma": max(sigma, 0.05)}
            values = rough | values
        phi, partials = np.array([values.get(name, 0.0) for name in names[:-1]]), []
        while len(phi):  # Durbin and Levinson's recursion, backwards
            partials.append(last := phi[-1])
            phi = (phi[:-1] + last * phi[-2::-1]) / (1 - last**2)
        return np.append(np.arctanh(partials[::-1]), math.log(values["sigma"]))


def _read_prior(prior: object) -> tuple[tuple[str, tuple[float, ...]], ...]:
    forms = ", ".join(f"{name!r}: {form}" for name, form in _PRIOR_FORMS.items())
    problem = ModelError(
        f"prior must be a mapping with any of {forms}, all but the mean positive; not {prior!r}."
    )
    if not isinstance(prior, Mapping) or not prior.keys() <= _PRIOR_FORMS.keys():
        raise problem
    entries = []
    for name, given in sorted(prior.items()):
        listed = given if isinstance(given, Sequence | np.ndarray) else [given]
        values = tuple(finite_number(f"prior[{name!r}]", x) for x in listed)
        if len(values) != 2 - (name == "sigma") or min(values[name == "mu" :]) <= 0:
            raise problem
        entries.append((name, values))
    return tuple(entries)
