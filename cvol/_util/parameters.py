"""Read the parameter values that a caller gives, by name or in order."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number


def read_named(
    model: object, names: tuple[str, ...], argument: str, given: object, drops_nan: bool = False
) -> dict[str, float]:
    """Return values by name, from some parameters by name or all of them in order."""
    if isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
    elif isinstance(given, Iterable) and len(values := list(given)) == len(names):
        pairs = list(zip(names, values, strict=True))
    else:
        raise ModelError(
            f"{argument} must map names to values, or list all {len(names)} parameters in order: "
            f"{', '.join(names)}."
        )
    for name, _ in pairs:
        if name not in names:
            raise ModelError(
                f"{argument} names {name!r}, which {model!r} does not have. "
                f"Its parameters are {', '.join(names)}."
                + (" Pass that regressor too." if "[" in str(name) else "")
            )
    if drops_nan:
        pairs = [(name, x) for name, x in pairs if not (isinstance(x, float) and np.isnan(x))]
    result = {str(name): finite_number(f"{argument}[{name!r}]", value) for name, value in pairs}
    if len(result) < len(pairs):
        raise ModelError(f"{argument} names a parameter twice. Give each once.")
    return result


def read_all(model: object, names: tuple[str, ...], params: object) -> Floats:
    """Return every parameter in order, or raise if one is lacking."""
    values = read_named(model, names, "params", params)
    if missing := [name for name in names if name not in values]:
        raise ModelError(f"params lacks {', '.join(missing)}. Give all those of {model!r}.")
    return np.array([values[name] for name in names])


def check_start(start: Mapping[str, float], held: Iterable[str], count: int) -> None:
    """Refuse a start for a parameter that is not estimated, unless all `count` are given.

    A complete start, such as another fit's parameters, may name those that cannot move.
    """
    unused = [name for name in held if name in start]
    if unused and len(start) < count:
        raise ModelError(f"start names {unused[0]}, which is not estimated. Leave it out.")
