"""Time `onset`, `branches` and Floquet analysis on one thread, against the release and a run."""

import os
import time
import tomllib
from collections.abc import Callable
from typing import Any

import roughgas
from benchmarks.baseline import run_released
from benchmarks.harness import ONE_THREAD, interleaved, ratio, spread
from benchmarks.verdicts import faint_wave_run

ROUNDS = 5
ONSET = {"vary": "gas.alpha", "between": [0.95, 0.999], "threads": 1}
LENGTH = {"vary": "domain.length[0]", "between": [20, 34]}
FARADAY = {
    "gas": {"alpha": 0.8, "beta": -1.0, "dense": True, "volume_fraction": 0.05},
    "domain": {
        "unit": "diameter",
        "length": [40.0],
        "cells": [96],
        "gravity": [-1.0],
        "shaking": {"amplitude": [8.0], "frequency": 0.1},
        "walls": {"x_min": {"restitution": 0.8, "refine": 4.0}, "x_max": {"restitution": 0.8}},
    },
}
WAVELENGTHS = [30.0, 20.0, 25.0, 35.0, 45.0]


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[], float]:
    """Return a function that gives the seconds of a call, per point if it gives a diagram."""

    def seconds() -> float:
        start = time.perf_counter()
        result = function(*arguments, **options)
        return (time.perf_counter() - start) / int(result.sizes.get("point", 1))

    return seconds


def _compare(title: str, old: Callable[[], float], new: Callable[[], float], rounds: int) -> None:
    old(), new()  # These load the compiled code.
    times = interleaved(rounds, {"old": old, "new": new})
    print(f"{title}: {spread(times['new'])} s against {spread(times['old'])} s")
    print(f"  {ratio(times['old'], times['new'])} times as fast", flush=True)


def onset() -> None:
    for has_curve in False, True:
        options = ONSET | {"neutral_curve": has_curve}
        old = _timed(run_released, "shaken-convection", "onset", **options)
        new = _timed(roughgas.onset, "shaken-convection", **options)
        _compare(
            "onset" + " with its neutral curve" * has_curve, old, new, 3 if has_curve else ROUNDS
        )


def branches() -> None:
    case = tomllib.loads(roughgas.bundled()["hysteresis"])
    case["domain"]["cells"] = [128]
    new = _timed(roughgas.branches, case, **LENGTH)
    old = _timed(run_released, case, "modes", wavelength=float("inf"), threads=1)
    _compare("a point of a branch, against the release's modes at one wavelength", old, new, ROUNDS)


def floquet() -> None:
    contenders = {
        "run": _timed(faint_wave_run, FARADAY, WAVELENGTHS[0], 20),
        "one": _timed(roughgas.modes, FARADAY, wavelength=WAVELENGTHS[0], threads=1),
        "all": _timed(roughgas.modes, FARADAY, wavelength=WAVELENGTHS, threads=1),
    }
    roughgas.modes(FARADAY, wavelength=WAVELENGTHS[0], overrides={"domain.cells": 48})
    times = interleaved(2, contenders)
    more = [
        (a - b) / (len(WAVELENGTHS) - 1) for a, b in zip(times["all"], times["one"], strict=True)
    ]
    print(f"a 2D run of 20 periods takes {spread(times['run'])} s. As shares of that,")
    print(
        f"  modes at one wavelength, with its periodic layers: {ratio(times['one'], times['run'])}"
    )
    print(f"  each further multiplier: {ratio(more, times['run'])}")


def main() -> None:
    os.environ.update(ONE_THREAD)
    for part in onset, branches, floquet:
        part()
