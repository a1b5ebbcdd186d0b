"""Real data to try cvol on."""

import os
from functools import cache

import pandas as pd

from cvol.io._tables import read_table

__all__ = ["euro_rates"]


def euro_rates() -> pd.DataFrame:
    """Load the euro reference rates for each business day of 1999 to 2024.

    Source: European Central Bank.

    Returns
    -------
    DataFrame
        Units of each currency per euro, by date: USD, JPY, GBP, CHF, SEK, NOK, CAD and AUD.
    """
    return _read("euro_rates.csv").copy()


@cache
def _read(name: str) -> pd.DataFrame:
    return read_table(os.path.join(os.path.dirname(__file__), name))
