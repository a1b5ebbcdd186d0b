"""Predictions on the scale of a model, and the way back to the input's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._errors import ModelError, ModelWarning
from cvol._util.arguments import Floats
from cvol.series._data import Observations

LONGEST_HORIZON = 1000


@dataclass(frozen=True)
class Prediction:
    """For each period, the expectation of the transformed series and the variance about it."""

    mean: Floats
    error_variance: Floats
    method: str = "exact"
    log_factor: Floats | None = None  # ln E exp(error), where errors are not normal


class Expectation(NamedTuple):
    """Expected values in the input's units, and which of them are the floor instead."""

    values: Floats
    floored: NDArray[np.bool_]


def retransformed(prediction: Prediction, transform: str | None) -> Floats:
    """Return the expectation in the input's units."""
    mean, variance = prediction.mean, prediction.error_variance
    with np.errstate(over="ignore", invalid="ignore"):
        if transform == "log":
            factor = variance / 2 if prediction.log_factor is None else prediction.log_factor
            return np.exp(mean + factor)
        return mean**2 + variance if transform == "sqrt" else mean


def expectation(prediction: Prediction, data: Observations) -> Expectation:
    """Undo the transform, and replace what is not positive if the series could be a variance."""
    values = retransformed(prediction, data.transform)
    floored = values <= 0
    if floored.any() and (floor := data.floor) is not None:
        return Expectation(np.where(floored, floor, values), floored)
    return Expectation(values, np.zeros_like(floored))


def forecast_values(prediction: Prediction, data: Observations) -> Expectation:
    """Return `expectation` for steps ahead, all of which must be finite."""
    found = expectation(prediction, data)
    usable = np.isfinite(found.values) & np.isfinite(prediction.error_variance)
    if not usable.all():
        raise ModelError(
            f"The forecast is not finite at step {np.argmin(usable) + 1}: the model is explosive. "
            "Shorten the horizon, or use a stationary model."
        )
    return found


def floor_warning(count: int, what: str, first: str) -> ModelWarning:
    """Return the warning that must go with any use of the floor."""
    return ModelWarning(
        f"{count} {what} would not be positive, the first at {first}. The smallest positive value "
        "in the sample stands in. A model with transform='log' needs no such floor."
    )
