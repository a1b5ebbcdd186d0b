"""The likelihood-ratio test, and what makes two fits comparable."""

from collections.abc import Iterator

import numpy as np

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol.diagnostics._inputs import require_fit, span
from cvol.diagnostics._parameters import require_optimum
from cvol.diagnostics._shocks import is_quasi
from cvol.garch._fit import Fit

# The other families within which a distribution is a special case; a variance lists those that it
# contains. The constant variance and the normal distribution lie within all.
_WITHIN = {
    "t": {"skewt", "gt"},
    "ged": {"sged", "gt"},
}
_ROUNDING = 1e-4  # of a log-likelihood at its optimum
_FAR_LOWER = 2.0  # more than a limit on nu, or a longer start-up, costs the larger model


def likelihood_ratio(restricted: Fit, full: Fit) -> HypothesisTest:
    """Test a model against a larger one that contains it, by ``2 (loglik_full - loglik)``.

    That is chi-square with a degree of freedom for each extra estimated parameter, if the
    distribution is right. If the null lies on a bound, as the normal does within Student's, the
    p-value is too large: twice the true one for a single parameter. It is only a rough guide where
    the null leaves a parameter undetermined, as a constant variance does a GARCH's beta.

    Under ``init="sample"`` a model with more lags starts its recursion later, which moves the
    statistic a little. Get the restricted fit from the larger model with ``fixed=`` to avoid that.

    Parameters
    ----------
    restricted, full : Fit
        Fits to the same observations in the same units, with the same `init`.

    Returns
    -------
    HypothesisTest

    Raises
    ------
    DataError
        If the observations differ.
    ModelError
        If the first model is plainly not a special case of the second, or either is no `Model`.
    """
    for name, fit in (("restricted", restricted), ("full", full)):
        _require_arch_family(fit, name)
        require_optimum(fit, name)
    _check_same_data(restricted, full)
    if reason := next(_obstacles(restricted, full), ""):
        raise ModelError(
            f"{restricted.model!r} is not nested in {full.model!r}: {reason}. Pass the smaller "
            "model first, or compare the two by their information criteria."
        )
    gain = full.loglik - restricted.loglik
    if gain < -_ROUNDING:
        warn(
            ModelWarning(
                f"The larger model's log-likelihood is lower by {-gain:.3g}, so the statistic is "
                "given as 0. A bound or the start-up keeps it from the smaller model's optimum."
            )
        )
    df = len(full._estimated) - len(restricted._estimated)
    return chi_square("Likelihood ratio", 2 * gain, df, "the restricted model holds")


def _require_arch_family(fit: ReturnsFit, name: str) -> None:
    require_fit(fit, name)
    if isinstance(fit, Fit):
        return
    if is_quasi(fit):
        cause = "its likelihood is a quasi-likelihood, whose ratios are not chi-square"
    else:
        cause = "cvol can tell whether one model contains another only within the ARCH family"
    raise ModelError(
        f"{name} is a fit of {fit.model!r}, and the likelihood-ratio test takes only those of a "
        f"cvol.Model: {cause}. Use the larger fit's wald."
    )


def _check_same_data(restricted: Fit, full: Fit) -> None:
    first, second = restricted._setup, full._setup
    if first.nobs != second.nobs:
        raise DataError(
            f"The fits count different observations: {first.nobs} of {span(first.sample)}, and "
            f"{second.nobs} of {span(second.sample)}. Fit both to one series, with one hold_back."
        )
    differs = first.sample.values[first.hold_back :] != second.sample.values[second.hold_back :]
    if differs.any():
        row = first.hold_back + int(np.argmax(differs))
        raise DataError(
            f"The fits are to different returns, from {place(first.sample.index, row)}. "
            "Fit both to one series, in the same units."
        )
    if not np.array_equal(_measures(restricted), _measures(full)):
        raise DataError(
            "The likelihoods are not of the same data: only one includes a realized measure, or "
            "the measures differ. Give both fits the same one, or compare their partial_loglik."
        )
    if first.init != second.init:
        raise ModelError(
            f"The fits start up differently, with init={first.init!r} and {second.init!r}. "
            "Use one rule for both."
        )


