"""What each rejection in a fit's table means, in words that suit the model.

The remedies follow from the arguments that a model takes, so that a new family needs no entry.
"""

from cvol._base.returns_fit import ReturnsFit
from cvol.components._components import Mean
from cvol.diagnostics._nesting import family
from cvol.diagnostics._shocks import is_mixture

INSTABILITY = (
    "Parameters drift or break within the sample: a shorter, more recent window may forecast "
    "better."
)


def mean_left(fit: ReturnsFit) -> str:
    """Explain shocks whose mean is not zero."""
    mean = getattr(fit.model, "mean", None)
    if mean is None:
        return "The residuals do not average zero: a model with another mean may fit better."
    # In stochastic volatility, mu is not the mean return.
    is_estimated = "mu" in fit._estimated if isinstance(mean, Mean) else mean != "zero"
    if not is_estimated:
        return "The residuals do not average zero: estimating a constant mean may fit better."
    subject = "normal scores" if is_mixture(fit) else "standardized residuals"
    return (
        f"The {subject} do not average zero, though the mean was estimated: "
        "the shocks may be skewed, or the mean may move with the volatility."
    )


def autocorrelation_left(fit: ReturnsFit) -> str:
    """Explain autocorrelated shocks."""
    mean_lags, _ = fit.model._lag_counts()
    if is_mixture(fit) and not mean_lags:
        return (
            "Autocorrelation is left in the returns, and this model's mean has no lags: fit an "
            "ARMA first, and model its residuals."
        )
    remedy = "other ARMA orders" if mean_lags else "an ARMA mean"
    return f"Autocorrelation is left in the returns: {remedy} may fit better."


def clustering_left(fit: ReturnsFit) -> str:
    """Explain autocorrelated squares."""
    arguments = fit.model._arguments()
    remedies = {
        "constant": "a GARCH variance",
        "arch": "more lags, or a GARCH variance,",
        "ewma": "another decay, or a GARCH variance,",
    }
    if (variance := family(arguments.get("variance"))) in remedies:
        remedy = remedies[variance]
    elif "regimes" in arguments:
        remedy = "more lags or more regimes"
    elif "order" in arguments:
        remedy = "a higher order" if "d" in fit._names else "a higher order, or long memory,"
    else:
        remedy = "a variance with more lags or longer memory"
    return f"Volatility clustering is left: {remedy} may fit better."


def asymmetry_left(fit: ReturnsFit) -> str:
    """Explain a sign or size bias."""
    arguments = fit.model._arguments()
    gammas = [name for name in fit.model.param_names if name.startswith("gamma")]
    if not gammas:
        remedy = "GJR or EGARCH"
        if "leverage" in arguments:
            remedy = "the model with leverage"
        elif "regimes" in arguments:
            remedy = "a GJR variance"
        return (
            f"Asymmetry is left, or large shocks are misjudged: {remedy}, in which falls and "
            "rises move volatility unequally, may fit better."
        )
    if held := [name for name in gammas if name in fit._estimate.fixed]:
        return f"Asymmetry is left: estimating {', '.join(held)} may fit better."
    own = family(arguments.get("variance"))
    others = " or ".join(name for name in ("EGARCH", "APARCH") if name.lower() != own)
    if "regimes" in arguments:
        others += " without regimes"
    return (
        "The variance is asymmetric, but misjudges the effect of some shocks: "
        f"another shape of response, as in {others}, may fit better."
    )


def wrong_distribution(fit: ReturnsFit) -> str:
    """Explain returns that do not follow their fitted distributions."""
    dist = getattr(fit.model, "dist", None)
    if dist is None:
        remedy = "a model that offers fat-tailed or skewed shocks"
    elif family(dist) == "normal":
        remedy = "a fat-tailed or skewed distribution"
    else:
        remedy = f"{'another' if 'skew' in dist._names() else 'a'} skewed distribution"
    if is_mixture(fit):
        fault = "The returns do not follow the mixtures that the model gave them"
    else:
        fault = f"The shocks do not follow the {fit.model._shock_distribution} distribution"
    return (
        f"{fault}, so VaR and ES may be off: {remedy} may fit better, and method='fhs' assumes "
        "no distribution."
    )
