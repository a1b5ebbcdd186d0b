"""The covariance of the estimates, in five kinds."""

import math
from collections.abc import Callable

import numpy as np

from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.scores import Scores
from cvol._core.garch.system import System
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.garch._setup import Setup

KINDS = ("robust", "hessian", "opg", "hac", "bw")

_STEP = 1e-3  # of the Hessian's differences, in standard errors
_SMALLEST_EIGENVALUE = 1e-11  # of a correlation-like matrix; below it an inverse is noise


def covariance_with_caveat(
    setup: Setup,
    theta: Floats,
    estimated: tuple[str, ...],
    at_bounds: tuple[str, ...],
    kind: str,
    lags: int | None,
) -> tuple[Floats, str]:
    """Return the covariance of all parameters, NaN where there is none, and any caveat."""
    names = setup.layout.names
    free = [names.index(name) for name in estimated]
    bread, meat = _bread_and_meat(setup, theta, free, kind, lags)
    return assemble(names, free, bread, meat, at_bounds, kind)


def assemble(
    names: tuple[str, ...],
    free: list[int],
    bread: Floats,
    meat: Floats | None,
    at_bounds: tuple[str, ...],
    kind: str,
) -> tuple[Floats, str]:
    """Return the same from A and B over the free parameters: A^-1 B A^-1, or A^-1 alone."""
    bounded = ", ".join(at_bounds)
    caveat = bounded and f"On a bound: {bounded}. The usual theory of standard errors fails there."
    block = _sandwich(bread, meat, list(range(len(free))))
    if block is None and at_bounds:
        block = _sandwich(bread, meat, [i for i, k in enumerate(free) if names[k] not in at_bounds])
        caveat += " They are given with those parameters held."
    matrix = np.full((len(names), len(names)), np.nan)
    if block is None:
        return matrix, (
            f"No {kind} standard errors exist: the likelihood is flat or curves upwards in some "
            "direction here. Try a model with fewer parameters."
        )
    matrix[np.ix_(free, free)] = block
    return matrix, caveat


def _bread_and_meat(
    setup: Setup, theta: Floats, free: list[int], kind: str, lags: int | None
) -> tuple[Floats, Floats | None]:
    """Return the two matrices of `assemble`."""
    scores = new_scores(setup, theta)
    block = np.ix_(free, free)
    outer = scores.outer_product_at(theta)[block]
    if kind == "opg":
        return outer, None
    if kind == "bw" and setup.realized is not None:
        raise ModelError(
            "kind='bw' is for a likelihood of returns alone, and this one has a realized measure "
            "too. Use kind='robust'."
        )
    if kind == "bw":
        return _conditional_information(setup, scores, theta)[block], outer
    if kind == "hac":
        lags = usual_lags(setup.nobs) if lags is None else lags
        meat = newey_west(scores.by_observation(theta)[free], lags)
    else:
        meat = outer
    del scores  # its buffers are as large as those that the Hessian needs
    hessian = _hessian(setup, theta, free, np.diag(outer))
    return hessian, None if kind == "hessian" else meat


def _sandwich(bread: Floats, meat: Floats | None, kept: list[int]) -> Floats | None:
    """Return the covariance with all but `kept` held (and NaN); None if A is not definite."""
    block = np.ix_(kept, kept)
    diagonal = np.diag(bread)[kept]
    if not (np.isfinite(bread[block]).all() and (diagonal > 0).all()):
        return None
    unit = np.outer(diagonal**-0.5, diagonal**-0.5)
    if kept and np.linalg.eigvalsh(bread[block] * unit)[0] < _SMALLEST_EIGENVALUE:
        return None
    inverse = np.linalg.inv(bread[block] * unit) * unit
    covariance = np.full(bread.shape, np.nan)
    covariance[block] = inverse if meat is None else inverse @ meat[block] @ inverse
    return np.asarray((covariance + covariance.T) / 2)


def differences(
    function: Callable[[Floats], tuple[float, Floats]],
    theta: Floats,
    free: list[int],
    information: Floats,
) -> Floats:
    """Return a row of the derivatives of a function's vector for each free parameter, or of NaN.

    The function's number is finite within its domain. `information` sets the steps.
    """
    rows: dict[int, Floats] = {}
    for k, precision in zip(free, information, strict=True):
        if not precision > 0:
            continue
        shift = np.zeros(len(theta))
        shift[k] = _STEP / math.sqrt(precision)
        for _ in range(4):  # shorter steps, if these leave the model's domain
            (above, upper), (below, lower) = function(theta + shift), function(theta - shift)
            if math.isfinite(above + below):
                rows[k] = (upper - lower) / (2 * shift[k])
                break
            shift /= 30
    missing = np.full_like(next(iter(rows.values())) if rows else function(theta)[1], np.nan)
    return np.array([rows.get(k, missing) for k in free]).reshape(len(free), len(missing))


