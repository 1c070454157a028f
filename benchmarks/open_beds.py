"""Count the random open beds that `steady` solves, and check that it warns of its errors."""

from typing import Any

import numpy as np
import xarray as xr

import cases
from hydro import RunFailed
from hydro.storage.dataset import grid_of
from postprocess import compare

SEEDS, LARGEST_ERROR = 100, 0.01
LAYERS_AND_ALPHA = (1, 0.85), (1, 0.91), (2, 0.91), (3, 0.9), (3, 0.95), (4, 0.97), (6, 0.98)


def random_bed(seed: int) -> dict[str, Any]:
    random = np.random.default_rng([21, seed])
    gas: dict[str, Any] = {
        "shape": str(random.choice(["spheres", "disks"])),
        "alpha": float(1 - 10 ** random.uniform(-2.3, -0.7)),
        "beta": float(random.choice([-1.0, random.uniform(-0.5, 1)])),
        "dense": bool(random.integers(2)),
        "layers": float(random.uniform(1, 6)),
    }
    if gas["beta"] > -1 and random.integers(2):
        gas["friction"] = float(10 ** random.uniform(-1, 0))
    if gas["beta"] > -1:
        models: list[dict[str, Any]] = [{}, {"reference_state": "driven"}, {"temperatures": 2}]
        gas |= models[random.integers(3)]
    heat, restitution = float(10 ** random.uniform(-0.5, 1)), float(random.uniform(0.85, 1))
    floors = (
        {"temperature": heat},
        {"emitting_temperature": heat},
        {"vibration_speed": heat**0.5, "restitution": restitution},
    )
    length, gravity = (float(10 ** random.uniform(*bounds)) for bounds in ((1.2, 2.3), (-2.5, -1)))
    walls = {"x_min": floors[random.integers(3)], "x_max": {"open": True}}
    box = {"unit": "diameter", "length": [length], "cells": [96], "gravity": [-gravity]}
    return {"gas": gas, "domain": box | {"walls": walls}}


def change_on_twice_the_cells(case: dict[str, Any], state: xr.Dataset) -> float:
    """Return the largest relative change of n or T on twice the cells, below the free flight."""
    finer = cases.steady(case, overrides={"domain.cells": [2 * state.sizes["x"]]})
    own, other = (grid_of(each.attrs, [each.sizes["x"]]) for each in (state, finer))
    below = own[0].bounds[:, 1] < state["free_flight_height"].item()
    return max(
        float(
            np.abs(
                own.regridded(finer[name].values[0], True, {0: other[0].edges})
                / state[name].values[0]
                - 1
            )[below].max()
        )
        for name in ("n", "T")
    )


def listed_bed(layers: float, alpha: float, floor: str) -> dict[str, Any]:
    vibrating = {"vibration_speed": 1.0, "restitution": alpha}
    lower = vibrating if floor == "vibrating" else {"emitting_temperature": 1.0}
    box = {"unit": "diameter", "length": [30.0], "cells": [64], "gravity": [-0.05]}
    return {
        "gas": {"alpha": alpha, "beta": -1.0, "dense": True, "layers": layers},
        "domain": box | {"walls": {"x_min": lower, "x_max": {"open": True}}},
        "run": {"until_t": 4000.0},
    }


def against_particles(layers: float, alpha: float, floor: str) -> tuple[float, bool, float]:
    """Return an open bed's mean Knudsen number, whether it warns, and the error of its T_t."""
    case = listed_bed(layers, alpha, floor)
    state, grains = cases.steady(case), cases.particles(case, grains=300, replicas=4)
    difference = compare(state, grains)["difference"].sel(quantity="T_t")
    warns = "roughgas particles" in state.attrs["warnings"]
    return state["knudsen_mean"].item(), warns, float(difference)


def main() -> None:
    print("| floor | layers | alpha | mean Knudsen number | warns | T_t |\n" + "|---" * 6 + "|")
    for floor in "vibrating", "emitting":
        for layers, alpha in LAYERS_AND_ALPHA:
            knudsen, warns, error = against_particles(layers, alpha, floor)
            print(f"| {floor} | {layers} | {alpha} | {knudsen:.3f} | {warns} | {error:+.1%} |")
    unsolved, warned, unchecked, errors = [], [], [], []
    for seed in range(SEEDS):
        try:
            state = cases.steady(case := random_bed(seed))
        except RunFailed:
            unsolved.append(seed)
            continue
        if any(text in state.attrs["warnings"] for text in ("more cells", "the lid")):
            warned.append(seed)
            continue
        try:
            errors.append(change_on_twice_the_cells(case, state))
        except RunFailed:
            unchecked.append(seed)
    wrong = sum(error > LARGEST_ERROR for error in errors)
    print(f"Not solved: {unsolved}. Solved with a warning about the cells: {warned}.")
    print(f"Of the others, {wrong} are off by over 1%, and the worst by {max(errors):.2%}.")
    print(f"Not solved on twice the cells: {unchecked}.")
