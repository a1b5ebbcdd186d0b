"""Limits on sizes that many parts share. docs/limits.md states them all."""

from cvol._errors import ModelError

MOST_PATHS = 100_000_000
LONGEST_HORIZON = 1_000_000
LONGEST_WINDOW = 1_000_000_000  # of a state
LONGEST_PATH = 100_000_000
MOST_MEMBERS = 100  # of an ensemble
MOST_KEPT_VALUES = 250_000_000  # 2 GB
MOST_STEPS = 20_000_000_000  # of one simulation: some minutes
MOST_WORK = 3_000_000_000_000  # multiply-adds: the same
MOST_ROLLING_STEPS = 1_000_000_000_000

FEWER_PATHS = "Lower paths= or the horizon."


def require_within(limit: int, remedy: str, **factors: int) -> None:
    """Refuse sizes whose product is above the limit."""
    product = 1
    for size in factors.values():
        product *= int(size)  # NumPy's integers would wrap round
    if product > limit:
        sizes = " x ".join(f"{size:,} {name}" for name, size in factors.items())
        raise ModelError(f"{sizes} are above the limit of {limit:,}. {remedy}")


def require_simulable(paths: int, steps: int, lags: int = 1) -> None:
    """Refuse a simulation that would not end in reasonable time."""
    require_within(MOST_STEPS, FEWER_PATHS, paths=paths, steps=steps)
    require_within(MOST_WORK, FEWER_PATHS, paths=paths, steps=steps, lags=min(lags, steps))


def require_rollable(periods: int, paths: int, horizon: int, **others: int) -> None:
    """Refuse a backtest beforehand, since each period's own refusal would only leave a gap."""
    if horizon > 1:
        require_within(MOST_STEPS, FEWER_PATHS, paths=paths, steps=horizon, **others)
        sizes = {"periods": periods, "paths": paths, "steps": horizon, **others}
        require_within(MOST_ROLLING_STEPS, FEWER_PATHS, **sizes)