def _hessian(setup: Setup, theta: Floats, free: list[int], information: Floats) -> Floats:
    """Return minus the Hessian, by central differences of the analytic gradient."""
    kernel = setup.filter(_with_round_cusps(setup, theta))
    kernel.freeze_signs(theta)  # a step across a kink of |z| would read its jump as curvature
    likelihood = Likelihood(kernel)
    columns = -differences(likelihood.value_and_gradient, theta, free, information)[:, free]
    hessian = np.asarray((columns + columns.T) / 2)
    names = [setup.layout.names[k] for k in free]
    if "delta" in names:
        # omega's units bend with delta. Wherever the gradient is not quite 0, as on a bound or a
        # rounded cusp, that bend would enter the Hessian and make it depend on the returns' units.
        gradient, log_scale = (
            likelihood.value_and_gradient(theta)[1],
            math.log(setup.sample.deviation),
        )
        power = names.index("delta")
        for row, (k, name) in enumerate(zip(free, names, strict=True)):
            if name == "omega" or name.startswith("x_variance"):
                hessian[[row, power], [power, row]] -= gradient[k] * log_scale
                hessian[power, power] += gradient[k] * theta[k] * log_scale**2
    return hessian


def new_scores(setup: Setup, theta: Floats) -> Scores:
    """Return the kernel for scores. Under a power below 1, a residual at 0 would swamp them."""
    params = setup.layout.by_name(theta)
    is_sharp = any(part._sharpness(params) == 1 for part in setup.layout.parts)
    return Scores(setup.filter(_with_round_cusps(setup, theta) if is_sharp else None))


def _with_round_cusps(setup: Setup, theta: Floats) -> System:
    """Return kernels in which no residual that happens to lie near 0 can decide the Hessian.

    A cusp is rounded off, by up to the standard error of the mean.
    """
    system, params = setup.layout.system(), setup.layout.by_name(theta)
    in_news, in_law = (
        part._sharpness(params) / math.sqrt(setup.nobs)
        for part in (setup.model.variance, setup.model.dist)
    )
    if in_news:
        in_news *= math.sqrt(np.nanmedian(setup.filter().trace(theta)[1]))
    system.round_cusps(in_news, in_law)
    return system


def usual_lags(nobs: int) -> int:
    """Return the default lags of a Newey-West sum."""
    return math.floor(1.2 * math.cbrt(nobs) + 1e-9)


def newey_west(scores: Floats, lags: int) -> Floats:
    """Return the long-run sum of products of rows of scores, which it centres in place."""
    scores -= scores.mean(axis=1, keepdims=True)
    total = scores @ scores.T
    for lag in range(1, lags + 1):
        product = scores[:, lag:] @ scores[:, :-lag].T
        total += (1 - lag / (lags + 1)) * (product + product.T)
    return total


def _conditional_information(setup: Setup, scores: Scores, theta: Floats) -> Floats:
    """Return the sum over t of E[score score' | the past].

    For the normal law this is Bollerslev and Wooldridge's ``de de' / h + dh dh' / (2 h^2)``.
    """
    size, information = len(theta), _law_information(setup, theta)
    shapes = len(information) - 2
    # A score is the sum over the law's slopes of slope * (a selection of the stacked vectors).
    selections = np.zeros((2 + shapes, size, 2 * size + 1))
    selections[0, :, :size] = selections[1, :, size:-1] = np.eye(size)
    for shape in range(shapes):
        selections[2 + shape, size - shapes + shape, -1] = 1.0
    products = scores.sensitivity_products(theta)
    return np.asarray(
        np.einsum("ab,aim,mn,bjn->ij", information, selections, products, selections, optimize=True)
    )


def _law_information(setup: Setup, theta: Floats) -> Floats:
    """Return E[s s'] for the law's slopes s."""
    law, params = setup.model.dist, setup.layout.by_name(theta)
    z, masses = law._nodes(params)
    slopes = law._prepared(params).slopes(z)[1:]
    return (slopes * masses) @ slopes.T
