"""What it takes to make the same report again."""

import platform
from importlib.metadata import version

from cvol._core.numeric.vector import instruction_set
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED
from cvol._version import __version__
from cvol.cli._report._models import Account
from cvol.cli._report._study import Study
from cvol.cli._report._words import counted, percent
from cvol.cli._select import grid

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib")


def settings(study: Study, account: Account) -> list[tuple[str, str]]:
    """Return the settings in force, defaults included, and the software."""
    options = study.options
    if options.model is None:
        names = ("Means", "Variances", "Distributions", "In-mean terms")
        values = map(", ".join, grid(options).values())
        choice = [*zip(names, values, strict=True), ("Ranked by", options.criterion)]
    else:
        choice = [("Model", repr(study.fit.model))]
    window = (
        f"{'expanding from' if options.expanding else 'moving,'} {study.window:,} returns; "
        f"each fit serves {counted(options.refit_every, 'period')}"
    )
    return [
        *choice,
        ("Estimation", account.estimation),
        ("Levels", ", ".join(map(percent, study.levels))),
        ("Position", f"{options.side}; method {options.method}"),
        ("Forecast horizon", counted(options.horizon, "period")),
        ("Backtest window", "no backtest" if study.trial is None else window),
        ("Simulation", f"{DEFAULT_PATHS:,} paths; seed {DEFAULT_SEED}"),
        ("cvol", f"{__version__}, {instruction_set()} build"),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        ("Libraries", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)),
    ]
