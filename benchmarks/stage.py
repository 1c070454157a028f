"""One thread's stage, and a collision of particles: their time over the last release's."""

import functools
import math
from collections.abc import Callable
from typing import Any

import xarray as xr

import cases
from benchmarks.baseline import run_released
from benchmarks.harness import interleaved
from benchmarks.workload import case_rate, rate_of, timed_case

SECONDS, ROUNDS = 0.1, 30
TWO = {"temperatures": 2}


def _between_walls(case: dict[str, Any]) -> dict[str, Any]:
    case["domain"]["walls"] = {"y_min": {"restitution": 0.9, "refine": 1.5}, "y_max": {}}
    case["run"]["method"] = "explicit"
    return case


FLOWS = {
    "32², dilute": timed_case((32, 32), SECONDS),
    "256², dilute": timed_case((256, 256), SECONDS),
    "256², dense": timed_case((256, 256), SECONDS, dense=True),
    "256², two temperatures": timed_case((256, 256), SECONDS, dense=True, gas=TWO),
    "256², graded between walls": _between_walls(timed_case((256, 256), SECONDS)),
    "64³, dilute": timed_case((64, 64, 64), SECONDS),
    "64³, dense": timed_case((64, 64, 64), SECONDS, dense=True),
}
GRAINS = {
    "gas": {"alpha": 0.95, "beta": 0.5, "volume_fraction": 0.1, "dense": True},
    "domain": {
        "unit": "diameter",
        "length": [(1e4 * math.pi / 0.6) ** (1 / 3)] * 3,
        "cells": [4] * 3,
    },
    "run": {"until_s": 10},
    "output": {"every": 10, "series_every": 10},
}


def _collision_rate(result: xr.Dataset) -> float:
    return float(result.attrs["collisions_in_all"] / result.attrs["stepping_seconds"])


def _report(name: str, own: Callable[[], float], released: Callable[[int], float]) -> None:
    """Print the best of all rounds. Two processes of the release show how far noise moves that."""
    contenders = {"now": own, "then": lambda: released(0), "again": lambda: released(1)}
    now, then, again = (max(rates) for rates in interleaved(ROUNDS, contenders).values())
    print(f"| {name} | {1e9 / now:.3g} | {then / now:.3f} | {then / again:.3f} |", flush=True)


def _released_rate(case: dict[str, Any], process: int) -> float:
    return rate_of(run_released(case, process=process, threads=1))


def main() -> None:
    print("| | ns for each | over the release | the release over itself |\n|---|---|---|---|")
    for name, case in FLOWS.items():
        _report(name, functools.partial(case_rate, case), functools.partial(_released_rate, case))
    _report(
        "a collision",
        lambda: _collision_rate(cases.particles(GRAINS, replicas=1, threads=1)),
        lambda n: _collision_rate(run_released(GRAINS, "particles", n, replicas=1, threads=1)),
    )
