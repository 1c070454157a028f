"""Compare the mean T_t of layers with particles, under both laws of a kinetic wall."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import roughgas
from benchmarks.open_beds import LAYERS_AND_ALPHA, listed_bed
from benchmarks.random_layers import Layer, judged, particles_from, print_warnings, random_layer
from closure.support.cores import available_cores

LAWS = "maxwellian", "corrected"
Case = dict[str, Any]


def _with_model(case: Case, model: Case) -> Case:
    """Return the case with this model of the spin, if its grains are rough."""
    gas = {k: v for k, v in case["gas"].items() if k not in ("reference_state", "temperatures")}
    return case | {"gas": gas | (model if gas["beta"] > -1 else {})}


def vibrated(seed: int) -> Case:
    return _with_model(random_layer(seed, 330, 0), {"reference_state": "driven"})


def two_temperatures(seed: int) -> Case:
    case = random_layer(seed, 331, 0)
    case["gas"] = {"friction": 0.2} | case["gas"] | {"beta": max(case["gas"]["beta"], 0.0)}
    return _with_model(case, {"temperatures": 2})


def sliding(seed: int) -> Case:
    return random_layer(seed, 332, 3)


def open_bed(seed: int) -> Case:
    return listed_bed(*LAYERS_AND_ALPHA[seed], "vibrating")


def shaken(seed: int) -> Case:
    """Return a few layers of smooth spheres, in a box that is shaken at 4 to 12 times gravity."""
    random = np.random.default_rng([333, seed])
    alpha, layers, gamma, amplitude = random.uniform([0.88, 1.5, 4, 0.7], [0.98, 4, 12, 2]).tolist()
    frequency, wall = math.sqrt(gamma / amplitude) / math.tau, {"restitution": alpha}
    box: Case = {"unit": "diameter", "length": [40.0], "cells": [96], "gravity": [-1.0]}
    box |= {"shaking": {"amplitude": [amplitude], "frequency": frequency}}
    return {
        "gas": {"alpha": alpha, "beta": -1.0, "dense": True, "layers": layers},
        "domain": box | {"walls": {"x_min": wall | {"refine": 4}, "x_max": wall}},
        "run": {"until_t": 60 / frequency, "tolerance": 1e-5},
    }


GROUPS: dict[str, tuple[Callable[[int], Case], int]] = {
    "a vibrating floor": (vibrated, 41),
    "the same, with two temperatures": (two_temperatures, 24),
    "sliding walls": (sliding, 36),
    "an open bed on a vibrating floor": (open_bed, len(LAYERS_AND_ALPHA)),
    "a shaken box": (shaken, 10),
}


def compared(group: str, seed: int) -> list[Layer]:
    """Return a layer's errors under each law, or nothing if either has no steady state."""
    make = GROUPS[group][0]
    case, solve = make(seed), roughgas.run if make is shaken else roughgas.steady
    try:
        states = [solve(case, overrides={"domain.wall_law": law}) for law in LAWS]
    except roughgas.RunFailed:
        return []
    if "until_s" in case["run"]:
        particles = particles_from(case, states[0], seed)
    else:
        particles = roughgas.particles(case, grains=300, replicas=6, seed=seed, threads=1)
    return [judged(seed, state, particles) for state in states]


def _summary(layers: list[Layer]) -> str:
    errors = [each.error for each in layers]
    return f"{np.median(np.abs(errors)):.1%} | {min(errors):+.0%} to {max(errors):+.0%}"


def main() -> None:
    print("| | Layers | Maxwellian: median error | range | Corrected: median error | range |")
    print("|---" * 6 + "|")
    closed = []
    with ProcessPoolExecutor(available_cores()) as pool:
        for group, (make, count) in GROUPS.items():
            pairs = list(filter(None, pool.map(compared, [group] * count, range(count))))
            before, after = map(list, zip(*pairs, strict=True))
            print(
                f"| {group} | {len(pairs)} | {_summary(before)} | {_summary(after)} |", flush=True
            )
            closed += after if make not in (open_bed, shaken) else []
    print_warnings(closed)
