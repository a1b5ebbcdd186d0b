"""Where the private classes in a pickle are today.

A pickle names a public class by the package that exports it, and a private one as an attribute of
``cvol.saving``; see `pickled_as`. A file can therefore move, and only this table changes. The names
on its left can never change, nor can the classes' fields without a translation.
"""

PARTS = {
    "DateGuard": "cvol._base.dates:DateGuard",
    "Moments": "cvol._base.origin:Moments",
    "Simulation": "cvol._base.origin:Simulation",
    "Provenance": "cvol._base.state:Provenance",
    "Summary": "cvol._base.summary:Summary",
    "Sample": "cvol._util.sample:Sample",
    "Layout": "cvol.components._layout:Layout",
    "DiagnosticsTable": "cvol.diagnostics._table:Table",
    "ParetoTails": "cvol.ensemble._distribution:ParetoTails",
    "EnsembleMoments": "cvol.ensemble._origin:EnsembleMoments",
    "EnsembleOrigin": "cvol.ensemble._origin:EnsembleOrigin",
    "EnsembleSetup": "cvol.ensemble._setup:EnsembleSetup",
    "Judging": "cvol.evaluation._comparison:Judging",
    "EvaluationPanel": "cvol.evaluation._inputs:Panel",
    "GarchMoments": "cvol.garch._origin:GarchMoments",
    "GarchOrigin": "cvol.garch._origin:GarchOrigin",
    "Setup": "cvol.garch._setup:Setup",
    "PortfolioOrigin": "cvol.multivariate._origin:PortfolioOrigin",
    "PortfolioPanel": "cvol.multivariate._panel:Panel",
    "PortfolioDynamics": "cvol.multivariate._parts:Dynamics",
    "Mixing": "cvol.multivariate._parts:Mixing",
    "PastReturns": "cvol.multivariate._past_returns:PastReturns",
    "Tally": "cvol.multivariate._state:Tally",
    "Copula": "cvol.multivariate._transform:Copula",
    "EmpiricalCopula": "cvol.multivariate._transform:EmpiricalCopula",
    "Transform": "cvol.multivariate._transform:Transform",
    "RegimeOrigin": "cvol.regimes._origin:RegimeOrigin",
    "RegimeProcess": "cvol.regimes._process:Process",
    "Recursions": "cvol.regimes._process:Recursions",
    "RefitTable": "cvol.risk._backtesting:RefitTable",
    "RiskSpec": "cvol.risk._query:RiskSpec",
    "Observations": "cvol.series._data:Observations",
    "Prediction": "cvol.series._prediction:Prediction",
    "Dynamics": "cvol.stochastic._log_variance:Dynamics",
    "LongMemorySVFit": "cvol.stochastic._long_memory:LongMemorySVFit",
    "DrawnOrigin": "cvol.stochastic._origin:DrawnOrigin",
    "KalmanOrigin": "cvol.stochastic._origin:KalmanOrigin",
    "Draws": "cvol.stochastic._posterior:Draws",
}


def find_part(name: str) -> object:
    """Return the class, loading its module if need be."""
    from pkgutil import resolve_name

    if name not in PARTS:
        raise AttributeError(f"module 'cvol.saving' has no attribute {name!r}")
    return resolve_name(PARTS[name])
