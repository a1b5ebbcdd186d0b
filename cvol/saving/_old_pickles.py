"""Open the pickles of release 0.1.0, which name modules that have since moved."""

import importlib
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_FOLDERS = ("estimation", "latent", "models")
_MOVED = {
    "estimation._covariance": "_base.sandwich",
    "estimation._estimates": "_base.fit",
    "estimation._fitting": "garch._fitting",
    "estimation._forecast": "_base.forecast",
    "estimation._future": "garch._origin",
    "estimation._outlook": "_base.forecaster",
    "estimation._region": "garch._region",
    "estimation._result": "garch._fit",
    "estimation._sample": "_util.sample",
    "estimation._scaling": "garch._scaling",
    "estimation._selection": "_base.selection",
    "estimation._setup": "garch._setup",
    "estimation._summary": "_base.summary",
    "models._aparch": "components._aparch",
    "models._integrated": "components._integrated",
    "models._means": "components._means",
    "models._hygarch": "components._hygarch",
    "models._skewed_laws": "components._skewed",
    "models._fiegarch": "components._fiegarch",
    "models._long_memory": "components._long_memory",
    "models._logarithmic": "components._logarithmic",
    "models._measures": "components._measures",
    "models._egarch": "components._egarch",
    "models._garch": "components._garch",
    "models._values": "components._values",
    "models._random_coefficients": "components._random_coefficients",
    "models._simulation": "garch._simulation",
    "models._symmetric_laws": "components._symmetric",
    "models._law": "components._distribution",
    "models._gram_charlier": "components._gram_charlier",
    "models._components": "components._components",
    "models._layout": "components._layout",
    "models._text": "components._text",
    "models._recursion": "components._recursion",
    "models._fiaparch": "components._fiaparch",
    "models._model": "garch._model",
    "models._realized": "components._realized",
    "models._lags": "components._lags",
    "models._regressors": "components._regressors",
    "models._orders": "components._orders",
    "models._generalized_t": "components._generalized_t",
    "models._constraints": "components._constraints",
    "latent._bayesian": "stochastic._bayesian",
    "latent._chains": "stochastic._chains",
    "latent._forecast": "_base.latent_forecast",
    "latent._log_squares": "stochastic._log_squares",
    "latent._log_variance": "stochastic._log_variance",
    "latent._long_memory": "stochastic._long_memory",
    "latent._losses": "_base.latent_losses",
    "latent._mixture": "_base.predictive",
    "latent._model": "_base.latent_model",
    "latent._posterior": "stochastic._posterior",
    "latent._quasi": "stochastic._quasi",
    "latent._result": "_base.latent_fit",
    "latent._rolling": "_base.rolling",
    "latent._stochastic": "stochastic._kalman",
    "latent._stochastic_base": "stochastic._model",
    "latent._track": "_base.origin",
    "risk._state": "_base.state",
    "risk._book": "_base.book",
    "risk._book_state": "_base.book_state",
    "risk._refits": "garch._refits",
    "risk._rows": "garch._rows",
    "risk._measures": "_base.loss",
    "risk._pareto": "_base.pareto",
    "risk._position": "_base.position",
    "risk._clock": "_base.dates",
    "diagnostics._outcome": "_base.hypothesis",
    "diagnostics._null_laws": "diagnostics._null_distributions",
    "series._result": "series._fit",
    "regimes._result": "regimes._fit",
    "regimes._track": "regimes._filter",
    "multivariate._result": "multivariate._fit",
    "multivariate._present": "multivariate._origin",
    "multivariate._outlook": "multivariate._forecaster",
}


class RetiredModules(MetaPathFinder, Loader):
    """Makes a module of 0.1.0 when a pickle asks for it."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Return how to make the module, if it is one of those."""
        package, _, inner = name.partition(".")
        if package == "cvol" and (inner in _FOLDERS or inner in _MOVED):
            return ModuleSpec(name, self, is_package=inner in _FOLDERS)
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Give it the names of the module that took its place."""
        if moved := _MOVED.get(module.__name__.removeprefix("cvol.")):
            vars(module)["__getattr__"] = importlib.import_module(f"cvol.{moved}").__getattribute__
