"""Check the parameter values that a caller supplies."""

from collections.abc import Mapping

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.parameters import read_named
from cvol.components._constraints import Purpose
from cvol.components._layout import Layout
from cvol.components._recursion import Recursion

_PRINTED_ROUNDING = 2e-6  # parameters copied from a summary must pass


def named_values(layout: Layout, argument: str, given: object) -> dict[str, float]:
    """Return `read_named` for a layout, within the limits that define its model."""
    result = read_named(layout.model, layout.names, argument, given)
    check_limits(layout, argument, result, Purpose.DEFINITION)
    return result


def all_values(layout: Layout, given: object) -> Floats:
    """Return every parameter in the kernels' order."""
    values = named_values(layout, "params", given)
    missing = [name for name in layout.names if name not in (*values, *layout.derived)]
    if missing:
        raise ModelError(
            f"params lacks {', '.join(missing)}. Give every parameter of {layout.model!r}, and "
            "pass only the regressors that they belong to."
        )
    for name, value in layout.model.variance._derive(values).items():
        if abs(values.get(name, value) - value) > _PRINTED_ROUNDING:
            raise ModelError(
                f"params has {name} = {values[name]:g}, but in {layout.model.variance} it must be "
                f"{value:g}. Leave it out."
            )
        values[name] = value
    check_matrix(layout, "params", values)
    theta = np.array([values[name] for name in layout.names])
    if layout.curve is not None:
        excess = Recursion(layout, theta, stationary=False).excess
        if layout.curve.purpose is Purpose.DEFINITION and excess > _PRINTED_ROUNDING:
            raise ModelError(f"params must give {layout.curve.need}, and do not. Change them.")
    return theta


def check_limits(
    layout: Layout, argument: str, values: Mapping[str, float], purpose: Purpose
) -> None:
    """Refuse values that alone break one of the model's limits of that purpose."""
    for constraint in layout.constraints():
        applies = constraint.purpose is purpose and constraint.weights.keys() <= values.keys()
        if applies and not constraint.holds(values):
            found = ", ".join(f"{name} = {values[name]:g}" for name in constraint.weights)
            remedy = ", or pass stationary=False" if purpose is Purpose.STATIONARITY else ""
            raise ModelError(
                f"{argument} has {found}, but the model needs {constraint}. Change it{remedy}."
            )


def check_matrix(layout: Layout, argument: str, values: Mapping[str, float]) -> None:
    """Refuse values that are to be held, if they leave a matrix no way to be semi-definite."""
    limit = layout.variance._semidefinite()
    if limit is not None and (objection := limit.objection(values)):
        raise ModelError(
            f"{argument} must give a positive semi-definite {limit.label}, but {objection}. "
            "Change it."
        )
