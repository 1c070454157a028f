"""Time a stage of the solver and a collision of particles, relative to the last release."""

import functools
import json
import math
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cases
from benchmarks.baseline import run_released, unpacked
from benchmarks.harness import HERE, interleaved
from benchmarks.workload import timed_case

ROUNDS = 30
TWO = {"temperatures": 2}


def _between_walls(case: dict[str, Any]) -> dict[str, Any]:
    case["domain"]["walls"] = {"y_min": {"restitution": 0.9, "refine": 1.5}, "y_max": {}}
    case["run"]["method"] = "explicit"
    return case


FLOWS = {
    "32², dilute": timed_case((32, 32), 60.0),
    "256², dilute": timed_case((256, 256), 60.0),
    "256², dense": timed_case((256, 256), 60.0, dense=True),
    "256², two temperatures": timed_case((256, 256), 60.0, dense=True, gas=TWO),
    "256², graded between walls": _between_walls(timed_case((256, 256), 60.0)),
    "64³, dilute": timed_case((64, 64, 64), 60.0),
    "64³, dense": timed_case((64, 64, 64), 60.0, dense=True),
}


def _elastic_spheres(phi: float) -> dict[str, Any]:
    """Return a cube of 10⁴ smooth elastic spheres."""
    side = (1e4 * math.pi / 6 / phi) ** (1 / 3)
    return {
        "gas": {"alpha": 1.0, "beta": -1.0, "volume_fraction": phi, "dense": True},
        "domain": {"unit": "diameter", "length": [side] * 3, "cells": [4] * 3},
        "run": {"until_s": 30},
        "output": {"every": 30, "series_every": 30},
    }


def _timer(source: Path) -> "subprocess.Popen[str]":
    command = [sys.executable, str(HERE / "stage_timer.py")]
    settings, pipe = os.environ | {"PYTHONPATH": str(source)}, subprocess.PIPE
    return subprocess.Popen(command, env=settings, stdin=pipe, stdout=pipe, text=True)


def _stage_seconds(timer: "subprocess.Popen[str]", request: str = "") -> float:
    assert timer.stdin is not None and timer.stdout is not None
    print(request, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def _collision_seconds(case: dict[str, Any], process: int | None) -> float:
    options: dict[str, Any] = {"replicas": 1, "threads": 1}
    if process is None:
        result = cases.particles(case, **options)
    else:
        result = run_released(case, "particles", process, **options)
    return float(result.attrs["stepping_seconds"] / result.attrs["collisions_in_all"])


def _report(name: str, timers: Sequence[Callable[[], float]]) -> None:
    """Print one row of timings, relative to the last release.

    The three timers measure this checkout, the release, and the release again to show the noise.
    """
    now, then, again = interleaved(ROUNDS, dict(enumerate(timers))).values()
    ratios = (
        f"{min(own) / min(then):.2f} | "
        f"{statistics.median(a / b for a, b in zip(own, then, strict=True)):.2f}"
        for own in (now, again)
    )
    print(f"| {name} | {1e6 * min(now):.3g} | {' | '.join(ratios)} |", flush=True)


def main() -> None:
    print("| | µs | best over the release's | median ratio | the release's own best | and median |")
    print("|---|---|---|---|---|---|")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})  # The processes take turns on one core.
    timers = [_timer(source) for source in (HERE.parent, unpacked(), unpacked())]
    try:
        for name, case in FLOWS.items():
            for timer in timers:
                _stage_seconds(timer, json.dumps(case))
            _report(name, [functools.partial(_stage_seconds, timer) for timer in timers])
        for phi in 0.1, 0.3:
            seconds = functools.partial(_collision_seconds, _elastic_spheres(phi))
            _report(
                f"a collision at φ = {phi}", [functools.partial(seconds, n) for n in (None, 0, 1)]
            )
    finally:
        os.sched_setaffinity(0, cores)
        for timer in timers:
            timer.communicate()
