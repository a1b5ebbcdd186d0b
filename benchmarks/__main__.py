"""Run the named benchmarks, or all that measure speed. Exits with 1 if a target is missed."""

import importlib
import os
import sys

SPEED = (
    "fitting",
    "backtests",
    "from_arch",
    "production",
    "risk",
    "book",
    "ensemble",
    "scale",
    "autocorrelation",
    "ticks",
    "arima",
    "har",
    "evaluation",
    "growth",
    "options",
    "multivariate",
    "importing",
)


def main() -> int:
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):  # one core for all, before they load
        os.environ[f"{library}_NUM_THREADS"] = "1"
    import cvol

    cvol.show_config()
    modules = [importlib.import_module(f"benchmarks.{name}") for name in sys.argv[1:] or SPEED]
    met = []
    for module in modules:
        print(f"\n{module.__doc__.splitlines()[0]}\n", flush=True)
        met.append(module.run())
    print("\nEvery target is met." if all(met) else "\nA target is MISSED.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
