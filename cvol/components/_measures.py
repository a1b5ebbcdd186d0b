"""The realized measure that a variance may take beside the returns."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.frames import as_columns
from cvol._util.inputs import place
from cvol._util.regressors import read_column
from cvol.components._components import Variance


def check_presence(variance: Variance, realized: object) -> None:
    """Refuse a measure that would be ignored, or the lack of one that is needed."""
    if realized is not None and not variance._measured:
        raise ModelError(
            f"The {variance} variance takes no realized measure, so realized= would be ignored. "
            "Drop it, or use variance='realgarch'."
        )
    if realized is None and variance._measured:
        raise ModelError(
            f"The {variance} variance needs a realized measure, such as the realized variance, "
            "beside each return. Pass it as realized=."
        )


def read_measures(
    realized: object, length: int, kept: slice, index: "pd.Index[Any] | None"
) -> Floats:
    """Return a positive measure for each return, matched as a regressor is."""
    realized = as_columns(realized)
    if isinstance(realized, pd.DataFrame | dict):
        names = list(realized.keys())
        if "rv" not in names and len(names) != 1:
            raise DataError("realized has several columns, and none is 'rv'. Choose one.")
        realized = realized["rv" if "rv" in names else names[0]]
    if isinstance(realized, Real):
        raise DataError("realized is one number. Give a value for each return.")
    reason = f"the returns have {length:,} rows"
    values = np.array(read_column("realized", realized, length, reason, kept, index))
    if (values <= 0).any():
        row = int(np.argmax(values <= 0))
        raise DataError(
            f"realized is {values[row]:g} at {place(index, row)}, which has no logarithm. Pass the "
            "measure itself, not its log, and drop days without trades."
        )
    return values
