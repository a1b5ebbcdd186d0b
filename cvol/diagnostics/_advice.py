"""What each rejection in a fit's table means, in words that suit the model."""

from cvol.diagnostics._nesting import family
from cvol.garch._fit import Fit


def mean_left(fit: Fit) -> str:
    """Explain standardized residuals whose mean is not zero."""
    if "mu" not in fit._estimated:
        return "The residuals do not average zero: estimating a constant mean may fit better."
    return (
        "The standardized residuals do not average zero, though the mean was estimated: "
        "the shocks may be skewed, or the mean may move with the volatility."
    )


def autocorrelation_left(fit: Fit) -> str:
    """Explain autocorrelated standardized residuals."""
    remedy = "other ARMA orders" if fit.model.mean._lag_count() else "an ARMA mean"
    return f"Autocorrelation is left in the returns: {remedy} may fit better."


def clustering_left(fit: Fit) -> str:
    """Explain autocorrelated squares."""
    remedies = {
        "constant": "a GARCH variance",
        "arch": "more lags, or a GARCH variance,",
        "ewma": "another decay, or a GARCH variance,",
    }
    remedy = remedies.get(family(fit.model.variance), "a variance with more lags or longer memory")
    return f"Volatility clustering is left: {remedy} may fit better."


def asymmetry_left(fit: Fit) -> str:
    """Explain a sign or size bias."""
    gammas = [name for name in fit.model.variance._names() if name.startswith("gamma")]
    if not gammas:
        return (
            "Asymmetry is left, or large shocks are misjudged: GJR or EGARCH, in which falls and "
            "rises move volatility unequally, may fit better."
        )
    if held := [name for name in gammas if name in fit._fixed]:
        return f"Asymmetry is left: estimating {', '.join(held)} may fit better."
    own = family(fit.model.variance)
    others = " or ".join(name for name in ("EGARCH", "APARCH") if name.lower() != own)
    return (
        "The variance is asymmetric, but misjudges the effect of some shocks: "
        f"another shape of response, as in {others}, may fit better."
    )


def wrong_law(fit: Fit) -> str:
    """Explain standardized residuals that do not follow the law."""
    law = fit.model.dist
    if family(law) == "normal":
        remedy = "a fat-tailed or skewed law"
    else:
        remedy = "another skewed law" if "skew" in law._names() else "a skewed law"
    return (
        f"The shocks do not follow the {law} law, so VaR and ES may be off: {remedy} may fit "
        "better, and method='fhs' needs no law."
    )


INSTABILITY = (
    "Parameters drift or break within the sample: a shorter, more recent window may forecast "
    "better."
)
