"""One small set of ticks, and ways to write it."""

import numpy as np
import pandas as pd

import cvol


def simulated(count=400, start="2024-03-14 09:30", step_ms=900, seed=0, level=1234.5):
    random = np.random.default_rng(seed)
    steps = random.integers(0, 2 * step_ms, count).cumsum()
    return pd.DataFrame(
        {
            "time": (pd.Timestamp(start) + pd.to_timedelta(steps, unit="ms")).as_unit("ns"),
            "price": np.round(level + 0.25 * random.integers(-2, 3, count).cumsum(), 2),
            "size": random.integers(1, 900, count),
        }
    )


TICKS = simulated()


def written(line, header="", ticks=TICKS):
    """Each tick through a format with t, p, n and ms (since 1970), and the sides b and a."""
    rows = (
        line.format(t=t, p=p, n=n, ms=t.value // 10**6, b=p - 0.25, a=p + 0.25, i=10**9 + i)
        for i, (t, p, n) in enumerate(ticks[["time", "price", "size"]].itertuples(index=False))
    )
    return header + "\n" * bool(header) + "\n".join(rows) + "\n"


def saved(folder, content, name="ticks.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_reads_as(source, expected=TICKS, **options):
    ticks = cvol.read_ticks(source, **options)
    assert list(ticks["time"].dt.tz_localize(None)) == list(expected["time"])
    assert list(ticks["price"]) == list(expected["price"])
    return ticks


PLAIN = written("{t:%Y-%m-%d %H:%M:%S.%f},{p},{n}", "time,price,size")
