"""Run the named benchmarks, or all: python -m benchmarks [NAME]..."""

import importlib
import sys
import warnings

from hydro import RunWarning

NAMES = (
    "bundled",
    "stage",
    "driving",
    "closures",
    "two_temperatures",
    "graded",
    "throughput",
    "time_to_error",
    "sizes",
    "parallel",
    "sharing",
    "first_use",
    "start_up",
    "plot_memory",
    "monte_carlo",
    "particles",
    "particle_speed",
    "random_layers",
    "wall_laws",
    "models",
    "open_beds",
    "containers",
    "campaign",
    "stability_speed",
    "verdicts",
)

if __name__ == "__main__":
    warnings.simplefilter("ignore", RunWarning)
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            raise SystemExit(f"{name}: no such benchmark; choose from {', '.join(NAMES)}")
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {module.__doc__}\n", flush=True)
        module.main()
