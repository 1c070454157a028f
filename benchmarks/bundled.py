"""Time the steps of the bundled cases on one thread, beside the last release."""

import functools
from collections.abc import Callable

import xarray as xr

import roughgas
from benchmarks.baseline import run_released
from benchmarks.harness import interleaved, ratio, spread

ROUNDS = 3
CASES = (
    *("haff-cooling", "vortex", "shear-instability", "clustering", "shock-tube"),
    *("couette", "heated-bed", "convection"),
)


def stepping_seconds(solve: Callable[..., xr.Dataset], name: str) -> float:
    return float(solve(name, threads=1).attrs["stepping_seconds"])


def main() -> None:
    print("| case | seconds | speed over the release |\n|---|---|---|")
    for name in CASES:
        contenders = {
            solve: functools.partial(stepping_seconds, solve, name)
            for solve in (roughgas.run, run_released)
        }
        now, then = interleaved(ROUNDS, contenders).values()
        print(f"| {name} | {spread(now)} | {ratio(then, now)} |", flush=True)
