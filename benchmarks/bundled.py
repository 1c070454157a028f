"""Stepping time and error of the first release's bundled cases, then and now, on one thread."""

import functools
import sys

import numpy as np
import xarray as xr

import roughgas
from benchmarks.baseline import run_released
from benchmarks.harness import interleaved, ratio, spread

CASES = (
    *("heated-bed", "convection", "clustering", "couette", "haff-cooling", "helical-shear"),
    *("shear-bands", "shear-instability", "shear-stable", "shock-tube", "vortex"),
)
STIFF = {"heated-bed": 1e-10, "convection": 1e-8}  # the tolerance of a run that is taken as exact


def time_error(run: xr.Dataset, exact: xr.Dataset) -> float:
    """The largest rms, over the frames, of the relative error of n and T."""
    shared = np.intersect1d(run["s"], exact["s"])
    errors = run[["n", "T"]].sel(s=shared) / exact[["n", "T"]].sel(s=shared) - 1
    squares = (errors["n"] ** 2 + errors["T"] ** 2).values.reshape(len(shared), -1)
    return float(np.sqrt(squares.mean(axis=1).max() / 2))


def compare(name: str) -> str:
    results: dict[str, xr.Dataset] = {}

    def seconds(version: str) -> float:
        solve = roughgas.run if version == "now" else run_released
        results[version] = solve(name, threads=1)
        return float(results[version].attrs["stepping_seconds"])

    contenders = {version: functools.partial(seconds, version) for version in ("then", "now")}
    then, now = interleaved(3 if name in (*STIFF, "clustering") else 9, contenders).values()
    errors = ""
    if name in STIFF:
        exact = roughgas.run(name, overrides={"run.tolerance": STIFF[name]})
        errors = " and ".join(f"{time_error(run, exact):.1e}" for run in results.values())
    return f"| {name} | {spread(now)} | {ratio(then, now)} | {errors} |"


def main(names: tuple[str, ...] = CASES) -> None:
    for solve in roughgas.run, run_released:
        for name in "heated-bed", "vortex", "helical-shear":
            solve(name, overrides={"run.until_s": 10})  # compile
    print("| case | seconds | the release's over it | errors then and now |\n|---|---|---|---|")
    for name in names:
        print(compare(name), flush=True)


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
