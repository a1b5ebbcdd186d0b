from cvol._core.garch.filter import Filter
from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.scores import Scores
from cvol._util.arguments import Floats

def has_hessian(filter: Filter) -> bool: ...

class Hessian:
    def __init__(self, likelihood: Likelihood, scores: Scores) -> None: ...
    def with_outer_product(self, theta: Floats) -> Floats: ...
