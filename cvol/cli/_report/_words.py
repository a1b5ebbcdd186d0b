"""How the report writes figures, and what it calls methods and tests."""

import math

from cvol.cli._model import in_flags
from cvol.cli._source import Source

NOT_FINITE = {"inf": "infinite", "nan": "not available"}
METHODS = {
    "parametric": "the fitted distribution",
    "fhs": "the standardized residuals (filtered historical simulation)",
    "gpd": "the standardized residuals with generalized Pareto tails",
}
RISK_TESTS = {
    "violations": "Violations",
    "binomial": "Binomial",
    "binomial_score": "Binomial score",
    "kupiec": "Kupiec",
    "traffic_light": "Traffic light",
    "independence": "Christoffersen independence",
    "conditional_coverage": "Conditional coverage",
    "dynamic_quantile": "Dynamic quantile",
    "weibull_duration": "Weibull duration",
    "mcneil_frey": "McNeil-Frey",
    "acerbi_szekely_z1": "Acerbi-Szekely Z1",
    "acerbi_szekely_z2": "Acerbi-Szekely Z2",
    "berkowitz": "Berkowitz",
    "berkowitz_tail": "Berkowitz tail",
    "violation_size": "Size of violations",
    "quantile_loss": "Quantile loss",
    "lopez_loss": "Lopez loss",
    "fissler_ziegel_loss": "Fissler-Ziegel loss",
}
_ON_THE_COMMAND_LINE = {
    "method='fhs'": "--method fhs",
    "method='gpd'": "--method gpd",
    "method='parametric'": "--method parametric",
    "the filter with update='moments'": "the filter of +moments in --model",
    "; see fits": "",
    "; see zeros=": "",
    "Convert prices with cvol.log_returns": "If they are prices, drop --returns",
}


def amount(value: float, source: Source) -> str:
    """Return a return, a volatility or a loss: in percent only if the units are known."""
    if not source.in_fractions:
        return figure(value)
    return f"{value:.2%}" if abs(value) >= 0.01 else f"{100 * value:#.3g}%"


def figure(value: float, form: str = ".4g") -> str:
    """Return a number, or a dash if there is none."""
    return "-" if math.isnan(value) else format(value, form)


def pvalue(value: float) -> str:
    """Return a p-value."""
    return "<0.0001" if value < 1e-4 else figure(value, ".4f")


def percent(level: float) -> str:
    """Return a confidence level."""
    return f"{100 * level:g}%"


def counted(count: int, noun: str) -> str:
    """Return a count and its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def for_the_page(message: str) -> str:
    """Return the library's message without the advice that only a Python caller could follow."""
    for python, command in _ON_THE_COMMAND_LINE.items():
        message = message.replace(python, command)
    return in_flags(message)
