"""Open the pickles of release 0.1.0, which name private modules that have since gone.

`pickle` imports each module that it names, so `RetiredModules` makes those on demand. They find a
class by its name alone. Where its fields have changed, they give a stand-in that translates them.
"""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any

_RETIRED_FOLDERS = ("estimation", "latent", "models")
_RETIRED_MODULES = {
    "diagnostics": ("_outcome",),
    "multivariate": ("_backtest", "_present", "_result"),
    "regimes": ("_result", "_track"),
    "risk": ("_backtest", "_book", "_book_state", "_clock", "_rows", "_state"),
    "series": ("_result",),
}
_RENAMED = {
    "Clock": "DateGuard",
    "Origin": "GarchOrigin",
    "Present": "PortfolioOrigin",
    "Question": "RiskSpec",
    "LatentForecast": "Forecast",
    "_Fits": "RefitTable",
    "_PortfolioBacktest": "Backtest",
}
_RENAMED_FIELDS = {
    "_verdict": "_status",
    "_cautions": "_warnings",
    "_sample": "_returns",
    "_question": "_spec",
    "cautions": "warnings",
}
_CHANGED = ("Fit", "Forecast", "Backtest", "GarchOrigin", "Sample", "Setup")  # by how names end
# What was only a cache, and what only another class's translation reads
_DROPPED_FIELDS = ("_covariances", "_multiples")
_DROPPED = ("Curve", "Purpose", "_Coefficients", "GaussianFuture", "RegimeTrack", "_RegimeFuture")


class RetiredModules:
    """A finder and loader for `sys.meta_path`, which is asked last."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Return how to make the module, if it is one of those."""
        package, _, inner = name.partition(".")
        folder, _, module = inner.partition(".")
        is_retired = folder in _RETIRED_FOLDERS or module in _RETIRED_MODULES.get(folder, ())
        if package != "cvol" or not is_retired:
            return None
        return ModuleSpec(name, self, is_package=not module)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        """Let it answer for every class."""
        vars(module)["__getattr__"] = _find_class


class _Record(SimpleNamespace):
    """The fields of a class that no longer exists."""

    def __init__(self, *arguments: object) -> None:
        pass


def _find_class(name: str) -> type:
    if name in _DROPPED:
        return _Record
    name = _RENAMED.get(name, name)
    for package in ("cvol.saving", "cvol", "cvol.multivariate", "cvol.diagnostics"):
        cls = getattr(import_module(package), name, None) if name[0].isupper() else None
        if isinstance(cls, type):
            members = {"__slots__": (), "__setstate__": _translate}
            return type(name, (cls,), members) if name.endswith(_CHANGED) else cls
    raise AttributeError(f"No class {name!r} was in the pickles of cvol 0.1.0.")


def _translate(item: Any, state: Any) -> None:
    """Turn a stand-in into the class itself, and give it the old fields as they are today."""
    (cls,) = type(item).__bases__
    object.__setattr__(item, "__class__", cls)
    old = state[1] if isinstance(state, tuple) else state  # a class with slots has a pair
    fields = {_RENAMED_FIELDS.get(x, x): y for x, y in old.items() if x not in _DROPPED_FIELDS}
    if cls.__name__ == "Sample":
        fields["fitted"] = None
    elif cls.__name__ == "GarchOrigin":
        fields["model"] = fields["layout"].model
    elif cls.__name__ == "Forecast":
        fields = _forecast_fields(fields)
    if "layout" in fields:
        layout = fields["layout"]  # its cached properties are stand-ins
        fields["layout"] = type(layout)(layout.model, layout.x_mean, layout.x_variance)
    for name, value in fields.items():
        object.__setattr__(item, name, value)


def _forecast_fields(old: dict[str, Any]) -> dict[str, Any]:
    from cvol._base.origin import Simulation

    horizon, simulation = old["_horizon"], Simulation(old["_paths"], old["_key"])
    origin = old["_origin"] if "_origin" in old else _latent_origin(old["_future"])
    return {
        "_origin": origin,
        "_horizon": horizon,
        "_simulation": simulation,
        "_title": old.get("_title") or origin.model._description(),
        "_moments": origin.expect(
            horizon, simulation, "simulation" if old.get("_simulated") else None
        ),
    }


def _latent_origin(future: Any) -> Any:
    """Return an origin with all that a forecast reads. The model was not kept."""
    from cvol.regimes._origin import RegimeOrigin
    from cvol.regimes._process import Process
    from cvol.stochastic._origin import DrawnOrigin

    unknown: dict[str, Any] = dict.fromkeys(("model", "theta", "returns", "std_residuals"))
    if hasattr(future, "cases"):
        return DrawnOrigin(
            dynamics=future.dynamics,
            returns_mean=future.mean,
            draws=future.cases,
            first_uncertainty=future.covariance,
            **unknown,
        )
    run, known, old = future.track, future.known, future.track.process
    process = Process(old.mean, old.recursions, old.transitions, old.law, old.law_params)
    return RegimeOrigin(
        process=process,
        probabilities=run.predicted[known],
        variances=run.variances[known - process.depth : known + 1],
        residuals=run.values[known - process.depth : known] - process.mean,
        **unknown,
    )
