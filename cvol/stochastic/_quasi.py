"""Drive the compiled search of a quasi-likelihood over a leading parameter, phi and sigma."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cvol._base.fit import Estimate
from cvol._core.stochastic.quasi import Quasi
from cvol._errors import ModelError
from cvol._util.arguments import Floats

_LEAST_VARIANCE = 1e-8  # of the log variance's shock
_HIGHEST_ROOT = 0.9999
_HIGHEST_D = 0.99


def scores(kernel: Quasi, theta: Floats) -> tuple[float, Floats]:
    """Return the log-likelihood and the scores, in sigma where the kernel has its square."""
    loglik, rows = kernel.scores(np.append(theta[:-1], theta[-1] ** 2))
    rows[-1] *= 2 * theta[-1]
    return loglik, rows


def maximise(
    kernel: Quasi,
    names: tuple[str, ...],
    starts: Sequence[Sequence[float]],
    held: Mapping[str, float],
    own_start: Mapping[str, float],
    reach: float = math.inf,
) -> Estimate:
    """Return the best optimum from the starts; a caller's own is completed from the first."""
    points = np.array([starts[0], *starts] if own_start else starts, dtype=np.float64)
    for k, name in enumerate(names):
        points[0, k] = own_start.get(name, points[0, k])
        points[:, k] = held.get(name, points[:, k])
    points[:, -1] **= 2
    is_free = np.array([name not in held for name in names])
    limits = [x for x in _limits(names) if x[1][is_free].any()]
    normals = np.array([normal for _, normal, _ in limits]).reshape(-1, len(names))
    edges = np.array([edge for _, _, edge in limits])
    theta, loglik, verified = kernel.maximise(
        points,
        np.flatnonzero(is_free).astype(np.intc),
        np.ascontiguousarray(normals[:, is_free]),
        edges - normals[:, ~is_free] @ points[0, ~is_free],
        reach,
    )
    if not math.isfinite(loglik):
        raise ModelError(
            f"With fixed={dict(held)}, no starting value gives a stationary log variance. Change "
            "it, or pass start=."
        )
    at_bounds = [name for name, normal, edge in limits if edge - normal @ theta < 1e-10]
    theta[-1] = math.sqrt(theta[-1])
    theta = np.array([held.get(name, x) for name, x in zip(names, theta, strict=True)])
    if "d" in at_bounds:
        theta[0] = 0.0 if theta[0] < 0.5 else _HIGHEST_D
    status = "converged" if verified else "stalled"
    return Estimate(theta, loglik, status, tuple(dict.fromkeys(at_bounds)), tuple(held))


def _limits(names: tuple[str, ...]) -> Iterator[tuple[str, Floats, float]]:
    """Yield a name, a normal and an edge. Up to two lags, these are all of stationarity."""
    axes, order = np.eye(len(names)), len(names) - 2
    yield "sigma", -axes[-1], -_LEAST_VARIANCE
    if names[0] == "d":
        yield from (("d", -axes[0], 0.0), ("d", axes[0], _HIGHEST_D))
    name = "phi1" if order == 1 else "persistence"
    for sign in (1.0, -1.0) if order else ():
        yield name, sign ** np.arange(1, order + 1) @ axes[1:-1], _HIGHEST_ROOT
    if order > 1:
        yield name, -axes[-2], _HIGHEST_ROOT
