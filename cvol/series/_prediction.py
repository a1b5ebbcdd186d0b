"""Predictions on the scale of a model, and the way back to the input's units."""

from dataclasses import dataclass

import numpy as np

from cvol._base.problem import ExpectedValues
from cvol._errors import ModelError, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.series._data import Observations

LONGEST_HORIZON = 1000


@pickled_as("Prediction")
@dataclass(frozen=True)
class Prediction:
    """For each period, the expectation of the transformed series and the variance about it."""

    mean: Floats
    error_variance: Floats
    method: str = "exact"
    log_factor: Floats | None = None  # ln E exp(error), where errors are not normal


def retransformed(prediction: Prediction, transform: str | None) -> Floats:
    """Return the expectation in the input's units."""
    mean, variance = prediction.mean, prediction.error_variance
    with np.errstate(over="ignore", invalid="ignore"):
        if transform == "log":
            factor = variance / 2 if prediction.log_factor is None else prediction.log_factor
            return np.exp(mean + factor)
        return mean**2 + variance if transform == "sqrt" else mean


def expectation(prediction: Prediction, data: Observations) -> ExpectedValues:
    """Undo the transform, and replace what is not positive if the series could be a variance."""
    values = retransformed(prediction, data.transform)
    floored = values <= 0
    if floored.any() and (floor := data.fitted_part.floor) is not None:
        return ExpectedValues(np.where(floored, floor, values), floored)
    return ExpectedValues(values, np.zeros_like(floored))


def forecast_values(prediction: Prediction, data: Observations) -> ExpectedValues:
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