def _measures(fit: Fit) -> Floats:
    setup = fit._setup
    return np.empty(0) if setup.realized is None else setup.realized[setup.hold_back :]


def _obstacles(restricted: Fit, full: Fit) -> Iterator[str]:
    """Yield the reasons why the first fit cannot be a special case of the second."""
    if len(restricted._estimated) >= len(full._estimated):
        yield f"it estimates {len(restricted._estimated)} parameters against {len(full._estimated)}"
    for slot in ("variance", "dist"):
        small, large = (family(getattr(fit.model, slot)) for fit in (restricted, full))
        contained = (large, "constant", "normal", *full.model.variance._special_cases)
        if small not in contained and large not in _WITHIN.get(small, ()):
            yield f"{small} is not a special case of {large}"
    own, other = restricted._origin.params, full._origin.params
    estimated, fixed = restricted._estimated, restricted._estimate.fixed
    if (family(restricted.model.dist), family(full.model.dist)) == ("ged", "gt"):
        own = own | {"shape": own["nu"], "nu": np.inf}
        estimated, fixed = (
            tuple("shape" if name == "nu" else name for name in names)
            for names in (estimated, fixed)
        )
    yield from _unlike_terms(restricted, full)
    # A parameter of one family may stand under another name in the family that contains it.
    aliases = full.model.variance._counterparts
    exempt = {name for name in own.keys() - other.keys() if set(aliases(name)) <= other.keys()}
    for name in restricted._setup.layout.derived:
        if name not in other and name not in exempt:
            yield f"only the first has {name}"
    implied = _implied_values(restricted, full)
    for name in estimated:
        if name not in full._estimated and name not in exempt:
            yield f"only the first estimates {name}"
    for name in fixed:
        if name not in other and name not in exempt and own[name] != implied.get(name, 0.0):
            yield f"only the first has {name}"
    for name in full._estimate.fixed:
        if own.get(name, implied.get(name, 0.0)) != other[name]:
            yield f"only the second holds {name} at {other[name]:g}"
    if full.loglik < restricted.loglik - _FAR_LOWER:
        yield f"its log-likelihood is higher by {restricted.loglik - full.loglik:.3g}"


def _unlike_terms(restricted: Fit, full: Fit) -> Iterator[str]:
    """Yield the terms that the two fits have under one name, but with another meaning."""
    small, large = restricted.model, full.model
    if small.in_mean not in (None, large.in_mean):
        yield f"only the first has the {small.in_mean} in its mean"
    for parts in ((small.variance, large.variance), (small.mean, large.mean)):
        if len({getattr(part, "truncation", None) for part in parts} - {None}) > 1:
            yield "their truncations differ"
    own, other = map(_regressors, (restricted, full))
    for name in own.keys() & other.keys():
        if not np.array_equal(own[name], other[name]):
            yield f"{name} is another regressor in each"


def _regressors(fit: Fit) -> dict[str, Floats]:
    setup = fit._setup
    names = setup.layout.coefficients("x_mean") + setup.layout.coefficients("x_variance")
    rows = [] if setup.regressors is None else list(setup.regressors[:, setup.hold_back :])
    return dict(zip(names, rows, strict=True))


def _implied_values(*fits: Fit) -> dict[str, float]:
    """Return the values, other than 0, that parameters have in effect where a model lacks them."""
    families = {family(part) for fit in fits for part in (fit.model.variance, fit.model.dist)}
    return {
        **{name: x for fit in fits for name, x in fit.model.variance._neutral_values.items()},
        "delta": 1.0 if "tgarch" in families else 2.0,
        "skew": 0.0 if families & {"jsu", "gram-charlier"} else 1.0,
        "nu": 2.0,  # the normal distribution as a GED
        "shape": 2.0,  # Student's t as a generalized t
    }


def family(component: object) -> str:
    """Return the text form of a variance or a distribution, without its orders."""
    return str(component).partition("(")[0]
