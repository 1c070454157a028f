"""`steady` on 200 seeded random driven layers, beside runs of them."""

import math
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import roughgas

COUNT = 200
LARGEST_MOVE = 1e-8  # of a run that starts on a steady state, by s = 100


class Trial(NamedTuple):
    seconds: float
    move: float  # NaN if no state was found
    run_settles: bool  # tried only if none was


def random_layer(seed: int) -> dict[str, Any]:
    """Grains of any kind, 1 to 15 layers deep, over a floor that heats, shakes, emits or slides."""
    random = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    gas = {
        "shape": pick("spheres", "disks"),
        "alpha": 1 - between(0.003, 0.3),
        "beta": pick(-1.0, 1.0, *random.uniform(-0.9, 1, 3).tolist()),
        "friction": pick(None, None, between(0.03, 0.5)),
        "reference_state": pick("cooling", "driven"),
        "dense": pick(False, True, True),
    }
    gas["volume_fraction"] = between(0.02, 0.35) if gas["dense"] else 0.001
    solid = {"restitution": pick(1.0, random.uniform(0.7, 1)), "accommodation": pick(0.0, 0.5)}
    sliding = {"reduced_velocity": [0.0, between(0.5, 10)]}
    floor = pick(
        {"temperature": between(0.3, 3), "slip": pick(False, True)},
        {"emitting_temperature": between(0.3, 3)},
        solid | {"reduced_vibration_speed": between(0.3, 3)},
        solid | {"reduced_vibration_speed": between(0.3, 3)},
        solid | sliding | {"accommodation": random.uniform(0.1, 1)},
    )
    lid = pick(
        {}, {"accommodation": 0.5}, {"restitution": 0.9, "accommodation": 0.2}, {"temperature": 1.0}
    )
    height = between(4, 60)
    domain = {
        "length": [height],
        "cells": [64],
        "reduced_gravity": [-pick(0, 1, 1) * between(0.1, 5) / height],
        "walls": {"x_min": floor, "x_max": lid},
    }
    return {"gas": gas, "domain": domain}


def trial(seed: int) -> Trial:
    warnings.simplefilter("ignore", roughgas.RunWarning)
    case, start = random_layer(seed), time.perf_counter()
    try:
        state = roughgas.steady(case)
    except roughgas.InputError:
        return Trial(0.0, math.nan, False)
    except roughgas.RunFailed:
        return Trial(time.perf_counter() - start, math.nan, _settles(case))
    seconds = time.perf_counter() - start
    ending = {"until_s": 100.0, "stop_wall_seconds": 2.0, "stop_volume_fraction": math.inf}
    last = roughgas.run(case | {"run": ending}, initial=state).isel(s=-1)
    move = max(float(abs(last[name] / state[name].values[0] - 1).max()) for name in "nT")
    return Trial(seconds, move, False)


def _settles(case: dict[str, Any]) -> bool:
    ending = {"until_s": 1e5, "stop_steady": 1e-8, "stop_wall_seconds": 10.0, "tolerance": 1e-5}
    try:
        return bool(roughgas.run(case | {"run": ending}).attrs["stop_reason"] == "steady_state")
    except roughgas.RunFailed:
        return False


def main() -> None:
    trial(0)  # compile
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(COUNT)))
    found = [each for each in trials if not math.isnan(each.move)]
    missed = [seed for seed, each in enumerate(trials) if each.run_settles]
    moved = [seed for seed, each in enumerate(trials) if each.move > LARGEST_MOVE]
    seconds = np.quantile([each.seconds for each in found], [0.5, 0.9, 1])
    print(f"Found {len(found)} of {COUNT}. Missed although a run settles: {missed}")
    print(f"Moved by more than {LARGEST_MOVE:g} in a run: {moved}")
    print(f"Seconds, as the median, the 90th percentile and the most: {seconds.round(2).tolist()}")
