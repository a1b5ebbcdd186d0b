"""The scores, the Hessian and the conditional information of the ARCH family's likelihood."""

import math
from functools import cached_property

import numpy as np

from cvol._base.sandwich import Derivatives, negative_hessian
from cvol._core.garch.hessian import Hessian, has_hessian
from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.scores import Scores
from cvol._core.garch.system import System
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.garch._setup import Setup


class GarchDerivatives(Derivatives):
    """No kernel is kept between methods, since each one's buffers are as long as the sample."""

    def __init__(self, setup: Setup, theta: Floats, free: list[int]) -> None:
        super().__init__(free)
        self._setup, self._theta = setup, theta

    def scores(self) -> Floats:
        """Carry every parameter's derivatives forwards in time."""
        return new_scores(self._setup, self._theta).by_observation(self._theta)[self.free]

    @cached_property
    def outer_product(self) -> Floats:
        """Summed in the kernel, which spares keeping the scores."""
        if self._exact is not None:
            return self._of_free(self._exact[1])
        return self._of_free(new_scores(self._setup, self._theta).outer_product_at(self._theta))

    def hessian(self) -> Floats:
        """Return the exact one if there is one, or else differences of the analytic gradient."""
        if self._exact is not None:
            return -self._of_free(self._exact[0])
        return _hessian(self._setup, self._theta, self.free, np.diag(self.outer_product))

    def information(self) -> Floats:
        """Return Bollerslev and Wooldridge's, which a realized measure would not enter."""
        if self._setup.realized is not None:
            raise ModelError(
                "kind='bw' is for a likelihood of returns alone, and this one has a realized "
                "measure too. Use kind='robust'."
            )
        return self._of_free(_conditional_information(self._setup, self._theta))

    @cached_property
    def _exact(self) -> Floats | None:
        """The Hessian and the scores' outer product, from one sweep."""
        kernel = self._setup.filter()
        if not has_hessian(kernel):
            return None
        return Hessian(Likelihood(kernel), Scores(kernel)).with_outer_product(self._theta)

    def _of_free(self, every: Floats) -> Floats:
        return every if len(self.free) == len(every) else every[np.ix_(self.free, self.free)]


def _hessian(setup: Setup, theta: Floats, free: list[int], information: Floats) -> Floats:
    kernel = setup.filter(_with_round_cusps(setup, theta))
    kernel.freeze_signs(theta)  # a step across a kink of |z| would read its jump as curvature
    likelihood = Likelihood(kernel)
    hessian = negative_hessian(likelihood.value_and_gradient, theta, free, information)
    names = [setup.layout.names[k] for k in free]
    if "delta" in names:
        # omega's units bend with delta. Wherever the gradient is not quite 0, as on a bound or a
        # rounded cusp, that bend would enter the Hessian and make it depend on the returns' units.
        _, gradient = likelihood.value_and_gradient(theta)
        log_scale = math.log(setup.sample.deviation)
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
    in_news, in_density = (
        part._sharpness(params) / math.sqrt(setup.nobs)
        for part in (setup.model.variance, setup.model.dist)
    )
    if in_news:
        in_news *= math.sqrt(np.nanmedian(setup.filter().trace(theta)[1]))
    system.round_cusps(in_news, in_density)
    return system


def _conditional_information(setup: Setup, theta: Floats) -> Floats:
    """Return the sum over t of E[score score' | the past].

    For the normal distribution this is Bollerslev and Wooldridge's
    ``de de' / h + dh dh' / (2 h^2)``.
    """
    size, information = len(theta), _shock_information(setup, theta)
    shapes = len(information) - 2
    # A score sums each derivative of the log density times a selection of the stacked vectors.
    selections = np.zeros((2 + shapes, size, 2 * size + 1))
    selections[0, :, :size] = selections[1, :, size:-1] = np.eye(size)
    for shape in range(shapes):
        selections[2 + shape, size - shapes + shape, -1] = 1.0
    products = new_scores(setup, theta).sensitivity_products(theta)
    return np.asarray(
        np.einsum("ab,aim,mn,bjn->ij", information, selections, products, selections, optimize=True)
    )


def _shock_information(setup: Setup, theta: Floats) -> Floats:
    """Return E[s s'] for the derivatives s of the shocks' log density."""
    dist, params = setup.model.dist, setup.layout.by_name(theta)
    z, masses = dist._nodes(params)
    slopes = dist._prepared(params).slopes(z)[1:]
    return (slopes * masses) @ slopes.T
