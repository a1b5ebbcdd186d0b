"""cvol's search, taken further wherever arch's might end at a higher likelihood."""

from cvol._errors import ModelWarning
from cvol._util.arguments import Floats
from cvol.garch._fit import Fit
from cvol.garch._fitting import FitOptions, conclude
from cvol.garch._setup import Setup


def best_fit(setup: Setup, start: Floats | None) -> Fit:
    """Return the fit. Its warnings are recorded, and not yet issued."""
    options = FitOptions.read(setup, None, start, True)
    search, plan = options.search(setup)
    search.run()
    search.refine()
    fit = conclude(setup, options, search, plan)
    if (gain := search.unstable_gain()) > 0 and fit.converged:
        text = (
            f"The log-likelihood is at least {gain:.2g} higher where the filter is unstable "
            "and never forgets its start. arch may end there; these are the best stable "
            "estimates. The sample may be too short for this model."
        )
        fit._add_warnings([ModelWarning(text)])
    return fit
