"""Show how a file is read."""

from typing import Any, Unpack

import numpy as np

from cvol._errors import DataError
from cvol._util.inputs import label_text
from cvol.io._dated import Dated
from cvol.io._layouts import find_layout
from cvol.io._options import Options, TickReading, Zone, checked_options
from cvol.io._problems import listing
from cvol.io._sources import groups_of
from cvol.io._survey import Survey, survey
from cvol.io._tables import USUAL_NAMES
from cvol.io._tick_plan import plan_ticks
from cvol.io._times import find_times
from cvol.io._zones import as_dates


def describe_file(
    source: Any, *, tz: Zone | None = None, **reading: Unpack[TickReading]
) -> dict[str, str]:
    """Say what the readers detect in a file.

    Parameters
    ----------
    source : path or table
        Of several tables, as in a zip archive, the first is described.
    tz, **reading
        As for `read_ticks`.

    Returns
    -------
    dict
        Text for people, by subject: the format, the separator, the columns of time and price, and
        so on. Rows with times of day are described as `read_ticks` reads them, and others as
        `read_series` does. The wording may change.
    """
    options = checked_options(reading, TickReading, tz=tz)
    parts = next(iter(groups_of(source, options).values()))
    times = find_times(parts[0], find_layout(parts[0], options).options, for_ticks=False)
    is_daily = times is None or times.is_daily
    first = survey(parts, options, for_ticks=not is_daily)[0]
    try:
        facts = _daily_facts(first) if is_daily else _tick_facts(first, options)
    except DataError as error:
        facts = first.facts() | {"problem": str(error)}
    return facts | ({"other tables": listing([x.name for x in parts[1:]])} if parts[1:] else {})


def _daily_facts(found: Survey) -> dict[str, str]:
    table = Dated(found)
    index, columns = table.index(), table.choose(USUAL_NAMES)
    names = " and ".join(found.names[column] for column in columns)
    return found.facts() | {
        "series": names if len(columns) == 1 else f"mid of {names}",
        "rows": f"{len(index):,}, from {label_text(index.min())} to {label_text(index.max())}",
        "first value": f"{table.numbers(columns[0])[0]:.12g}, at {label_text(index[0])}",
    }


def _tick_facts(found: Survey, options: Options) -> dict[str, str]:
    plan = plan_ticks(found, details=True)
    zone = found.options.source_tz or options.tz
    time = as_dates(np.array([plan.first_time]), None)[0]
    clock = "UTC" if plan.times.form.has_offset else zone or "a clock that the file does not name"
    return plan.facts() | {"first time": f"{time}, in {clock}"}
