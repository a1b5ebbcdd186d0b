"""What regressors add to the mean and to the variance."""

import numpy as np

from cvol._util.arguments import Floats
from cvol.components._layout import Layout


def regression_terms(layout: Layout, theta: Floats, rows: Floats) -> Floats:
    """Return the sums of coefficient times regressor: a row for the mean, one for the variance.

    Any regressors that the variance reads itself follow as they are.
    """
    params, split = layout.by_name(theta), len(layout.x_mean)
    end = split + len(layout.added_to_omega)
    blocks = (layout.coefficients("x_mean"), rows[:split]), (layout.added_to_omega, rows[split:end])
    sums = [np.array([params[name] for name in names]) @ block for names, block in blocks]
    return np.vstack([*sums, rows[end:]])


def outside_terms(terms: Floats, previous: float, carry: float) -> Floats:
    """Return `terms` as a process takes them, given the variance's term in the period before."""
    return np.array([terms[0], terms[1] + carry * np.append(previous, terms[1, :-1]), *terms[2:]])
